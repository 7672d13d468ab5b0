# Every result of a random scenario that has an error rate. Needs random-cells.R.

# The fit to these `rows`.
random_fit <- function(design, data, rows = seq_len(nrow(design$x)), formula = design$formula) {
  of_rows <- function(value) if (is.null(dim(value))) value[rows] else value[rows, , drop = FALSE]
  arguments <- lapply(design$arguments, function(one) if (NROW(one) > 1) of_rows(one) else one)
  given <- if (is.null(formula)) {
    list(of_rows(data$x), of_rows(data$y))
  } else {
    list(formula, of_rows(replace(design$frame, "y", list(data$y))))
  }
  # The data stay out of the fit's call, which would otherwise be slow to deparse.
  do.call(moce::moce, c(alist(given[[1]], given[[2]]), arguments))
}

# NA for a result that this kind of fit does not offer.
if_offered <- function(value) tryCatch(value, moce_error = function(error) NA)

# The fit's position for each column of the design. A formula puts covariates before interactions.
design_columns <- function(fit) setdiff(seq_along(stats::coef(fit)), fit$covariates)

column_measures <- function(fit, beta) {
  table <- as.data.frame(fit)[design_columns(fit), ]
  is_signal <- beta != 0
  covered <- table$conf.low <= beta & beta <= table$conf.high
  rejected <- table$adj.p.value < 0.05 & !is.na(table$adj.p.value)
  c(
    familywise = any(rejected[!is_signal]),
    power = mean(rejected[is_signal]),
    signal_coverage = mean(covered[is_signal], na.rm = TRUE),
    null_coverage = mean(covered[!is_signal], na.rm = TRUE)
  )
}

# The group is ten null columns in a row. A marginal test is null only if no column has an effect.
joint_measures <- function(fit, beta, columns = design_columns(fit)) {
  signals <- columns[beta != 0]
  nulls <- columns[beta == 0]
  group <- utils::head(nulls[sample.int(max(length(nulls) - 9, 1), 1):length(nulls)], 10)
  is_null <- length(signals) == 0
  marginal <- if (is_null) if_offered(moce::marginal_tests(fit)$p.value) else NA
  c(
    sets = search_measures(positions_of(moce::effect_sets(fit), fit), signals),
    hierarchy = search_measures(positions_of(moce::hierarchy_test(fit), fit), signals),
    group = if_offered(moce::group_test(fit, group)$p.value < 0.05),
    all_columns = if (is_null) moce::group_test(fit)$p.value < 0.05 else NA,
    marginal = if (all(is.na(marginal))) NA else min(marginal, na.rm = TRUE) < 0.05 / length(beta)
  )
}

# A multinomial fit has a test for each column, and an interval for each coefficient. Its rival fits
# each class against the rest, with Bonferroni's correction.
class_measures <- function(fit, design, data) {
  if (nlevels(droplevels(data$y)) < ncol(data$beta)) return(NULL)
  is_signal <- rowSums(data$beta != 0) > 0
  rejected <- summary(fit)$tests[seq_along(is_signal), 2] < 0.05
  each <- column_measures(fit, as.vector(t(data$beta[, -1])))
  design$arguments$family <- "binomial"
  against_rest <- function(class) {
    rival <- random_fit(design, replace(data, "y", list(data$y == class)))
    as.data.frame(rival)$adj.p.value[which(is_signal)] < 0.05 / nlevels(data$y)
  }
  found <- if (any(is_signal)) Reduce(`|`, lapply(levels(data$y), against_rest))
  c(
    familywise = any(rejected[!is_signal], na.rm = TRUE),
    power = mean(rejected[is_signal] %in% TRUE), rival_power = mean(found %in% TRUE),
    coefficients = each[["familywise"]], each[c("signal_coverage", "null_coverage")],
    joint_measures(fit, is_signal, seq_along(is_signal))
  )
}

# The power of a fit that is told the variances, and so has independent errors of known weights.
told_power <- function(scenario, design, data) {
  sizes <- tabulate(design$groups)[design$groups]
  whitened <- function(values) {
    means <- (rowsum(values, design$groups) / tabulate(design$groups))[design$groups, ]
    means + (values - means) * sqrt(1 + sizes * scenario$level)
  }
  covariates <- design$arguments$covariates
  design$arguments <- list(
    covariates = if (!is.null(covariates)) unname(whitened(covariates)),
    weights = 1 / (1 + sizes * scenario$level)
  )
  fit <- random_fit(design, list(x = unname(whitened(data$x)), y = unname(whitened(data$y))))
  column_measures(fit, data$beta)[["power"]]
}

# The share of null terms that are rejected. A term is null if no term with its variables has an
# effect.
term_measures <- function(fit, design, data) {
  if (is.null(design$formula)) return(c(drop1 = NA, anova = NA, car = NA))
  with_effects <- design$terms[data$beta != 0]
  nulls <- unlist(Filter(function(terms) !any(terms %in% with_effects), related_terms))
  rejected <- function(table) mean(table[intersect(row.names(table), nulls), ncol(table)] < 0.05)
  smaller <- random_fit(design, data, formula = y ~ . - h - w + g:u + splines::ns(v, 3) - v)
  c(
    drop1 = rejected(stats::drop1(fit)),
    anova = if ("h" %in% nulls) if_offered(rev(stats::anova(smaller, fit))[2, 1] < 0.05) else NA,
    car = rejected(car::Anova(fit))
  )
}

# Another fit lacks a tenth of the rows, and predicts them.
new_coverage <- function(scenario, design, data) {
  if (scenario$family != "gaussian" || !scenario$dependence %in% c("none", "weights")) return(NA)
  new <- sample.int(scenario$rows, scenario$rows %/% 10)
  rows <- if (is.null(design$formula)) data$x else design$frame
  limits <- stats::predict(
    random_fit(design, data, -new), rows[new, , drop = FALSE], interval = "prediction",
    covariates = design$arguments$covariates[new, , drop = FALSE],
    weights = design$arguments$weights[new]
  )
  mean(limits[, 2] <= data$y[new] & data$y[new] <= limits[, 3])
}

# A replicate that ends in an error counts as `failed`, and in no other measure. Each fit predicts
# several rows, so every fourth replicate is enough for those.
random_measures <- function(scenario, design, data, replicate) {
  all <- function() {
    fit <- random_fit(design, data)
    if (is.matrix(data$beta)) return(c(class_measures(fit, design, data), sandwich = fit$robust))
    c(
      column_measures(fit, data$beta), joint_measures(fit, data$beta),
      rival_power = if (scenario$dependence == "repeated") told_power(scenario, design, data),
      term_measures(fit, design, data), sandwich = fit$robust,
      new_coverage = if (replicate %% 4 == 0) new_coverage(scenario, design, data) else NA
    )
  }
  measures <- tryCatch(quietly(all()), moce_error = function(error) NULL)
  c(measures, failed = is.null(measures))
}

# A `cell` has a scenario's number, a `stream` of replicates, and how many of them to `skip`. The
# measure `failed` is left out if no fit did.
random_cell <- function(cell, replicates) {
  scenario <- random_scenario(cell$scenario)
  design <- random_design(scenario)
  results <- lapply(cell$skip + replicates, function(replicate) {
    data <- random_data(scenario, design, replicate, cell$stream)
    random_measures(scenario, design, data, replicate)
  })
  names <- names(results[[which.max(lengths(results))]])
  measures <- vapply(results, `[`, numeric(length(names)), names)
  measures <- monte_carlo(matrix(measures, length(names), dimnames = list(names)))
  is_silent <- measures$measure == "failed" & measures$value == 0
  data.frame(scenario = cell$scenario, measures[measures$n > 0 & !is_silent, ], row.names = NULL)
}

error_measures <- c(
  "familywise", "sets.error", "hierarchy.error", "group", "all_columns", "drop1", "anova", "car",
  "marginal", "coefficients"
)

# The scenarios in which an error rate was over 10%, which one of 5% passes in 1% of runs of 100.
standing_out <- function(cells) {
  unique(cells$scenario[cells$measure %in% error_measures & cells$value > 0.1])
}
