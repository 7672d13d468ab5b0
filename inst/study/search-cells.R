# One cell of the study of searches, which say where the effects are. Needs common.R and
# calibration-cells.R.

# Average linkage, built once. The widest design has independent columns, and no use for it.
study_tree <- function(x) {
  if (ncol(x) > 1e4) return("position")
  stats::hclust(stats::as.dist(1 - abs(crossprod(x)) / nrow(x)), "average")
}

# Each takes the design, and returns a function from a response and its fit to the findings.
searchers <- list(
  sets = function(x) function(y, fit) positions_of(moce::effect_sets(fit), fit),
  hierarchy = function(x) {
    tree <- study_tree(x)
    function(y, fit) positions_of(moce::hierarchy_test(fit, tree), fit)
  },
  susie = function(x) {
    if (!requireNamespace("susieR", quietly = TRUE)) stop("This study needs the susieR package.")
    function(y, fit) susieR::susie(x, y)$sets$cs
  }
)

search_cell <- function(cell, replicates, searches = c("sets", "hierarchy")) {
  x <- calibration_design(cell$design)
  searches <- lapply(searchers[searches], function(searcher) searcher(x))
  measures <- sapply(replicates, function(replicate) {
    data <- calibration_data(x, cell, replicate)
    fit <- quietly(moce::moce(x, data$y, robust = cell$errors == "unequal"))
    unlist(lapply(searches, function(search) {
      search_measures(quietly(search(data$y, fit)), which(data$beta != 0))
    }))
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
