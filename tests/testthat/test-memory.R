test_that("work past the limit is refused with its size and a remedy", {
  data <- simulated(50, 2000)
  fit <- moce(data$x, data$y)
  withr::local_options(moce.max_memory = 1e6)
  expect_refused(moce(data$x, data$y), "about 1.\\d MiB.*fewer columns.*moce.max_memory")
  expect_refused(moce(y ~ x, data[c("x", "y")]), "MiB")
  expect_refused(vcov(fit), "31.3 MiB.*`parm`")
  expect_identical(dim(vcov(fit, 1:10)), c(10L, 10L))
})

test_that("too many rows are refused at once, for the memory that there is", {
  skip_if_not_installed("Matrix")
  x <- Matrix::sparseMatrix(1, 1, x = 1, dims = c(5e5, 1e6))
  expect_refused(moce(x, seq_len(5e5)), "TiB of memory, and this process has .* free")
})

test_that("a failed allocation is an R error, in R and in the core", {
  skip_on_os(c("mac", "solaris"))
  output <- run_script(prefix = "ulimit -v 2000000; OPENBLAS_NUM_THREADS=1", {
    options(moce.max_memory = Inf)
    data <- moce_simulate(20, 30000)
    fit <- moce(data$x, data$y)
    writeLines(tryCatch(vcov(fit), error = conditionMessage))
    writeLines(tryCatch(max_test(fit, draws = 2^30), moce_memory_error = conditionMessage))
  })
  expect_match(output[1], "allocate.* 6.7 G")
  expect_match(output[2], "^Could not allocate 8 GiB")
})

test_that("memory that is nearly spent gives an error at every margin, and never an abort", {
  skip_on_cran()
  skip_if_not(file.exists("/proc/self/status") && nzchar(Sys.which("prlimit")))
  output <- run_script(prefix = "OPENBLAS_NUM_THREADS=1", {
    options(moce.max_memory = Inf, moce.threads = 1)
    x <- matrix(rnorm(60 * 40000), 60)
    inputs <- list(x, x > 0)
    ending <- function(x, spare) {
      gc()
      status <- readLines("/proc/self/status")
      size <- as.double(gsub("\\D", "", grep("VmSize", status, value = TRUE)))
      system(sprintf("prlimit --pid %d --as=%.0f", Sys.getpid(), 1024 * size + spare))
      tryCatch(moce(x, sin(1:60))$method, error = function(cause) "error")
    }
    for (x in inputs) {
      for (spare in 4e6 * c(1:22, 100)) {
        job <- parallel::mcparallel(ending(x, spare))
        writeLines(toString(parallel::mccollect(job)[[1]]))
      }
    }
  })
  expect_setequal(output, c("error", "soft"))
})

writer_under <- function(root) {
  function(path, ...) {
    dir.create(dirname(file.path(root, path)), FALSE, TRUE)
    writeLines(c(...), file.path(root, path))
  }
}

test_that("the free memory is the least that the machine, the limits and the groups allow", {
  root <- withr::local_tempdir()
  write <- writer_under(root)
  write("proc/meminfo", "MemTotal: 99 kB", "MemAvailable:    50 kB", "SwapFree: 10 kB")
  write("proc/self/limits", "Max data size  unlimited  unlimited  bytes")
  expect_identical(free_memory(root), 60 * 1024)
  write("proc/self/limits", "Max address space         40960     unlimited  bytes")
  write("proc/self/status", "VmSize:\t 10 kB")
  expect_identical(free_memory(root), 30 * 1024)
  write("proc/self/cgroup", "0::/job/step")
  write("sys/fs/cgroup/job/step/memory.max", "max")
  write("sys/fs/cgroup/job/memory.max", "9000")
  write("sys/fs/cgroup/job/memory.current", "5000")
  write("sys/fs/cgroup/job/memory.stat", "anon 4000", "inactive_file 700", "active_file 300")
  expect_identical(free_memory(root), 5000)
  write("proc/self/cgroup", "4:cpu,memory:/docker/abc")
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "3000")
  write("sys/fs/cgroup/memory/memory.usage_in_bytes", "1000")
  expect_identical(free_memory(root), 2000)
})

test_that("a group's soft and inherited limits count, and its reclaimable slab is free", {
  root <- withr::local_tempdir()
  write <- writer_under(root)
  write("proc/meminfo", "MemAvailable: 50 kB", "SwapFree: 0 kB")
  write("proc/self/cgroup", "0::/job")
  write("sys/fs/cgroup/job/memory.max", "max")
  write("sys/fs/cgroup/job/memory.high", "max")
  write("sys/fs/cgroup/job/memory.current", "5000")
  expect_identical(free_memory(root), 50 * 1024)
  write("sys/fs/cgroup/job/memory.high", "8000")
  expect_identical(free_memory(root), 3000)
  write("sys/fs/cgroup/job/memory.max", "7000")
  expect_identical(free_memory(root), 2000)
  write("sys/fs/cgroup/job/memory.stat", "slab_unreclaimable 90", "slab_reclaimable 400")
  expect_identical(free_memory(root), 2400)
  write("sys/fs/cgroup/job/memory.high", "1000")
  expect_identical(free_memory(root), 0)

  write("proc/self/cgroup", "4:memory:/")
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712")
  write("sys/fs/cgroup/memory/memory.usage_in_bytes", "1000")
  write(
    "sys/fs/cgroup/memory/memory.stat", "hierarchical_memsw_limit 9000",
    "hierarchical_memory_limit 6000", "total_inactive_file 200"
  )
  expect_identical(free_memory(root), 5200)
})

test_that("without /proc, the free memory is what the system reports", {
  expect_identical(free_on_windows(list(total = 8, avail = 3), list(free = 5)), 5)
  expect_identical(free_on_macos(list(total = 8, avail = 3, wired = 2)), 6)
  expect_identical(memory_without_proc("FreeBSD"), Inf)
  skip_on_os("solaris")
  # ps reports the fields of the rule for Windows on Linux too.
  expect_between(c(free_memory(), memory_without_proc("Windows")), 2^20, 2^50)
})

test_that("terms and dummies are counted as R builds them, and refused before it does", {
  frame <- transform(mtcars, cyl = factor(cyl), gear = factor(gear), am = am == 1)
  models <- list(
    ~ (wt + cyl + gear + am)^3, ~ cyl * poly(hp, 2) + gear:am, ~ cyl / (wt + gear), ~ (wt + hp):cyl
  )
  for (model in models) {
    variables <- model.frame(model, frame)
    expect_equal(count_terms(model[[2]]), length(labels(terms(model))))
    widths <- count_term_widths(terms(model), variables)
    expect_equal(c(widths), tabulate(attr(model.matrix(model, frame), "assign")))
  }
  expect_refused(moce(y ~ .^3, data.frame(y = 1:9, matrix(0, 9, 2000))), "1.3e\\+09 terms")
  withr::local_options(moce.max_memory = 1e9)
  tall <- data.frame(y = sin(1:2e5), a = cos(1:2e5), g = gl(1e5, 2), h = gl(900, 1, 2e5))
  expect_refused(moce(y ~ a + g, tall), "\"g\" has 100,000 levels.*`absorb`")
  expect_refused(moce(tall[2:3], tall$y), "\"g\" has 100,000 levels")
  expect_refused(moce(y ~ h:k, transform(tall[1:3000, ], k = gl(750, 4))), "675,000 columns")
})

test_that("a family's scan counts a copy for each thread, and new sparse rows need none", {
  skip_if_not_installed("Matrix")
  data <- simulated(50, 4000)
  y <- cbind(data$y > 0, data$y < 1) + 0
  scan <- function(...) quietly(moce_scan(data$x, y, threshold = 1e-6, ...))
  fit <- moce(data$x, data$y)
  withr::local_options(moce.max_memory = 6e6, moce.threads = 2)
  expect_s3_class(scan(), "data.frame")
  expect_refused(scan(family = "binomial"), "on 2 threads.*fewer `threads`")
  expect_length(predict(fit, Matrix::rsparsematrix(5000, 4000, nnz = 100)), 5000)
})

test_that("no other error is called a lack of memory", {
  cars <- mtcars
  cars$cube <- array(sin(1:128), c(32, 2, 2))
  expect_refused(moce(mpg ~ wt + cube, cars), "\"cube\" is an array")
})
