# Instruments: their columns, the strength of the first stage, and the Anderson-Rubin set.

# The positions of the instruments.
instrument_columns <- function(input, kept, covariates) {
  columns <- role_columns(input, "instruments")
  if (is.null(columns)) return(NULL)
  both <- intersect(columns, c(kept, covariates))
  if (length(both) > 0) {
    abort(
      "`instruments` and `", if (both[1] %in% kept) "keep" else "covariates", "` both have ",
      quoted(input$layout$names[both]), ". List as instruments only the columns that are ",
      "excluded from the model."
    )
  }
  if (input$recipe$kind == "formula") check_exogenous(input$layout, kept, columns)
  if (length(columns) < length(kept)) {
    abort(
      "The model has ", counted(length(kept), "endogenous column"), " in `keep`, but ",
      counted(length(columns), "instrument"), ". Give at least one for each, and put exogenous ",
      "columns in `covariates`."
    )
  }
  columns
}

# A control that is made of all the variables of an endogenous term is endogenous too.
check_exogenous <- function(layout, kept, instruments) {
  terms_of <- function(columns) layout$terms[unique(layout$term_of_column[columns])]
  controls <- setdiff(terms_of(-c(kept, instruments)), terms_of(kept))
  for (endogenous in terms_of(kept)) {
    control <- terms_made_of(controls, endogenous)[1]
    if (is.na(control)) next
    instrument <- terms_of(instruments)[1]
    swap <- stats::setNames(list(str2lang(instrument)), all.vars(str2lang(endogenous))[1])
    further <- deparse1(do.call(substitute, list(str2lang(control), swap)))
    sides <- list(c(terms_of(kept), control), unique(c(instrument, further)))
    abort(
      "The control `", control, "` depends on the endogenous `", endogenous, "`, and so is ",
      "endogenous too. Take it out of the controls and instrument it, as in `... | ",
      paste(vapply(sides, paste, "", collapse = " + "), collapse = " ~ "), "`."
    )
  }
}

# A `fit` by double selection, with its first stage. The Anderson-Rubin set is found from `refit`
# when asked for.
new_instrumented_fit <- function(fit, run) {
  found <- run$result$first_stage
  fit$first_stage <- c(found[c("is_weak", "is_forced", "limit")], list(
    instruments = stats::setNames(found$instruments, run$input$layout$names[found$instruments]),
    statistic = stats::setNames(found$statistics, fit$layout$names),
    count = length(run$settings$instruments), refit = run[c("source", "y", "settings")]
  ))
  structure(fit, class = kind_classes$instrumented)
}

has_anderson_rubin_set <- function(fit) {
  inherits(fit, "moce_instrumented") && length(estimable_columns(fit)) == 1
}

announce_weak_instruments <- function(fit) {
  stage <- fit[["first_stage"]]
  if (!isTRUE(stage$is_weak)) return()
  warn(
    if (stage$is_forced) {
      paste0(
        "The lasso selected ", if (length(stage$statistic) == 1) "no" else "too few",
        " instruments, so the fit takes the strongest. "
      )
    } else {
      paste0(
        "The instruments are weak: the first stage's F is ",
        format(min(stage$statistic, na.rm = TRUE), digits = 3), ", under ", round(stage$limit), ". "
      )
    },
    "Estimates may be biased, and standard errors and p-values too small. ",
    if (has_anderson_rubin_set(fit)) {
      "Report the Anderson-Rubin set, whose range confint() now gives."
    } else {
      "Intervals may be too narrow. Find stronger instruments, or fit one endogenous column."
    }
  )
}

# nolint start: object_name_linter, object_length_linter. lintr cannot see the generics.

#' @export
describe_kind.moce_instrumented <- function(fit) {
  stage <- fit$first_stage
  statistics <- signif(stage$statistic, 3)
  if (length(statistics) > 1) statistics <- paste(statistics, "for", names(statistics))
  description <- NextMethod()
  description$lines <- c(
    description$lines,
    paste0(
      "Instruments: ", some_of(stage$instruments, stage$count),
      if (stage$is_forced) ", though the lasso selected too few"
    ),
    paste0(
      "First stage: F = ", toString(statistics),
      if (stage$is_weak) ", which is weak, so the errors and p-values below may be too small"
    )
  )
  description
}

#' @export
why_no_sets.moce_instrumented <- function(fit, what) {
  paste0(
    "A fit with `instruments` gives no ", what, ", since it estimates only the endogenous ",
    "columns. For the predictors of the response, fit it without instruments"
  )
}

# Under weak instruments, the least interval that holds the Anderson-Rubin set.
#' @export
default_limits.moce_instrumented <- function(fit, limits, columns, level) {
  if (!fit$first_stage$is_weak || !has_anderson_rubin_set(fit)) return(limits)
  set <- anderson_rubin_set(fit, level)
  is_estimated <- columns %in% estimable_columns(fit)
  limits[is_estimated, ] <- rep(if (nrow(set) > 0) range(set) else NA, each = sum(is_estimated))
  limits
}

# nolint end

# A matrix with a row for each interval of the set, of which there may be none.
anderson_rubin_set <- function(fit, level) {
  if (!has_anderson_rubin_set(fit)) {
    abort(
      "The Anderson-Rubin set is for a fit with `instruments` and one endogenous column. Fit such ",
      "a model, or drop `type`."
    )
  }
  refit <- fit$first_stage$refit
  workspace <- new_workspace(refit$source, refit$settings, fit$control)
  ends <- call_core(
    wrap__anderson_rubin_set, workspace, refit$y, refit$settings, level, control = fit$control
  )
  if (length(ends) == 0) {
    warn(
      "The Anderson-Rubin set is empty: the instruments disagree on the effect, so some may be ",
      "invalid. Check that each is excluded from the model."
    )
  }
  matrix(ends, ncol = 2, byrow = TRUE)
}
