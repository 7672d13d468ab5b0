#' Test a group of columns
#'
#' Tests that every coefficient in a group is zero, whether the effects would be
#' few or many. The p-value is the Cauchy combination of that of [wbs_test()] and
#' of a test of each column. It draws nothing, and is accurate far into the tail. In a wide fit of
#' another family than the gaussian, with robust errors of any kind, it is never above Bonferroni's
#' p-value from the columns' own tests.
#'
#' @section Which test:
#' * `group_test()` for a group of any size, unless you have a reason below.
#' * [wbs_test()] when you expect many small effects.
#' * [max_test()] for a result that agrees with joint intervals.
#' * [wald_test()] for a few columns, such as a factor, or a linear hypothesis.
#'
#' To find groups, and not to test given ones, use [effect_sets()] or [hierarchy_test()].
#'
#' A group is tested given the columns outside it. If one of those has an effect
#' too weak to be found, a group of its closest neighbours is rejected too often.
#' So keep strongly correlated columns together.
#'
#' @param fit A fit from [moce()].
#' @param group The columns, chosen as in [moce-input]; by default all. Or a list of
#'   such groups, such as gene sets, from which unknown and repeated names are
#'   dropped with a message. A column that repeats another is tested through that
#'   one; others that cannot be tested are left out with a warning, and covariates with a message.
#' @param adjust For a list of groups, one of [p.adjust.methods].
#' @return For one group, an `htest`. For a list, a data frame with a row for
#'   each: `group`, `size` (the columns tested), `statistic`, `p.value` and
#'   `adj.p.value`.
#' @references Liu, Y. and Xie, J. (2020). Cauchy combination test: a powerful
#'   test with analytic p-value calculation under arbitrary dependency
#'   structures. *Journal of the American Statistical Association*, 115, 393-402.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300, alpha = 0.9)
#' fit <- moce(data$x, data$y)
#' group_test(fit)
#' group_test(fit, split(1:300, rep(c("a", "b", "c", "d", "e"), each = 60)))
#' @export
group_test <- function(fit, group = NULL, adjust = "holm") {
  fit <- by_predictor(current_fit(fit))
  test <- function(groups) {
    p_values <- group_tests(fit, groups)$combined
    report_spanned_groups(p_values)
    list2DF(list(statistic = stats::qcauchy(p_values, lower.tail = FALSE), p.value = p_values))
  }
  test_groups(fit, group, adjust, test, "Combined group test", "Cauchy", group_columns(fit))
}
