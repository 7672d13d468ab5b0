shapes <- list(c(50, 140), c(60, 62), c(60, 58), c(80, 55), c(100, 20))

test_that("every method equals the dense formulas, for wide, square and tall data", {
  for (shape in shapes) {
    data <- unscaled(shape[1], shape[2], alpha = 0.3)
    fit <- quietly(moce(data$x, data$y, "paper", seed = 1))
    expect_like_dense(fit, dense_default(fit, data, calibrate = FALSE))
    expect_identical(df.residual(fit), Inf)
    for (calibrate in c(TRUE, FALSE)) {
      control <- moce_control(calibrate = calibrate)
      fit <- moce(data$x, data$y, "ridge", seed = 1, control = control)
      dense <- dense_fit(fit, data, ridge_scores, calibrate)
      expect_like_dense(fit, dense)
      expect_equal(sigma(fit), dense$sigma)
    }
    fit <- moce(data$x, data$y, "moce", seed = 1, control = moce_control(size = min(shape) %/% 2))
    expect_like_dense(fit, dense_default(fit, data))
    expect_equal(df.residual(fit), shape[1] - length(fit$selected) - 1)
  }
})

test_that("blocks of columns join up on larger data", {
  data <- unscaled(270, 1100)
  fit <- moce(data$x, data$y, "moce", robust = FALSE, seed = 1)
  expect_like_dense(fit, dense_default(fit, data))
})

test_that("nodewise scores equal glmnet's residuals", {
  skip_if_not_installed("glmnet")
  for (shape in list(c(40, 70), c(80, 20))) {
    data <- unscaled(shape[1], shape[2], alpha = 0.6)
    fit <- moce(data$x, data$y, "nodewise", seed = 1)
    expect_like_dense(fit, dense_fit(fit, data, function(x) nodewise_scores(x, fit$node_lambda)))
  }
})

test_that("nodewise estimates lose their shrinkage term among nearly dependent columns", {
  skip_if_not_installed("glmnet")
  data <- simulated(60, 80, signals = 0)
  data$x[, 2] <- data$x[, 1] + data$x[, 2] / 10
  data$y <- data$y + 3 * data$x[, 1]
  control <- moce_control(node_lambda = 0.3)
  expect_warning(fit <- moce(data$x, data$y, "nodewise", 0.5, control = control), "dependent")
  dense <- dense_fit(fit, data, function(x) nodewise_scores(x, 0.3))
  std <- standardized(data$x, data$y)
  expect_equal(unname(coef(fit) * std$scales), drop(crossprod(dense$w, std$y)), tolerance = 1e-6)
  # With the term, the null column would be a finding.
  expect_gt(abs(dense$estimates[2]) / standard_errors(fit)[2], 5)
  expect_lt(abs(results(fit)[2, 3]), 2)
  expect_warning(scan <- moce_scan(data$x, data$y, "nodewise", 0.5, control = control), "dependent")
  expect_equal(scan$estimate, unname(coef(fit)))
})

test_that("nodewise scores are the same when inner products do not fit in memory", {
  skip_if_not_installed("glmnet")
  data <- simulated(30, 2100, alpha = 0.6)
  control <- moce_control(node_lambda = 0.2, calibrate = FALSE)
  fit <- moce(data$x, data$y, "nodewise", sigma = 1, seed = 1, control = control)
  for (j in c(1, 13, 1000, 2100)) {
    z <- data$x[, j] - data$x[, -j] %*% tight_lasso(data$x[, -j], data$x[, j], 0.2)
    expect_equal(standard_errors(fit)[j], sqrt(sum(z^2)) / sum(z * data$x[, j]), tolerance = 1e-7)
  }
})

test_that("node_lambda has the least cross-validation error", {
  skip_if_not_installed("glmnet")
  data <- simulated(50, 30, alpha = 0.7)
  folds <- rep(1:5, 10)
  grid <- 0.01^(0:40 / 40)
  errors <- sapply(1:30, function(j) {
    call_glmnet(
      glmnet::cv.glmnet, data$x[, -j], data$x[, j],
      lambda = grid, foldid = folds, standardize = FALSE, thresh = 1e-12
    )$cvm
  })
  fit <- moce(data$x, data$y, "nodewise", control = moce_control(foldid = folds))
  expect_equal(fit$node_lambda, grid[which.min(rowMeans(errors))])
})

test_that("uncalibrated nodewise equals hdi, given the same scores, lasso and sigma", {
  skip_if_not_installed("hdi")
  data <- simulated(40, 70, alpha = 0.5)
  fit <- moce(data$x, data$y, "nodewise", seed = 1, control = moce_control(calibrate = FALSE))
  peer <- quietly(hdi::lasso.proj(
    data$x, data$y,
    standardize = FALSE, Z = nodewise_scores(data$x, fit$node_lambda),
    betainit = unname(coef(fit, type = "lasso")), sigma = sigma(fit), suppress.grouptesting = TRUE
  ))
  expect_equal(
    results(fit)[, c(1, 2, 4)], unname(cbind(peer$bhat, peer$se, peer$pval)), tolerance = 1e-7
  )
})

test_that("weights, robust errors, sigma and the ridges enter as in the formulas", {
  data <- unscaled(50, 120)
  weights <- 1 + 1:50 %% 4
  fit <- moce(data$x, data$y, weights = weights, robust = "HC1", method = "moce", seed = 1)
  expect_like_dense(fit, dense_default(fit, data, robust = TRUE, weights = weights))
  fit <- update(fit, method = "ridge", robust = FALSE, control = list(tau = 0.7))
  expect_like_dense(fit, dense_fit(fit, data, function(x) ridge_scores(x, 0.7), weights = weights))

  control <- moce_control(tau_a = 0.01, tau_c = 0.3, calibrate = FALSE)
  fit <- moce(data$x, data$y, "moce", seed = 1, control = control)
  scores <- function(x) block_ridge_scores(x, fit$expanded, 0.01, 0.3)
  expect_like_dense(fit, dense_fit(fit, data, scores, calibrate = FALSE))

  estimated <- moce(data$x, data$y, weights = weights, robust = FALSE, method = "moce", seed = 1)
  known <- moce(data$x, data$y, weights = weights, sigma = 2, method = "moce", seed = 1)
  expect_equal(standard_errors(known), standard_errors(estimated) * 2 / sigma(estimated))
  expect_equal(c(sigma(known), df.residual(known)), c(2, Inf))
})

test_that("with few columns the default equals lm(), on ill-conditioned data too", {
  for (p in c(1, 2, 20)) {
    x <- unscaled(40, p, signals = 1)$x
    frame <- data.frame(x, y = simulated(40, p, signals = 1)$y)
    expect_like_lm(moce(y ~ ., frame), lm(y ~ ., frame))
  }
  frame <- data.frame(outer(seq(1, 2, length.out = 60), 1:7, "^"), y = simulated(60, 3)$y)
  expect_like_lm(moce(y ~ ., frame), lm(y ~ ., frame), tolerance = 1e-6)
})

test_that("robust errors equal sandwich's HC1 with few columns", {
  skip_if_not_installed("sandwich")
  for (weights in list(NULL, mtcars$carb)) {
    expected <- sandwich::vcovHC(lm(mpg ~ ., mtcars, weights = weights), type = "HC1")
    fit <- moce(mpg ~ ., mtcars, weights = weights, robust = "HC1")
    expect_equal(vcov(fit), expected[-1, -1])
  }
})

test_that("the units of y and of a column change no p-value", {
  data <- simulated(60, 150)
  fit <- moce(data$x, data$y, "moce", seed = 1)
  for (unit in c(1e-150, 1e-3, 1e150)) {
    x <- data$x
    x[, fit$selected[1]] <- x[, fit$selected[1]] * 1e100
    x[, 7] <- (x[, 7] + 5) * unit
    other <- moce(x, (data$y - 3) * unit, method = "moce", seed = 1)
    expect_equal(results(other)[, 3:5], results(fit)[, 3:5], tolerance = 1e-7)
    for (test in list(wbs_test, wald_test, max_test)) {
      expect_equal(test(other, 1:10)$p.value, test(fit, 1:10)$p.value, tolerance = 1e-7)
    }
  }
})

test_that("a huge mean changes nothing", {
  data <- simulated(60, 150)
  data$x[, 1] <- round(100 * data$x[, 1])
  data$y <- data$y + data$x[, 1] / 100
  shifted <- data$x
  shifted[, 1] <- shifted[, 1] + 1.7e12
  fit <- moce(data$x, data$y, "moce", seed = 1)
  expect_identical(results(moce(shifted, data$y, "moce", seed = 1)), results(fit))
  expect_equal(fitted(moce(shifted, data$y, "moce", seed = 1)), fitted(fit), tolerance = 1e-5)
})

test_that("the user's data are never changed", {
  data <- unscaled(40, 90)
  copy <- unserialize(serialize(data, NULL))
  for (x in list(data$x, I(data$x))) moce(x, data$y)
  moce(y ~ x, data[c("x", "y")])
  moce_scan(data$x, data$x[, 1:2] + data$y)
  expect_identical(data, copy)
})

test_that("edge cases fit, with a warning where they cannot be trusted", {
  data <- simulated(40, 100)
  expect_warning(fit <- moce(data$x[1:5, ], data$y[1:5]), "fewer than 20 rows")
  expect_false(anyNA(confint(fit)[-fit$aliased$position, ]))
  expect_warning(moce(data$x, data$x[, 1] - data$x[, 2]), "essentially exact")
  expect_warning(fit <- moce(data$x[, 1:3], data$x[, 1]), "essentially exact")
  expect_false(anyNA(results(fit)))
  expect_warning(moce(data$x, data$y * 1000, "paper"), "fewer than 10 rows")
  expect_warning(moce(data$x, data$y, lambda = 0.02), "more than half")
  expect_refused(moce(data$x, data$y, lambda = 1e-9), "`lambda` is so small")

  nothing <- moce(data$x, data$y, lambda = 100)
  expect_length(nothing$selected, 0)
  expect_equal(sigma(nothing), sd(data$y))

  data$x[, 1] <- c(1, rep(0, 39))
  expect_false(anyNA(results(moce(data$x, data$y, keep = 1))))
  expect_false(anyNA(results(quietly(moce(data$x[, -1], c(2, rep(0, 39)))))))
})

test_that("all the shared data sets fit, by the matrix and the formula route alike", {
  skip_on_cran()
  for (name in c("riboflavin", "growth", "permeability", "mice")) {
    data <- shared_data(name)
    fit <- quietly(moce(data$x, data$y, "moce", seed = 1))
    frame <- data.frame(unclass(data$x), response = data$y)
    by_formula <- quietly(moce(response ~ ., frame, method = "moce", seed = 1))
    expect_identical(results(by_formula), results(fit))
    expect_identical(unname(which(is.na(coef(fit)))), fit$aliased$position)
    redundant <- sum(fit$aliased$reason %in% c("constant", "repeated"))
    expect_equal(redundant, c(riboflavin = 0, growth = 1, permeability = 785, mice = 1428)[[name]])
  }
})
