# One cell of the calibration study: a fixed design, a kind of signal, a kind of
# error and a method. Needs common.R.

calibration_designs <- c(
  "independent", "ar1", "equicorrelated", "riboflavin", "mice", "permeability", "small"
)

signal_kinds <- list(
  none = list(count = 0, range = c(0, 0)),
  weak = list(count = 3, range = c(0.1, 0.6)),
  strong = list(count = 3, range = c(0, 2)),
  many = list(count = 15, range = c(0, 2))
)

calibration_cells <- rbind(
  expand.grid(
    signals = names(signal_kinds), design = calibration_designs, errors = "normal",
    stringsAsFactors = FALSE
  ),
  data.frame(signals = "strong", design = "independent", errors = c("heavy", "unequal"))
)

# Constant and repeated columns have no coefficient of their own to cover.
distinct_columns <- function(x) {
  x <- x[, apply(x, 2, stats::sd) > 0]
  repeats <- abs(stats::cor(x)) > 1 - 1e-12 & upper.tri(diag(ncol(x)))
  x[, colSums(repeats) == 0]
}

calibration_design <- function(name) {
  set.seed(match(name, calibration_designs))
  x <- switch(name,
    independent = moce::moce_simulate(100, 500)$x,
    ar1 = moce::moce_simulate(100, 500, alpha = 0.9)$x,
    equicorrelated = sqrt(0.2) * matrix(stats::rnorm(5e4), 100) + sqrt(0.8) * stats::rnorm(100),
    riboflavin = {
      genes <- unclass(shared_data("riboflavin")$x)
      genes[, order(-apply(genes, 2, stats::var))[1:500]]
    },
    mice = {
      markers <- shared_data("mice")$x
      markers[sample.int(nrow(markers), 200), 1:1000]
    },
    permeability = shared_data("permeability")$x,
    small = moce::moce_simulate(30, 200)$x
  )
  x <- scale(distinct_columns(x)) * sqrt(nrow(x) / (nrow(x) - 1))
  matrix(x, nrow(x))
}

# A response, and groups of 10 and 100 columns without and with signals.
calibration_data <- function(x, cell, replicate) {
  set.seed(1e4 * match(cell$signals, names(signal_kinds)) + replicate)
  kind <- signal_kinds[[cell$signals]]
  shuffled <- sample.int(ncol(x))
  signals <- shuffled[seq_len(kind$count)]
  nulls <- setdiff(shuffled, signals)
  beta <- numeric(ncol(x))
  beta[signals] <- stats::runif(kind$count, kind$range[1], kind$range[2])
  # Each has variance 1. The unequal spread follows the first signal's column.
  errors <- switch(cell$errors,
    normal = stats::rnorm(nrow(x)),
    heavy = stats::rt(nrow(x), 3) / sqrt(3),
    unequal = stats::rnorm(nrow(x)) * abs(x[, signals[1]])
  )
  groups <- list(size10 = nulls[1:10], size100 = nulls[1:100])
  if (kind$count > 0) {
    groups$power10 <- c(signals[1:3], nulls[1:7])
    groups$power100 <- c(signals[1:3], nulls[1:97])
  }
  list(y = drop(x %*% beta) + errors, beta = beta, groups = groups)
}

# Returns a function from a replicate's data to its intervals and p-values.
moce_analyst <- function(x, method, robust) {
  node_lambda <- if (method == "nodewise") {
    moce::moce(x, x[, 1] + stats::rnorm(nrow(x)), method = method, seed = 1)$node_lambda
  }
  control <- moce::moce_control(node_lambda = node_lambda)
  function(data) {
    fit <- moce::moce(x, data$y, method = method, robust = robust, control = control)
    p_values <- function(test, groups, ...) {
      stats::setNames(test(fit, groups, ...)$p.value, names(groups))
    }
    list(
      interval = stats::confint(fit),
      holm = stats::coef(summary(fit))[, 5],
      groups = c(
        wbs = p_values(moce::wbs_test, data$groups),
        wald = p_values(moce::wald_test, data$groups[lengths(data$groups) == 10]),
        max = p_values(moce::max_test, data$groups, draws = 999)
      )
    )
  }
}

hdi_analyst <- function(x, design) {
  scores <- hdi_scores(design, x)
  function(data) {
    fit <- lasso_proj(x, data$y, Z = scores, N = 2000)
    list(
      interval = stats::confint(fit),
      holm = fit$pval.corr,
      groups = c(max = vapply(data$groups, fit$groupTest, 0, conservative = FALSE))
    )
  }
}

calibration_measures <- function(result, beta) {
  signal <- beta != 0
  covered <- result$interval[, 1] <= beta & beta <= result$interval[, 2]
  rejected <- result$holm < 0.05 & !is.na(result$holm)
  c(
    signal_coverage = mean(covered[signal], na.rm = TRUE),
    null_coverage = mean(covered[!signal], na.rm = TRUE),
    length = stats::median(result$interval[, 2] - result$interval[, 1], na.rm = TRUE),
    unidentified = mean(is.na(covered)),
    familywise = any(rejected[!signal]),
    power = mean(rejected[signal]),
    result$groups < 0.05
  )
}

calibration_cell <- function(cell, method, replicates, robust = FALSE) {
  x <- calibration_design(cell$design)
  analyse <- if (method == "hdi") hdi_analyst(x, cell$design) else moce_analyst(x, method, robust)
  measures <- sapply(seq_len(replicates), function(replicate) {
    data <- calibration_data(x, cell, replicate)
    calibration_measures(suppressMessages(suppressWarnings(analyse(data))), data$beta)
  })
  data.frame(
    cell[c("design", "signals", "errors")], method, robust, monte_carlo(measures),
    row.names = NULL
  )
}

# The cells in which the default misses one of its targets.
missed_targets <- function(results) {
  results <- results[results$method == "moce" & !is.na(results$value), ]
  least <- c(signal_coverage = 0.9, null_coverage = 0.94)[results$measure]
  is_error_rate <- grepl("familywise|size", results$measure)
  results[which(results$value < least | is_error_rate & results$value > 0.07), ]
}

# Fresh replicates of a missed cell, split by whether every signal had an estimate.
second_look <- function(miss, replicates) {
  x <- calibration_design(miss$design)
  analyse <- moce_analyst(x, "moce", miss$robust)
  measures <- sapply(replicates, function(replicate) {
    data <- calibration_data(x, miss, replicate)
    result <- suppressMessages(suppressWarnings(analyse(data)))
    value <- calibration_measures(result, data$beta)[[miss$measure]]
    is_lost <- anyNA(result$holm[data$beta != 0])
    c(all = value, identified = if (is_lost) NA else value, lost = if (is_lost) value else NA)
  })
  data.frame(
    miss[c("design", "signals", "errors")],
    missed = miss$measure, monte_carlo(measures), row.names = NULL
  )
}
