test_that("the default equals the dense formulas, with more columns than rows and with fewer", {
  for (shape in list(c(50, 140), c(60, 60), c(60, 59), c(80, 45), c(130, 1100))) {
    data <- unscaled(shape[1], shape[2], signals = 5, alpha = 0.7)
    fit <- moce(data$x, data$y)
    dense <- dense_soft(fit, data)
    expect_identical(fit$method, "soft")
    expect_identical(fit$expanded, sort(dense$model))
    expect_like_dense(fit, dense)
    expect_equal(c(sigma(fit), df.residual(fit)), c(dense$sigma, dense$df))
  }
})

test_that("weights, robust errors, sigma and a given lambda enter as in the formulas", {
  for (p in c(40, 120)) {
    data <- unscaled(50, p, alpha = 0.5)
    weights <- 1 + 1:50 %% 4
    fit <- moce(data$x, data$y, weights = weights, robust = TRUE)
    expect_like_dense(fit, dense_soft(fit, data, robust = TRUE, weights = weights))
    for (lambda in list(0.1, 100, "min")) {
      fit <- moce(data$x, data$y, "soft", lambda)
      expect_like_dense(fit, dense_soft(fit, data))
    }
    estimated <- moce(data$x, data$y, robust = FALSE, weights = weights)
    known <- update(estimated, sigma = 2)
    expect_equal(standard_errors(known), standard_errors(estimated) * 2 / sigma(estimated))
    expect_identical(df.residual(known), Inf)
    expect_warning(update(estimated, sigma = 0.1), "larger than `sigma` allows")
  }
})

test_that("GCV chooses lambda and frees columns as it does on glmnet's path", {
  skip_if_not_installed("glmnet")
  for (case in 1:8) {
    data <- unscaled(70, c(150, 20)[1 + case %% 4 %/% 3], signals = case, alpha = 0.5, seed = case)
    std <- standardized(data$x, data$y)
    keep <- if (case > 6) 2L
    dense <- dense_gcv(std$x, std$y, as.integer(keep))
    # With few columns the default is least squares, which has no lasso.
    for (method in c(if (ncol(data$x) > 35) "soft", "ridge", "paper")) {
      fit <- quietly(moce(data$x, data$y, method, "gcv", keep = keep))
      expect_identical(fit$selected, sort(dense$selected))
      expect_equal(fit$lambda, dense$lambda)
      expect_equal(fit$path$error, dense$error, tolerance = 1e-6)
    }
  }
})

test_that("the other methods follow their formulas after GCV", {
  data <- unscaled(50, 140)
  fit <- moce(data$x, data$y, "ridge", "gcv")
  expect_like_dense(fit, dense_fit(fit, data, ridge_scores))
  fit <- moce(data$x, data$y, "moce", "gcv", seed = 1)
  expect_like_dense(fit, dense_default(fit, data))
})

test_that("a kept column's own predictors join the model", {
  skip_if_not_installed("glmnet")
  data <- withr::with_seed(1, confounded())
  x <- standardized(data$x, data$y)$x
  predictors <- 1L + dense_gcv(x[, -1], x[, 1])$selected
  expect_gt(length(predictors), 0)
  fit <- moce(data$x, data$y, keep = "d")
  expect_like_dense(fit, dense_soft(fit, data, predictors))
})

test_that("omitted variance counts for more among short dependencies, and not for a lack of rank", {
  for (p in c(40, 120)) {
    data <- unscaled(50, p, signals = 0)
    data$y <- data$y + data$x[, 1] - data$x[, 2] + data$x[, 3]
    tied <- lacking <- data
    tied$x[, 11:13] <- data$x[, 21:23] + 0.1 * data$x[, 1:3]
    lacking$x[, -(1:3)] <- data$x[, 4:33] %*% withr::with_seed(1, matrix(rnorm(30 * (p - 3)), 30))
    for (case in list(list(tied, 3), list(lacking, 0))) {
      fit <- moce(case[[1]]$x, case[[1]]$y)
      dense <- dense_soft(fit, case[[1]])
      expect_equal(dense$tied, case[[2]])
      expect_like_dense(fit, dense)
    }
  }
})

test_that("the bound on substitutes' chances enters as in the formulas", {
  data <- simulated(40, 700, signals = 0)
  data$x[] <- 0.3 * data$x + data$x[, 1]
  data$y <- data$y + data$x[, 2]
  fit <- moce(data$x, data$y)
  expect_like_dense(fit, dense_soft(fit, data))
})

test_that("a strong column's standard error is near lm()'s at any width", {
  withr::local_seed(1)
  x <- matrix(rnorm(60 * 2e5), 60)
  y <- 3 * x[, 1] + rnorm(60)
  least <- coef(summary(lm(y ~ x[, 1])))[2, 2]
  for (p in c(200, 2000, 2e4, 2e5)) {
    table <- results(moce(x[, 1:p], y))
    expect_between(table[1, 2] / least, 0.9, 1.3)
    expect_identical(which(table[, 5] < 0.05), 1L)
    expect_between(sd(table[-1, 3]), 0.7, 1.1)
  }
})

test_that("a repeated row, or centring within batches, costs little", {
  withr::local_seed(1)
  batch <- rep(1:5, 16)
  ratios <- replicate(30, {
    x <- matrix(rnorm(80 * 400), 80)
    y <- x[, 1] + x[, 2] + rnorm(80)
    errors <- function(...) standard_errors(moce(...))[c(1, 400)]
    c(
      errors(x[c(1:80, 1), ], y[c(1:80, 1)]) / errors(x, y),
      errors(x - apply(x, 2, ave, batch), y) / errors(x, y, absorb = batch)
    )
  })
  expect_between(apply(ratios, 1, median), 0.9, 1.1)
})

test_that("KRT8 is found among the 22,283 genes of nci60", {
  data <- shared_data("nci60")
  table <- coef(summary(moce(data$x, data$y)))
  expect_match(rownames(table)[table[, 5] < 0.05], "^KRT8")
  expect_between(sd(table[, 3]), 0.7, 1.1)
})

test_that("the order of rows and columns, and the number of threads, change nothing", {
  withr::local_seed(1)
  for (shape in list(c(60, 200), c(90, 60), c(300, 1300))) {
    data <- unscaled(shape[1], shape[2], signals = 6, alpha = 0.8)
    fit <- moce(data$x, data$y, keep = "x2", control = moce_control(threads = 1))
    expect_identical(results(update(fit, control = moce_control(threads = 2))), results(fit))
    rows <- sample.int(shape[1])
    columns <- sample.int(shape[2])
    other <- results(moce(data$x[rows, columns], data$y[rows], keep = "x2"))[order(columns), ]
    expect_lt(max(abs(other[, 1:2] - results(fit)[, 1:2]) / standard_errors(fit)), 1e-6)
  }
})

test_that("the units of y and of the columns change no p-value", {
  data <- simulated(60, 150)
  other <- moce(unscaled(60, 150)$x * -1e80, 1e-60 * (data$y - 3))
  expect_equal(results(other)[, 4], results(moce(data$x, data$y))[, 4], tolerance = 1e-7)
})

test_that("a sparse matrix gives the fit of its dense form", {
  skip_if_not_installed("Matrix")
  data <- simulated(60, 150)
  x <- data$x * (data$x > 0.5)
  fit <- moce(Matrix::Matrix(x, sparse = TRUE), data$y)
  expect_identical(results(fit), results(moce(x, data$y)))
})

test_that("nearly dependent kept columns get standard errors no smaller than least squares'", {
  for (p in c(50, 200)) {
    data <- simulated(80, p)
    powers <- outer(1990 + 1:80 / 4, 1:3, "^")
    fit <- moce(cbind(powers, data$x), data$y, keep = 1:3)
    least <- sigma(fit) * sqrt(diag(chol2inv(qr.R(qr(scale(powers, scale = FALSE))))))
    expect_gte(min(standard_errors(fit)[1:3] / least), 1)
    orthogonal <- moce(cbind(poly(1:80, 3), data$x), data$y, keep = 1:3)
    expect_equal(sigma(fit), sigma(orthogonal), tolerance = 1e-4)
  }
})
