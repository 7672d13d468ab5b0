# Names that show that two inputs have their rows in different orders, or have different rows.

# The first row that both name, but at different places; or NULL. Names that repeat may be labels of
# groups, and count only if both have the same ones.
misplaced_name <- function(names, row_names) {
  if (is.null(names) || is.null(row_names) || identical(names, row_names)) return(NULL)
  is_comparable <- !anyDuplicated(names) && !anyDuplicated(row_names) || setequal(names, row_names)
  if (!is_comparable || length(names) != length(row_names)) return(NULL)
  moved <- names[which(names != row_names & names %in% row_names & nzchar(names))]
  if (length(moved) > 0) moved[1]
}

# `what` has these `names`, and is matched by position to the rows of `owner`. A plain reordering is
# an error if it `is_strict`.
check_row_names <- function(names, row_names, what, owner = "`x`", is_strict = FALSE) {
  moved <- misplaced_name(names, row_names)
  if (is.null(moved)) return()
  is_reordered <- setequal(names, row_names)
  report <- if (is_strict && is_reordered) abort else warn
  report(
    what, " and ", owner, " have ",
    if (is_reordered) "the same row names in a different order" else "partly different row names",
    ": \"", moved, "\" is row ", match(moved, names), " of one and row ", match(moved, row_names),
    " of the other. Rows are matched by position, so align them by their names first."
  )
}

# The `variables` of a formula may have row names of their own, as a matrix outside `data` does. They
# are checked against those of `data`, or else the first that has as many.
check_variable_names <- function(variables, data, environment, owner = "`data`") {
  inside <- intersect(variables, names(data))
  outside <- mget(
    setdiff(variables, inside), environment %||% baseenv(),
    ifnotfound = list(NULL), inherits = TRUE
  )
  values <- Filter(is.atomic, c(if (is.list(data)) unclass(data)[inside], outside))
  names <- c(list(if (is.data.frame(data)) row_names_of(data)), lapply(values, row_names_of))
  labels <- c(owner, paste0("`", names(values), "`"))
  for (k in which(lengths(names) > 0)) {
    first <- match(length(names[[k]]), lengths(names))
    check_row_names(names[[k]], names[[first]], labels[k], labels[first])
  }
}
