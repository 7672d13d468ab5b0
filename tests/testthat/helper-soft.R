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

# The columns of `model` with three entrants, and the factor that undoes their shrinkage.
dense_entrants <- function(x, y, model) {
  stretch <- 1
  for (k in 1:3) {
    before <- residual_on(x[, model, drop = FALSE], y)
    model <- c(model, which.max(abs(crossprod(x, before))))
    df <- nrow(x) - length(model) - 1
    t_squared <- df * (sum(before^2) / sum(residual_on(x[, model, drop = FALSE], y)^2) - 1)
    stretch <- stretch * (df + min(t_squared, 2 * log(ncol(x)))) / (df + 1)
  }
  list(model = model, stretch = max(1, stretch))
}

# Each column's variance as a substitute, from a regression without each column of the model.
substitute_variances <- function(x, y, model) {
  t <- t_statistics(x[, model], y, 1)
  variances <- numeric(ncol(x))
  for (a in which(abs(t) > 2.5)) {
    z <- residual_on(x[, model[-a]], x)
    squares <- colSums(z^2)
    effects <- drop(crossprod(z, y)) / squares
    correlations <- drop(crossprod(z, z[, model[a]])) / sqrt(squares * squares[model[a]])
    variances <- variances +
      abs(correlations) * stats::plogis((effects^2 * squares - t[a]^2) / 4) * effects^2
  }
  variances
}

# M for the fixed columns `f` and the variances `d`, with V^-1 F (F'V^-1 F)^-1.
mixed_model <- function(x, f, d) {
  inverse <- solve(diag(nrow(x)) + x %*% (d * t(x)))
  duals <- inverse %*% f %*% solve(t(f) %*% inverse %*% f)
  list(m = inverse - duals %*% t(f) %*% inverse, duals = duals)
}

# Each cluster's residuals as they would be if it were left out of the regression on `f`.
left_out <- function(f, residuals, cluster) {
  hat <- tcrossprod(qr.Q(qr(f)))
  for (rows in split(seq_along(cluster), cluster)) {
    residuals[rows] <- solve(diag(length(rows)) - hat[rows, rows], residuals[rows])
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
    spreads <- left_out(f, residual_on(f, std$y), cluster)
  }
  spreads
}

# Only the lasso is taken from the fit; `predictors` are those of its kept columns.
dense_soft <- function(fit, data, predictors = integer(), robust = FALSE, weight = 0,
                       sigma = NULL, cluster = seq_along(data$y), ...) {
  std <- standardized(data$x, data$y, ...)
  x <- unname(std$x)
  n <- nrow(x)
  r <- drop(std$y - x %*% (coef(fit, type = "lasso") * std$scales))
  df <- n - length(fit$selected) - 1
  if (is.null(sigma)) sigma <- sqrt(sum(r^2) / df)
  entrants <- dense_entrants(x, std$y, union(fit$selected, predictors))
  model <- entrants$model
  share <- colSums(residual_on(x[, model], x)^2) / n
  d <- 1 / (ncol(x) * pmax(share, 0.01))
  typical <- n * sum(d * share) / df
  scale <- (length(fit$selected) - length(fit$kept) + 2) / 3
  d <- replace(d + scale * substitute_variances(x, std$y / sigma, model), model, 0)
  widening <- function(w, leak, size = 1) {
    ratio <- leak / colSums(w^2)
    excess <- pmax(0, (1 + ratio) / (1 + typical) - 1)
    1 + pmax(excess, weight * ratio) + (1 - 1 / size) * excess
  }

  mixed <- mixed_model(x, cbind(std$roots, x[, model]), d)
  w <- mixed$m %*% x
  w <- sweep(w, 2, colSums(w * x), "/")
  w[, model] <- mixed$duals[, -1]
  kappa <- widening(w, colSums(d * crossprod(x, w)^2) - d)
  power <- switch(fit$family, gaussian = 0, binomial = 0.5, 1)
  search_widening <- entrants$stretch^replace(power * seq_along(d) %in% model, fit$kept, 1)
  w[, -model] <- w[, -model] * entrants$stretch
  b <- drop(crossprod(w, std$y))
  w <- sweep(w, 2, sqrt(kappa * search_widening), "*")
  spreads <- sigma
  column_df <- rep(df.residual(fit), ncol(x))
  if (robust) {
    spreads <- left_out(cbind(std$roots, x[, model]), r, cluster)
    spreads <- trusted_residuals(fit, std, b, w, spreads, cluster)
    shares <- rowsum((std$roots * w)^2, cluster)
    column_df <- pmin(colSums(shares)^2 / colSums(shares^2), df, nrow(shares) - 1)
  }
  load <- function(scores) unname(rowsum(spreads * scores, cluster))
  loadings <- load(w)
  list(
    b = b, loadings = loadings, sigma = sigma, df = df, model = model, std = std, d = d,
    widening = widening, search_widening = search_widening, load = load, column_df = column_df,
    estimates = unname(b / std$scales),
    covariance = unname(crossprod(loadings) / tcrossprod(std$scales))
  )
}

# A group's released statistics and their loadings, from a result of dense_soft().
dense_release <- function(dense, group) {
  x <- unname(dense$std$x)
  d <- replace(dense$d, group, 0)
  fixed <- cbind(dense$std$roots, x[, setdiff(dense$model, group)])
  u <- mixed_model(x, fixed, d)$m %*% x[, group, drop = FALSE]
  leak <- colSums(d * crossprod(x, u)^2)
  kappa <- dense$widening(u, leak, length(group)) * dense$search_widening[group]
  list(
    s = drop(crossprod(u, dense$std$y)) / sqrt(kappa), loadings = dense$load(u),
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
  0.5 + stats::integrate(integrand, 0, Inf, rel.tol = 1e-10, subdivisions = 1000)$value / pi
}

cauchy_mean <- function(p) 0.5 - atan(mean(tan((0.5 - pmin(p, 0.999)) * pi))) / pi

expect_released <- function(fit, release, group) {
  v <- crossprod(release$loadings)
  q <- sum(release$s^2)
  df <- release$df %||% df.residual(fit)
  wbs <- imhof_tail(eigen(v, symmetric = TRUE)$values, q, df)
  singles <- 2 * stats::pt(-abs(release$s) / sqrt(diag(v)), df)
  test <- wbs_test(fit, group)
  statistic <- (q - sum(diag(v))) / sqrt(2 * sum(v^2))
  testthat::expect_equal(unname(test$statistic), statistic, tolerance = 1e-6)
  testthat::expect_lt(abs(test$p.value - wbs), 1e-6)
  combined <- max(cauchy_mean(c(wbs, cauchy_mean(singles))), min(wbs, singles))
  testthat::expect_lt(abs(group_test(fit, group)$p.value - combined), 1e-5)
}
