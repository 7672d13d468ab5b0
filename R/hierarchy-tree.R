# Trees of the columns. A tree has its `columns` in an order that keeps each node together, its
# `root`, and a function for a node's `children`. A node runs `from` one place `to` another.

column_tree <- function(fit, tree, columns) {
  if (identical(tree, "position")) return(position_tree(columns))
  if (inherits(tree, c("dendrogram", "twins"))) tree <- stats::as.hclust(tree)
  if (inherits(tree, "hclust")) {
    leaves <- leaf_positions(tree, fit)
    return(merge_tree(tree$merge, replace(leaves, !leaves %in% columns, NA)))
  }
  labels <- if (!is.null(tree)) column_labels(tree, fit)[columns]
  check_has_source(fit, "the columns to cluster", ", or give a `tree`: \"position\" or an hclust")
  if (length(columns) == 1) return(position_tree(columns))
  if (!is.null(labels)) return(label_tree(fit, columns, labels))
  merges <- call_core(wrap__tree, fit$source, columns, control = fit$control)
  merge_tree(matrix(merges, ncol = 2, byrow = TRUE), columns)
}

node_columns <- function(node, tree) tree$columns[node$from:node$to]

node_size <- function(node) node$to - node$from + 1

# The two nodes that end at `last` and start after it.
split_node <- function(node, last) {
  list(list(from = node$from, to = last), list(from = last + 1, to = node$to))
}

position_tree <- function(columns) {
  children <- function(node) split_node(node, (node$from + node$to) %/% 2)
  list(columns = columns, root = list(from = 1, to = length(columns)), children = children)
}

# The root has a child for each label. Those split where neighbours are least alike, but not near
# their ends, where one odd column after another would be peeled off.
label_tree <- function(fit, columns, labels) {
  codes <- match(labels, unique(labels))
  columns <- columns[order(codes)]
  ends <- cumsum(tabulate(codes))
  likeness <- call_core(wrap__neighbour_likeness, fit$source, columns, control = fit$control)
  children <- function(node) {
    if (node_size(node) == length(columns) && length(ends) > 1) {
      return(Map(list, from = c(1, ends[-length(ends)] + 1), to = ends))
    }
    margin <- ceiling(node_size(node) / 10)
    places <- (node$from + margin - 1):(node$to - margin)
    split_node(node, places[which.min(round(likeness[places], 10))])
  }
  list(columns = columns, root = list(from = 1, to = length(columns)), children = children)
}

# A label for each position in x, and NA for a covariate without one.
column_labels <- function(labels, fit) {
  positions <- if (is.atomic(labels)) tree_positions(length(labels), names(labels), fit)
  if (is.null(positions)) {
    count <- counted(length(fit$layout$names) - length(fit$covariates), "column")
    refuse("tree", paste0("a label for each of the ", count, ", \"position\" or an hclust"), labels)
  }
  labels <- as.vector(plain_labels(labels))
  unlabelled <- counted_columns(fit, positions[is.na(labels)])
  if (length(unlabelled) > 0) {
    abort(
      "`tree` has no label for ", quoted(fit$layout$names[unlabelled]), ". Give such columns one ",
      "of their own, such as \"unplaced\"."
    )
  }
  labels[match(seq_along(fit$layout$names), positions)]
}

leaf_positions <- function(tree, fit) {
  if (!is_merge_matrix(tree$merge)) abort("`tree` is damaged. Build it again with hclust().")
  count <- nrow(tree$merge) + 1
  tree_positions(count, tree$labels, fit) %||% abort(
    "`tree` has ", big_number(count), " leaves, but the fit has ",
    counted(length(fit$layout$names) - length(fit$covariates), "column"), ". Cluster the columns, ",
    "not the rows, as in `hclust(as.dist(1 - abs(cor(x))))`."
  )
}

# The positions in x of a tree's leaves or labels, or NULL if their `count` is wrong. They are
# matched by name if they have the columns' names, and may leave out the covariates.
tree_positions <- function(count, names, fit) {
  positions <- seq_along(fit$layout$names)
  if (count < length(positions)) positions <- counted_columns(fit, positions)
  if (count != length(positions)) return(NULL)
  names <- without_backticks(names)
  own <- without_backticks(fit$layout$names[positions])
  if (identical(names, own) || !any(names %in% own)) return(positions)
  find_columns(names, fit$layout["names"], "tree")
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
