# The method's formulas in plain dense algebra. Only the lasso and the expanded model are taken
# from the fit; test-lasso.R and test-expansion.R check those.

standardized <- function(x, y, weights = rep(1, nrow(x))) {
  weights <- weights / mean(weights)
  centred <- sweep(unclass(x), 2, colMeans(x * weights))
  scales <- sqrt(colMeans(centred^2 * weights))
  list(
    x = sqrt(weights) * sweep(centred, 2, scales, "/"),
    y = sqrt(weights) * (y - mean(y * weights)),
    scales = scales, roots = sqrt(weights)
  )
}

residual_on <- function(x, value) if (ncol(x) == 0) value else qr.resid(qr(x), value)

block_ridge_scores <- function(x, inside, tau_a = NULL, tau_c = NULL) {
  n <- nrow(x)
  s <- crossprod(x) / n
  a <- seq_len(ncol(x)) %in% inside
  largest <- function(block) if (any(block)) norm(s[block, block, drop = FALSE], "2") else 1
  if (is.null(tau_a)) tau_a <- 1e-8 * sqrt(log(ncol(x))) / n
  if (is.null(tau_c)) tau_c <- 1e-4 * sqrt(largest(a) * largest(!a))
  l <- s + diag(ifelse(a, tau_a, tau_c), ncol(x))
  l[a, !a] <- 0
  t(solve(l, t(x))) / n
}

ridge_scores <- function(x, tau = 0.02 * ncol(x) / nrow(x)) {
  x %*% solve(crossprod(x) / nrow(x) + diag(tau, ncol(x))) / nrow(x)
}

# From version 5, glmnet takes its limits as a list, and warns unless it is told how to treat ties.
call_glmnet <- function(fitter, ...) {
  arguments <- list(...)
  if (utils::packageVersion("glmnet") >= "5.0") {
    is_limit <- names(arguments) %in% c("thresh", "maxit", "dfmax")
    arguments <- c(arguments[!is_limit], list(control = arguments[is_limit], cox.ties = "efron"))
  }
  do.call(fitter, arguments)
}

tight_lasso <- function(x, y, lambda, ...) {
  fit <- call_glmnet(
    glmnet::glmnet, x, y,
    lambda = lambda, standardize = FALSE, thresh = 1e-22, maxit = 1e8, ...
  )
  unname(as.matrix(fit$beta))
}

nodewise_scores <- function(x, lambda) {
  sapply(seq_len(ncol(x)), function(j) {
    residual <- x[, j] - x[, -j] %*% tight_lasso(x[, -j], x[, j], lambda)
    residual / sum(residual * x[, j])
  })
}

# `scores` takes the standardized x. Results are on the standardized scale, but for `estimates`
# and `covariance`.
dense_fit <- function(fit, data, scores, calibrate = TRUE, robust = FALSE, ...) {
  std <- standardized(data$x, data$y, ...)
  x <- std$x
  beta <- unname(coef(fit, type = "lasso") * std$scales)
  support <- which(beta != 0)
  r <- drop(std$y - x %*% beta)
  w <- z <- scores(x)
  d <- rep(1, ncol(x))
  if (calibrate) {
    for (j in seq_len(ncol(x))) {
      w[, j] <- residual_on(x[, setdiff(support, j), drop = FALSE], z[, j])
      d[j] <- sum(w[, j] * x[, j])
    }
  }
  w <- unname(sweep(w, 2, d, "/"))
  b <- beta + unname(drop(crossprod(z, r))) / d
  divisor <- nrow(x) - length(support) - calibrate
  sigma <- sqrt(sum(r^2) / divisor)
  loadings <- if (robust) w * r * sqrt(nrow(x) / divisor) else w * sigma
  list(
    b = b, w = w, loadings = loadings, sigma = sigma, divisor = divisor,
    fitted_space = cbind(std$roots, x[, support]),
    estimates = unname(b / std$scales),
    covariance = unname(crossprod(loadings) / tcrossprod(std$scales))
  )
}

dense_default <- function(fit, data, ...) {
  dense_fit(fit, data, function(x) block_ridge_scores(x, fit$expanded), ...)
}

expect_like_dense <- function(fit, dense, tolerance = 1e-6) {
  errors <- sqrt(diag(dense$covariance))
  testthat::expect_lt(max(abs(coef(fit) - dense$estimates) / errors), tolerance)
  testthat::expect_lt(max(abs(coef(summary(fit))[, 2] / errors - 1)), tolerance)
  testthat::expect_equal(unname(vcov(fit)), dense$covariance, tolerance = tolerance)
}

# The largest |t| of each draw, over the first k of `columns` in column k.
dense_maxima <- function(dense, columns, df, draws = 40000) {
  loadings <- dense$loadings[, columns]
  errors <- matrix(rnorm(draws * nrow(loadings)), draws)
  statistics <- abs(errors %*% sweep(loadings, 2, sqrt(colSums(loadings^2)), "/"))
  if (is.finite(df)) statistics <- statistics / sqrt(rchisq(draws, df) / df)
  for (k in seq_along(columns)[-1]) statistics[, k] <- pmax(statistics[, k], statistics[, k - 1])
  statistics
}

# Two simulations of a probability agree to within four standard errors.
expect_near_share <- function(found, expected, draws) {
  error <- sqrt(pmax(expected * (1 - expected), 2 / draws) / draws)
  testthat::expect_lt(max(abs(found - expected) / error), 4)
}
