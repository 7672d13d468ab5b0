# Random scenarios of a binary treatment, whose average effects are estimated beside hdm. Needs
# common.R and treatment-cells.R.

average_scenario <- function(scenario) {
  set.seed(4e5 + scenario)
  between <- function(low, high) round(exp(stats::runif(1, log(low), log(high))))
  rows <- between(200, 10000)
  data.frame(
    scenario, rows,
    controls = between(12, min(2 * rows, 5e5 / rows)),
    sparsity = sample(c("3 controls", "10 controls", "1/j^2", "1/j"), 1),
    # The standard deviation of the treatment's log odds, and their mean.
    imbalance = round(stats::runif(1, 0.3, 3.5), 1), log_odds = round(stats::runif(1, -1.7, 0), 1),
    variation = sample(c(0, 0.5, 1), 1),
    outcome = sample(c("normal", "skewed", "binary"), 1),
    clusters = if (stats::runif(1) < 0.3) between(20, rows / 5) else 0
  )
}

# The controls' weights in the treatment's index and in the outcome's. Each index has variance 1.
index_weights <- function(scenario) {
  places <- seq_len(scenario$controls)
  sizes <- switch(scenario$sparsity,
    `3 controls` = places <= 3, `10 controls` = places <= 10, `1/j^2` = places^-2, `1/j` = places^-1
  )
  weights <- cbind(sizes, sizes * rep_len(c(1, 1, -1), length(places)))
  covariance <- crossprod(weights, 0.5^abs(outer(places, places, "-")) %*% weights)
  list(
    weights = t(t(weights) / sqrt(diag(covariance))), correlation = stats::cov2cor(covariance)[1, 2]
  )
}

# The rows that have these two `indices`. The effect varies with the treatment's index, so its
# average differs among the treated. A cluster shares a third of both kinds of noise.
treated_rows <- function(scenario, indices, cluster = seq_len(nrow(indices))) {
  n <- nrow(indices)
  noise <- function() sqrt(1 / 3) * stats::rnorm(n)[cluster] + sqrt(2 / 3) * stats::rnorm(n)
  chance <- stats::plogis(scenario$log_odds + scenario$imbalance * indices[, 1])
  d <- as.numeric(stats::pnorm(noise()) < chance)
  effect <- 0.3 + scenario$variation * indices[, 1]
  errors <- noise()
  if (scenario$outcome == "skewed") {
    errors <- (stats::qexp(stats::pnorm(errors)) - 1) * exp(indices[, 2] / 3)
  }
  y <- indices[, 2] + d * effect + errors
  if (scenario$outcome == "binary") {
    y <- as.numeric(y > 0.7)
    effect <- stats::pnorm(indices[, 2] + effect - 0.7) - stats::pnorm(indices[, 2] - 0.7)
  }
  list(d = d, y = y, effect = effect)
}

average_truths <- function(scenario) {
  set.seed(1)
  correlation <- index_weights(scenario)$correlation
  root <- chol(matrix(c(1, correlation, correlation, 1), 2))
  rows <- treated_rows(scenario, matrix(stats::rnorm(2e6), ncol = 2) %*% root)
  c(all = mean(rows$effect), treated = mean(rows$effect[rows$d == 1]))
}

average_data <- function(scenario) {
  x <- correlated_columns(scenario$rows, scenario$controls)
  cluster <- rep_len(seq_len(if (scenario$clusters > 0) scenario$clusters else nrow(x)), nrow(x))
  rows <- treated_rows(scenario, x %*% index_weights(scenario)$weights, cluster)
  c(rows, list(x = x, cluster = if (scenario$clusters > 0) cluster))
}

# Where moce cuts the population, its truth is the mean effect of the rows that are left. hdm takes
# no clusters. A third of the rows, which differ in nothing, are tested against the others.
average_measures <- function(data, among, truth) {
  measures <- function(estimate, ends, truth) {
    c(coverage = holds(ends, truth), length = diff(c(ends)), squared_error = (estimate - truth)^2)
  }
  fit <- function(...) {
    moce::average_effect(data$x, data$y, data$d, among, cluster = data$cluster, ...)
  }
  ours <- fit()
  is_cut <- !all(ours$is_averaged)
  own <- if (is_cut) mean(data$effect[ours$is_averaged & (among == "all" | data$d == 1)]) else truth
  theirs <- from_hdm(if (among == "all") "rlassoATE" else "rlassoATET")(data$x, data$d, data$y)
  gap <- tryCatch(
    moce::wald_test(fit(by = stats::runif(length(data$y)) < 1 / 3), contrast = c(1, -1))$p.value,
    moce_error = function(cause) NA
  )
  c(
    moce = measures(stats::coef(ours)[[1]], stats::confint(ours), own),
    moce.cut = is_cut, moce.subgroups = gap < 0.05,
    hdm = measures(theirs$te, rbind(theirs$te + c(-1, 1) * stats::qnorm(0.975) * theirs$se), truth)
  )
}

average_cell <- function(cell, replicates) {
  scenario <- average_scenario(cell$scenario)
  truths <- average_truths(scenario)
  do.call(rbind, lapply(names(truths), function(among) {
    measure_cell(data.frame(cell, among), replicates, function() {
      average_measures(average_data(scenario), among, truths[[among]])
    })
  }))
}
