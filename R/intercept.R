# The intercept, as one more column of a fit. It comes last, so that no position changes.

# The intercept is the linear predictor where every column is zero, or at its mean if `is_centred`.
with_intercept <- function(fit, is_centred = FALSE) {
  check_has_intercept(fit)
  inference <- fit$inference
  centre <- inference$centre
  is_used <- !is.na(fit$coefficients) & !is_centred
  shifts <- ifelse(is_used, centre$x * inference$units / centre$unit, 0)
  if (!is_unpenalized(fit) && fit$method != "soft" && sum(shifts^2) > 1e-12) {
    abort(
      "On wide data, method \"", fit$method, "\" gives a biased intercept. Centre the columns, or ",
      "use the default method."
    )
  }
  searched <- setdiff(fit$expanded, c(fit$kept, fit$covariates))
  score <- infer(wrap__intercept_score, fit, weighted_source(fit), as.double(shifts), searched)
  estimate <- centre$y - sum((centre$x * fit$coefficients)[is_used])

  last <- length(shifts) + 1L
  inference$w <- cbind(inference$w, score)
  if (!is.null(inference$implied)) {
    inference$implied$columns <- c(inference$implied$columns, last)
    inference$implied$factors[last] <- 0
  }
  if (has_column_df(fit)) inference$column_df[last] <- group_df(fit, estimable_columns(fit))
  # The intercept is constant within groups.
  groups <- length(fit[["random"]]$levels)
  if (groups > 0) inference$column_df[last] <- min(df_range(fit), groups - 1)
  inference$estimates[last] <- estimate / centre$unit
  inference$statistics[last] <- NA
  inference$units[last] <- centre$unit
  fit$inference <- inference
  fit$coefficients <- c(fit$coefficients, `(Intercept)` = estimate)
  fit$layout <- list(names = names(fit$coefficients))
  fit$standard_errors[last] <- centre$unit * infer(wrap__contrast_errors, fit, last, matrix(1))
  fit$score_ratios[last] <- 1
  fit
}

# The order in which users expect the columns of such a fit.
intercept_first <- function(fit) c(length(fit$coefficients), seq_along(fit$coefficients[-1]))

check_has_intercept <- function(fit) {
  check_full_model(fit, "intercept")
  if (length(fit$likelihood[["classes"]]) > 2) {
    abort(
      "A fit of several classes has several intercepts, and keeps no errors for them. summary() ",
      "has their estimates. Use linear_contrast() or predict()."
    )
  }
  if (is_partial(fit)) {
    abort("A Cox or matched fit has no intercept: its baseline is free. Use linear_contrast().")
  }
  if (!is.null(fit$predictor[["effects"]])) {
    abort(
      "The absorbed effects take the intercept's place, and their standard errors are not kept. ",
      "Use linear_contrast(), or fit those factors as predictors."
    )
  }
  check_has_source(fit, "the columns' means")
}

lasso_intercept <- function(fit) {
  check_has_intercept(fit)
  if (is_unpenalized(fit) && !is_linear(fit)) {
    abort("This fit is maximum likelihood, and keeps no intercept for its lasso. Drop `type`.")
  }
  c(`(Intercept)` = fit$inference$centre$y - sum(fit$inference$centre$x * fit$lasso))
}
