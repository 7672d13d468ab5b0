# Words for the failures and cautions that the core returns as values.

failure_message <- function(failure) {
  detail <- failure$detail
  switch(failure$kind,
    told = detail,
    memory = paste0(
      "Could not allocate ", format_bytes(detail), " of memory. ",
      "Free some memory, or use fewer columns or rows."
    ),
    file_unreadable = paste0(
      "This needs the genotypes in \"", detail[1], "\", which cannot be read: ", detail[2], ". Put ",
      "the file back there, or call read_plink() on its new place and fit again."
    ),
    file_changed = paste0(
      "This needs the genotypes in \"", detail, "\", which has changed since read_plink() read it. ",
      "Restore the file, or read it and fit again."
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
    lambda_too_small = paste0(
      "`lambda` is so small that the lasso leaves no rows to estimate the noise. ",
      "Use more than ", signif(detail, 3), ", or leave it out."
    ),
    not_converged = paste(
      "The computation did not converge, because columns are dependent but for rounding.",
      "Remove nearly identical columns, or raise `lambda`."
    ),
    ridge_too_small = "`tau` or `tau_c` is too small for these collinear columns. Raise it.",
    singular = paste(
      "The covariance of these estimates is singular: there are too many for the rows, or their",
      "columns are dependent. Use wbs_test(), which takes groups of any size."
    ),
    paste0("An internal error stopped moce (", detail, "). Please report it.")
  )
}

raise_failure <- function(failure) {
  if (failure$kind == "interrupted") raise_interrupt()
  abort(failure_message(failure), class = paste0("moce_", failure$kind, "_error"))
}

unless_failed <- function(result) {
  if (is.list(result) && !is.null(result$failure)) raise_failure(result$failure)
  result
}

caution_messages <- c(
  exact_fit = paste(
    "The fit is essentially exact, so there is no noise to measure and the standard errors mean",
    "nothing. Check that `x` does not contain the response, or give `sigma`."
  ),
  kept_predictors_cut = paste(
    "There are too few rows to adjust for all the predictors of the columns in `keep`, so their",
    "intervals may be too narrow. Keep fewer columns."
  ),
  saturated = paste(
    "The selected model has more than half as many columns as there are rows, so the standard",
    "errors are unreliable. Raise `lambda`, or keep fewer columns."
  ),
  few_rows_spare = paste(
    "The paper's rule, which depends on the units of `y`, left fewer than 10 rows beyond the",
    "expanded model. Use the default `method`, or set `size` in moce_control()."
  ),
  scores_overlap = paste(
    "Some columns are too nearly dependent for nodewise scores to tell apart. The bias that this",
    "causes was removed as far as it is known, but false findings may remain. The",
    "default `method` is safer."
  ),
  sigma_too_small = paste(
    "The residuals are much larger than `sigma` allows, so the intervals are too narrow. Effects",
    "that the lasso missed add to the noise. Leave out `sigma`, and the fit will count them."
  ),
  overdispersed = paste(
    "The response varies more than its family allows, so the intervals may be too narrow. Use",
    "family = \"quasipoisson\" for counts, or \"quasibinomial\" for proportions."
  ),
  rare_columns = paste(
    "Some columns rest on a few rows, and the residuals are skewed or heavy-tailed, so small",
    "p-values of those columns may be false. Transform the response, or drop or merge the rarest",
    "columns. On wide data the default `method` allows for this."
  ),
  few_rows = paste(
    "With fewer than 20 rows, intervals and p-values that rest on the lasso are rough guides",
    "only. Use more rows, or at most half as many columns as rows with the default method."
  )
)

cautions_of <- function(result, n) {
  c(result$cautions, if (n < 20 && !result$least_squares) "few_rows")
}
