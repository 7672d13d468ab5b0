everything <- function(fit) {
  list(
    coef(summary(fit, "stepdown", draws = 999)), fit$expanded, fit$lambda, vcov(fit, 1:200),
    wbs_test(fit)$p.value, max_test(fit, list(1:5, 1:200), draws = 999),
    group_test(fit, list(1:5, 1:200)), hierarchy_test(fit)
  )
}

test_that("one seed gives identical results on one thread and two", {
  data <- simulated(300, 700)
  for (method in c("soft", "moce", "paper", "ridge", "nodewise")) {
    fits <- lapply(1:2, function(threads) {
      moce(data$x, data$y, method, keep = 1, seed = 5, control = moce_control(threads = threads))
    })
    expect_identical(everything(fits[[1]]), everything(fits[[2]]))
  }
})

test_that("results are identical after saveRDS(), and in a fork after a fit in the parent", {
  data <- simulated(60, 200)
  fit <- moce(data$x, data$y, "moce", seed = 5, control = moce_control(threads = 2))
  path <- withr::local_tempfile()
  saveRDS(fit, path)
  expect_identical(everything(readRDS(path)), everything(fit))

  skip_on_os("windows")
  forked <- parallel::mclapply(1:2, function(k) everything(update(fit)), mc.cores = 2)
  expect_identical(forked, rep(list(everything(fit)), 2))
})

test_that("set.seed() governs a fit, and a given seed leaves R's generator alone", {
  data <- simulated(40, 100)
  fit <- withr::with_seed(3, moce(data$x, data$y, "moce"))
  expect_identical(results(withr::with_seed(3, moce(data$x, data$y, "moce"))), results(fit))
  withr::local_seed(4)
  state <- .Random.seed
  again <- moce(data$x, data$y, "moce", seed = fit$seed)
  max_test(again)
  expect_identical(results(again), results(fit))
  expect_identical(.Random.seed, state)
})

test_that("an interrupt stops work that would take hours, and leaves R usable", {
  output <- run_script(prefix = "timeout 120", {
    data <- moce_simulate(200, 3000)
    fit <- moce(data$x, data$y)
    system(paste("(sleep 1; kill -INT", Sys.getpid(), ")"), wait = FALSE)
    writeLines(tryCatch(max_test(fit, draws = 1e8), interrupt = function(signal) "interrupted"))
    setTimeLimit(elapsed = 1, transient = TRUE)
    writeLines(tryCatch(max_test(fit, draws = 1e8), error = function(cause) "timed out"))
    setTimeLimit()
    writeLines(format(identical(coef(moce(data$x, data$y)), coef(fit))))
  })
  expect_identical(output, c("interrupted", "timed out", "TRUE"))
})

test_that("the progress bar shows only when it is enabled and its delay is over", {
  drawn <- function(...) {
    lines <- capture.output(invisible(progress_bar(...)$update("lasso", 0.5)), type = "message")
    paste(lines, collapse = "")
  }
  expect_match(drawn(TRUE, delay = 0), "\\[={15} {15}\\]  50% lasso")
  expect_identical(drawn(TRUE, delay = 1e6), "")
  expect_identical(drawn(FALSE, delay = 0), "")
})

test_that("a time limit reaches the caller's handler wherever it strikes", {
  output <- run_script(prefix = "timeout 120", {
    fit <- moce(mpg ~ wt + hp, mtcars)
    timed_out <- vapply(1:12, function(k) {
      on.exit(setTimeLimit())
      setTimeLimit(elapsed = k / 40, transient = TRUE)
      tryCatch(repeat max_test(fit, draws = 2e7), error = function(cause) TRUE)
    }, NA)
    writeLines(format(sum(timed_out)))
  })
  expect_identical(output, "12")
})

test_that("the core is called with interrupts held", {
  output <- run_script(prefix = "timeout 120", {
    signal_self <- function(task) {
      tools::pskill(Sys.getpid(), tools::SIGINT)
      for (k in 1:1e6) k
      writeLines("finished")
    }
    # This copy calls R code where the real one calls Rust.
    call_core <- asNamespace("moce")$call_core
    environment(call_core) <- new.env(parent = asNamespace("moce"))
    environment(call_core)$call_routine <- function(routine, task) routine(task)
    tryCatch(
      {
        call_core(signal_self, control = list())
        Sys.sleep(5)
      },
      interrupt = function(signal) writeLines("interrupted")
    )
  })
  expect_identical(output, c("finished", "interrupted"))
})

test_that("the default threads stay within what the process was given", {
  withr::local_envvar(OMP_THREAD_LIMIT = NA, OMP_NUM_THREADS = NA)
  withr::local_options(moce.threads = NULL, mc.cores = NULL)
  withr::defer(process$cores <- NULL)
  process$cores <- 64
  expect_identical(default_threads(), 8)
  expect_identical(withr::with_envvar(c(OMP_THREAD_LIMIT = 3), default_threads()), 3)
  expect_identical(withr::with_envvar(c(OMP_NUM_THREADS = "4,2"), default_threads()), 4)
  expect_identical(withr::with_envvar(c(OMP_NUM_THREADS = "many"), default_threads()), 8)
  # parallelly reads a scheduler's limit once in a process.
  withr::local_envvar(SLURM_CPUS_PER_TASK = 1)
  expect_identical(run_script(cat(moce:::default_threads())), "1")
  expect_identical(withr::with_options(list(moce.threads = 5), default_threads()), 5)
})

test_that("forks that load the package, and future's workers, take one thread", {
  skip_if_not_installed("future")
  skip_on_cran()
  output <- run_script({
    unloadNamespace("moce")
    threads <- function(...) {
      inside <- asNamespace("moce")
      assign("cores", 64, inside$process)
      inside$default_threads()
    }
    forked <- unlist(parallel::mclapply(1:2, threads, mc.cores = 2))
    future::plan(future::multisession, workers = 2)
    writeLines(toString(c(forked, future::value(future::future(threads())))))
  })
  expect_identical(output, "1, 1, 1")
})
