# The plot of estimates and intervals. `table` is tidy()'s, with `marked` added.

# The kept columns, and then `top` others: the sets' `leads`, and the rows of the summary.
forest_rows <- function(fit, top) {
  sets <- search_facts(fit)$sets
  labels <- attr(sets, "search")[["labels"]] %||% fit$layout$names
  leads <- intersect(order(match(labels, sets$lead), na.last = NA), estimable_columns(fit))
  strongest <- shown_rows(printed_strengths(fit), top, fit)
  if (length(leads) == 0) return(strongest)
  others <- utils::head(setdiff(c(leads, strongest), fit$kept), top)
  structure(c(fit$kept, others), leads = leads)
}

# `ratio` names what the exponential of an estimate is, if it is to be drawn. `spreads` are the
# columns' standard deviations, if the effects are to be standardized.
plot_forest <- function(table, level, mark, ratio, spreads, ...) {
  none <- if (is.null(ratio)) 0 else 1
  drawn <- c("estimate", "conf.low", "conf.high")
  table[drawn] <- table[drawn] * (spreads %||% 1)
  if (!is.null(ratio)) {
    # The units of a column can make its ratio overflow.
    table[drawn] <- lapply(table[drawn], function(values) exp(pmin(pmax(values, -300), 300)))
  }
  labels <- shorten(table$term, 40)
  figure <- graphics::par("fin")
  margins <- graphics::par("mai")
  # Labels shrink until they fit both their rows and 45% of the width.
  row_height <- (figure[2] - margins[1] - margins[3]) / nrow(table)
  width <- max(graphics::strwidth(labels, "inches"))
  size <- min(0.9, row_height / graphics::par("csi") * 1.1, 0.45 * figure[1] / width)
  previous <- graphics::par(mai = replace(margins, 2, size * width + 0.3))
  on.exit(graphics::par(previous))

  rows <- rev(seq_len(nrow(table)))
  label <- paste0(
    ratio %||% "Estimate", if (!is.null(spreads)) " per SD", " and ", format(100 * level),
    "% interval"
  )
  defaults <- list(xlab = label, ylab = "", yaxt = "n", bty = "n", log = strrep("x", none))
  open_plot(c(none, table$conf.low, table$conf.high), c(0.6, rows + 0.4), defaults, ...)
  graphics::abline(h = rows, col = "grey92")
  graphics::abline(v = none, col = colours$guide, lty = 2)
  graphics::mtext(labels, 2, line = 0.5, at = rows, las = 1, cex = size * graphics::par("cex"))
  style <- plot_style(...)
  colour <- style$col[1 + table$marked]
  # Weak instruments can give an interval without ends, which segments() would not draw.
  edges <- graphics::grconvertX(0:1, "npc")
  low <- pmax(table$conf.low, edges[1])
  graphics::segments(low, rows, pmin(table$conf.high, edges[2]), col = colour, lwd = 2)
  graphics::points(table$estimate, rows, pch = style$pch[1 + table$marked], col = colour, cex = 1.2)
  draw_key(c(mark, "Others"), pch = rev(style$pch), col = rev(style$col))
}
