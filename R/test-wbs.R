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
  check_fit(fit)
  null <- choose_one(null %||% default_null(fit), c("mixture", "normal"), "null")
  test <- function(groups) {
    result <- group_scores(fit, groups, null)$wbs
    report_spanned_groups(result$p_value)
    list2DF(list(statistic = result$statistic, p.value = result$p_value))
  }
  name <- paste0("W_bs test (", null, " null)")
  test_groups(fit, group, adjust, test, name, "W_bs", releasable_columns(fit))
}

# The `wbs` test of each group, and the t statistics of all their columns as `singles`, of which
# each group has `counts` on `df` degrees of freedom.
group_scores <- function(fit, groups, null) {
  scores <- if (fit$method == "soft") {
    infer(core_released_tests, fit, groups, fit$mixture, scored_source(fit))
  } else {
    law <- if (fit$sigma_given || fit$robust) "known" else "estimated"
    columns <- unlist(groups)
    list(
      wbs = infer(core_wbs_tests, fit, groups, if (null == "normal") null else law),
      singles = unname(column_statistics(fit)[columns]),
      counts = lengths(groups), df = rep(fit$df, length(groups))
    )
  }
  if (null == "normal") scores$wbs$p_value <- stats::pnorm(scores$wbs$statistic, lower.tail = FALSE)
  scores
}

report_spanned_groups <- function(p_values) {
  if (!anyNA(p_values)) return()
  warn(
    "The result is NA for ", counted(sum(is.na(p_values)), "group"), ", whose columns are linear ",
    "combinations of columns in the model. Add those to the group; see `fit$expanded`."
  )
}

default_null <- function(fit) if (fit$method == "paper") "normal" else "mixture"

# A released score needs no estimate, so a soft fit's groups keep the columns that it left
# unidentified. They count once the columns that explain them are released too.
releasable_columns <- function(fit) {
  is_testable <- !is.na(unname(fit$coefficients))
  if (is.null(fit$mixture)) is_testable else is_testable | fit$mixture$variances > 0
}
