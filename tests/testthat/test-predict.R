data <- unscaled(50, 80)
fit <- moce(data$x, data$y, seed = 1)

test_that("predictions are the lasso's, with columns matched by name", {
  expected <- drop(mean(data$y) + scale(data$x, scale = FALSE) %*% coef(fit, type = "lasso"))
  expect_equal(fitted(fit), expected)
  expect_equal(residuals(fit), data$y - expected)
  expect_identical(predict(fit), fitted(fit))
  forms <- list(data$x[, 80:1], unname(data$x), data.frame(id = "a", data$x[, 80:1]))
  for (form in forms) expect_equal(predict(fit, form), expected)
  expect_equal(predict(fit, data$x[3, ]), expected[3])
})

test_that("new data that do not match are named", {
  expect_refused(predict(fit, data$x[, -4]), "lacks 1 column: \"x4\"")
  expect_refused(predict(fit, unname(data$x[, -4])), "79 columns")
  expect_refused(predict(fit, data$x, interval = "confidence"), "`interval`")
  fits <- list(
    moce(breaks ~ ., warpbreaks), moce(breaks ~ wool * tension, warpbreaks),
    moce(warpbreaks[-1], warpbreaks$breaks)
  )
  for (fit in fits) {
    expect_refused(
      predict(fit, data.frame(wool = "A", tension = "X")), "\"tension\".*new level \"X\""
    )
    expect_refused(predict(fit, data.frame(wool = "A")), "\"tension\"")
    expect_identical(
      unname(is.na(predict(fit, data.frame(wool = "A", tension = c("L", NA))))), c(FALSE, TRUE)
    )
  }
  expect_refused(predict(moce(mpg ~ wt, mtcars), data.frame(wt = "3")), "\"wt\" was numeric")
})

test_that("update() changes arguments and formulas", {
  expect_identical(
    results(update(fit, method = "ridge")), results(moce(data$x, data$y, "ridge", seed = 1))
  )
  cars <- moce(mpg ~ wt + hp, mtcars, subset = cyl > 4)
  expect_like_lm(update(cars, log(.) ~ . - hp + qsec), lm(log(mpg) ~ wt + qsec, mtcars, cyl > 4))
  expect_like_lm(update(cars, ~ .^2, subset = NULL), lm(mpg ~ wt * hp, mtcars))
  expect_refused(update(fit, . ~ . - x1), "no formula")
})
