# The input of a fit, whichever way it came in: a numeric matrix `x`, the `layout` that names its
# columns, the `recipe` that builds it from new data, and the rows' weights.

# Gives each column without a name the `prefix` and its position.
complete_names <- function(names, count, prefix) {
  names <- names %||% character(count)
  blank <- which(is.na(names) | !nzchar(names))
  if (length(blank) == 0) return(names)
  replace(names, blank, sprintf("%s%d", prefix, blank))
}

# `given` has `x` and the arguments with a value for each row. The response `y` may hold strata too.
matrix_input <- function(given, impute) {
  impute <- checked_impute(impute)
  x <- given$x
  if (!is.null(given$rows)) check_enough_rows(length(given$rows))
  groups <- stats::setNames(given[label_arguments], label_arguments)
  design <- if (is.data.frame(x)) {
    named <- c(groups, given["weights"])
    labels <- c(unlist(Map(label_columns, named, names(named))), id_columns(x))
    frame_design(if (length(labels) > 0) x[!names(x) %in% labels] else x)
  } else {
    matrix_design(x)
  }
  n <- nrow(design$x)
  check_finite_columns(design, "`x`", impute, "use a formula, which drops such rows")
  for (arg in role_arguments) design <- with_role(design, given[[arg]], arg, impute)
  design$recipe$has_offset <- !is.null(given$offset)
  design$recipe <- c(design$recipe, label_formulas(groups))
  data <- if (is.data.frame(x)) x
  if (has_ids(data)) design$recipe$ids <- row_ids(data)
  given$weights <- named_weights(given$weights, data)
  check_input_names(given, data, design$row_names)
  labels <- function(arg) read_labels(groups[[arg]], arg, n, data, design$row_names)
  rows <- list(
    offset = checked_offset(given$offset, n), rows = given$rows %||% seq_len(n),
    data_rows = given$data_rows %||% n, impute = impute,
    cluster = labels("cluster"), absorb = labels("absorb"), random = labels("random"),
    strata = read_strata(groups$strata, n, data, design$row_names, given$y)
  )
  c(design, weighted_rows(given$weights, n), rows)
}

matrix_design <- function(x, arg = "x") {
  x <- as_storage(x, arg)
  list(
    x = x,
    layout = list(names = complete_names(colnames(x), ncol(x), "x")),
    recipe = list(kind = "matrix", has_names = !is.null(colnames(x))),
    row_names = rownames(x)
  )
}

as_numeric_matrix <- function(x, arg) UseMethod("as_numeric_matrix")

#' @export
as_numeric_matrix.default <- function(x, arg) {
  x <- plain_values(x)
  if (inherits(x, "Matrix")) {
    check_memory(8 * prod(dim(x)), paste0("A dense copy of `", arg, "`"), "Give a smaller one")
    x <- as.matrix(x)
  }
  if (is.numeric(x) && length(dim(x)) < 2) x <- as.matrix(x)
  if (is.matrix(x) && is.character(x)) refuse_text_matrix(x, arg)
  if (!is.matrix(x) || !(is.numeric(x) || is.logical(x))) {
    refuse(arg, "a numeric matrix, a data frame or a Matrix", x)
  }
  if (is.object(x)) unclass(x) else x
}

refuse_text_matrix <- function(x, arg) {
  text <- colSums(is.na(suppressWarnings(array(as.numeric(x), dim(x)))) & !is.na(x)) > 0
  names <- complete_names(colnames(x), ncol(x), "x")
  abort(
    "`", arg, "` is a matrix of text", if (any(text)) paste0(" (see ", quoted(names[text]), ")"),
    ". Convert it to numbers, or pass a data frame, which can hold factors."
  )
}

# The values of `weights = ~ w`.
named_weights <- function(weights, data) {
  if (!inherits(weights, "formula")) return(weights)
  if (length(weights) != 2 || is_call_to(weights[[2]], c("+", ":"))) {
    abort("`weights` must be numbers, or a formula that names one column, as in `weights = ~ w`.")
  }
  explaining(eval(weights[[2]], data, environment(weights)), "weights")
}

checked_weights <- function(weights, n) {
  if (is.null(weights)) return(NULL)
  weights <- row_numbers(weights, "weights", n)
  bad <- which(!is.finite(weights) | weights < 0)
  if (length(bad) > 0) {
    abort(
      "`weights` is negative, missing or infinite in ", counted(length(bad), "row"), ": ",
      enumerate(bad), ". Give finite weights from 0 up."
    )
  }
  weights
}

row_numbers <- function(values, arg, n) {
  values <- plain_values(values)
  check_numerals(values, paste0("`", arg, "`"))
  if (!is.numeric(values) || length(values) != n) {
    refuse(arg, paste("a number for each of the", counted(n, "row")), values)
  }
  as.vector(values)
}

# The `weights`, and which rows are `used`: those of weight zero play no part in a fit.
weighted_rows <- function(weights, n) {
  weights <- checked_weights(weights, n)
  used <- if (is.null(weights)) rep(TRUE, n) else weights > 0
  check_enough_rows(sum(used))
  list(weights = weights, used = used)
}

check_enough_rows <- function(n, note = NULL) {
  if (n < 5) {
    abort(
      "moce needs at least 5 rows, but the data have ", n, " that are complete and of positive ",
      "weight.", note, " Give more rows, or leave out columns with missing values."
    )
  }
}
