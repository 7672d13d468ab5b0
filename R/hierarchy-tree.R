# Trees of the columns. A tree has its `columns` in an order that keeps each node together, its
# `root`, and a function for a node's two `children`. A node runs `from` one place `to` another.

column_tree <- function(fit, tree, columns) {
  if (identical(tree, "position")) return(position_tree(columns))
  if (inherits(tree, c("dendrogram", "twins"))) tree <- stats::as.hclust(tree)
  if (inherits(tree, "hclust")) {
    leaves <- leaf_positions(tree, fit)
    return(merge_tree(tree$merge, replace(leaves, !leaves %in% columns, NA)))
  }
  if (!is.null(tree)) refuse("tree", "\"position\" or the result of hclust()", tree)
  check_current(fit, "the columns to cluster", ", or give a `tree`: \"position\" or an hclust")
  if (length(columns) == 1) return(position_tree(columns))
  merges <- call_core(core_tree, fit$source, columns, control = fit$control)
  merge_tree(matrix(merges, ncol = 2, byrow = TRUE), columns)
}

position_tree <- function(columns) {
  children <- function(node) {
    middle <- (node$from + node$to) %/% 2
    list(list(from = node$from, to = middle), list(from = middle + 1, to = node$to))
  }
  list(columns = columns, root = list(from = 1, to = length(columns)), children = children)
}

# Each leaf's position in x. Leaves are matched by name if they have the columns' names, and may
# leave out the covariates.
leaf_positions <- function(tree, fit) {
  layout <- fit$layout
  count <- NROW(tree$merge) + 1
  positions <- seq_along(layout$names)
  if (count < length(positions)) positions <- counted_columns(fit, positions)
  if (!is_merge_matrix(tree$merge)) abort("`tree` is damaged. Build it again with hclust().")
  if (count != length(positions)) {
    abort(
      "`tree` has ", big_number(count), " leaves, but the fit has ",
      counted(length(positions), "column"), ". Cluster the columns, not the rows, as in ",
      "`hclust(as.dist(1 - abs(cor(x))))`."
    )
  }
  labels <- without_backticks(tree$labels)
  names <- without_backticks(layout$names[positions])
  if (identical(labels, names) || !any(labels %in% names)) return(positions)
  find_columns(labels, layout["names"], "tree")
}

is_merge_matrix <- function(merge) {
  if (!is.matrix(merge) || ncol(merge) != 2 || !are_numbers(merge)) return(FALSE)
  count <- nrow(merge)
  all(merge < row(merge)) && all(sort(merge) == c(-(count + 1):-1, seq_len(count - 1)))
}

# From hclust's `merge` and each leaf's column, which is NA for a leaf to leave out.
merge_tree <- function(merge, leaves) {
  # Leaves come first, then the merges.
  merge <- ifelse(merge < 0, -merge, merge + length(leaves))
  sizes <- c(as.integer(!is.na(leaves)), integer(nrow(merge)))
  for (k in seq_len(nrow(merge))) {
    sizes[length(leaves) + k] <- sizes[merge[k, 1]] + sizes[merge[k, 2]]
  }
  starts <- rep(1L, length(sizes))
  for (k in rev(seq_len(nrow(merge)))) {
    starts[merge[k, ]] <- starts[length(leaves) + k] + c(0L, sizes[merge[k, 1]])
  }
  node <- function(id) list(from = starts[id], to = starts[id] + sizes[id] - 1L, id = id)
  children <- function(parent) {
    pair <- merge[parent$id - length(leaves), ]
    while (any(sizes[pair] == 0)) pair <- merge[pair[sizes[pair] > 0] - length(leaves), ]
    lapply(pair, node)
  }
  present <- which(!is.na(leaves))
  columns <- leaves[present][order(starts[present])]
  list(columns = columns, root = node(length(sizes)), children = children)
}
