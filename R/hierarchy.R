#' Find clusters of columns that hold an effect
#'
#' Where columns are strongly correlated, no single one may be significant though
#' a band of them clearly is. This goes down a tree of the columns with
#' [group_test()], and reports the smallest clusters that are significant. With
#' probability `1 - alpha`, every one of them holds an effect.
#'
#' A cluster's p-value is multiplied by the number of columns over its own size,
#' and is at least its parent's. Covariates and constant columns are left out, and a
#' column that repeats another goes with that one.
#'
#' @param fit A fit from [moce()].
#' @param tree By default, average linkage on one minus the absolute correlation.
#'   Past 5,000 columns, they are first halved by position into blocks of at most
#'   that many. `"position"` halves them all the way, which suits markers and
#'   wavelengths. Or give an [hclust] of the columns.
#' @param alpha The family-wise error rate.
#' @param x The result of `hierarchy_test()`.
#' @param digits The number of significant digits to print.
#' @param ... For `plot()`, arguments of [plot.default()].
#' @return A data frame of class `moce_hierarchy` with a row for each finding, in
#'   the order of the columns: its `size`, its `adj.p.value`, and the names of its
#'   `columns` in a list. `tidy()` gives a plain data frame, which also has those
#'   names as ranges in `term`. `plot()` shows where each finding lies, and its size.
#' @references Meinshausen, N. (2008). Hierarchical testing of variable
#'   importance. *Biometrika*, 95, 265-278.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300, alpha = 0.95)
#' found <- hierarchy_test(moce(data$x, data$y))
#' found
#' which(data$beta != 0)
#' plot(found)
#' @export
hierarchy_test <- function(fit, tree = NULL, alpha = 0.05) {
  check_fit(fit)
  check_level(alpha, "alpha")
  findings <- descend(fit, column_tree(fit, tree, searched_columns(fit)), alpha)
  positions <- lapply(with_repeats(findings$columns, fit), sort)
  order <- order(vapply(positions, min, 0))
  new_findings(positions[order], findings$p_values[order], fit, alpha, "moce_hierarchy")
}

# Tests a whole level of the tree at a time. A rejected cluster is a finding if no child is.
descend <- function(fit, tree, alpha) {
  found <- list(columns = list(), p_values = numeric())
  parents <- found
  nodes <- list(tree$root)
  repeat {
    columns <- lapply(nodes, function(node) tree$columns[node$from:node$to])
    p_values <- combined_p_values(fit, columns) * length(tree$columns) / lengths(columns)
    parent <- rep(seq_along(parents$p_values), each = 2)
    if (length(parent) > 0) p_values <- pmax(p_values, parents$p_values[parent])
    is_rejected <- !is.na(p_values) & p_values <= alpha
    is_last <- !seq_along(parents$p_values) %in% parent[is_rejected]
    found <- Map(c, found, lapply(parents, `[`, is_last))

    level <- list(columns = columns, p_values = p_values)
    goes_on <- is_rejected & lengths(columns) > 1
    found <- Map(c, found, lapply(level, `[`, is_rejected & !goes_on))
    if (!any(goes_on)) return(found)
    parents <- lapply(level, `[`, goes_on)
    nodes <- do.call(c, lapply(nodes[goes_on], tree$children))
  }
}
