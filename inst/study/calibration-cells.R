# One cell of the calibration study: a fixed design, a kind of signal, a kind of
# error and a method. Needs common.R.

# A design's place here is its seed.
design_sets <- list(
  compared = c("independent", "ar1", "equicorrelated", "riboflavin"),
  narrow = c("mice", "permeability", "small"),
  wide = c("all riboflavin", "nci60", "prostate", "wide independent"),
  other = c("widest", "eye", "repeated rows", "batches")
)
calibration_designs <- unlist(design_sets, use.names = FALSE)

# What lowers the rank of a design of 100 rows. Each takes a matrix.
row_operations <- list(
  `repeated rows` = function(x) x[c(1:97, 1:3), , drop = FALSE],
  batches = function(x) x - (rowsum(x, rep(1:5, 20)) / 20)[rep(1:5, 20), , drop = FALSE]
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
  data.frame(signals = "strong", design = "independent", errors = c("heavy", "unequal")),
  data.frame(signals = "strong", design = names(row_operations), errors = "as x")
)

# Constant and repeated columns have no coefficient of their own to cover.
distinct_columns <- function(x) {
  x <- x[, apply(x, 2, stats::sd) > 0]
  repeats <- abs(stats::cor(x)) > 1 - 1e-12 & upper.tri(diag(ncol(x)))
  x[, colSums(repeats) == 0]
}

most_variable <- function(name, count) {
  genes <- unclass(shared_data(name)$x)
  genes[, order(-apply(genes, 2, stats::var))[seq_len(count)]]
}

some_genes <- function(name, count) {
  genes <- shared_data(name)$x
  genes[, sample.int(ncol(genes), count)]
}

calibration_design <- function(name) {
  set.seed(match(name, calibration_designs))
  x <- switch(name,
    independent = moce::moce_simulate(100, 500)$x,
    ar1 = moce::moce_simulate(100, 500, alpha = 0.9)$x,
    equicorrelated = sqrt(0.2) * matrix(stats::rnorm(5e4), 100) + sqrt(0.8) * stats::rnorm(100),
    riboflavin = most_variable("riboflavin", 500),
    mice = {
      markers <- shared_data("mice")$x
      distinct_columns(markers[sample.int(nrow(markers), 200), 1:1000])
    },
    permeability = distinct_columns(shared_data("permeability")$x),
    small = moce::moce_simulate(30, 200)$x,
    `all riboflavin` = unclass(shared_data("riboflavin")$x),
    nci60 = some_genes("nci60", 8000),
    prostate = some_genes("prostate", 4000),
    `wide independent` = moce::moce_simulate(80, 5000)$x,
    widest = moce::moce_simulate(60, 50000)$x,
    eye = shared_data("eye")$x,
    row_operations[[name]](moce::moce_simulate(100, 500)$x)
  )
  x <- scale(x) * sqrt(nrow(x) / (nrow(x) - 1))
  matrix(x, nrow(x))
}

# `columns`, from the most correlated with column `j` down.
by_nearness <- function(x, j, columns) columns[order(-abs(crossprod(x, x[, j])[columns]))]

null_groups <- function(x, nulls) {
  list(
    size10 = nulls[1:10], size100 = nulls[1:100],
    size_cluster = by_nearness(x, nulls[101], nulls)[1:10]
  )
}

# A response; groups of 10, of 100 and of 10 correlated columns, without and with signals; and the
# null columns that are nearest to the strongest signal.
calibration_data <- function(x, cell, replicate) {
  set.seed(1e4 * match(cell$signals, names(signal_kinds)) + replicate)
  kind <- signal_kinds[[cell$signals]]
  shuffled <- sample.int(ncol(x))
  signals <- shuffled[seq_len(kind$count)]
  nulls <- setdiff(shuffled, signals)
  beta <- numeric(ncol(x))
  beta[signals] <- stats::runif(kind$count, kind$range[1], kind$range[2])
  # Each is drawn with variance 1. The unequal spread follows the first signal's column.
  errors <- switch(cell$errors,
    normal = stats::rnorm(nrow(x)),
    heavy = stats::rt(nrow(x), 3) / sqrt(3),
    unequal = stats::rnorm(nrow(x)) * abs(x[, signals[1]]),
    `as x` = drop(row_operations[[cell$design]](matrix(stats::rnorm(nrow(x)))))
  )
  groups <- null_groups(x, nulls)
  nearest <- NULL
  if (kind$count > 0) {
    nearest <- by_nearness(x, which.max(beta), nulls)[1:10]
    groups <- c(groups, list(
      power10 = c(signals[1:3], nulls[1:7]), power100 = c(signals[1:3], nulls[1:97]),
      power_cluster = c(which.max(beta), nearest[1:9]), neighbours = nearest
    ))
  }
  list(y = drop(x %*% beta) + errors, beta = beta, groups = groups, nearest = nearest[1])
}

group_p_values <- function(test, fit, groups, ...) {
  stats::setNames(test(fit, groups, ...)$p.value, names(groups))
}

fit_results <- function(fit) {
  table <- moce::tidy(fit, conf.int = TRUE, adjust = "holm")
  list(
    interval = cbind(table$conf.low, table$conf.high), errors = table$std.error,
    z = table$statistic, holm = table$adj.p.value
  )
}

# Returns a function from a replicate's data to its intervals and p-values. Unless `robust`, the
# default gets the plain call, and the other methods have classical errors, as hdi does.
moce_analyst <- function(x, method, robust) {
  if (method == "soft" && !robust) robust <- NULL
  node_lambda <- if (method == "nodewise") {
    moce::moce(x, x[, 1] + stats::rnorm(nrow(x)), method = method, seed = 1)$node_lambda
  }
  control <- moce::moce_control(node_lambda = node_lambda)
  function(data) {
    fit <- moce::moce(x, data$y, method = method, robust = robust, control = control)
    p_values <- function(test, ...) group_p_values(test, fit, ...)
    c(fit_results(fit), list(
      groups = c(
        combined = p_values(moce::group_test, data$groups),
        wbs = p_values(moce::wbs_test, data$groups),
        wald = p_values(moce::wald_test, data$groups[grep("10$", names(data$groups))]),
        max = p_values(moce::max_test, data$groups[grep("0$", names(data$groups))], draws = 999)
      )
    ))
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

calibration_measures <- function(result, data) {
  beta <- data$beta
  signal <- beta != 0
  covered <- result$interval[, 1] <= beta & beta <= result$interval[, 2]
  rejected <- result$holm < 0.05 & !is.na(result$holm)
  c(
    signal_coverage = mean(covered[signal], na.rm = TRUE),
    null_coverage = mean(covered[!signal], na.rm = TRUE),
    length = stats::median(result$interval[, 2] - result$interval[, 1], na.rm = TRUE),
    unidentified = mean(is.na(covered)),
    null_spread = if (!is.null(result$z)) stats::sd(result$z[!signal], na.rm = TRUE),
    familywise = any(rejected[!signal]),
    power = mean(rejected[signal]),
    nearest_null = mean(!covered[data$nearest]),
    result$groups < 0.05
  )
}

# The oracle is least squares on the true columns, tested at Bonferroni's level for all of them.
# It tests a group by the F test of its signals, which the groups of 10 and of 100 share.
oracle_measures <- function(result, data, x) {
  signals <- which(data$beta != 0)
  if (length(signals) == 0) return(NULL)
  whole <- stats::lm(data$y ~ x[, signals])
  model <- summary(whole)
  oracle <- stats::coef(model)[-1, , drop = FALSE]
  ratios <- result$errors[signals[!model$aliased[-1]]] / oracle[, 2]
  test_group <- function(group) {
    without <- stats::lm(data$y ~ cbind(0, x[, setdiff(signals, group)]))
    isTRUE(stats::anova(without, whole)[2, "Pr(>F)"] < 0.05)
  }
  c(
    oracle = vapply(data$groups[c("power10", "power_cluster")], test_group, NA),
    oracle_power = sum(oracle[, 4] < 0.05 / ncol(x)) / length(signals),
    oracle_ratio = stats::median(ratios, na.rm = TRUE)
  )
}

calibration_cell <- function(cell, method, replicates, robust = FALSE) {
  x <- calibration_design(cell$design)
  analyse <- if (method == "hdi") hdi_analyst(x, cell$design) else moce_analyst(x, method, robust)
  measures <- sapply(seq_len(replicates), function(replicate) {
    data <- calibration_data(x, cell, replicate)
    result <- quietly(analyse(data))
    c(calibration_measures(result, data), if (method == "soft") oracle_measures(result, data, x))
  })
  data.frame(
    cell[c("design", "signals", "errors")], method, robust, monte_carlo(measures),
    row.names = NULL
  )
}
