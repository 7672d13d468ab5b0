# The plots of estimates and p-values. `table` is tidy()'s, with `marked` and `score` added.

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
  graphics::segments(table$conf.low, rows, table$conf.high, col = colour, lwd = 2)
  graphics::points(table$estimate, rows, pch = style$pch[1 + table$marked], col = colour, cex = 1.2)
  draw_key(c(mark, "Others"), pch = rev(style$pch), col = rev(style$col))
}

# A set of one is marked as any finding is. Larger `sets` get large points, in turns of colour.
plot_manhattan <- function(table, sets, level, mark, ...) {
  positions <- seq_len(nrow(table))
  limit <- -log10((1 - level) / sum(!is.na(table$score)))
  defaults <- list(xlab = "Column", ylab = expression(-log[10] ~ p))
  open_plot(positions, c(0, 1.08 * c(limit, table$score)), defaults, ...)
  graphics::abline(h = limit, col = colours$guide, lty = 2)
  larger <- sets[lengths(sets) > 1]
  legend <- c(mark, "Bonferroni", if (length(larger) > 0) "Effect sets")
  draw_scores(positions, table, legend, plot_style(...))
  members <- unlist(larger)
  shades <- rep(rep_len(colours$sets, length(larger)), lengths(larger))
  graphics::points(members, table$score[members], pch = 21, col = "white", bg = shades, cex = 1.3)
  named <- intersect(order(-table$score), which(table$marked))
  named <- c(utils::head(named, 5), utils::head(leads_of(larger), 5))
  draw_labels(named, table$score[named], shorten(table$term[named], 24), named > mean(positions))
}

plot_qq <- function(table, mark, ...) {
  table <- table[order(-table$score, na.last = NA), ]
  expected <- -log10(stats::ppoints(nrow(table)))
  defaults <- list(
    xlab = expression("Expected" ~ -log[10] ~ p), ylab = expression("Observed" ~ -log[10] ~ p)
  )
  open_plot(c(0, expected), c(0, expected, table$score), defaults, ...)
  graphics::abline(0, 1, col = colours$guide, lty = 2)
  draw_scores(expected, table, c(mark, "Uniform"), plot_style(...))
}

# `key` names the marked points, the dashed line, and perhaps the sets.
draw_scores <- function(x, table, key, style) {
  kind <- 1 + table$marked %in% TRUE
  size <- c(0.6, 1.1)[kind]
  graphics::points(x, table$score, pch = style$pch[kind], col = style$col[kind], cex = size)
  draw_key(
    key,
    pch = c(style$pch[2], NA, 19), lty = c(NA, 2, NA),
    col = c(style$col[2], colours$guide, colours$sets[1])
  )
}
