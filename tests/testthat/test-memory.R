test_that("work past the limit is refused with its size and a remedy", {
  data <- simulated(50, 2000)
  fit <- moce(data$x, data$y)
  withr::local_options(moce.max_memory = 1e6)
  expect_refused(moce(data$x, data$y), "about 1.\\d MiB.*fewer columns.*moce.max_memory")
  expect_refused(moce(y ~ x, data[c("x", "y")]), "MiB")
  expect_refused(vcov(fit), "31.3 MiB.*`parm`")
  expect_identical(dim(vcov(fit, 1:10)), c(10L, 10L))
})

test_that("a huge sparse matrix is refused before it is made dense", {
  skip_if_not_installed("Matrix")
  x <- Matrix::sparseMatrix(1, 1, x = 1, dims = c(1e5, 1e6))
  expect_refused(moce(x, seq_len(1e5)), "GiB of memory, and the limit is 16 GiB")
})

test_that("a failed allocation is an R error, in R and in the core", {
  skip_on_os(c("mac", "solaris"))
  output <- run_script(prefix = "ulimit -v 2000000; OPENBLAS_NUM_THREADS=1", {
    options(moce.max_memory = Inf)
    data <- moce_simulate(20, 30000)
    fit <- moce(data$x, data$y)
    writeLines(tryCatch(vcov(fit), moce_memory_error = conditionMessage))
    writeLines(tryCatch(max_test(fit, draws = 2^30), moce_memory_error = conditionMessage))
  })
  expect_identical(substr(output, 1, 24), c("Could not allocate 6.7 G", "Could not allocate 8 GiB"))
})
