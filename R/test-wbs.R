#' Test a group by its sum of squares
#'
#' The W_bs test that every coefficient in a group is zero. It sums the squares of
#' a statistic for each column, so it suits many small effects, and takes groups
#' of any size, larger than the number of rows too. On a default fit each
#' statistic is adjusted only for the columns outside the group, so correlation
#' within the group costs no power. Other methods sum their squared estimates.
#'
#' @inheritParams group_test
#' @param null The law of the statistic under the hypothesis: `"mixture"`, a
#'   weighted sum of chi-squared variables, or the paper's `"normal"`
#'   approximation. The default is `"normal"` for `method = "paper"` only.
#' @inherit group_test return
#' @seealso [group_test()] says which test to use when.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300)
#' fit <- moce(data$x, data$y)
#' wbs_test(fit, 1:150)
#' wbs_test(fit, split(1:300, rep(c("a", "b", "c", "d", "e"), each = 60)))
#' @export
wbs_test <- function(fit, group = NULL, null = NULL, adjust = "holm") {
  fit <- current_fit(fit)
  null <- choose_one(null %||% default_null(fit), c("mixture", "normal"), "null")
  test <- function(groups) {
    tests <- group_tests(fit, groups, null == "normal")
    p_values <- if (null == "normal") stats::pnorm(-tests$wbs) else tests$wbs_p_value
    report_spanned_groups(p_values)
    list2DF(list(statistic = tests$wbs, p.value = p_values))
  }
  name <- paste0("W_bs test (", null, " null)")
  test_groups(fit, group, adjust, test, name, "W_bs", group_columns(fit))
}

# Each group's `wbs` statistic, its `wbs_p_value`, and the `combined` p-value of group_test().
group_tests <- function(fit, groups, ...) UseMethod("group_tests")

#' @export
group_tests.moce <- function(fit, groups, is_normal = FALSE, ...) { # nolint: object_name_linter.
  infer(wrap__group_tests, fit, groups, is_normal)
}

report_spanned_groups <- function(p_values) {
  if (!anyNA(p_values)) return()
  warn(
    "The result is NA for ", counted(sum(is.na(p_values)), "group"), ", whose columns are linear ",
    "combinations of columns in the model. Add those to the group; see `fit$expanded`."
  )
}

default_null <- function(fit) if (fit$method == "paper") "normal" else "mixture"

# Which columns a group may hold. A soft fit tests a group against the model without it, which needs
# no estimates. So its unidentified columns count, if those that explain them are in the group too.
group_columns <- function(fit) {
  variances <- soft_parts(fit)$mixed_model$variances[seq_along(fit$coefficients)]
  !is.na(unname(fit$coefficients)) | (variances %||% 0) > 0
}
