# Designs of case-control and survival studies. Each has a kept treatment in the first of 300
# columns, whose log ratio is 0.7, and three other effects of 0.5. Needs common.R,
# calibration-cells.R and family-cells.R.

trial_effects <- c(0.7, 0.5, 0.5, -0.5, numeric(296))

trial_columns <- function(rows) matrix(stats::rnorm(rows * length(trial_effects)), rows)

# The treatment depends on the second column, and the weights undo that.
weighted_trial <- function(family, draw) {
  function() {
    x <- trial_columns(300)
    chances <- stats::plogis(x[, 2])
    x[, 1] <- stats::rbinom(300, 1, chances)
    weights <- 1 / ifelse(x[, 1] == 1, chances, 1 - chances)
    y <- draw(drop(x %*% trial_effects))
    list(x = x, y = y, family = family, weights = weights)
  }
}

# Each returns the arguments of a fit.
trial_designs <- list(
  `weighted cases` = weighted_trial("binomial", cases(0.4)),
  `weighted survival` = weighted_trial("cox", survival_times(0.3)),
  # Centres with a high baseline hazard treat more of their patients.
  `strata that confound` = function() {
    x <- trial_columns(240)
    centre <- rep(1:8, 30)
    level <- seq(-1.5, 1.5, length.out = 8)[centre]
    x[, 1] <- stats::rbinom(240, 1, stats::plogis(level))
    list(x = x, y = survival_times(0.3)(level + drop(x %*% trial_effects)), strata = centre)
  },
  `matched pairs` = function() {
    pair <- rep(1:150, each = 2)
    x <- trial_columns(300) + trial_columns(150)[pair, ]
    x[, 1] <- x[, 1] > 0
    eta <- matrix(x %*% trial_effects, 2)
    is_first <- stats::rbinom(150, 1, stats::plogis(eta[1, ] - eta[2, ]))
    list(x = x, y = c(rbind(is_first, 1 - is_first)), family = "binomial", strata = pair)
  },
  # Those who live to their own starting time get a second row.
  `time-varying treatment` = function() {
    x <- cbind(0, trial_columns(200)[, -1])
    hazards <- exp(drop(x %*% trial_effects))
    times <- stats::rexp(200, hazards)
    starts <- stats::rexp(200)
    ends <- stats::runif(200, 0, 3)
    treated <- which(starts < pmin(times, ends))
    raised <- hazards[treated] * exp(trial_effects[1])
    later <- starts[treated] + stats::rexp(length(treated), raised)
    y <- survival::Surv(
      c(numeric(200), starts[treated]), c(pmin(times, ends, starts), pmin(later, ends[treated])),
      c(times < pmin(ends, starts), later < ends[treated])
    )
    list(x = rbind(x, cbind(1, x[treated, -1])), y = y)
  }
)

trial_cells <- data.frame(design = names(trial_designs))

trial_cell <- function(cell, replicates) {
  measures <- sapply(replicates, function(replicate) {
    set.seed(8e5 + replicate)
    arguments <- trial_designs[[cell$design]]()
    fit <- quietly(do.call(moce::moce, c(arguments, keep = 1)))
    data <- list(beta = trial_effects, groups = null_groups(arguments$x, 5:300))
    ends <- stats::confint(fit, 1)
    arguments$x <- arguments$x[, trial_effects != 0]
    oracle <- stats::confint(quietly(do.call(moce::moce, arguments)), 1)
    c(
      quietly(with_whole_test(fit, data)),
      treatment_coverage = ends[1] <= trial_effects[1] && trial_effects[1] <= ends[2],
      treatment_power = ends[1] > 0, oracle_power = oracle[1] > 0
    )
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
