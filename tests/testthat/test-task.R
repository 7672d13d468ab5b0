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
  fit <- moce(data$x, data$y, seed = 5, control = moce_control(threads = 2))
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
  again <- moce(data$x, data$y, seed = fit$seed)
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
