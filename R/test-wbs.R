#' Test a group by its sum of squares
#'
#' The W_bs test that every coefficient in a group is zero. It sums the squared
#' estimates on standardized columns, so it suits many small effects, and takes
#' groups of any size, larger than the number of rows too.
#'
#' @param fit A fit from [moce()].
#' @param group The columns, chosen as in [moce()]; by default all. Or a list of
#'   such groups, such as gene sets. A repeated column is tested through the one
#'   that stands for it; others without an estimate are left out with a warning.
#' @param null The law of the statistic under the hypothesis: `"mixture"`, a
#'   weighted sum of chi-squared variables, or the paper's `"normal"`
#'   approximation. The default is `"normal"` for `method = "paper"` only.
#' @param adjust For a list of groups, one of [p.adjust.methods].
#' @return For one group, an `htest`. For a list, a data frame with a row for
#'   each: `group`, `size` (the columns tested), `statistic`, `p.value` and
#'   `adj.p.value`.
#' @seealso [max_test()] for a few large effects, and [wald_test()] for small
#'   groups and linear hypotheses.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300)
#' fit <- moce(data$x, data$y)
#' wbs_test(fit, 1:150)
#' wbs_test(fit, split(1:300, rep(c("a", "b", "c", "d", "e"), each = 60)))
#' @export
wbs_test <- function(fit, group = NULL, null = NULL, adjust = "holm") {
  check_fit(fit)
  null <- null %||% if (fit$method == "paper") "normal" else "mixture"
  null <- choose_one(null, c("mixture", "normal"), "null")
  law <- if (null == "normal") null else if (fit$sigma_given || fit$robust) "known" else "estimated"
  test <- function(groups) {
    result <- infer(core_wbs_tests, fit, groups, law)
    if (null == "normal") result$p_value <- stats::pnorm(result$statistic, lower.tail = FALSE)
    list2DF(list(statistic = result$statistic, p.value = result$p_value))
  }
  test_groups(fit, group, adjust, test, paste0("W_bs test (", null, " null)"), "W_bs")
}
