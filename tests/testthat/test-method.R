data <- simulated(40, 90)
fit_with <- function(...) suppressMessages(moce(data$x, data$y, ...))

test_that("a seed, or a control that the method does not use, changes no estimate", {
  controls <- list(
    moce_control(nfolds = 10), moce_control(foldid = rep(1:4, 10)), moce_control(size = 90),
    moce_control(tau_c = 1), moce_control(calibrate = TRUE), list(node_lambda = 0.1, C = 4)
  )
  for (control in controls) {
    expect_identical(results(fit_with(control = control, seed = 5)), results(fit_with()))
  }
  ridge <- results(fit_with("ridge", "gcv"))
  expect_identical(results(fit_with("ridge", "gcv", control = list(size = 90), seed = 2)), ridge)
})

test_that("only `method` and `instruments` choose the method", {
  expect_identical(fit_with(lambda = "min")$method, "soft")
  expect_identical(quietly(fit_with(keep = 1, instruments = 2:3))$method, "double")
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
  expect_refused(fit_with(expanded = 1:3), "\"soft\" does not take `expanded`.*\"moce\".*\"paper\"")
  expect_refused(fit_with("soft", control = list(calibrate = FALSE)), "always calibrated")
})

test_that("update() keeps the method and the seed, unless the changes choose others", {
  random <- moce(data$x, data$y, "moce")
  expect_identical(coef(update(random, robust = TRUE)), coef(random))
  soft <- moce(data$x, data$y)
  expect_identical(results(quietly(update(soft, seed = 3))), results(fit_with(seed = 3)))
  expect_identical(update(soft, method = "ridge")$method, "ridge")
})

test_that("a fit prints its method, and its seed if it has one", {
  expect_output(print(moce(data$x, data$y)), "Method \"soft\" on 40 rows and 90 columns\n")
  expect_output(print(summary(fit_with("moce", seed = 12))), "Method \"moce\".*with seed 12")
})
