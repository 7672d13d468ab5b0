data <- simulated(40, 100, alpha = 0.8)

test_that("the max test and joint intervals equal a plain simulation", {
  withr::local_seed(1)
  for (robust in c(FALSE, TRUE)) {
    for (calibrate in c(TRUE, FALSE)) {
      errors <- if (robust) "HC1" else FALSE
      fit <- moce(data$x, data$y, "moce", robust = errors, control = list(calibrate = calibrate))
      dense <- dense_default(fit, data, calibrate = calibrate, robust = robust)
      for (group in list(3:8, which(data$beta == 0))) {
        maxima <- dense_maxima(dense, group, df.residual(fit))[, length(group)]
        test <- max_test(fit, group)
        expect_equal(unname(test$statistic), max(abs(results(fit)[group, 3])))
        expect_near_share(test$p.value, mean(maxima >= test$statistic), 8000)
        interval <- confint(fit, group, level = 0.9, joint = TRUE)
        critical <- (interval[, 2] - coef(fit)[group]) / standard_errors(fit)[group]
        expect_near_share(mean(maxima <= critical[1]), 0.9, 8000)
        expect_equal(min(critical), max(critical))
      }
    }
  }
})

test_that("step-down p-values equal a plain simulation, between the raw ones and Holm's", {
  withr::local_seed(1)
  data <- simulated(40, 600, signals = 1, alpha = 0.95)
  fit <- moce(data$x, data$y + data$x[, 300], "ridge")
  table <- unname(coef(summary(fit, adjust = "stepdown")))
  weakest_first <- order(abs(table[, 3]))
  dense <- dense_fit(fit, list(x = data$x, y = data$y + data$x[, 300]), ridge_scores)
  maxima <- dense_maxima(dense, weakest_first, df.residual(fit), draws = 10000)
  expected <- rev(cummax(rev(rowMeans(t(maxima) >= abs(table[weakest_first, 3])))))
  expect_near_share(table[weakest_first, 5], expected, 5000)
  holm <- results(fit)[, 5]
  expect_true(all(table[, 5] >= table[, 4] & table[, 5] <= holm + 4 * sqrt(holm / 1e4) + 1e-4))
  expect_identical(min(table[, 5]), max_test(fit)$p.value)
})

test_that("a simulated p-value is never zero", {
  fit <- moce(data$x, data$y + 50 * data$x[, 1], seed = 1)
  expect_identical(max_test(fit)$p.value, 1 / 10001)
  expect_identical(min(coef(summary(fit, "stepdown", draws = 99))[, 5]), 1 / 100)
  expect_refused(confint(fit, joint = TRUE, draws = 10), "`draws` is too few")
})
