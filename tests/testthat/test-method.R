data <- simulated(40, 90)
fit_with <- function(...) suppressMessages(moce(data$x, data$y, ...))

test_that("a call gets the option's method, or else \"moce\" if it sets what only that uses", {
  soft <- list(
    list(), list(seed = NA), list(lambda = 0.2), list(lambda = "gcv"), list(keep = 1),
    list(control = moce_control(threads = 1, progress = FALSE)), list(control = list(threads = 1))
  )
  for (arguments in soft) expect_identical(do.call(fit_with, arguments)$method, "soft")
  edited <- moce_control()
  edited$nfolds <- 5
  controls <- list(
    moce_control(nfolds = 10), moce_control(foldid = rep(1:4, 10)), moce_control(size = 9),
    moce_control(tau_c = 1), moce_control(calibrate = TRUE), list(nfolds = 10), edited
  )
  random <- c(
    list(list(seed = 1), list(expanded = 1:3), list(lambda = "1se"), list(lambda = "min")),
    list(list(method = c("moce", "paper", "ridge", "nodewise"))),
    lapply(controls, function(control) list(control = control))
  )
  for (arguments in random) expect_identical(do.call(fit_with, arguments)$method, "moce")

  withr::local_options(moce.method = "moce")
  expect_identical(
    results(withr::with_seed(1, fit_with())), results(withr::with_seed(1, fit_with("moce")))
  )
  withr::local_options(moce.method = "soft")
  expect_identical(fit_with(seed = 1)$method, "soft")
  expect_identical(fit_with("ridge")$method, "ridge")
  withr::local_options(moce.method = "best")
  expect_refused(fit_with(), "options\\(moce.method\\)")
})

test_that("an implied method is announced once, and not for least squares", {
  withr::defer(process$has_announced_method <- TRUE)
  process$has_announced_method <- FALSE
  expect_silent(moce(mpg ~ wt, mtcars, seed = 1))
  expect_silent(moce(data$x, data$y, "moce", seed = 1))
  expect_message(moce(data$x, data$y, lambda = "min"), "\"moce\".*`lambda`.*\"soft\"")
  expect_silent(moce(data$x, data$y, seed = 1))
})

test_that("the default has no seed, and leaves R's generator alone", {
  withr::local_seed(1)
  state <- .Random.seed
  fit <- fit_with()
  expect_identical(fit$seed, NA_integer_)
  expect_identical(max_test(fit), max_test(fit_with(seed = fit$seed)))
  expect_identical(attr(moce_scan(data$x, data$y), "seed"), NA_integer_)
  expect_identical(fit_with("ridge", "gcv")$seed, NA_integer_)
  expect_identical(.Random.seed, state)

  folded <- fit_with("soft", "min")
  expect_identical(results(fit_with("soft", "min", seed = folded$seed)), results(folded))
})

test_that("what the soft method cannot honour is refused", {
  expect_refused(fit_with("soft", expanded = 1:3), "\"soft\" chooses its own.*`expanded`")
  expect_refused(fit_with("soft", control = list(calibrate = FALSE)), "always calibrated")
})

test_that("update() keeps the method and the seed, unless the changes choose others", {
  random <- moce(data$x, data$y, "moce")
  expect_identical(coef(update(random, robust = TRUE)), coef(random))
  soft <- moce(data$x, data$y)
  expect_identical(results(quietly(update(soft, seed = 3))), results(fit_with(seed = 3)))
  expect_identical(quietly(update(soft, expanded = 1:3))$method, "moce")
  old <- withr::with_options(list(moce.method = "moce"), moce(data$x, data$y))
  expect_identical(results(update(old)), results(old))
  withr::local_options(moce.method = "ridge")
  expect_identical(results(update(soft)), results(soft))
})

test_that("a fit prints its method, and its seed if it has one", {
  expect_output(print(moce(data$x, data$y)), "Method \"soft\" on 40 rows and 90 columns\n")
  expect_output(print(summary(fit_with(seed = 12))), "Method \"moce\".*with seed 12")
})
