#' Wald test of a group or a linear hypothesis
#'
#' Tests that the coefficients in `group` equal `rhs`, or that
#' `contrast %*% beta` does. With q restrictions, the paper's W1 is referred to
#' chi-squared on q degrees of freedom when [df.residual()] is infinite, and
#' W1 / q to the F distribution otherwise. With clusters, lags or HC2
#' errors, W1 is referred to Hotelling's law, and q must be less than the number
#' of clusters.
#'
#' The covariance must be invertible, which it is not for a group with nearly as
#' many columns as there are rows. That is an error for one group, and a warning
#' and `NA` for a group in a list. [wbs_test()] has no such limit.
#'
#' @inheritParams group_test
#' @param fit A fit from [moce()], or the subgroups' averages from [average_effect()].
#' @param contrast In place of `group`, a matrix with an independent row for each
#'   restriction, as in [linear_contrast()].
#' @param rhs The values under the hypothesis: one, or one for each restriction.
#' @return For one hypothesis, an `htest`. For a list of groups, a data frame
#'   with a row for each: `group`, `size`, `statistic`, the degrees of freedom,
#'   `p.value` and `adj.p.value`.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300)
#' fit <- moce(data$x, data$y)
#' wald_test(fit, 1:5)
#' wald_test(fit, contrast = c(x1 = 1, x2 = -1))
#'
#' wald_test(moce(breaks ~ wool + tension, warpbreaks), "tension")
#' @export
wald_test <- function(fit, group = NULL, contrast = NULL, rhs = 0, adjust = "holm") {
  fit <- current_estimates(fit)
  if (!are_numbers(rhs)) refuse("rhs", "finite numbers", rhs)
  statistic_name <- if (is.finite(fit$df)) "F" else "W1"
  if (!is.null(contrast)) {
    if (!is.null(group)) abort("Give either `group` or `contrast`, not both.")
    result <- test_contrast(fit, read_contrast(contrast, fit), rhs)
    what <- counted(result[[2]], "linear restriction")
    return(new_htest(result, fit, "Wald test", statistic_name, what, "a restriction does not hold"))
  }
  if (any(rhs != 0)) check_group_rhs(fit, group)
  test <- function(groups) {
    statistics <- group_statistics(fit, groups, rhs)
    if (anyNA(statistics)) report_singular(fit, lengths(groups)[is.na(statistics)], is.list(group))
    wald_results(fit, statistics, lengths(groups), vapply(groups, group_df, 0, fit = fit))
  }
  result <- test_groups(fit, group, adjust, test, "Wald test", statistic_name)
  if (any(rhs != 0) && !is.list(group)) result$alternative <- "a coefficient differs from `rhs`"
  result
}

# W1 for each group, or NA if its covariance is singular.
group_statistics <- function(fit, groups, rhs) {
  ratios <- fit$score_ratios
  gaps <- lapply(groups, function(columns) {
    check_rhs_length(rhs, length(columns))
    tested_gaps(fit$coefficients[columns], as.vector(rhs), ratios[columns]) /
      fit$inference$units[columns]
  })
  statistics <- infer(wrap__wald_tests, fit, groups, gaps, singular_tolerance(fit))
  replace(statistics, lengths(groups) > most_restrictions(fit), NA)
}

check_rhs_length <- function(rhs, count) {
  if (!length(rhs) %in% c(1, count)) {
    refuse("rhs", paste("one number, or one for each of the", counted(count, "restriction")), rhs)
  }
}

# A value for one column says nothing of the column that stands for it, whose units may differ.
check_group_rhs <- function(fit, group) {
  if (is.null(group)) return()
  groups <- find_groups(if (is.list(group)) group else list(group), fit$layout, "group")
  check_estimable(fit, unlist(groups), "With a non-zero `rhs`, `group`")
  if (any(unlist(groups) %in% fit$covariates)) {
    abort("With a non-zero `rhs`, `group` may not hold covariates. Test those with `contrast`.")
  }
}

report_singular <- function(fit, sizes, is_list) {
  if (!is_list) {
    check_restrictions(fit, sizes)
    raise_failure(list(kind = "singular"))
  }
  remedy <- "Use wbs_test(), which takes groups of any size."
  warn(
    "The covariance is singular for ", counted(length(sizes), "group"), ", with NA as the result. ",
    if (any(sizes > most_restrictions(fit))) too_many_restrictions(fit) else remedy
  )
}

# Least squares has a covariance of full rank. Otherwise the small ridge on the expanded model
# blurs exact dependence, and the tolerance must be above it.
singular_tolerance <- function(fit) if (is_unpenalized(fit)) 1e-13 else 1e-6

test_contrast <- function(fit, contrast, rhs) {
  count <- length(contrast$estimates)
  check_rhs_length(rhs, count)
  check_restrictions(fit, count)
  if (qr(contrast$coefficients)$rank < count) {
    abort(
      "The rows of `contrast` are linearly dependent, so their covariance is singular. Drop the ",
      "redundant rows, or test the columns with wbs_test()."
    )
  }
  gaps <- tested_gaps(contrast$estimates, as.vector(rhs), contrast_ratios(contrast, fit))
  gaps <- as.matrix(gaps / contrast$units)
  statistic <- infer(
    wrap__wald, fit, contrast$columns, contrast$weights, gaps, singular_tolerance(fit)
  )
  wald_results(fit, statistic, count, group_df(fit, contrast$columns))
}

wald_results <- function(fit, w1, count, df) {
  law <- wald_law(fit, count, df)
  p_value <- stats::pf(w1 / law$scale, count, law$df2, lower.tail = FALSE)
  if (is.infinite(fit$df)) return(data.frame(statistic = w1, df = count, p.value = p_value))
  data.frame(statistic = w1 / law$scale, df1 = count, df2 = law$df2, p.value = p_value)
}
