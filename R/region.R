#' Joint confidence region
#'
#' The ellipsoid of values that [wald_test()] does not reject. `in_region()`
#' says whether points lie in it, and `plot()` draws it for two coefficients. Where a coefficient
#' has a score test of zero, the side that faces zero is drawn in, as in its interval.
#'
#' @inheritParams group_test
#' @param parm The columns, chosen as in [moce-input].
#' @param level The confidence level.
#' @param region,x A region.
#' @param point A value for each of the region's coefficients, or a matrix with
#'   such a point in each row. Names are matched if there are any.
#' @param digits The number of significant digits to print.
#' @param ... For `plot()`, arguments of [plot.default()].
#' @return `confidence_region()` returns a list of class `moce_region`, with the
#'   `estimate`, its `covariance`, the `level`, and the `critical` value that
#'   bounds the squared Mahalanobis distance. `in_region()` returns `TRUE` or
#'   `FALSE` for each point.
#' @examples
#' region <- confidence_region(moce(mpg ~ wt + hp + qsec, mtcars), c("wt", "hp"))
#' region
#' in_region(region, c(wt = -4, hp = -0.02))
#' plot(region)
#' @export
confidence_region <- function(fit, parm = NULL, level = 0.95) {
  fit <- current_fit(fit)
  check_level(level)
  columns <- testable_columns(fit, parm, "parm")
  count <- length(columns)
  check_restrictions(fit, count)
  law <- wald_law(fit, count, group_df(fit, columns))
  # Stops if the covariance is singular.
  point_statistics(fit, columns, matrix(0, count))
  inference <- fit$inference
  inference$w <- fit_scores(fit, columns)
  inference[c("kind", "implied")] <- list(list(case = "LeastSquares"), NULL)
  by_column <- c("estimates", "statistics", "units", "column_df")
  inference[by_column] <- lapply(inference[by_column], `[`, columns)
  region <- list(
    estimate = fit$coefficients[columns],
    covariance = vcov(fit, columns),
    score_ratios = fit$score_ratios[columns],
    level = level,
    critical = law$scale * stats::qf(level, count, law$df2),
    # As much of the fit as the Wald statistic needs.
    fit = list(inference = inference, least_squares = is_unpenalized(fit), control = fit$control)
  )
  structure(region, class = "moce_region")
}

#' @rdname confidence_region
#' @export
in_region <- function(region, point) {
  if (!inherits(region, "moce_region")) {
    refuse("region", "the result of confidence_region()", region)
  }
  names <- names(region$estimate)
  points <- if (length(dim(point)) == 2) as.matrix(point) else rbind(point)
  if (!are_numbers(points) || NCOL(points) != length(names)) {
    refuse("point", paste("a finite number for each of", quoted(names)), point)
  }
  if (!is.null(colnames(points)) && !identical(colnames(points), names)) {
    places <- find_columns(colnames(points), list(names = names), "point")
    points <- points[, order(places), drop = FALSE]
  }
  ratios <- rep_len(region_ratios(region), length(points))
  estimates <- rep_len(unname(region$estimate), length(points))
  gaps <- matrix(tested_gaps(estimates, t(points), ratios), length(names))
  point_statistics(region_fit(region), seq_along(names), gaps) <= region$critical
}

# W1 for each column of `gaps`, which holds differences between the estimates and a point.
point_statistics <- function(fit, columns, gaps) {
  gaps <- gaps / fit$inference$units[columns]
  infer(wrap__wald, fit, columns, NULL, gaps, singular_tolerance(fit))
}

region_title <- function(region) paste0("Joint ", format(100 * region$level), "% confidence region")

#' @rdname confidence_region
#' @export
print.moce_region <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  say(region_title(x), " for ", counted(length(x$estimate), "coefficient"), ", and its extent:")
  ends <- interval_ends(x$estimate, sqrt(diag(x$covariance)), region_ratios(x), sqrt(x$critical))
  extent <- cbind(Estimate = x$estimate, From = ends[, 1], To = ends[, 2])
  print(extent, digits = digits, ...)
  invisible(x)
}

#' @rdname confidence_region
#' @export
plot.moce_region <- function(x, ...) {
  if (length(x$estimate) != 2) {
    abort(
      "A plot needs a region of two coefficients, not ", length(x$estimate),
      ". Choose two in `parm`."
    )
  }
  reach <- sqrt(x$critical * diag(x$covariance))
  lag <- acos(max(-1, min(1, stats::cov2cor(x$covariance)[1, 2])))
  angle <- seq(0, 2 * pi, length.out = 361)
  along <- function(k, shares) {
    each <- function(values) rep(values[[k]], length(shares))
    ends <- interval_ends(each(x$estimate), each(reach), each(region_ratios(x)), abs(shares))
    ifelse(shares < 0, ends[, 1], ends[, 2])
  }
  edge <- cbind(along(1, cos(angle)), along(2, cos(angle - lag)))
  labels <- shorten(names(x$estimate), 40)
  open_plot(
    edge[, 1], edge[, 2], list(xlab = labels[1], ylab = labels[2], main = region_title(x)), ...
  )
  style <- plot_style(...)
  graphics::polygon(edge, col = pale(style$col[1]), border = style$col[1], lwd = 2)
  graphics::abline(h = 0, v = 0, col = colours$guide, lty = 2)
  graphics::points(x$estimate[1], x$estimate[2], pch = style$pch[1], col = style$col[1])
  invisible(edge)
}
