# Missing calls, and relatives. Needs common.R, calibration-cells.R and genotypes.R.

missing_cells <- subset(expand.grid(
  missing = c(0, 0.02, 0.1), filled = c("mean", "neighbours"),
  design = c("independent", "ar1", "mice"), stringsAsFactors = FALSE
), missing > 0 | filled == "mean")

# Three strong signals, and predictors that are missing completely at random.
missing_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  impute <- if (cell$filled == "mean") "mean" else "neighbours"
  measures <- sapply(replicates, function(replicate) {
    data <- calibration_data(x, list(signals = "strong", errors = "normal"), replicate)
    holes <- replace(x, stats::runif(length(x)) < cell$missing, NA)
    fit <- suppressMessages(moce::moce(holes, data$y, impute = impute))
    calibration_measures(fit_results(fit), data)
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}

# The shares of the variance from every marker of the odd chromosomes up to 17, and from the family.
polygenic_cells <- data.frame(
  polygenic = c(0.5, 0.8, 0.5, 0.5), shared = c(0, 0, 0.2, 0.2),
  clustered = c(FALSE, FALSE, FALSE, TRUE)
)

polygenic_design <- function() {
  mice <- moce::read_plink(gemma_example("mouse_hs1940"))
  set.seed(1)
  mice <- mice[sort(sample.int(nrow(mice), 600)), ]
  frequencies <- colMeans(as.matrix(mice)) / 2
  mice[, pmin(frequencies, 1 - frequencies) >= 0.01]
}

# One marker on those chromosomes has a further 5%. A finding on any other chromosome is false.
polygenic_cell <- function(cell, replicates) {
  mice <- polygenic_design()
  x <- scale(as.matrix(mice))
  is_causal <- mice$variants$chromosome %in% seq(1, 17, 2)
  families <- factor(mice$samples$family)
  measures <- sapply(replicates, function(replicate) {
    set.seed(9e5 + replicate)
    locus <- sample(which(is_causal), 1)
    parts <- cbind(
      x %*% (is_causal * stats::rnorm(ncol(x))), stats::rnorm(nlevels(families))[families],
      x[, locus], stats::rnorm(nrow(x))
    )
    shares <- c(cell$polygenic, cell$shared, 0.05)
    y <- unname(drop(scale(parts) %*% sqrt(c(shares, 1 - sum(shares)))))
    fit <- quietly(moce::moce(mice, y, impute = FALSE, cluster = if (cell$clustered) families))
    table <- moce::tidy(fit, adjust = "holm")
    sets <- positions_of(moce::effect_sets(fit), fit)
    r <- drop(stats::cor(y, x))
    alone <- abs(r) * sqrt((nrow(x) - 2) / (1 - r^2))
    is_found <- alone > stats::qt(0.025 / ncol(x), nrow(x) - 2, lower.tail = FALSE)
    c(
      familywise = any(table$adj.p.value[!is_causal] < 0.05, na.rm = TRUE),
      null_spread = stats::sd(table$statistic[!is_causal], na.rm = TRUE),
      sets.error = search_measures(sets, which(is_causal))[["error"]],
      sets.found = length(sets), sets.locus = locus %in% unlist(sets),
      alone.familywise = any(is_found[!is_causal]), alone.locus = is_found[[locus]],
      oracle.locus = stats::coef(summary(stats::lm(y ~ parts[, 1:3])))[4, 4] < 0.05 / ncol(x)
    )
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
