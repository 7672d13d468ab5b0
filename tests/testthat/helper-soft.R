# The soft method in plain dense algebra, on standardized x and y.

# glmnet's path on the residuals from the `free` columns, as far as the rule for its end.
gcv_path <- function(x, y, free) {
  n <- nrow(x)
  rest <- setdiff(seq_len(ncol(x)), free)
  xr <- residual_on(x[, free, drop = FALSE], x[, rest])
  yr <- residual_on(x[, free, drop = FALSE], y)
  grid <- max(abs(crossprod(xr, yr))) / n * 0.01^(0:98 / 99)
  beta <- quietly(tight_lasso(xr, yr, grid, intercept = FALSE, dfmax = n / 2 + 5))
  beta[, 1] <- 0
  size <- length(free) + colSums(beta != 0)
  error <- n * colSums((yr - xr %*% beta)^2) / (n - size - 1)^2
  has_turned <- vapply(seq_along(error), function(step) {
    step >= which.min(error[1:step]) + 5 && error[step] > (1 + sqrt(2 / n)) * min(error[1:step])
  }, NA)
  error <- error[seq_len(min(which(has_turned), which(size > n / 2) - 1, length(error)))]
  step <- which(error <= (1 + 2 * sqrt(2 / n)) * min(error))[1]
  list(
    lambda = grid[step], error = error, selected = c(free, rest[beta[, step] != 0]),
    residual = drop(yr - xr %*% beta[, step])
  )
}

t_statistics <- function(x, y, sigma) {
  inverse <- solve(crossprod(x))
  drop(inverse %*% crossprod(x, y)) / sqrt(diag(inverse)) / sigma
}

dense_gcv <- function(x, y, free = integer()) {
  for (round in 0:4) {
    path <- gcv_path(x, y, free)
    strong <- path$selected
    sigma <- sqrt(sum(path$residual^2) / (nrow(x) - length(strong) - 1))
    while (length(strong) > length(free)) {
      t <- replace(abs(t_statistics(x[, strong, drop = FALSE], y, sigma)), seq_along(free), Inf)
      if (min(t) > sqrt(2 * log(ncol(x)))) break
      strong <- strong[-which.min(t)]
    }
    if (length(strong) == length(free)) break
    free <- strong
  }
  path
}

# Each column's variance as a substitute, from a regression without each column of the model.
substitute_variances <- function(x, y, model, sparsity) {
  variances <- numeric(ncol(x))
  if (length(model) == 0) return(variances)
  t <- t_statistics(x[, model, drop = FALSE], y, 1)
  for (a in which(abs(t) > 2.5)) {
    z <- residual_on(x[, model[-a], drop = FALSE], x)
    squares <- colSums(z^2)
    effects <- replace(drop(crossprod(z, y)) / squares, model, 0)
    correlations <- drop(crossprod(z, z[, model[a]])) / sqrt(squares * squares[model[a]])
    odds <- stats::plogis((effects^2 * squares - t[a]^2) / (1 + 6 * sparsity))
    chances <- replace(2 * abs(correlations) * odds, model, 0)
    variances <- variances + chances * min(1, 12 / sum(chances)) * effects^2
  }
  variances
}

# The variances `d`, their part as proxies, and two constants of omitted variance. `y` is over
# sigma.
dense_prior <- function(fit, x, y, model, df) {
  n <- nrow(x)
  p <- ncol(x)
  spare <- n - length(fit$covariates)
  sparsity <- length(setdiff(fit$selected, c(fit$kept, fit$covariates))) * log(p) / spare
  z <- residual_on(x[, model, drop = FALSE], x)
  squares <- colSums(z^2)
  is_free <- squares > 1e-8 * n
  diffuse <- replace((1 + sparsity) * spare / (p * pmax(squares, 0.01 * n)), model, 0)
  effects <- ifelse(is_free, drop(crossprod(z, y)) / squares, 0)
  odds <- is_free * exp((effects^2 * squares - max(effects^2 * squares)) / 2)
  claimed <- substitute_variances(x, y, model, sparsity)
  is_parallel <- abs(stats::cov2cor(crossprod(z[, is_free]))) > 1 - 1e-12
  tied <- p - length(model) - sum(colSums(is_parallel & upper.tri(is_parallel)) == 0)
  entrants <- 2 * odds / sum(odds) * effects^2
  list(
    d = diffuse + claimed + entrants, claimed = claimed, tied = tied,
    guards = 4 * replace(entrants, order(-entrants * squares)[-(1:10)], 0),
    typical = sum(diffuse * squares) / df, weight = sparsity * min(4, 0.25 + 100 * tied / p)
  )
}

# M for the fixed columns `f` and the variances `d`, with V^-1 F (F'V^-1 F)^-1.
mixed_model <- function(x, f, d) {
  inverse <- solve(diag(nrow(x)) + x %*% (d * t(x)))
  duals <- inverse %*% f %*% solve(t(f) %*% inverse %*% f)
  list(m = inverse - duals %*% t(f) %*% inverse, duals = duals)
}

# Each cluster's residuals on `f`, times the inverse root of its block of I - H.
bias_reduced <- function(f, residuals, cluster) {
  hat <- tcrossprod(qr.Q(qr(f)))
  for (rows in split(seq_along(cluster), cluster)) {
    block <- eigen(diag(length(rows)) - hat[rows, rows], symmetric = TRUE)
    on_vectors <- crossprod(block$vectors, residuals[rows])
    residuals[rows] <- block$vectors %*% (on_vectors / sqrt(block$values))
  }
  residuals
}

# The residuals behind robust errors: those on the selected columns that stay strong.
trusted_residuals <- function(fit, std, b, w, spreads, cluster) {
  strong <- fit$selected
  for (round in 0:length(strong)) {
    errors <- sqrt(colSums(rowsum(spreads * w[, strong, drop = FALSE], cluster)^2))
    stays <- strong %in% fit$kept | abs(b[strong]) > sqrt(2 * log(ncol(w))) * errors
    if (round > 0 && all(stays)) break
    strong <- strong[stays]
    f <- cbind(std$roots, std$x[, strong])
    spreads <- bias_reduced(f, residual_on(f, std$y), cluster)
  }
  spreads
}

# What is left of the `model` when its weakest column is dropped until every |t| is above 2.5.
strong_columns <- function(x, y, model, sigma) {
  while (length(model) > 0) {
    t <- abs(t_statistics(x[, model, drop = FALSE], y, sigma))
    if (min(t) > 2.5) break
    model <- model[-which.min(t)]
  }
  model
}

# Only the lasso is taken from the fit; `predictors` are those of its kept columns.
dense_soft <- function(fit, data, predictors = integer(), robust = FALSE, sigma = NULL,
                       cluster = seq_along(data$y), ...) {
  std <- standardized(data$x, data$y, ...)
  x <- unname(std$x)
  r <- drop(std$y - x %*% (coef(fit, type = "lasso") * std$scales))
  df <- nrow(x) - length(fit$selected) - 1
  pays_for_search <- is.null(sigma) && fit$family == "gaussian"
  if (is.null(sigma)) sigma <- sqrt(sum(r^2) / df)
  model <- union(fit$selected, predictors)
  is_outside <- !seq_len(ncol(x)) %in% model
  prior <- dense_prior(fit, x, std$y / sigma, model, df)
  d <- prior$d
  mixed <- mixed_model(x, cbind(std$roots, x[, model]), d)
  overfitting <- max(1, sum(diag(mixed$m)) * sigma^2 / sum(std$y * mixed$m %*% std$y))
  power <- switch(fit$family, binomial = 0.25, poisson = 1, 0.5)
  search <- overfitting^(replace(rep(power, ncol(x)), c(fit$kept, fit$covariates), 1) - robust / 2)
  gain <- if (fit$family == "binomial") 1 else overfitting
  # For scores that meet their `columns` at 1, tested among `size`.
  widening <- function(w, columns, omitted, size = 1) {
    ratio <- (omitted + prior$claimed[columns] / size) / colSums(w^2)
    excess <- pmax(0, (1 + ratio) / (1 + prior$typical) - 1)
    guarded <- colSums(replace(prior$guards, columns, 0) * crossprod(x, w)^2) / colSums(w^2)
    kappa <- 1 + pmax(excess, prior$weight * ratio) + (1 - 1 / size) * (excess + guarded)
    kappa * ifelse(is_outside, 1 / (1 + (gain - 1) / size), search)[columns]
  }

  w <- mixed$m %*% x
  w <- sweep(w, 2, colSums(w * x), "/")
  w[, model] <- mixed$duals[, -1]
  kappa <- widening(w, seq_along(d), colSums(d * crossprod(x, w)^2) - d)
  w[, is_outside] <- w[, is_outside] * overfitting
  b <- drop(crossprod(w, std$y))
  w <- sweep(w, 2, sqrt(kappa), "*")
  spreads <- sigma
  column_df <- rep(df.residual(fit), ncol(x))
  if (robust) {
    spreads <- bias_reduced(cbind(std$roots, x[, model]), r, cluster)
    spreads <- trusted_residuals(fit, std, b, w, spreads, cluster)
    shares <- rowsum((std$roots * w)^2, cluster)
    column_df <- pmin(colSums(shares)^2 / colSums(shares^2), df, nrow(shares) - 1)
  }
  sparsity <- function(scores) unname(rowsum(spreads * scores, cluster))
  terms <- sparsity(w)
  list(
    b = b, terms = terms, sigma = sigma, df = df, model = model, std = std, d = d,
    w = w, kappa = kappa, overfitting = overfitting, widening = widening, tied = prior$tied,
    sparsity = sparsity,
    leads = if (pays_for_search) setdiff(strong_columns(x, std$y, model, sigma), fit$kept),
    column_df = column_df, estimates = unname(b / std$scales),
    covariance = unname(crossprod(terms) / tcrossprod(std$scales))
  )
}

# A group's statistics in the reduced model, and their variance terms, from a result of
# dense_soft().
dense_reduced <- function(dense, group) {
  x <- unname(dense$std$x)
  d <- replace(dense$d, group, 0)
  fixed <- cbind(dense$std$roots, x[, setdiff(dense$model, group)])
  u <- mixed_model(x, fixed, d)$m %*% x[, group, drop = FALSE]
  w <- sweep(u, 2, colSums(u * x[, group]), "/")
  kappa <- dense$widening(w, group, colSums(d * crossprod(x, w)^2), length(group))
  sparsity <- sum(dense$leads %in% group) * log(ncol(x)) / nrow(x)
  ceiling <- max(1, sum(dense$std$y^2) / (nrow(x) - 1) / dense$sigma^2)
  kappa <- kappa * min(exp(sparsity * max(0, 2 * length(group) / ncol(x) - 1)), ceiling)
  list(
    s = drop(crossprod(u, dense$std$y)) / sqrt(kappa), terms = dense$sparsity(u),
    df = 1 / mean(1 / dense$column_df[group])
  )
}

# P(sum(nu * chi^2_1) / (chi^2_df / df) > q), by Imhof's integral.
imhof_tail <- function(nu, q, df) {
  weights <- c(nu, -q / df) / max(nu)
  counts <- c(rep(1, length(nu)), df)
  integrand <- function(u) {
    terms <- outer(weights, u)
    sin(colSums(counts * atan(terms)) / 2) / u / exp(colSums(counts * log1p(terms^2)) / 4)
  }
  integral <- stats::integrate(integrand, 0, Inf, rel.tol = 1e-10, subdivisions = 1000)$value
  max(0.5 + integral / pi, 1e-15)
}

cauchy_mean <- function(p) 0.5 - atan(mean(tan((0.5 - pmin(p, 0.999)) * pi))) / pi

expect_group_tests <- function(fit, reduced, group) {
  v <- crossprod(reduced$terms)
  q <- sum(reduced$s^2)
  df <- reduced$df %||% df.residual(fit)
  wbs <- imhof_tail(eigen(v, symmetric = TRUE)$values, q, df)
  singles <- 2 * stats::pt(-abs(reduced$s) / sqrt(diag(v)), df)
  test <- wbs_test(fit, group)
  statistic <- (q - sum(diag(v))) / sqrt(2 * sum(v^2))
  testthat::expect_equal(unname(test$statistic), statistic, tolerance = 1e-6)
  testthat::expect_lt(abs(test$p.value - wbs), 1e-6)
  combined <- max(cauchy_mean(c(wbs, cauchy_mean(singles))), min(wbs, singles))
  testthat::expect_lt(abs(group_test(fit, group)$p.value - combined), 1e-5)
}
