#' Parts of an average effect
#'
#' The result of [average_effect()] has these methods, beside [coef()] and [nobs()]. They serve
#' modelsummary too.
#'
#' @param x,object The result of [average_effect()].
#' @param parm The subgroups, by name or position; by default all.
#' @param level,conf.level The confidence level.
#' @param joint Whether the intervals hold all at once.
#' @param conf.int Whether to add the intervals.
#' @param digits The number of significant digits to print.
#' @param ... For `plot()`, arguments of [plot.default()].
#' @return `tidy()` has the columns of [tidy.moce()]. The summary has the `coefficients`, and a data
#'   frame of the `arms`: their numbers of `rows`, of those that are `averaged`, and their
#'   `effective` sizes.
#' @examples
#' effect <- average_effect(len ~ dose, ToothGrowth, "supp")
#' tidy(effect, conf.int = TRUE)
#' summary(effect)$arms
#' @name moce-averages
NULL

#' @rdname moce-averages
#' @export
confint.moce_average <- function(object, parm = NULL, level = 0.95, joint = FALSE, ...) {
  check_no_dots(...)
  check_level(level)
  check_flag(joint, "joint")
  rows <- chosen_columns(object, parm)
  critical <- t_critical(column_df(object, rows), level)
  if (joint) critical <- joint_critical(object, rows, level, 10000)
  reach <- critical * object$standard_errors[rows]
  named_limits(object$coefficients[rows] + cbind(-reach, reach), object, rows, level)
}

#' @rdname moce-averages
#' @export
vcov.moce_average <- function(object, ...) {
  warn_of_dots(...)
  names <- object$layout$names
  covariance <- matrix(0, length(names), length(names), dimnames = list(names, names))
  infer(wrap__covariance, object, seq_along(names), covariance)
  covariance
}

# nolint start: object_name_linter. The generics fix these names.

#' @rdname moce-averages
#' @export
tidy.moce_average <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  warn_of_dots(...)
  check_flag(conf.int, "conf.int")
  check_level(conf.level, "conf.level")
  estimates <- unname(x$coefficients)
  table <- estimate_table(x$layout$names, estimates, x$standard_errors, 1, column_df(x))
  table$df <- column_df(x)
  if (conf.int) with_interval(table, x$score_ratios, t_critical(table$df, conf.level)) else table
}

#' @rdname moce-averages
#' @export
glance.moce_average <- function(x, ...) {
  warn_of_dots(...)
  data.frame(
    among = x$among, nobs = x$nobs, n.treated = sum(x$rows$is_treated),
    n.averaged = sum(x$is_averaged), n.selected = length(x$selected)
  )
}

#' @exportS3Method modelsummary::glance_custom
glance_custom.moce_average <- function(x, ...) {
  footer <- list(vcov.type = error_label(x), nclusters = x$errors$clusters[1])
  list2DF(Filter(length, c(footer, n.averaged = if (all(x$rows$weight > 0)) NA)))
}

# nolint end

#' @rdname moce-averages
#' @export
summary.moce_average <- function(object, ...) {
  check_no_dots(...)
  table <- tidy.moce_average(object, conf.int = TRUE)
  columns <- c(
    Estimate = "estimate", `Std. Error` = "std.error", `2.5 %` = "conf.low", `97.5 %` = "conf.high",
    `t value` = "statistic", `Pr(>|t|)` = "p.value"
  )
  coefficients <- as.matrix(table[columns])
  dimnames(coefficients) <- list(table$term, names(columns))
  results <- list(coefficients = coefficients, arms = arm_sizes(object$rows), effect = object)
  structure(results, class = "summary.moce_average")
}

arm_sizes <- function(rows) {
  arm <- factor(rows$is_treated, c(FALSE, TRUE), c("untreated", "treated"))
  weights <- unname(split(rows$weight, list(arm, rows$subgroup)))
  data.frame(
    subgroup = rep(levels(rows$subgroup), each = 2), arm = levels(arm), rows = lengths(weights),
    averaged = vapply(weights, function(own) sum(own > 0), 0L),
    effective = vapply(weights, function(own) sum(own)^2 / sum(own^2), 0)
  )
}

#' @rdname moce-averages
#' @export
print.moce_average <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  warn_of_dots(...)
  print_call(x$call)
  say(
    if (x$is_risk) "Average difference in risk from \"" else "Average effect of \"", x$treatment,
    "\" ", if (x$among == "all") "over all rows" else "among the treated",
    ", by a doubly robust estimator on ", counted(x$nobs, "row")
  )
  for (line in population_lines(x)) say("The arms hardly overlap. ", line)
  if (length(x$adjusted_for) > 0) say("Adjusted for ", enumerate(x$adjusted_for))
  if (x$control_count > 0) say("Controls: ", some_of(x$selected, x$control_count))
  say("Standard errors: ", errors_name(x))
  if (length(x$na.action) > 0) say("(", stats::naprint(x$na.action), ")")
  cat("\n")
  stats::printCoefmat(
    summary(x)$coefficients,
    digits = digits, cs.ind = 1:4, tst.ind = 5, signif.legend = FALSE
  )
  invisible(x)
}

#' @export
print.summary.moce_average <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print(x$effect, digits, ...)
  arms <- x$arms
  arms$effective <- round(arms$effective, 1)
  if (nrow(arms) == 2) arms$subgroup <- NULL
  if (all(arms$rows == arms$averaged)) arms$averaged <- NULL
  cat("\nSizes of the arms:\n")
  print(arms, row.names = FALSE)
  limits <- signif(range(x$effect$rows$propensity), 2)
  say("Propensities run from ", limits[1], " to ", limits[2], ".")
  invisible(x)
}

# A sentence for each subgroup that was cut to where its arms overlap.
population_lines <- function(effect) {
  subgroups <- split(effect$rows, effect$rows$subgroup)
  cut <- Filter(function(rows) any(rows$weight == 0), subgroups)
  unlist(Map(function(rows, name) {
    if (effect$among == "treated") rows <- rows[rows$is_treated, ]
    limits <- unique(signif(range(rows$propensity[rows$weight > 0]), 2))
    paste0(
      "The average", if (length(subgroups) > 1) paste0(" of \"", name, "\""), " is over the ",
      big_number(sum(rows$weight > 0)), " of ", big_number(nrow(rows)),
      if (effect$among == "treated") " treated", " rows with a propensity of ",
      paste(limits, collapse = " to ")
    )
  }, cut, names(cut)))
}

#' @rdname moce-averages
#' @export
plot.moce_average <- function(x, ...) {
  breaks <- seq(0, 1, length.out = 41)
  bins <- findInterval(x$rows$propensity, breaks, all.inside = TRUE)
  counts <- function(is_counted) {
    each <- function(is_treated) tabulate(bins[is_counted & x$rows$is_treated == is_treated], 40)
    c(-each(FALSE), each(TRUE))
  }
  defaults <- list(xlab = "Propensity", ylab = "Rows", yaxt = "n")
  open_plot(0:1, counts(TRUE), defaults, ...)
  ticks <- graphics::axTicks(2)
  graphics::axis(2, ticks, big_number(abs(ticks)), las = 1)
  shades <- plot_style(...)$col
  draw <- function(heights, fills) {
    fills <- rep(fills, each = 40)
    graphics::rect(breaks[-41], 0, breaks[-1], heights, col = fills, border = "white")
  }
  draw(counts(TRUE), rep("grey80", 2))
  draw(counts(x$rows$weight > 0), shades)
  labels <- c("Treated", "Untreated", if (any(x$rows$weight == 0)) "Left out")
  draw_key(labels, pch = 15, col = c(rev(shades), "grey80"))
  invisible(x)
}
