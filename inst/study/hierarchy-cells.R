# One cell of the study of the hierarchy. Needs common.R and calibration-cells.R.

# Average linkage, built once. The widest design has independent columns, and no use for it.
study_tree <- function(x) {
  if (ncol(x) > 1e4) return("position")
  stats::hclust(stats::as.dist(1 - abs(crossprod(x)) / nrow(x)), "average")
}

hierarchy_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  tree <- study_tree(x)
  measures <- sapply(replicates, function(replicate) {
    data <- calibration_data(x, cell, replicate)
    fit <- quietly(moce::moce(x, data$y))
    findings <- positions_of(quietly(moce::hierarchy_test(fit, tree)), fit)
    c(hierarchy = search_measures(findings, which(data$beta != 0)))
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
