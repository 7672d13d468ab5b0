kkt_violation <- function(fit, x, y) {
  std <- standardized(x, y)
  beta <- coef(fit, type = "lasso") * std$scales
  gradient <- drop(crossprod(std$x, std$y - std$x %*% beta)) / nrow(x)
  excess <- ifelse(beta == 0, abs(gradient) - fit$lambda, abs(gradient - fit$lambda * sign(beta)))
  max(excess) / max(abs(crossprod(std$x, std$y)) / nrow(x))
}

test_that("the lasso equals glmnet's, with weights and kept columns", {
  skip_if_not_installed("glmnet")
  for (p in c(15, 200)) {
    data <- unscaled(60, p, alpha = 0.5)
    weights <- 1 + 1:60 %% 3
    std <- standardized(data$x, data$y, weights)
    fit <- quietly(moce(data$x, data$y, "ridge", lambda = 0.08, weights = weights, keep = 2))
    # glmnet scales its penalty factors to mean 1.
    expected <- tight_lasso(
      std$x / std$roots, data$y, 0.08 * (p - 1) / p,
      weights = weights, penalty.factor = seq_len(p) != 2
    )
    expect_equal(unname(coef(fit, type = "lasso") * std$scales), drop(expected), tolerance = 1e-7)
    expect_identical(fit$selected, which(expected != 0))
  }
})

test_that("cross-validation gives cv.glmnet()'s curve and its two choices", {
  skip_if_not_installed("glmnet")
  # The last has folds so small that glmnet takes rows as its units.
  for (shape in list(c(100, 300), c(63, 64), c(200, 30), c(24, 60))) {
    for (weights in list(rep(1, shape[1]), 1 + seq_len(shape[1]) %% 3)) {
      data <- unscaled(shape[1], shape[2], alpha = 0.3)
      std <- standardized(data$x, data$y, weights)
      control <- moce_control(foldid = rep_len(1:10, shape[1]))
      fit <- quietly(moce(data$x, data$y, "ridge", weights = weights, control = control))
      lambda_max <- max(abs(crossprod(std$x, std$y))) / shape[1]
      grid <- lambda_max * 0.01^((seq_along(fit$path$lambda) - 1) / 99)
      peer <- quietly(call_glmnet(
        glmnet::cv.glmnet, std$x / std$roots, data$y, weights,
        lambda = grid, foldid = control$foldid, standardize = FALSE, thresh = 1e-16
      ))
      expect_equal(fit$path$error, unname(peer$cvm), tolerance = 1e-6)
      expect_equal(fit$path$standard_error, unname(peer$cvsd), tolerance = 1e-5)
      expect_equal(fit$lambda, peer$lambda.1se)
      expect_equal(quietly(update(fit, lambda = "min"))$lambda, peer$lambda.min)
    }
  }
})

test_that("the path ends at the first of its two rules", {
  for (seed in 1:10) {
    data <- simulated(60, 150, signals = seed, seed = seed)
    fit <- moce(data$x, data$y, "moce", seed = seed)
    path <- fit$path
    has_turned <- vapply(seq_along(path$error), function(step) {
      least <- which.min(path$error[1:step])
      step >= least + 5 && path$error[step] > path$error[least] + path$standard_error[least]
    }, NA)
    following <- quietly(update(fit, lambda = min(path$lambda) * 0.01^(1 / 99)))
    expect_false(any(head(has_turned, -1)))
    expect_lte(max(table(path$step)), 30)
    expect_true(tail(has_turned, 1) || length(following$selected) > 30)
  }
})

test_that("the KKT conditions hold on near-collinear spectra", {
  skip_if_not_installed("pls")
  x <- pls::gasoline$NIR
  y <- pls::gasoline$octane
  for (lambda in list("1se", "min", 1e-3, 3e-4)) {
    expect_lt(kkt_violation(quietly(moce(x, y, "moce", lambda, seed = 1)), x, y), 1e-7)
  }
})

test_that("the KKT conditions hold on random designs", {
  withr::local_seed(1)
  for (case in 1:30) {
    data <- moce_simulate(sample(20:90, 1), sample(5:400, 1), alpha = sample(c(0, 0.9, 0.9999), 1))
    expect_lt(kkt_violation(quietly(moce(data$x, data$y, "ridge", "min")), data$x, data$y), 1e-7)
  }
})
