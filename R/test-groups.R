# What the tests of groups share: one group gives an htest, and a list of groups a data frame.
#
# `test` takes a list of groups of testable positions, and returns a data frame with a row for
# each: `statistic`, any parameters, and `p.value`.

test_groups <- function(fit, group, adjust, test, method, statistic_name,
                        is_testable = !is.na(fit$coefficients)) {
  adjust <- choose_one(adjust, stats::p.adjust.methods, "adjust")
  if (is.list(group)) return(test_table(fit, group, adjust, test, is_testable))
  columns <- testable_columns(fit, group, "group", is_testable)
  columns <- without_covariates(list(columns), fit, is_chosen = !is.null(group))[[1]]
  if (length(columns) == 0) {
    abort("`group` has only covariates. Test those with drop1(), or move them to `keep`.")
  }
  what <- if (is.null(group)) "all" else enumerate(fit$layout$names[columns], 4)
  what <- paste0(counted(length(columns), "column"), " (", what, ")")
  new_htest(test(list(columns)), fit, method, statistic_name, what)
}

test_table <- function(fit, groups, adjust, test, is_testable) {
  if (length(groups) == 0) abort("`group` is an empty list. Give at least one group.")
  labels <- names(groups) %||% character(length(groups))
  labels[!nzchar(labels)] <- which(!nzchar(labels))
  groups <- find_groups(unname(as.list(groups)), fit$layout, "group", is_lenient = TRUE)
  groups <- testable_groups(fit, groups, "group", is_testable)
  groups <- without_covariates(groups, fit, is_chosen = TRUE)
  present <- lengths(groups) > 0
  if (!any(present)) abort("No group in `group` has a column that can be tested. Choose others.")
  if (!all(present)) {
    warn("These groups have no column to test, and get NA: ", quoted(labels[!present]), ".")
  }
  results <- test(groups[present])[match(seq_along(groups), which(present)), ]
  data.frame(
    group = labels, size = lengths(groups), results,
    adj.p.value = adjust_present(results$p.value, adjust), row.names = NULL
  )
}

without_covariates <- function(groups, fit, is_chosen) {
  if (length(fit$covariates) == 0) return(groups)
  dropped <- intersect(fit$covariates, unlist(groups))
  if (is_chosen && length(dropped) > 0) {
    inform("Dropped from `group`, being covariates: ", quoted(fit$layout$names[dropped]), ".")
  }
  lapply(groups, counted_columns, fit = fit)
}

new_htest <- function(result, fit, method, statistic_name, what,
                      alternative = "at least one coefficient is not 0") {
  parameters <- unlist(result[setdiff(names(result), c("statistic", "p.value"))])
  structure(
    list(
      statistic = stats::setNames(result$statistic, statistic_name),
      parameter = parameters,
      p.value = result$p.value,
      method = paste0(method, if (fit$robust) ", with robust covariance"),
      data.name = what,
      alternative = alternative
    ),
    class = "htest"
  )
}
