data <- unscaled(60, 130, alpha = 0.5)
holes <- replace(data$x, withr::with_seed(1, sample.int(60 * 130, 300)), NA)

filled <- function(x, from = x) {
  ifelse(is.na(x), rep(colMeans(from, na.rm = TRUE), each = nrow(x)), x)
}

test_that("impute gives the fit of the filled matrix, and leaves the user's as it was", {
  whole <- `storage.mode<-`(round(holes), "integer")
  for (x in list(holes, holes[, 1:8], whole)) {
    before <- x + 0L
    for (arguments in list(list(), list(method = "ridge", seed = 1), list(family = "binomial"))) {
      y <- if (is.null(arguments$family)) data$y else data$y > 0
      fit <- quietly(do.call(moce, c(list(x, y, impute = TRUE), arguments)))
      expected <- quietly(do.call(moce, c(list(filled(x), y), arguments)))
      expect_equal(results(fit), results(expected))
      expect_equal(fitted(fit), fitted(expected))
      expect_equal(group_test(fit, 1:5), group_test(expected, 1:5))
      expect_equal(hierarchy_test(fit), hierarchy_test(expected))
      expect_equal(quietly(predict(fit, x[1:9, ])), predict(expected, filled(x[1:9, ], x)))
    }
    expect_identical(x, before)
  }
  expect_message(fit <- moce(holes, data$y, impute = TRUE), "Filled 300 missing values")
  expect_message(predict(fit, replace(data$x, 1:2, NA)), "Filled 2 missing values in 1 column")
  expect_refused(moce(holes, data$y), "missing values.*`impute = TRUE`")
  expect_refused(moce(replace(holes, 1, Inf), data$y, impute = TRUE), "infinite.*x1")
  expect_refused(moce(holes, data$y, impute = NA), "`impute`")
})

test_that("a column that is missing but for one value, or throughout, is constant", {
  x <- cbind(data$x[, 1:2], none = NA, one = c(0.1, 0.1, 0.1, rep(NA, 57)))
  expect_identical(quietly(moce(x, data$y, impute = TRUE))$aliased$reason, rep("constant", 2))
})

test_that("a formula fills predictors and dummies, and still drops rows without a response", {
  frame <- data.frame(y = replace(data$y, 2, NA), holes[, 1:3], g = gl(3, 1, 60))
  frame$g[c(5, 9)] <- NA
  fit <- quietly(moce(y ~ . + I(x1^2), frame, na.action = na.exclude, impute = TRUE))
  whole <- model.frame(y ~ . + I(x1^2), frame, na.action = NULL)
  x <- model.matrix(terms(whole), whole)[-2, -1]
  expect_equal(unname(coef(fit)), unname(coef(lm(data$y[-2] ~ filled(x)))[-1]))
  expect_identical(which(is.na(unname(fitted(fit)))), 2L)
  expect_equal(quietly(predict(fit, frame))[-2], fitted(fit)[-2])
})

test_that("losing more than a tenth of the rows gets a message", {
  frame <- data.frame(y = data$y, data$x[, 1:3])
  frame$x2[1:6] <- NA
  expect_silent(moce(y ~ ., frame))
  frame$x2[7] <- NA
  expect_message(moce(y ~ ., frame), "Dropped 7 of 60 rows.*\"x2\".*`impute = TRUE`")
})

test_that("a logical matrix in a formula, and new rows that are all missing, are numbers", {
  flags <- data$x > 1
  fit <- quietly(moce(data$y ~ flags))
  expect_equal(group_test(fit, 1:3)$p.value, group_test(quietly(moce(flags, data$y)), 1:3)$p.value)
  expect_identical(unname(predict(moce(mpg ~ wt, mtcars), data.frame(wt = NA))), NA_real_)
})
