# Where the findings of effect_sets() and hierarchy_test() lie.

#' @rdname effect_sets
#' @export
plot.moce_sets <- function(x, type = c("sets", "z"), ...) {
  check_findings(x)
  if (choose_one(type, c("sets", "z"), "type") == "z") return(plot_predicted_z(x, ...))
  # Sets that release 0.3.0 found have no probabilities.
  if (is.null(x[["inclusion"]]) || anyNA(unlist(x$inclusion))) return(plot_findings(x, "set", ...))
  axis <- findings_axis(attr(x, "search"))
  defaults <- list(xlab = axis$title, ylab = "Probability of holding the effect", xaxt = "n")
  open_plot(axis$limits, c(0, 1.08), defaults, ...)
  axis$draw()
  if (nrow(x) == 0) draw_key("No sets")
  positions <- finding_positions(x)
  shades <- rep(rep_len(list(...)$col %||% colours$sets, nrow(x)), x$size)
  members <- axis$places[as.integer(unlist(positions))]
  heights <- as.double(unlist(x$inclusion))
  graphics::segments(members, 0 * members, y1 = heights, col = shades)
  graphics::points(members, heights, pch = plot_style(...)$pch[1], col = shades)
  leads <- axis$places[leads_of(positions)]
  is_left <- leads > mean(axis$limits)
  draw_labels(leads, vapply(x$inclusion, `[`, 0, 1), shorten(x$lead, 24), is_left)
  invisible(x)
}

#' @rdname hierarchy_test
#' @export
plot.moce_hierarchy <- function(x, ...) plot_findings(x, "finding", ...)

plot_findings <- function(findings, noun, ...) {
  check_findings(findings)
  search <- attr(findings, "search")
  axis <- findings_axis(search)
  count <- search$count %||% length(search$names)
  sizes <- if (nrow(findings) > 0) findings$size else c(1, count)
  sizes <- c(min(sizes) / 2, 2 * max(sizes))
  defaults <- list(
    xlab = axis$title, ylab = paste("Columns in the", noun), log = "y", ylim = rev(sizes),
    xaxt = "n", yaxt = "n"
  )
  open_plot(axis$limits, sizes, defaults, ...)
  ticks <- outer(c(1, 2, 5), 10^(0:6))
  graphics::axis(2, ticks[ticks <= count], big_number(ticks[ticks <= count]), las = 1)
  axis$draw()
  if (nrow(findings) == 0) draw_key(paste0("No ", noun, "s"))
  positions <- finding_positions(findings)
  bottom <- 10^graphics::par("usr")[3]
  for (columns in positions) draw_finding(columns, axis, bottom, plot_style(...)$col)
  label_findings(findings, lapply(positions, function(columns) axis$places[columns]))
  invisible(findings)
}

# Above each bar, on the side with more room. The finest are labelled first.
label_findings <- function(findings, places) {
  ends <- vapply(places, range, c(0, 0))
  is_left <- colMeans(ends) > mean(graphics::par("usr")[1:2])
  anchors <- ifelse(is_left, ends[2, ], ends[1, ])
  finest <- order(findings$size)
  labels <- describe_findings(findings, 2)
  is_long <- nchar(labels, "bytes") > 60
  labels[is_long] <- shorten(describe_findings(findings, 1)[is_long], 60)
  heights <- graphics::grconvertY(graphics::grconvertY(findings$size, to = "lines") + 0.6, "lines")
  draw_labels(anchors[finest], heights[finest], labels[finest], is_left[finest])
}

# Each column's `places` on the horizontal axis, of which it takes `half` on either side; the axis's
# `limits` and `title`; and a function to `draw` it.
findings_axis <- function(search) {
  if (!is.null(search[["variants"]])) {
    genome <- genome_layout(search$variants$chromosome, search$variants$position)
    return(c(genome[c("places", "title")], list(
      half = 0, limits = range(genome$places), draw = function() draw_chromosome_axis(genome)
    )))
  }
  list(
    places = seq_along(search$names), half = 0.5, limits = c(0.5, length(search$names) + 0.5),
    title = "Column", draw = function() draw_column_axis(search$names)
  )
}

# Names the columns at round positions, except where the name would leave the figure.
draw_column_axis <- function(names) {
  ticks <- intersect(pmax(1, pretty(graphics::par("usr")[1:2], 8)), seq_along(names))
  labels <- shorten(names[ticks], 16)
  ends <- graphics::grconvertX(ticks, to = "inches") + graphics::strwidth(labels, "inches") / 2
  graphics::axis(1, ticks, ifelse(ends < graphics::grconvertX(1, "nfc", "inches"), labels, ""))
}

# A bar for each run, from the axis up to the finding's size, so the finest stand tallest.
draw_finding <- function(positions, axis, bottom, col) {
  runs <- runs_of(positions)
  from <- axis$places[runs$from] - axis$half
  to <- axis$places[runs$to] + axis$half
  size <- length(positions)
  ends <- range(axis$places[positions])
  graphics::segments(ends[1], size, ends[2], col = colours$guide, lty = 3)
  graphics::rect(from, bottom, to, size, col = pale(col[1]), border = col[1])
  graphics::segments(from, size, to, col = col[2], lwd = 4)
}
