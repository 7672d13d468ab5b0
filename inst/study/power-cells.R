# The default beside the Bayes rule, and on many rows. Needs common.R, calibration-cells.R and
# set-cells.R.

bayes_cells <- subset(calibration_cells, errors == "normal" & signals != "none" & (
  design %in% design_sets$compared | design %in% design_sets$wide & signals != "many"
))

# Each column's posterior probability of an effect, for one who knows that sigma is 1, and that
# there are as many effects as the `start` has columns, of this `variance`. A Gibbs sampler draws
# each effect's column and size in turn.
bayes_inclusion <- function(x, y, start, variance, sweeps = 200) {
  precision <- nrow(x) + 1 / variance
  columns <- start
  overlaps <- crossprod(x, x[, start])
  products <- drop(crossprod(x, y))
  beta <- solve(overlaps[start, ] + diag(length(start)) / variance, products[start])
  products <- products - drop(overlaps %*% beta)
  inclusion <- 0
  for (sweep in seq_len(sweeps)) {
    for (k in seq_along(columns)) {
      products <- products + overlaps[, k] * beta[k]
      gains <- replace(products^2 / (2 * precision), columns[-k], -Inf)
      chances <- exp(gains - max(gains))
      sums <- cumsum(chances)
      if (sweep > sweeps / 5) inclusion <- inclusion + chances / sums[ncol(x)]
      column <- findInterval(stats::runif(1) * sums[ncol(x)], sums) + 1
      if (column != columns[k]) overlaps[, k] <- crossprod(x, x[, column])
      columns[k] <- column
      beta[k] <- stats::rnorm(1, products[column] / precision, 1 / sqrt(precision))
      products <- products - overlaps[, k] * beta[k]
    }
  }
  inclusion / (0.8 * sweeps)
}

# The rule's threshold is set afterwards, so that it errs in 5% of these very replicates.
bayes_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  kind <- signal_kinds[[cell$signals]]
  variance <- mean(kind$range)^2 + diff(kind$range)^2 / 12
  runs <- lapply(replicates, function(replicate) {
    data <- calibration_data(x, cell, replicate)
    fit <- quietly(moce::moce(x, data$y))
    result <- fit_results(fit)
    start <- order(-abs(stats::coef(fit, "lasso")), -abs(result$z))[seq_len(kind$count)]
    inclusion <- bayes_inclusion(x, data$y, start, variance)
    list(
      signals = inclusion[data$beta != 0], worst = max(inclusion[data$beta == 0]),
      default = calibration_measures(result, data)[["power"]],
      oracle = oracle_measures(result, data, x)[["oracle_power"]]
    )
  })
  threshold <- stats::quantile(vapply(runs, `[[`, 0, "worst"), 0.95, type = 1)
  measures <- sapply(runs, function(run) {
    c(default = run$default, bayes = mean(run$signals > threshold), oracle = run$oracle)
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}

# Three effects among 500 pairs of linked markers.
rows_cell <- function(cell, replicates) {
  x <- unname(scale(linked_pairs(cell$rows)))
  measures <- sapply(replicates, function(replicate) {
    data <- mapping_data(replicate, x, 5.5)
    is_found <- quietly(moce::tidy(moce::moce(x, data$y), adjust = "holm"))$adj.p.value < 0.05
    c(familywise = any(is_found[data$beta == 0]), power = mean(is_found[data$beta != 0]))
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
