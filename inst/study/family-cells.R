# One cell of the study of families: a fixed design of 200 rows, a number of signals and a kind of
# outcome. Needs common.R and calibration-cells.R.

# `eta` plus the intercept at which `inverse` has this mean.
at_mean <- function(eta, inverse, mean) {
  eta + stats::uniroot(function(shift) mean(inverse(eta + shift)) - mean, c(-200, 200))$root
}

cases <- function(share) {
  function(eta) stats::rbinom(length(eta), 1, stats::plogis(at_mean(eta, stats::plogis, share)))
}

# Censoring is uniform, up to the limit that censors this share.
censored <- function(times, share) {
  shortfall <- function(log_limit) mean(pmin(times / exp(log_limit), 1)) - share
  ends <- stats::runif(length(times), 0, exp(stats::uniroot(shortfall, c(-50, 50))$root))
  survival::Surv(pmin(times, ends), times <= ends)
}

# Weibull times.
survival_times <- function(share) {
  function(eta) censored(sqrt(stats::rexp(length(eta)) / exp(eta)), share)
}

# `size` scales the effects, since a count's mean has no ceiling.
outcome_kinds <- list(
  `balanced cases` = list(family = "binomial", size = 1, draw = cases(0.5)),
  `8% cases` = list(family = "binomial", size = 1, draw = cases(0.08)),
  `low counts` = list(family = "poisson", size = 0.5, draw = function(eta) {
    stats::rpois(length(eta), exp(at_mean(eta, exp, 0.7)))
  }),
  # Both have three times their family's variance.
  `spread counts` = list(family = "quasipoisson", size = 0.5, draw = function(eta) {
    means <- exp(at_mean(eta, exp, 3))
    stats::rnbinom(length(eta), size = means / 2, mu = means)
  }),
  `spread shares` = list(family = "quasibinomial", size = 0.5, draw = function(eta) {
    means <- stats::plogis(at_mean(eta, stats::plogis, 0.3))
    successes <- stats::rbinom(length(eta), 11, stats::rbeta(length(eta), 4 * means, 4 - 4 * means))
    cbind(successes, 11 - successes)
  }),
  `30% censored` = list(family = "cox", size = 1, draw = survival_times(0.3)),
  `70% censored` = list(family = "cox", size = 1, draw = survival_times(0.7))
)

family_cells <- expand.grid(
  signals = c(0, 3, 10), design = c("independent", "ar1", "mice"), outcome = names(outcome_kinds),
  stringsAsFactors = FALSE
)

family_design <- function(name) {
  if (name == "mice") return(calibration_design(name))
  set.seed(1)
  unname(moce::moce_simulate(200, 400, alpha = if (name == "ar1") 0.9 else 0)$x)
}

# Three signals are from U(0, 1.5) and ten from U(0, 1), with random signs.
family_data <- function(x, cell, replicate) {
  set.seed(1e5 * (1 + cell$signals) + replicate)
  kind <- outcome_kinds[[cell$outcome]]
  shuffled <- sample.int(ncol(x))
  signals <- shuffled[seq_len(cell$signals)]
  nulls <- setdiff(shuffled, signals)
  beta <- numeric(ncol(x))
  largest <- kind$size * if (cell$signals == 3) 1.5 else 1
  beta[signals] <- stats::runif(cell$signals, -largest, largest)
  groups <- null_groups(x, nulls)
  nearest <- if (cell$signals > 0) by_nearness(x, which.max(abs(beta)), nulls)[1]
  list(
    y = kind$draw(drop(x %*% beta)), family = kind$family, beta = beta, groups = groups,
    nearest = nearest
  )
}

family_results <- function(fit, groups) {
  p_values <- c(
    combined = group_p_values(moce::group_test, fit, groups),
    wbs = group_p_values(moce::wbs_test, fit, groups)
  )
  c(fit_results(fit), list(groups = p_values))
}

analyse_family <- function(x, data) {
  family_results(moce::moce(x, data$y, family = data$family), data$groups)
}

# The oracle has only the true columns, and tests each by the likelihood ratio, at Bonferroni's
# level for all the columns.
family_oracle <- function(x, data) {
  signals <- which(data$beta != 0)
  if (length(signals) == 0 || startsWith(data$family, "quasi")) return(NULL)
  loss <- function(columns) {
    model <- if (length(columns) > 0) data$y ~ x[, columns] else data$y ~ 1
    if (data$family != "cox") return(stats::deviance(stats::glm(model, family = data$family)))
    -2 * utils::tail(survival::coxph(model)$loglik, 1)
  }
  gains <- quietly(vapply(signals, function(j) loss(setdiff(signals, j)), 0) - loss(signals))
  c(oracle_power = mean(stats::pchisq(gains, 1, lower.tail = FALSE) < 0.05 / ncol(x)))
}

family_cell <- function(cell, replicates, analyse = analyse_family) {
  x <- family_design(cell$design)
  measures <- sapply(replicates, function(replicate) {
    data <- family_data(x, cell, replicate)
    c(calibration_measures(quietly(analyse(x, data)), data), family_oracle(x, data))
  })
  data.frame(cell[c("outcome", "design", "signals")], monte_carlo(measures), row.names = NULL)
}

# hdi takes minutes for the nodewise lassos of each replicate's weighted design. So it is given
# moce's, on the weights that its own first step finds from the same folds.
analyse_by_hdi <- function(x, data) {
  state <- get(".Random.seed", globalenv())
  scaled <- scale(x, center = FALSE, scale = apply(x, 2, stats::sd))
  lasso <- glmnet::cv.glmnet(scaled, data$y, family = "binomial", standardize = FALSE)
  chances <- drop(stats::predict(lasso, scaled, s = "lambda.min", type = "response"))
  control <- moce::moce_control(calibrate = FALSE)
  weighted <- sqrt(chances * (1 - chances)) * x
  nodewise <- moce::moce(weighted, data$y, "nodewise", 1, control = control)
  assign(".Random.seed", state, globalenv())
  fit <- lasso_proj(
    x, data$y,
    family = "binomial", Z = nodewise$inference$w, suppress.grouptesting = TRUE
  )
  list(interval = stats::confint(fit), holm = fit$pval.corr)
}
