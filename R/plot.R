#' Plot a fit
#'
#' Six views in base graphics, in colours that are safe for colour-blind readers.
#'
#' * `"forest"`: estimates and intervals of the kept columns, the leads of the [effect_sets()], and
#'   the strongest coefficients that the summary shows. Without any, the next view is drawn.
#'   Picking the strongest favours overestimates, so those that
#'   survive the adjustment are marked. Odds, rate and hazard ratios get a log axis.
#' * `"manhattan"`: each column's p-value by position, with Bonferroni's limit. Each of the
#'   [effect_sets()] has a colour, and a diamond at its own p-value, which is often far above any
#'   member's. Genotypes go by chromosome and base pair, and one chromosome alone in megabases.
#' * `"qq"`: the p-values against uniform ones, with their inflation \eqn{\lambda}: the median
#'   chi-squared over that of its law.
#' * `"cv"`: the prediction error that chose `lambda`, by generalized or
#'   ordinary cross-validation or by AIC, with its standard error.
#' * `"path"`: the lasso's coefficients on standardized columns. Those freed
#'   from the penalty do not start at zero. This and `"cv"` need a fit that rests on the lasso.
#' * `"residuals"`: deviance residuals against the linear predictor. In a linear model a fan shows
#'   unequal variances. A wide fit shows those of its lasso, on which its inference rests, so a
#'   steady rise is only shrinkage.
#'
#' @param x A fit from [moce()].
#' @param type The view.
#' @param parm For the forest plot, the columns to show, chosen as in [moce-input].
#' @param top Without `parm`, how many of the strongest the forest plot shows.
#' @param level The confidence level. Adjusted p-values below `1 - level` are marked.
#' @param adjust The adjustment, as in [summary.moce()].
#' @param ... Arguments of [plot.default()], such as `main` or `xlim`. `col` and `pch`
#'   take one value, or two: for the others, and for what is marked.
#' @param standardize Whether the forest plot shows the effect of one standard deviation of
#'   each column, so that columns in different units can be compared.
#' @param marginal Whether the Manhattan and Q-Q plots show the [marginal_tests()], in which linked
#'   columns rise together as towers.
#' @return The fit, invisibly.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300)
#' fit <- moce(data$x, data$y)
#' plot(fit)
#' plot(fit, "manhattan")
#' plot(fit, "path")
#' @export
plot.moce <- function(x, type = c("forest", "manhattan", "qq", "cv", "path", "residuals"),
                      parm = NULL, top = 15, level = 0.95, adjust = "holm", ...,
                      standardize = FALSE, marginal = FALSE) {
  x <- current_fit(x)
  type <- choose_one(type, eval(formals()$type), "type")
  if (type %in% c("cv", "path")) check_has_path(x)
  check_count(top, "top")
  check_level(level)
  check_flag(standardize, "standardize")
  check_marginal_plot(marginal, type, adjust)
  if (type == "forest") {
    shown <- if (is.null(parm)) forest_rows(x, top) else testable_columns(x, parm, "parm")
    if (length(shown) == 0) type <- "manhattan"
  }
  results <- function() plotted_table(x, type == "forest", level, adjust, marginal)
  mark <- paste0("Adjusted p < ", format(1 - level), " (", adjust, ")")
  switch(type,
    forest = {
      table <- results()
      leads <- attr(shown, "leads")
      table$term[leads] <- paste(table$term[leads], "(lead)")
      units <- if (standardize) column_spreads(x, shown)
      plot_forest(table[shown, ], level, mark, family_of(x)$ratio, units, ...)
    },
    manhattan = {
      sets <- if (has_sets(x)) effect_sets(x, 1 - level)
      plot_manhattan(results(), sets, level, mark, ...)
    },
    qq = plot_qq(results(), mark, ...),
    cv = plot_cv(x, ...),
    path = plot_path(x, ...),
    residuals = plot_residuals(x, ...)
  )
  invisible(x)
}

check_marginal_plot <- function(marginal, type, adjust) {
  check_flag(marginal, "marginal")
  if (!marginal) return()
  if (!type %in% c("manhattan", "qq")) {
    abort("`marginal` is for the types \"manhattan\" and \"qq\". Choose one of those.")
  }
  choose_one(adjust, stats::p.adjust.methods, "adjust")
}

# tidy()'s table, with each column's `score` and whether it is `marked`.
plotted_table <- function(fit, has_intervals, level, adjust, marginal) {
  if (marginal) {
    tests <- marginal_statistics(fit)
    table <- with_variants(tests$table, fit_variants(fit), "term")
    table$adj.p.value <- adjust_present(table$p.value, adjust)
  } else {
    tests <- list(df = column_df(fit))
    table <- tidy.moce(fit, conf.int = has_intervals, conf.level = level, adjust = adjust)
  }
  table$marked <- table$adj.p.value < 1 - level & !is.na(table$adj.p.value)
  table$score <- replace(minus_log_p(table, tests$df), fit$covariates, NA)
  table
}

# On the log scale, the strongest p-values do not round to zero.
minus_log_p <- function(table, df) {
  tiny <- which(table$p.value < 1e-300)
  tails <- stats::pt(-abs(table$statistic[tiny]), rep_len(df, nrow(table))[tiny], log.p = TRUE)
  replace(-log10(table$p.value), tiny, -(log(2) + tails) / log(10))
}

# Standard deviations over the rows that were fitted.
column_spreads <- function(fit, columns) {
  check_has_source(fit, "its columns")
  apply(filled_columns(fit$source, columns, fit$control), 2, stats::sd)
}

# The palette of Okabe and Ito. Marked points differ in shape too.
colours <- list(
  main = "#0072B2", marked = "#D55E00", guide = "grey45",
  sets = c("#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9")
)

pale <- function(colour) grDevices::rgb(t(0.85 + 0.15 * grDevices::col2rgb(colour) / 255))

# The user's `col` and `pch`: one for all points, or one for the others and one for the marked.
plot_style <- function(...) {
  given <- list(...)
  list(
    col = rep_len(given[["col"]] %||% c(colours$main, colours$marked), 2),
    pch = rep_len(given[["pch"]] %||% c(16, 17), 2)
  )
}

# An empty plot, in which the user's arguments overrule the defaults.
open_plot <- function(x, y, defaults, ...) {
  if (any(lengths(list(...)[c("col", "pch")]) > 2)) {
    abort("`col` and `pch` each take one value, or two: for the others, and for what is marked.")
  }
  arguments <- utils::modifyList(c(list(type = "n", las = 1, bty = "l"), defaults), list(...))
  ranges <- list(range(x, finite = TRUE), range(y, finite = TRUE))
  if (arguments$las == 1 && is.null(arguments$yaxt) && would_crowd(ranges[[2]], arguments)) {
    arguments$las <- 0
  }
  do.call(graphics::plot.default, c(ranges, arguments))
}

# Whether level tick labels would reach the title of the vertical axis.
would_crowd <- function(limits, arguments) {
  setting <- function(name) arguments[[name]] %||% graphics::par(name)
  ticks <- format(pretty(arguments$ylim %||% limits), trim = TRUE)
  width <- max(graphics::strwidth(ticks, "inches", cex = setting("cex.axis")))
  width > (setting("mgp")[1] - setting("mgp")[2]) * graphics::par("csi") * graphics::par("mex")
}

# A key just above the plot, where it covers no points.
draw_key <- function(labels, ...) {
  corner <- c(graphics::grconvertX(1, "npc"), graphics::grconvertY(1, "npc"))
  graphics::legend(
    corner[1], corner[2], paste0(labels, "   "),
    xjust = 1, yjust = 0.1, horiz = TRUE, text.width = NA, bty = "n", cex = 0.8, xpd = NA, ...
  )
}

# Labels points in order, and skips any that lies outside the plot or would touch an earlier one.
draw_labels <- function(x, y, labels, is_left, size = 0.8) {
  is_left <- rep_len(is_left, length(x))
  height <- 1.4 * graphics::strheight("M", "inches", cex = size)
  level <- graphics::grconvertY(y, to = "inches")
  width <- graphics::strwidth(paste0(labels, "M"), "inches", cex = size)
  left <- graphics::grconvertX(x, to = "inches") - is_left * width
  drawn <- integer()
  is_within <- function(shares) abs(shares - 0.5) <= 0.5
  is_inside <- is_within(graphics::grconvertX(x, to = "npc")) &
    is_within(graphics::grconvertY(y, to = "npc"))
  for (k in which(is_inside)) {
    overlaps <- left[drawn] < left[k] + width[k] & left[k] < left[drawn] + width[drawn]
    if (any(overlaps & abs(level[drawn] - level[k]) < height)) next
    graphics::text(x[k], y[k], labels[k], pos = if (is_left[k]) 2 else 4, cex = size, xpd = NA)
    drawn <- c(drawn, k)
  }
}
