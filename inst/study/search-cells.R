# One cell of the study of searches, which say where the effects are. Needs common.R and
# calibration-cells.R.

# Average linkage, built once. The widest design has independent columns, and no use for it.
study_tree <- function(x) {
  if (ncol(x) > 1e4) return("position")
  stats::hclust(stats::as.dist(1 - abs(crossprod(x)) / nrow(x)), "average")
}

# Whether a finding holds no signal, and the share of signals in findings of at most 25 columns.
search_measures <- function(findings, signals) {
  c(
    error = !all(vapply(findings, function(columns) any(signals %in% columns), NA)),
    placed = mean(signals %in% unlist(findings[lengths(findings) <= 25]))
  )
}

search_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  tree <- study_tree(x)
  measures <- sapply(replicates, function(replicate) {
    data <- calibration_data(x, cell, replicate)
    fit <- suppressMessages(suppressWarnings(moce::moce(x, data$y, robust = cell$errors == "unequal")))
    findings <- lapply(moce::hierarchy_test(fit, tree)$columns, match, names(stats::coef(fit)))
    search_measures(findings, which(data$beta != 0))
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
