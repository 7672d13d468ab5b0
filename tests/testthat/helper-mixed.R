# The mixed model in plain algebra, on data from related().

dense_reml <- function(data, leads = NULL) {
  fixed <- cbind(1, data$age, data$x[, leads])
  rest <- qr.Q(qr(fixed), complete = TRUE)[, -seq_len(ncol(fixed))]
  spectrum <- eigen(crossprod(rest, kinship(data$x) %*% rest), symmetric = TRUE)
  squares <- drop(crossprod(rest %*% spectrum$vectors, data$y))^2
  ratio <- function(share) share / (1 - share) / mean(spectrum$values)
  deviance <- function(share) {
    variances <- 1 + ratio(share) * spectrum$values
    sum(log(variances)) + length(squares) * log(sum(squares / variances))
  }
  best <- optimize(deviance, c(0, 1), tol = 1e-9)
  list(share = best$minimum, ratio = ratio(best$minimum), excess = function(share) {
    deviance(share) - best$objective
  })
}

# lm() on the rows, once they are whitened under the covariance `v`.
dense_marginal <- function(data, v, columns) {
  root <- chol(v)
  tests <- lapply(columns, function(j) {
    rows <- backsolve(root, cbind(data$y, data$x[, j], 1, data$age), transpose = TRUE)
    coef(summary(lm(V1 ~ 0 + ., as.data.frame(rows))))[1, ]
  })
  unname(do.call(rbind, tests))
}

statistics <- function(table) {
  unname(as.matrix(table[c("estimate", "std.error", "statistic", "p.value")]))
}
