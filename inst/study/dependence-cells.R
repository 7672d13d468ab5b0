# Data on which independent normal errors are the wrong model. Each problem draws `x`, the `errors`
# and the arguments that are its `remedy`. Needs common.R.

genotypes <- function(errors) {
  function() list(x = matrix(stats::rbinom(200 * 300, 2, 0.01), 200), errors = errors(200))
}

# Half the variance of the errors and of each column is shared within a cluster.
in_clusters <- function(sizes, is_between = FALSE) {
  function() {
    cluster <- rep(seq_along(sizes), sizes)
    draw <- function(rows) matrix(stats::rnorm(rows * 201), rows)
    shared <- draw(length(sizes))[cluster, ]
    x <- (shared + draw(length(cluster))) / sqrt(2)
    if (is_between) x[, 1] <- shared[, 1]
    list(x = x[, -201], errors = x[, 201], remedy = list(cluster = cluster))
  }
}

dependence_problems <- list(
  `rare, log-normal` = genotypes(stats::rlnorm),
  `rare, 5% cases` = genotypes(function(n) 1 + (sample.int(n) <= 0.05 * n)),
  `rare, t(3)` = genotypes(function(n) stats::rt(n, 3)),
  `rare, normal` = genotypes(stats::rnorm),
  `20 clusters of 6` = in_clusters(rep(6, 20)),
  `12 unequal clusters` = in_clusters(c(3, 4, 4, 5, 6, 8, 9, 11, 13, 16, 18, 23)),
  `exposure by cluster` = in_clusters(rep(6, 20), is_between = TRUE),
  # Firms and years each give a quarter of the variance of the errors and of each column.
  `two-way clusters` = function() {
    cluster <- expand.grid(firm = 1:20, year = 1:12)
    draw <- function(labels) matrix(stats::rnorm(max(labels) * 201), max(labels))[labels, ]
    x <- (draw(cluster$firm) + draw(cluster$year)) / 2 + draw(1:240) / sqrt(2)
    list(x = x[, -201], errors = x[, 201], remedy = list(cluster = cluster))
  },
  `time series` = function() {
    series <- stats::filter(matrix(stats::rnorm(250 * 301), 250), 0.7, "recursive")[-(1:50), ]
    x <- series * sqrt(1 - 0.7^2)
    list(x = x[, -301], errors = x[, 301], remedy = list(lags = "auto"))
  },
  panel = function() {
    unit <- rep(1:40, each = 5)
    effects <- stats::rnorm(40)[unit]
    x <- matrix(stats::rnorm(200 * 200), 200)
    x[, 1] <- x[, 1] + effects
    list(
      x = x, errors = effects + stats::rnorm(200), remedy = list(absorb = unit),
      dummies = stats::model.matrix(~ factor(unit))[, -1]
    )
  },
  `skewed weights` = function() {
    list(
      x = matrix(stats::rnorm(150 * 300), 150), errors = stats::rnorm(150),
      weights = stats::rlnorm(150), remedy = list(robust = TRUE)
    )
  }
)

# With signals, the first three columns have effects of half the errors' standard deviation, for
# each standard deviation of their own. The first is the exposure, and is kept unless it is rare.
dependence_cell <- function(cell, replicates) {
  measures <- sapply(replicates, function(replicate) {
    set.seed(replicate)
    data <- dependence_problems[[cell$problem]]()
    spreads <- apply(data$x[, 1:3], 2, stats::sd)
    beta <- numeric(ncol(data$x))
    beta[1:3] <- ifelse(spreads > 0, cell$signals * 0.5 * stats::sd(data$errors) / spreads, 0)
    arguments <- list(
      x = if (cell$remedy) data$x else cbind(data$x, data$dummies),
      y = drop(data$x %*% beta) + data$errors, weights = data$weights,
      keep = if (!is.null(data$remedy)) 1
    )
    arguments <- c(arguments, if (cell$remedy) data$remedy)
    fit <- quietly(do.call(moce::moce, arguments))
    quietly(c(dependence_measures(fit, beta), oracle_power = dependence_oracle(arguments, beta)))
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}

# Least squares on the true columns with the same remedy, at Bonferroni's level for all the columns.
dependence_oracle <- function(arguments, beta) {
  if (all(beta == 0)) return(NA)
  arguments$x <- arguments$x[, which(beta != 0), drop = FALSE]
  p_values <- as.data.frame(do.call(moce::moce, arguments))$p.value
  mean(p_values < 0.05 / length(beta), na.rm = TRUE)
}

dependence_measures <- function(fit, beta) {
  table <- as.data.frame(fit)[seq_along(beta), ]
  # A repeated column lends its effect to the one that stands for it.
  repeated <- fit$aliased[fit$aliased$reason == "repeated" & fit$aliased$position <= 3, ]
  table[repeated$stand_in_position, -1] <- NA
  covered <- table$conf.low <= beta & beta <= table$conf.high
  rejected <- table$adj.p.value < 0.05
  c(
    exposure_coverage = covered[1],
    signal_coverage = mean(covered[beta != 0], na.rm = TRUE),
    null_coverage = mean(covered[beta == 0], na.rm = TRUE),
    null_spread = stats::sd(table$statistic[beta == 0], na.rm = TRUE),
    familywise = any(rejected[beta == 0], na.rm = TRUE),
    power = mean(rejected[beta != 0], na.rm = TRUE),
    group_size = moce::group_test(fit, 101:150)$p.value < 0.05
  )
}

dependence_cells <- expand.grid(
  remedy = c(FALSE, TRUE), signals = c(FALSE, TRUE), problem = names(dependence_problems),
  stringsAsFactors = FALSE
)
# Safe tails are the default, and take no argument.
dependence_cells <- subset(dependence_cells, remedy | !startsWith(problem, "rare"))
