# The plots of p-values. `table` is tidy()'s, with `marked` and `score` added.

# The members of the `sets` get large points, in alternating colours.
plot_manhattan <- function(table, sets, level, mark, ...) {
  count <- sum(!is.na(table$score))
  limit <- -log10((1 - level) / count)
  groups <- if (!is.null(sets)) finding_positions(sets) else list()
  # On the scale of Bonferroni's limit.
  heights <- log10(count) - log10(pmax(as.double(sets$adj.p.value), .Machine$double.xmin))
  defaults <- list(xlab = "Column", ylab = expression(-log[10] ~ p))
  genome <- if (!is.null(table[["chromosome"]])) genome_layout(table$chromosome, table$position)
  if (!is.null(genome)) defaults[c("xlab", "xaxt")] <- list(genome$title, "n")
  places <- genome$places %||% seq_len(nrow(table))
  open_plot(places, c(0, 1.08 * c(limit, table$score, heights)), defaults, ...)
  if (!is.null(genome)) draw_chromosome_axis(genome)
  graphics::abline(h = limit, col = colours$guide, lty = 2)
  legend <- c(mark, "Bonferroni", if (length(groups) > 0) "Effect sets")
  draw_scores(places, table, legend, plot_style(...), genome$is_even)
  draw_sets(places, table$score, groups, heights)

  marked <- which(table$marked)
  marked <- setdiff(marked, leads_of(groups))
  marked <- utils::head(marked[order(-table$score[marked])], 5)
  named <- c(marked, utils::head(leads_of(groups), 5))
  is_left <- places[named] > mean(range(places, na.rm = TRUE))
  levels <- c(table$score[marked], utils::head(heights, 5))
  draw_labels(places[named], levels, shorten(table$term[named], 24), is_left)
}

draw_sets <- function(places, scores, sets, heights) {
  shades <- rep_len(colours$sets, length(sets))
  leads <- leads_of(sets)
  graphics::segments(places[leads], scores[leads], y1 = heights, col = shades, lty = 3)
  members <- unlist(sets)
  graphics::points(
    c(places[members], places[leads]), c(scores[members], heights),
    pch = rep(c(21, 23), c(length(members), length(sets))), col = "white",
    bg = c(rep(shades, lengths(sets)), shades), cex = 1.3
  )
}

# Each variant's `places` on one axis, and whether its chromosome `is_even` there; and the
# chromosomes' `names` and `middles`; and the axis's `title`. A variant without a position stands
# with the one before it. One chromosome alone is drawn `in_megabases`.
genome_layout <- function(chromosomes, positions) {
  names <- unique(chromosomes[!is.na(chromosomes)])
  codes <- match(chromosomes, names)
  members <- split(seq_along(codes), codes)
  offsets <- lapply(members, function(columns) {
    known <- which(positions[columns] > 0)
    if (length(known) == 0) return(NULL)
    own <- positions[columns][known[pmax(findInterval(seq_along(columns), known), 1)]]
    own - min(own)
  })
  spans <- vapply(offsets, function(own) max(own, 0), 0)
  in_megabases <- length(names) == 1 && spans[1] > 0
  # The variants of a chromosome without positions are spread at the usual density.
  spacing <- if (any(spans > 0)) sum(spans) / sum(lengths(members)[spans > 0]) else 1
  offsets[spans == 0] <- lapply(members[spans == 0], function(own) spacing * (seq_along(own) - 1))
  spans <- vapply(offsets, max, 0)
  starts <- cumsum(c(0, spans + 0.005 * sum(spans) + spacing))[seq_along(spans)]
  places <- rep(NA_real_, length(codes))
  places[unlist(members, use.names = FALSE)] <- unlist(Map(`+`, offsets, starts), use.names = FALSE)
  if (in_megabases) places <- (places + min(positions[which(positions > 0)])) / 1e6
  list(
    places = places, is_even = codes %% 2 == 0, names = names, middles = starts + spans / 2,
    in_megabases = in_megabases,
    title = paste0("Chromosome", if (in_megabases) paste0(" ", sub("^chr", "", names), " (Mb)"))
  )
}

draw_chromosome_axis <- function(genome) {
  if (genome$in_megabases) return(graphics::axis(1))
  labels <- shorten(sub("^chr", "", genome$names), 8)
  graphics::axis(1, genome$middles, labels, tick = FALSE, cex.axis = 0.8, gap.axis = 0.25)
}

plot_qq <- function(table, mark, ...) {
  ranks <- order(-table$score, na.last = NA)
  table <- list(score = table$score[ranks], marked = table$marked[ranks])
  expected <- -log10(stats::ppoints(length(ranks)))
  defaults <- list(
    xlab = expression("Expected" ~ -log[10] ~ p), ylab = expression("Observed" ~ -log[10] ~ p)
  )
  open_plot(c(0, expected), c(0, expected, table$score), defaults, ...)
  graphics::abline(0, 1, col = colours$guide, lty = 2)
  draw_scores(expected, table, c(mark, "Uniform"), plot_style(...))
  middle <- stats::qchisq(c(10^-stats::median(table$score), 0.5), 1, lower.tail = FALSE)
  inflation <- bquote(lambda == .(sprintf("%.2f", middle[1] / middle[2])))
  graphics::legend("topleft", as.expression(inflation), bty = "n")
}

# `key` names the marked points, the dashed line, and perhaps the sets.
draw_scores <- function(x, table, key, style, is_lighter = NULL) {
  shown <- which(table$marked | !is_hidden(x, table$score))
  kind <- 1 + table$marked[shown]
  lighter <- grDevices::colorRampPalette(c(style$col[1], "white"))(3)[2]
  shades <- c(style$col, lighter)[replace(kind, kind == 1 & is_lighter[shown], 3)]
  graphics::points(
    x[shown], table$score[shown],
    pch = style$pch[kind], col = shades, cex = c(0.6, 1.1)[kind]
  )
  draw_key(
    key,
    pch = c(style$pch[2], NA, 18), lty = c(NA, 2, NA),
    col = c(style$col[2], colours$guide, colours$sets[1])
  )
}

# Among very many points, those that lie on top of an earlier one.
is_hidden <- function(x, y) {
  if (length(x) < 20000) return(logical(length(x)))
  cell <- function(inches) floor(inches / (0.1 * graphics::par("csi")))
  across <- cell(graphics::grconvertX(x, to = "inches"))
  duplicated(across + 1e5 * cell(graphics::grconvertY(y, to = "inches")))
}
