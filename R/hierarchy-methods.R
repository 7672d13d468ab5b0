# Showing the findings of hierarchy_test().

# Rows that were picked or sorted keep their numbers as names.
finding_positions <- function(x) {
  search <- attr(x, "search")
  positions <- search$positions[suppressWarnings(as.integer(row.names(x)))]
  names <- lapply(positions, function(columns) search$names[columns])
  if (identical(names, x$columns)) positions else lapply(x$columns, match, search$names)
}

is_whole_hierarchy <- function(x) {
  !is.null(attr(x, "search")) && all(c("size", "adj.p.value", "columns") %in% names(x))
}

# The first and last position of each run of neighbours.
runs_of <- function(positions) {
  is_break <- diff(positions) != 1
  list(from = positions[c(TRUE, is_break)], to = positions[c(is_break, TRUE)])
}

# "x3 to x9, x12 and 4 more", which counts the columns that are not shown.
describe_runs <- function(positions, names, most = Inf) {
  runs <- runs_of(positions)
  ends <- paste(names[runs$from], "to", names[runs$to])
  text <- toString(utils::head(ifelse(runs$from == runs$to, names[runs$from], ends), most))
  hidden <- sum((runs$to - runs$from + 1)[seq_along(ends) > most])
  if (hidden > 0) paste(text, "and", big_number(hidden), "more") else text
}

describe_findings <- function(x, most = Inf) {
  vapply(finding_positions(x), describe_runs, "", attr(x, "search")$names, most)
}

#' @rdname hierarchy_test
#' @export
print.moce_hierarchy <- function(x, digits = 2, ...) {
  if (!is_whole_hierarchy(x)) return(NextMethod())
  warn_of_dots(...)
  search <- attr(x, "search")
  say(
    counted(nrow(x), "finding"), " among ",
    counted(search$count %||% length(search$names), "column"),
    ", at a family-wise error rate of ", format(100 * search$alpha), "%", if (nrow(x) > 0) ":"
  )
  if (nrow(x) == 0) return(invisible(x))
  sizes <- format(c("size", big_number(x$size)), justify = "right")
  p_values <- format(c("adj.p.value", format.pval(x$adj.p.value, digits)), justify = "right")
  # As many runs as the line has room for, and at least one.
  columns <- describe_findings(x, 1)
  for (most in 2:4) {
    longer <- describe_findings(x, most)
    columns <- ifelse(nchar(longer, "bytes") + 24 <= getOption("width"), longer, columns)
  }
  writeLines(paste("", sizes, p_values, c("columns", columns), sep = "  "))
  invisible(x)
}

#' @rdname hierarchy_test
#' @export
tidy.moce_hierarchy <- function(x, ...) {
  check_no_dots(...)
  check_hierarchy(x)
  list2DF(c(list(term = describe_findings(x)), as.list(x)[c("size", "adj.p.value", "columns")]))
}

check_hierarchy <- function(x) {
  if (!is_whole_hierarchy(x)) abort("`x` has lost columns. Give the whole of hierarchy_test().")
}

#' @rdname hierarchy_test
#' @export
plot.moce_hierarchy <- function(x, ...) {
  check_hierarchy(x)
  names <- attr(x, "search")$names
  sizes <- if (nrow(x) > 0) c(max(0.6, min(x$size) / 5), 3 * max(x$size)) else c(1, length(names))
  defaults <- list(
    xlab = "Column", ylab = "Columns in the finding", log = "y", ylim = rev(sizes),
    xaxt = "n", yaxt = "n"
  )
  open_plot(c(0.5, length(names) + 0.5), sizes, defaults, ...)
  limits <- graphics::par("usr")
  ticks <- outer(c(1, 2, 5), 10^(0:6))
  graphics::axis(2, ticks, big_number(ticks), las = 1)
  draw_column_axis(names)
  if (nrow(x) == 0) draw_key("No findings")
  positions <- finding_positions(x)
  for (k in seq_along(positions)) draw_finding(positions[[k]], 10^limits[3], plot_style(...)$col)
  ends <- vapply(positions, range, c(0, 0))
  is_left <- ends[1, ] > mean(limits[1:2])
  anchors <- ifelse(is_left, ends[2, ], ends[1, ])
  finest <- order(x$size)
  labels <- shorten(describe_findings(x, 2), 60)
  heights <- graphics::grconvertY(graphics::grconvertY(x$size, to = "lines") + 0.6, "lines")
  draw_labels(anchors[finest], heights[finest], labels[finest], is_left[finest])
  invisible(x)
}

# Names the columns at round positions, except where the name would leave the figure.
draw_column_axis <- function(names) {
  ticks <- intersect(pmax(1, pretty(graphics::par("usr")[1:2], 8)), seq_along(names))
  labels <- shorten(names[ticks], 16)
  ends <- graphics::grconvertX(ticks, to = "inches") + graphics::strwidth(labels, "inches") / 2
  graphics::axis(1, ticks, ifelse(ends < graphics::grconvertX(1, "nfc", "inches"), labels, ""))
}

# A bar for each run, from the axis up to the finding's size, so the finest stand tallest.
draw_finding <- function(positions, bottom, col) {
  runs <- runs_of(positions)
  size <- length(positions)
  graphics::segments(min(positions), size, max(positions), col = colours$guide, lty = 3)
  graphics::rect(runs$from - 0.5, bottom, runs$to + 0.5, size, col = pale(col[1]), border = col[1])
  graphics::segments(runs$from - 0.5, size, runs$to + 0.5, col = col[2], lwd = 4)
}
