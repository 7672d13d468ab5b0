# What variance_explained(), marginal_tests() and posterior predictions ask of a fit.

# `what` is the result, and `families` those that have it. `cause` says why the others do not.
check_mixed_model <- function(fit, what, families, cause) {
  check_has_sets(fit, what, NULL)
  if (!fit$family %in% families) {
    abort("The family \"", fit$family, "\" gives no ", what, ", since ", cause)
  }
}

check_classical_errors <- function(fit, what) {
  if (!fit$robust || has_chosen_sandwich(fit)) return()
  abort(
    "A fit with `robust`, `cluster` or `lags` gives no ", what, ", since the mixed model has ",
    "independent errors of one variance. It allows for relatives itself: refit without that ",
    "argument, and `absorb` any groups."
  )
}

# As a fit's `predictor`, without its absorbed effects.
posterior_predictor <- function(fit) {
  check_mixed_model(fit, "posterior mean", "gaussian", paste(
    "the draws are of a linear stand-in for its response. Use the lasso's coefficients, or fit a",
    "numeric response."
  ))
  found <- mixed_model_search(fit)$posterior_mean
  columns <- which(found$beta != 0)
  list(
    columns = columns, beta = found$beta[columns], centres = found$centres[columns],
    mean = fit$predictor$mean
  )
}

posterior_coefficients <- function(fit, complete, intercept) {
  predictor <- posterior_predictor(fit)
  values <- replace(numeric(length(fit$coefficients)), predictor$columns, predictor$beta)
  names(values) <- fit$layout$names
  # The search may give an effect to a column that others add up to, which has no estimate.
  if (!complete) values <- values[!is.na(fit$coefficients) | values != 0]
  if (!intercept) return(values)
  check_has_intercept(fit)
  c(`(Intercept)` = predictor$mean - sum(predictor$centres * predictor$beta), values)
}

# The fit, predicting by the posterior mean. Absorbed effects are fitted again to what that leaves.
# Without those, its own rows are read only if it `needs_fitted` values.
with_posterior_mean <- function(fit, needs_fitted) {
  old <- fit$predictor
  fit$predictor <- posterior_predictor(fit)
  if (!needs_fitted && is.null(old[["effects"]])) return(fit)
  rows <- on_all_rows(fit$source)
  change <- linear_prediction(fit$predictor, rows) - linear_prediction(old, rows)
  fit$fitted <- fit$fitted + change
  if (is.null(old[["effects"]])) return(fit)
  used <- used_rows(fit$source)
  settings <- list(factors = fit$source$factors, weights = fit$source$weights[used])
  rest <- unname(fit$residuals - change)[used]
  shifts <- call_core(wrap__level_effects, rest, settings, control = fit$control)
  shifts <- by_factor(shifts, lapply(old$effects, `[[`, "levels"))
  fit$predictor$effects <- old$effects
  for (k in seq_along(shifts)) {
    fit$predictor$effects[[k]]$values <- old$effects[[k]]$values + shifts[[k]]
    fit$fitted[used] <- fit$fitted[used] + shifts[[k]][settings$factors[[k]]]
  }
  # The fit keeps no labels for rows of weight zero.
  fit$fitted[!used] <- NA
  fit
}
