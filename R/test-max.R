#' Test a group by its largest t statistic
#'
#' Tests that every coefficient in a group is zero, against a few large effects.
#' The largest absolute t statistic is referred to draws from its null law. The
#' draws come from `fit$seed`, or from a fixed stream if there is none, so asking
#' twice gives the same answer.
#'
#' @inheritParams group_test
#' @param draws The number of draws. No p-value is below `1 / (draws + 1)`, so
#'   raise it when many groups are adjusted for.
#' @inherit group_test return
#' @seealso [confint.moce()] with `joint = TRUE` and [summary.moce()] with
#'   `adjust = "stepdown"` use the same draws.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300)
#' fit <- moce(data$x, data$y)
#' max_test(fit)
#' max_test(fit, list(first = 1:150, second = 151:300))
#' @export
max_test <- function(fit, group = NULL, draws = 10000, adjust = "holm") {
  fit <- current_fit(fit)
  check_draws(draws)
  statistics <- abs(column_statistics(fit))
  test <- function(groups) {
    groups <- lapply(groups, sort)
    exceedances <- infer(wrap__max_tests, on_common_df(fit), groups, as.integer(draws), fit$seed)
    list2DF(list(
      statistic = vapply(groups, function(columns) max(statistics[columns]), 0),
      p.value = simulated_p_value(exceedances, draws)
    ))
  }
  test_groups(
    fit, group, adjust, test, paste0("Max test (", big_number(draws), " draws)"), "max |t|"
  )
}

# The draws have one law for all the columns, so each statistic is moved to its own tail there.
on_common_df <- function(fit) {
  if (!has_column_df(fit)) return(fit)
  statistics <- unname(column_statistics(fit))
  shrinkage <- ifelse(statistics == 0, 1, unname(strengths(fit)) / abs(statistics))
  fit$inference$estimates <- fit$inference$estimates * shrinkage
  fit
}

check_draws <- function(draws) {
  check_count(draws, "draws")
  check_memory(24 * draws, paste(big_number(draws), "draws"), "Lower `draws`")
}

simulated_p_value <- function(exceedances, draws) (exceedances + 1) / (draws + 1)

# The multiple of the standard errors at which the max test starts to reject.
joint_critical <- function(fit, columns, level, draws) {
  check_draws(draws)
  rank <- ceiling(level * (draws + 1) - 1e-9)
  if (rank > draws) {
    abort(
      "`draws` is too few for this `level`. Use at least ", big_number(ceiling(1 / (1 - level))),
      "."
    )
  }
  df <- column_df(fit, columns)
  is_alone <- columns %in% fit$covariates
  columns <- intersect(counted_columns(fit), columns)
  if (length(columns) < 2) return(t_critical(df, level))
  maxima <- infer(wrap__maxima, fit, columns, as.integer(draws), fit$seed)$draws
  # Simulation error may not make a joint interval narrower than a single one.
  critical <- max(sort(maxima, partial = rank)[rank], t_critical(fit$df, level))
  ifelse(is_alone, t_critical(df, level), matched_t(critical, fit$df, df))
}

stepdown_p_values <- function(fit, p_values, draws) {
  check_draws(draws)
  columns <- which(!is.na(p_values))
  if (length(columns) == 0) return(p_values)
  maxima <- infer(wrap__maxima, on_common_df(fit), columns, as.integer(draws), fit$seed)
  simulated <- pmax(simulated_p_value(maxima$exceedances, draws), p_values[columns])
  ranks <- order(-strengths(fit)[columns], -simulated)
  replace(p_values, columns[ranks], cummax(simulated[ranks]))
}
