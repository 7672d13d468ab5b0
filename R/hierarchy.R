#' Find clusters of columns that hold an effect
#'
#' Goes down a tree of the columns with [group_test()], and reports the smallest clusters that are
#' significant. It aims for all of them to hold an effect with probability `1 - alpha`. It errs
#' more often where there are many effects for the rows; see `vignette("calibration")`.
#'
#' Try [effect_sets()] first: its sets are smaller, and quicker to find. The hierarchy is the
#' better tool for effects that are spread too thinly to have a lead, such as many small ones along
#' a chromosome.
#'
#' A cluster's p-value is multiplied by the number of columns over its own size,
#' and is at least its parent's. Covariates and constant columns are left out, and a
#' column that repeats another goes with that one.
#'
#' @param fit A fit from [moce()].
#' @param tree By default, the chromosomes of [read_plink()]'s genotypes, and otherwise average
#'   linkage on one minus the absolute correlation. Past 5,000
#'   columns, they are first halved by position into blocks of at most that many. For markers or
#'   wavelengths, give a label for each column, such as its chromosome. The columns of a label stay
#'   in their order, and are split where neighbours are least correlated, with at least a tenth on
#'   each side. `"position"` splits in the middle, which may cut a locus in two and lose it. Or give
#'   an [hclust] of the columns.
#' @param alpha The family-wise error rate.
#' @param x The result of `hierarchy_test()`.
#' @param digits The number of significant digits to print.
#' @param ... For `plot()`, arguments of [plot.default()].
#' @return A data frame of class `moce_hierarchy` with a row for each finding, in
#'   the order of the columns: its `size`, its `adj.p.value`, and the names of its
#'   `columns` in a list; for genotypes, its `chromosome` too. `tidy()` gives a plain data frame,
#'   which also has those names as ranges in `term`. `plot()` shows where each finding lies, and its
#'   size.
#' @references Meinshausen, N. (2008). Hierarchical testing of variable
#'   importance. *Biometrika*, 95, 265-278.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300, alpha = 0.95)
#' found <- hierarchy_test(moce(data$x, data$y))
#' found
#' which(data$beta != 0)
#' plot(found)
#' @order 1
#' @export
hierarchy_test <- function(fit, tree = NULL, alpha = 0.05) {
  fit <- by_predictor(current_fit(fit))
  check_level(alpha, "alpha")
  tree <- tree %||% fit_variants(fit)$chromosome
  columns <- searched_columns(fit)
  if (length(columns) == 0) {
    abort("Every column of `fit` is a covariate or has no estimate. `fit$aliased` says why.")
  }
  findings <- descend(fit, column_tree(fit, tree, columns), alpha)
  positions <- lapply(with_repeats(findings$columns, fit), sort)
  order <- order(vapply(positions, min, 0))
  details <- shared_chromosomes(fit, positions[order])
  p_values <- findings$p_values[order]
  table <- new_findings(positions[order], p_values, fit, alpha, "moce_hierarchy", details)
  is_all <- length(columns) > 1 && identical(lengths(findings$columns), length(columns))
  attr(table, "search")$found_only_all <- is_all
  table
}

# Tests a whole level of the tree at a time. A rejected cluster is a finding if no child is.
descend <- function(fit, tree, alpha) {
  tester <- cluster_tester(fit, tree, alpha)
  is_rejected <- function(node) isTRUE(node$p_value <= alpha)
  found <- list()
  level <- Filter(is_rejected, tester$test(list(tree$root), list(NULL)))
  while (length(level) > 0) {
    children <- lapply(level, function(node) if (node$from < node$to) tree$children(node))
    parents <- rep(seq_along(level), lengths(children))
    tested <- tester$test(do.call(c, children), level[parents])
    goes_on <- vapply(tested, is_rejected, NA)
    found <- c(found, level[!seq_along(level) %in% parents[goes_on]])
    level <- tested[goes_on]
  }
  list(columns = lapply(found, node_columns, tree), p_values = vapply(found, tester$settle, 0))
}
