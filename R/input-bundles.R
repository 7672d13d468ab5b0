# A dot that is crossed with a few variables, as in `drug * .`, at any width. terms() cannot take
# thousands of variables, so each run of plain numeric columns is bundled into one matrix. Each term
# that has a bundle is later split into a term for each of its columns.

bundle_pattern <- "\\.bundle([0-9]+)\\."

# A named list of the columns of `data` in each bundle, if the formula needs any.
find_bundles <- function(formula, data, labels) {
  if (!is.data.frame(data) || length(data) <= most_compound_variables || length(formula) != 3) {
    return(NULL)
  }
  parts <- Filter(is.call, split_sum(formula[[3]])$parts)
  if (max(0, vapply(parts, dot_degree, 0)) != 1) return(NULL)
  names <- dot_names(formula, data, labels)
  check_distinct_variables(names, data)
  is_plain <- function(value) is.numeric(value) && !is.object(value) && is.null(dim(value))
  is_bundled <- vapply(unclass(data)[names], is_plain, NA) & !names %in% all.vars(formula)
  runs <- split(names[is_bundled], cumsum(!is_bundled)[is_bundled])
  stats::setNames(runs, sprintf(".bundle%d.", seq_along(runs)))
}

# The most columns of the dot that one term of the expression can hold.
dot_degree <- function(expression) {
  if (!is.call(expression)) return(as.double(identical(expression, quote(.))))
  parts <- if (is_call_to(expression, c("+", "-"))) split_sum(expression)$parts
  degrees <- vapply(if (length(parts) > 1) parts else as.list(expression)[-1], dot_degree, 0)
  if (is_call_to(expression, c("+", "-", "("))) return(max(degrees))
  if (is_call_to(expression, c("*", ":"))) sum(degrees) else if (any(degrees > 0)) Inf else 0
}

# `data`, with each bundle in the place of its first column.
with_bundles <- function(data, bundles) {
  if (length(bundles) == 0) return(data)
  match_columns(unlist(bundles), names(data), length(data))
  columns <- as.list(data)
  firsts <- match(vapply(bundles, `[`, "", 1), names(data))
  columns[firsts] <- lapply(bundles, function(names) {
    values <- encode_variables(columns[names], stats::setNames(rep(list(1), length(names)), names))
    matrix(unlist(values, use.names = FALSE), nrow(data), dimnames = list(NULL, seq_along(names)))
  })
  names(columns)[firsts] <- names(bundles)
  columns <- columns[!names(columns) %in% unlist(bundles)]
  structure(columns, row.names = attr(data, "row.names"), class = "data.frame")
}

# The `design` as it would have been without bundles.
without_bundles <- function(design, bundles) {
  if (length(bundles) == 0) return(design)
  layout <- design$layout
  # model.matrix() adds no number to a matrix of one column.
  found <- regexpr(paste0(bundle_pattern, "([0-9]*)"), layout$names, perl = TRUE)
  number <- function(k) {
    start <- attr(found, "capture.start")[, k]
    as.integer(substr(layout$names, start, start + attr(found, "capture.length")[, k] - 1))
  }
  places <- pmax(number(2), 1, na.rm = TRUE)
  members <- backticked(unlist(bundles))[cumsum(c(0, lengths(bundles)))[number(1)] + places]
  labels <- layout$terms[layout$term_of_column]
  regmatches(layout$names, found) <- members[found > 0]
  regmatches(labels, regexpr(bundle_pattern, labels)) <- members[found > 0]
  order <- order(layout$term_of_column, places)
  if (is.unsorted(order)) design$x <- design$x[, order, drop = FALSE]
  terms <- unique(labels[order])
  design$layout <- list(
    names = layout$names[order], terms = terms, term_of_column = match(labels[order], terms)
  )
  design
}

# The terms that a `label` stands for.
unbundled_labels <- function(label, bundles) {
  found <- regexpr(bundle_pattern, label)
  if (length(bundles) == 0 || found < 0) return(label)
  around <- regmatches(label, found, invert = TRUE)[[1]]
  paste0(around[1], backticked(bundles[[regmatches(label, found)]]), around[2])
}
