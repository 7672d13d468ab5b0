# The plug-in lasso by coordinate descent, which shares nothing with the core. `free` is a matrix of
# columns that are not penalized.
plug_in_support <- function(x, y, free = NULL, groups = seq_along(y), weights = rep(1, length(y))) {
  roots <- sqrt(weights)
  fixed <- qr(roots * cbind(rep(1, length(y)), free))
  x <- qr.resid(fixed, roots * x)
  y <- qr.resid(fixed, roots * y)
  squares <- colSums(x^2)
  support <- sort(order(-abs(crossprod(x, y)) / sqrt(squares))[1:5])
  level <- 1.1 * qnorm(1 - 0.1 / log(length(unique(groups))) / (2 * ncol(x)))
  for (round in 1:15) {
    errors <- if (length(support) > 0) qr.resid(qr(x[, support]), y) else y
    penalties <- level * sqrt(colSums(rowsum(x * errors, groups)^2)) / if (round == 1) 2 else 1
    penalties <- penalties / sqrt(spare_clusters(fixed, x[, support], groups, roots))
    beta <- numeric(ncol(x))
    rest <- y
    repeat {
      before <- beta
      for (j in which(beta != 0 | abs(crossprod(x, rest)) > penalties)) {
        pull <- sum(x[, j] * rest) + squares[j] * beta[j]
        new <- sign(pull) * max(abs(pull) - penalties[j], 0) / squares[j]
        rest <- rest - x[, j] * (new - beta[j])
        beta[j] <- new
      }
      if (max(abs(beta - before)) < 1e-10) break
    }
    if (round > 1 && identical(which(beta != 0), support)) break
    support <- which(beta != 0)
  }
  support
}

# The share of the clusters' degrees of freedom that the `fixed` columns and those of `x` leave.
spare_clusters <- function(fixed, x, groups, roots) {
  if (!anyDuplicated(groups)) return(1)
  indicators <- roots * outer(groups, unique(groups), "==")
  left <- qr.resid(qr(cbind(qr.Q(fixed), x)), indicators)
  sum(colSums(left^2) / colSums(indicators^2)) / (ncol(indicators) - 1)
}

# A panel with a treatment `d`, whose controls `x` and errors are alike within each firm.
confounded_panel <- function(firms = 40, years = 5, p = 120, seed = 1) {
  withr::local_seed(seed)
  n <- firms * years
  firm <- rep(seq_len(firms), each = years)
  noise <- function() rnorm(n) + rnorm(firms)[firm]
  x <- replicate(p, noise())
  colnames(x) <- paste0("x", seq_len(p))
  d <- drop(x[, 1:12] %*% (2 / 1:12)) + noise()
  y <- 0.5 * d + drop(x[, 9:20] %*% (3 / 1:12)) + noise()
  list(x = x, d = d, y = y, firm = firm, year = rep(seq_len(years), firms), w = runif(n, 0.5, 2))
}
