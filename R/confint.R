#' Confidence intervals
#'
#' Intervals for single coefficients, or joint ones that cover all the chosen
#' coefficients at once.
#'
#' @param object A fit from [moce()].
#' @param parm The columns, chosen as in [moce-input]; by default all. A repeated
#'   column gets the row of the column that stands for it.
#' @param level The confidence level.
#' @param joint Whether the intervals hold together for all of `parm`. Their
#'   width comes from the draws of [max_test()]. Covariates keep their single intervals.
#' @param draws The number of draws for joint intervals.
#' @param ... Not used.
#' @param type For a fit with instruments, `"wald"` or `"anderson-rubin"`. The Anderson-Rubin set
#'   holds however weak they are, and needs one endogenous column. It has a row for each of its
#'   intervals: one, two that are unbounded, or none if the instruments disagree. By default the
#'   interval is Wald's, unless the fit warned of weak instruments. Then it is the least interval
#'   that holds the set, here and in [tidy()].
#' @return A matrix with a row for each column and the two limits. Columns
#'   without an estimate have `NA`.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300)
#' fit <- moce(data$x, data$y)
#' confint(fit, 1:3)
#' confint(fit, joint = TRUE)[fit$selected, ]
#' @export
confint.moce <- function(object, parm = NULL, level = 0.95, joint = FALSE, draws = 10000, ...,
                         type = NULL) {
  object <- current_fit(object)
  check_no_dots(...)
  check_level(level)
  check_flag(joint, "joint")
  columns <- chosen_columns(object, parm)
  if (!is.null(type)) type <- choose_one(type, c("wald", "anderson-rubin"), "type")
  if (identical(type, "anderson-rubin")) {
    set <- anderson_rubin_set(object, level)
    return(named_limits(set, object, rep(estimable_columns(object), nrow(set)), level))
  }
  critical <- if (joint) {
    joint_critical(object, columns, level, draws)
  } else {
    t_critical(column_df(object, columns), level)
  }
  errors <- object$standard_errors[columns]
  ratios <- object$score_ratios[columns]
  interval <- interval_ends(object$coefficients[columns], errors, ratios, critical)
  if (is.null(type)) interval <- default_limits(object, interval, columns, level)
  named_limits(interval, object, columns, level)
}

named_limits <- function(limits, fit, columns, level) {
  tails <- 50 * (1 + c(-level, level))
  labels <- paste(format(tails, trim = TRUE, scientific = FALSE, digits = 3), "%")
  dimnames(limits) <- list(fit$layout$names[columns], labels)
  limits
}
