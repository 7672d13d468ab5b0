# The findings of effect_sets() and hierarchy_test(): a row for each group of columns.

# The columns that a search may find.
searched_columns <- function(fit) counted_columns(fit, which(group_columns(fit)))

# Each column of the `groups` is followed by those that repeat it.
with_repeats <- function(groups, fit) {
  repeated <- fit$aliased[fit$aliased$reason == "repeated", ]
  lapply(groups, function(columns) {
    places <- match(repeated$stand_in_position, columns)
    c(columns, repeated$position)[order(c(seq_along(columns), places), na.last = NA)]
  })
}

# `details` are further columns of the table.
new_findings <- function(positions, p_values, fit, alpha, class, details) {
  names <- fit$layout$names
  table <- list2DF(c(
    list(size = lengths(positions), adj.p.value = p_values), details,
    list(columns = lapply(positions, function(columns) names[columns]))
  ))
  count <- length(names) - length(fit$covariates)
  search <- list(positions = positions, names = names, alpha = alpha, count = count)
  structure(table, class = c(class, "data.frame"), search = search)
}

# Rows that were picked or sorted keep their numbers as names.
finding_positions <- function(x) {
  search <- attr(x, "search")
  positions <- search$positions[suppressWarnings(as.integer(row.names(x)))]
  names <- lapply(positions, function(columns) search$names[columns])
  if (identical(names, x$columns)) positions else lapply(x$columns, match, search$names)
}

are_whole_findings <- function(x) {
  needed <- c("size", "adj.p.value", "columns", if (inherits(x, "moce_sets")) "lead")
  !is.null(attr(x, "search")) && all(needed %in% names(x))
}

check_findings <- function(x) {
  if (are_whole_findings(x)) return()
  maker <- if (inherits(x, "moce_sets")) "effect_sets()" else "hierarchy_test()"
  abort("`x` has lost columns. Give the whole of ", maker, ".")
}

# The first and last position of each run of neighbours, in the order that they first appear.
runs_of <- function(positions) {
  sorted <- sort(positions)
  is_break <- diff(sorted) != 1
  runs <- list(from = sorted[c(TRUE, is_break)], to = sorted[c(is_break, TRUE)])
  lapply(runs, `[`, unique(findInterval(positions, runs$from)))
}

# "x3 to x9, x12 and 4 more", which counts the columns that are not shown.
describe_runs <- function(positions, names, most = Inf) {
  runs <- runs_of(positions)
  ends <- paste(names[runs$from], "to", names[runs$to])
  text <- toString(utils::head(ifelse(runs$from == runs$to, names[runs$from], ends), most))
  hidden <- sum((runs$to - runs$from + 1)[seq_along(ends) > most])
  if (hidden > 0) paste(text, "and", big_number(hidden), "more") else text
}

# "17:33,238,924", or the chromosome alone.
describe_places <- function(x) {
  if (is.null(x[["position"]])) return(ifelse(is.na(x$chromosome), "several", x$chromosome))
  ifelse(x$position > 0, paste0(x$chromosome, ":", big_number(x$position)), x$chromosome)
}

describe_findings <- function(x, most = Inf) {
  vapply(finding_positions(x), describe_runs, "", attr(x, "search")$names, most)
}

#' @rdname effect_sets
#' @export
print.moce_sets <- function(x, digits = 2, ...) {
  if (!are_whole_findings(x)) return(NextMethod())
  warn_of_dots(...)
  print_findings(x, "effect set", digits)
}

#' @rdname hierarchy_test
#' @export
print.moce_hierarchy <- function(x, digits = 2, ...) {
  if (!are_whole_findings(x)) return(NextMethod())
  warn_of_dots(...)
  print_findings(x, "finding", digits)
}

# Prints at most this many `rows`.
print_findings <- function(x, noun, digits = 2, rows = Inf) {
  search <- attr(x, "search")
  say(
    counted(nrow(x), noun), " among ", counted(search$count %||% length(search$names), "column"),
    ", at a family-wise error rate of ", format(100 * search$alpha), "%", if (nrow(x) > 0) ":"
  )
  if (nrow(x) == 0) return(invisible(x))
  shown <- x[seq_len(min(rows, nrow(x))), ]
  parts <- list(
    "", format(c("size", big_number(shown$size)), justify = "right"),
    format(c("adj.p.value", format.pval(shown$adj.p.value, digits)), justify = "right"),
    if (!is.null(shown[["lead"]])) format(c("lead", shorten(shown$lead, 20))),
    if (!is.null(shown[["chromosome"]])) format(c("where", describe_places(shown)))
  )
  starts <- do.call(paste, c(parts[lengths(parts) > 0], sep = "  "))
  room <- getOption("width") - nchar(starts[1], "width") - 2
  # As many runs as the line has room for, and at least one.
  columns <- describe_findings(shown, 1)
  for (most in 2:6) {
    longer <- describe_findings(shown, most)
    columns <- ifelse(nchar(longer, "bytes") <= room, longer, columns)
  }
  writeLines(paste(starts, c("columns", shorten(columns, max(room, 40))), sep = "  "))
  if (nrow(x) > rows) say("... and ", nrow(x) - rows, " more; effect_sets(fit) has them all.")
  invisible(x)
}

#' @rdname effect_sets
#' @export
tidy.moce_sets <- function(x, ...) {
  check_no_dots(...)
  check_findings(x)
  columns <- intersect(
    c("size", "adj.p.value", "lead", "chromosome", "position", "allele", "columns"), names(x)
  )
  table <- list2DF(c(list(term = describe_findings(x)), as.list(x)[columns]))
  table$columns <- list_column(table$columns)
  table
}

# write.csv() fails on a plain list, but asks a classed one for its text.
list_column <- function(values) structure(values, class = c("moce_list", "list"))

#' @export
as.character.moce_list <- function(x, ...) vapply(x, paste, "", collapse = ";")

#' @export
`[.moce_list` <- function(x, ...) list_column(unclass(x)[...])

#' @rdname hierarchy_test
#' @export
tidy.moce_hierarchy <- tidy.moce_sets
