# Names that show that two inputs have their rows in different orders, or have different rows.

# The first row that both name, but at different places; or NULL. Names that repeat may be labels of
# groups, and count only if both have the same ones.
misplaced_name <- function(names, row_names) {
  if (length(names) != length(row_names) || identical(names, row_names)) return(NULL)
  is_comparable <- !anyDuplicated(names) && !anyDuplicated(row_names) || setequal(names, row_names)
  if (!is_comparable) return(NULL)
  moved <- names[which(names != row_names & names %in% row_names & nzchar(names))]
  if (length(moved) > 0) moved[1]
}

# `what` has these `names`, and is matched by position to the rows of `owner`.
check_row_names <- function(names, row_names, what, owner = "`x`") {
  moved <- misplaced_name(names, row_names)
  if (is.null(moved)) return()
  is_reordered <- setequal(names, row_names)
  # A formula numbers the rows of data that have no names.
  if (!is_reordered && identical(row_names, as.character(seq_along(names)))) return()
  abort(
    what, " and ", owner, " have ",
    if (is_reordered) "the same row names in a different order" else "partly different row names",
    ": \"", moved, "\" is row ", match(moved, names), " of one and row ", match(moved, row_names),
    " of the other. Rows are paired by position, so align them by their names first. If they are ",
    "in order already, remove the names with unname() or `rownames(table) <- NULL`."
  )
}

# The `variables` of a model may have row names of their own, as a matrix from outside `data` does.
# They are checked against those of `data`, or else the first variable that has some.
check_variable_names <- function(variables, data, owner) {
  variables <- Filter(is.atomic, as.list(variables))
  if (is.data.frame(data) && has_ids(data)) check_id_order(variables, data, owner)
  names <- c(list(if (is.data.frame(data)) row_names_of(data)), lapply(variables, row_names_of))
  labels <- paste0("`", c(owner, names(variables)), "`")
  known <- which(lengths(names) > 0)
  for (k in known[-1]) check_row_names(names[[k]], names[[known[1]]], labels[k], labels[known[1]])
}

# A formula pairs rows by position, so a variable that is named by the ids in `data` must have their
# order.
check_id_order <- function(variables, data, owner) {
  ids <- row_ids(data)$name
  for (name in names(variables)) {
    own <- row_names_of(variables[[name]])
    moved <- misplaced_name(own, ids)
    if (is.null(moved)) next
    is_numbered <- identical(own, row.names(data))
    abort(
      "`", name, "` has the sample \"", moved, "\" in row ", match(moved, own), ", and `", owner,
      "` in row ", match(moved, ids), ". Here rows are paired by position, so give both one order",
      if (is_numbered) ". If those names are mere row numbers, remove them with unname()", "."
    )
  }
}

# For a fit that is `given` x, whose `data` it is if it is a data frame. Labels and covariates meet
# the `row_names` of x as they are read. Where x has none, those of the response stand in.
check_input_names <- function(given, data, row_names) {
  if (!is.null(data)) check_variable_names(Filter(is_table, as.list(data)), data, "x")
  others <- c(label_arguments, if (is_table(given$covariates)) "covariates")
  owner <- if (is.null(row_names)) "`y`" else "`x`"
  arguments <- c("weights", "offset", if (is.null(row_names)) others)
  for (arg in arguments[lengths(given[arguments]) > 0]) {
    names <- if (is.atomic(given[[arg]]) || is_table(given[[arg]])) row_names_of(given[[arg]])
    check_row_names(names, row_names %||% row_names_of(given$y), paste0("`", arg, "`"), owner)
  }
}
