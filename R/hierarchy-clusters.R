# The p-values of a tree's clusters.
#
# Average linkage often peels a few columns at a time off a huge cluster. The core tests such a
# chain by updates, and gives a mere bound where one column settles a cluster. Since a finding's
# p-value is the largest on its branch, a bound needs to be made exact only if it is above that.

# `test` takes nodes and their tested parents. It gives each node its own adjusted `p_value` or a
# bound on it, the largest exact one on its branch as `floor`, and the nodes there whose bounds are
# above that as `doubts`. `settle` gives a tested node's final p-value.
cluster_tester <- function(fit, tree, alpha) {
  known <- new.env()
  key <- function(node) sprintf("%.0f:%.0f", node$from, node$to)
  is_known <- function(node) !is.null(known[[key(node)]])
  remember <- function(nodes, tests) {
    nodes <- nodes[seq_along(tests$combined)]
    p_values <- tests$combined * length(tree$columns) / vapply(nodes, node_size, 0)
    for (k in seq_along(nodes)) {
      is_bound <- is.na(tests$wbs[k]) && !is.na(p_values[k])
      known[[key(nodes[[k]])]] <- list(p_value = p_values[k], is_bound = is_bound)
    }
  }
  test_apart <- function(nodes) {
    if (length(nodes) == 0) return()
    remember(nodes, group_tests(fit, lapply(nodes, node_columns, tree)))
  }

  test <- function(nodes, parents) {
    for (node in Filter(Negate(is_known), nodes)) {
      chain <- chain_from(node, fit, tree)
      if (length(chain) > 1) remember(chain, chain_tests(fit, tree, chain, alpha))
    }
    test_apart(Filter(Negate(is_known), nodes))
    Map(function(node, parent) on_branch(c(node, known[[key(node)]]), parent), nodes, parents)
  }
  settle <- function(node) {
    is_open <- function(doubt) known[[key(doubt)]]$is_bound
    open <- Filter(is_open, node$doubts)
    if (length(open) > 1) remember(open, chain_tests(fit, tree, open))
    test_apart(Filter(is_open, open))
    max(node$floor, vapply(node$doubts, function(doubt) known[[key(doubt)]]$p_value, 0))
  }
  list(test = test, settle = settle)
}

on_branch <- function(node, parent) {
  floor <- max(parent$floor, if (node$is_bound) 0 else node$p_value)
  doubts <- c(parent$doubts, if (node$is_bound) list(node))
  doubts <- Filter(function(doubt) isTRUE(doubt$p_value > floor), doubts)
  c(node, list(floor = floor, doubts = doubts))
}

# A large node and its largest descendants, for as long as an update is less work than a new start.
chain_from <- function(node, fit, tree) {
  chain <- list(node)
  if (!inherits(fit, "moce_soft") || node_size(node) < fit$nobs) return(chain)
  repeat {
    children <- tree$children(node)
    sizes <- vapply(children, node_size, 0)
    if (node_size(node) - max(sizes) > fit$nobs / 2 || max(sizes) < fit$nobs / 2) return(chain)
    node <- children[[which.max(sizes)]]
    chain <- c(chain, list(node))
  }
}

# With an `alpha`, the chain may end at a cluster that is not significant, and may give bounds.
chain_tests <- function(fit, tree, chain, alpha = NULL) {
  groups <- lapply(chain, node_columns, tree)
  share <- 1 / length(tree$columns)
  limits <- list(p_values = rep(1, length(chain)), needed = 0, decisive = Inf)
  if (!is.null(alpha)) {
    df <- min(column_df(fit, groups[[1]]), na.rm = TRUE)
    critical <- function(tail) stats::qt(tail * share / 2, df, lower.tail = FALSE)
    limits <- list(
      p_values = alpha * share * lengths(groups), needed = critical(alpha),
      decisive = critical(1e-5 * alpha)
    )
  }
  infer(wrap__chain_tests, fit, groups, limits)
}
