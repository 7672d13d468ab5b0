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

# `details` are further columns of the table before its `columns`, and `more` those after.
new_findings <- function(positions, p_values, fit, alpha, class, details, more = NULL,
                         error = "fwer") {
  names <- fit$layout$names
  table <- list2DF(c(
    list(size = lengths(positions), adj.p.value = p_values), details,
    list(columns = lapply(positions, function(columns) names[columns])), more
  ))
  search <- list(
    positions = positions, names = names, alpha = alpha, error = error,
    count = length(names) - length(fit$covariates),
    is_ordered = fit[["is_ordered"]] %||% has_order(fit)
  )
  search$variants <- variants_of(fit[["source"]]$x)[c("chromosome", "position")]
  structure(table, class = c(class, "data.frame"), search = search)
}

# Variants have an order, and so do columns whose names differ only in a number that rises or falls.
has_order <- function(fit) {
  if (!is.null(variants_of(fit[["source"]]$x))) return(TRUE)
  names <- fit$layout$names[counted_columns(fit, seq_along(fit$layout$names))]
  names <- names[unique(round(seq(1, length(names), length.out = 200)))]
  found <- regexpr("[0-9]+([.][0-9]+)?(?=[^0-9]*$)", names, perl = TRUE, useBytes = TRUE)
  steps <- diff(as.numeric(regmatches(names, found)))
  stems <- gsub("[0-9.]+", "", names, useBytes = TRUE)
  all(found > 0) && all(stems == stems[1]) && (all(steps > 0) || all(steps < 0))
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

# "x3 to x9, x12 and 4 more", which counts the columns that are not shown. A range would mislead
# where the columns have no order. If the first `is_lead`, no range holds it.
describe_runs <- function(positions, search, most = Inf, is_lead = FALSE) {
  names <- search[["labels"]] %||% search$names
  if (!is.null(search[["labels"]])) positions <- positions[!duplicated(names[positions])]
  runs <- list(from = positions, to = positions)
  if (!isFALSE(search$is_ordered) && length(positions) > 1) {
    runs <- runs_of(if (is_lead) positions[-1] else positions)
    if (is_lead) runs <- lapply(runs, append, positions[1], 0)
  }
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

describe_findings <- function(x, most = Inf, is_lead = FALSE) {
  vapply(finding_positions(x), describe_runs, "", attr(x, "search"), most, is_lead)
}

#' @rdname effect_sets
#' @export
print.moce_sets <- function(x, digits = 2, ...) {
  if (!are_whole_findings(x)) return(NextMethod())
  warn_of_dots(...)
  print_findings(x, "effect set", digits)
  print_mismatch(x)
  invisible(x)
}

#' @rdname hierarchy_test
#' @export
print.moce_hierarchy <- function(x, digits = 2, ...) {
  if (!are_whole_findings(x)) return(NextMethod())
  warn_of_dots(...)
  if (nrow(x) != 1 || !isTRUE(attr(x, "search")$found_only_all)) {
    return(print_findings(x, "finding", digits))
  }
  say(
    "The ", counted(x$size, "column"), " matter as a whole (adjusted p = ",
    format(x$adj.p.value, digits = digits), "), but no smaller cluster of them is significant."
  )
  invisible(x)
}

# Prints at most this many `rows`.
print_findings <- function(x, noun, digits = 2, rows = Inf) {
  search <- attr(x, "search")
  say(
    counted(nrow(x), noun), " among ", counted(search$count %||% length(search$names), "column"),
    ", at a ", if (identical(search$error, "fdr")) "false discovery" else "family-wise error",
    " rate of ", format(100 * search$alpha), "%", if (nrow(x) > 0) ":"
  )
  if (nrow(x) == 0) return(invisible(x))
  shown <- x[seq_len(min(rows, nrow(x))), ]
  parts <- list(
    "", format(c("size", big_number(shown$size)), justify = "right"),
    format(c("adj.p.value", format.pval(shown$adj.p.value, digits)), justify = "right"),
    if (!is.null(shown[["lead"]])) format(c("lead", shorten(shown$lead, 20))),
    if (!is.null(shown[["chromosome"]])) format(c("where", describe_places(shown))),
    if (!all(is.na(shown[["estimate"]]))) {
      estimates <- vapply(shown$estimate, format, "", digits = digits + 1)
      format(c("estimate", estimates), justify = "right")
    }
  )
  starts <- do.call(paste, c(parts[lengths(parts) > 0], sep = "  "))
  room <- getOption("width") - nchar(starts[1], "width") - 2
  # As many runs as the line has room for, and at least one.
  # Variants' names do not show that a range holds the lead.
  is_lead <- inherits(x, "moce_sets") && !is.null(search[["variants"]])
  columns <- describe_findings(shown, 1, is_lead)
  for (most in 2:6) {
    longer <- describe_findings(shown, most, is_lead)
    columns <- ifelse(nchar(longer, "bytes") <= room, longer, columns)
  }
  columns[shown[["resolved"]] %in% FALSE] <- "(unresolved)"
  writeLines(paste(starts, c("columns", shorten(columns, max(room, 40))), sep = "  "))
  if (nrow(x) > rows) say("... and ", nrow(x) - rows, " more; effect_sets(fit) has them all.")
  invisible(x)
}

#' @rdname effect_sets
#' @export
tidy.moce_sets <- function(x, ...) {
  check_no_dots(...)
  check_findings(x)
  table <- c(list(term = describe_findings(x)), as.list(x)[setdiff(names(x), "term")])
  list2DF(lapply(table, function(column) if (is.list(column)) list_column(column) else column))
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
