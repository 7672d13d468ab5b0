# Words for the failures that the core returns as values.

failure_message <- function(failure) {
  detail <- failure$detail
  switch(failure$kind,
    told = detail,
    memory = paste0(
      "Could not allocate ", format_bytes(detail), " of memory. ",
      "Free some memory, or use fewer columns or rows."
    ),
    file_unreadable = paste0(
      "This needs the genotypes in \"", detail[1], "\", which cannot be read: ", detail[2], ". ",
      "Put the file back there, or call read_plink() on its new place and fit again."
    ),
    file_changed = paste0(
      "This needs the genotypes in \"", detail, "\", which has changed since read_plink() read ",
      "it. Restore the file, or read it and fit again."
    ),
    no_columns = paste(
      "Every column of `x` is constant, or is explained by `covariates`. Give at least one",
      "predictor that varies on its own."
    ),
    constant_response = "The response `y` is constant. Give a response that varies.",
    too_many_levels = paste(
      "`absorb` has a level for nearly every row, which leaves none to estimate the noise. Absorb",
      "coarser factors."
    ),
    columns_absorbed = paste(
      "The effects in `absorb` explain every column. Give a predictor that varies within their",
      "levels, or use `cluster` in place of `absorb`."
    ),
    response_absorbed = paste(
      "The effects in `absorb` explain the response. Give one that varies within their levels."
    ),
    variances_confounded = paste(
      "The columns fit every group's mean, or all that varies within the groups, which leaves one",
      "variance of the random intercept unknown. Leave out any columns that only name the groups."
    ),
    no_mixed_stratum = paste(
      "No level of `strata` has both a case and a control, so nothing can be compared. Check that",
      "it labels the matched sets."
    ),
    strata_too_large = paste(
      "The levels of `strata` are too large for the conditional likelihood, and need none. Give",
      "their factor in `covariates`."
    ),
    nothing_compared = paste(
      "No column varies among the rows that are compared, or too few are: those in one stratum,",
      "and for survival times in one risk set. Give more events, or coarser `strata`."
    ),
    non_finite_column = paste0(
      "The values in column ", detail, " of `x` are too large to subtract. Rescale the column."
    ),
    non_finite_response = "The response `y` has infinite or overlarge values.",
    too_many_kept = paste0(
      "`keep` and `covariates` leave no rows to estimate the noise. Together they may hold ",
      "at most ", counted(detail, "column"), "."
    ),
    too_many_expanded = paste0(
      "`expanded` and the lasso's selection leave no rows to estimate the noise. ",
      "Together they may hold at most ", counted(detail, "column"), "."
    ),
    too_many_selected = paste(
      "The selected controls and instruments leave no rows to estimate the noise. Put fewer",
      "columns in `keep`, `covariates` or `instruments`."
    ),
    kept_explained = paste(
      "A column in `keep` is constant, or the controls, covariates and absorbed effects explain",
      "it, so its effect cannot be told from theirs. Leave out those that determine it."
    ),
    too_few_instruments = paste(
      "Given the controls, fewer instruments vary than there are endogenous columns, or they",
      "predict none of one. Give instruments that neither repeat a column of the model nor follow",
      "from the controls."
    ),
    no_variance = paste(
      "The residuals cannot measure the error of a column in `keep`: the fit is exact, or too few",
      "clusters carry that column. Check that `x` does not contain the response, or drop `cluster`."
    ),
    no_overlap = paste0(
      "The arms do not overlap", in_subgroup(detail), ": the controls tell which rows are ",
      "treated, so nothing shows what the others' outcomes would have been. Leave out any control ",
      "that follows from the treatment. If one assigned it, the data cannot give an average."
    ),
    uniform_outcome = paste0(
      "The outcome does not vary within the arms", in_subgroup(detail), ", or the controls fit it ",
      "exactly, so its error cannot be measured. Leave out any control that holds the outcome."
    ),
    lambda_too_small = paste0(
      "`lambda` is so small that the lasso leaves no rows to estimate the noise. ",
      "Use more than ", signif(detail, 3), ", or leave it out."
    ),
    not_converged = paste(
      "The computation did not converge, because columns are dependent but for rounding.",
      "Remove nearly identical columns, or raise `lambda`."
    ),
    uneven_weights = paste0(
      "The computation did not converge. The largest of `weights` is ", format(detail, digits = 2),
      " times the least, which leaves the fit to a few rows. Trim the largest weights."
    ),
    ridge_too_small = "`tau` or `tau_c` is too small for these collinear columns. Raise it.",
    singular = paste(
      "The covariance of these estimates is singular: there are too many for the rows, or their",
      "columns are dependent. Use wbs_test(), which takes groups of any size."
    ),
    not_correlations = paste(
      "`ld` is no correlation matrix: it is far from positive definite. Compute all its entries",
      "from one set of samples, as signed correlations."
    ),
    empty_window = "Its window in `windows` has no column that varies, other than covariates.",
    too_few_samples = paste(
      "`n` is too small for these `z`: their effects would explain more than all of the trait's",
      "variance. Give the number of samples in the study, and not in the panel behind `ld`."
    ),
    malformed = paste0(
      "The field \"", detail, "\" of this fit is missing or damaged. Fit the model again; if the ",
      "fit is new and unchanged, please report this."
    ),
    paste0("An internal error stopped moce (", detail, "). Please report it.")
  )
}

in_subgroup <- function(name) if (is.character(name)) paste0(" in the subgroup \"", name, "\"")

raise_failure <- function(failure) {
  if (failure$kind == "interrupted") raise_interrupt()
  class <- c(paste0("moce_", failure$kind, "_error"), "moce_error")
  stop(errorCondition(failure_message(failure), failure = failure, class = class))
}

unless_failed <- function(result) {
  if (is.list(result) && !is.null(result$failure)) raise_failure(result$failure)
  result
}

# Gives the `value`, or else its error as a failure. An error that would end any other work too is
# still raised.
keeping_failure <- function(value) {
  tryCatch(value, moce_error = function(cause) {
    fatal <- c("memory", "file_changed", "file_unreadable", "malformed")
    if (inherits(cause, paste0("moce_", fatal, "_error"))) stop(cause)
    list(failure = list(kind = "told", detail = conditionMessage(cause)))
  })
}
