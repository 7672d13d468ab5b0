# The intercept, as one more column of a fit. It comes last, so that no position changes.

# The intercept is the linear predictor where every column is zero, or at its mean if `is_centred`.
with_intercept <- function(fit, is_centred = FALSE) {
  check_has_intercept(fit)
  inference <- fit$inference
  centre <- inference$centre
  is_used <- !is.na(fit$coefficients) & !is_centred
  shifts <- ifelse(is_used, centre$x * inference$units / centre$unit, 0)
  weights <- fit$likelihood$working_weights %||% fit$weights %||% rep(1, fit$nobs)
  weights <- weights[(fit$weights %||% 1) > 0]
  shifted <- fit_scores(fit, which(shifts != 0), as.matrix(shifts[shifts != 0]))
  score <- sqrt(weights / mean(weights)) / fit$nobs - drop(shifted)
  if (!fit$least_squares && sum(shifts^2) > 1e-12) {
    score <- score * sqrt(search_widening(fit, score) + 2 * excess_leak(fit, score, -shifts))
  }
  estimate <- centre$y - sum((centre$x * fit$coefficients)[is_used])

  fit$inference$w <- allocated(cbind(inference$w, score), 8 * length(inference$w))
  if (!is.null(inference[["implied"]])) {
    fit$inference$implied$stored <- c(inference$implied$stored, length(shifts) + 1L)
    fit$inference$implied$factors <- c(inference$implied$factors, 0)
  }
  fit$inference$estimates <- c(inference$estimates, estimate / centre$unit)
  fit$inference$units <- c(inference$units, centre$unit)
  if (has_column_df(fit)) {
    fit$inference$column_df <- c(inference$column_df, group_df(fit, estimable_columns(fit)))
  }
  fit$coefficients <- c(fit$coefficients, `(Intercept)` = estimate)
  fit$layout <- list(names = names(fit$coefficients))
  error <- infer(core_contrast_errors, fit, length(fit$coefficients), matrix(1))
  fit$standard_errors <- c(fit$standard_errors, centre$unit * error)
  fit
}

# An intercept sums all the coefficients. Small errors from the lasso's search add up along the
# scores of the columns that it found, so that part counts as the largest of p would.
search_widening <- function(fit, score) {
  if (fit$method != "soft") {
    abort(
      "On wide data, method \"", fit$method, "\" gives a biased intercept. Centre the columns, or ",
      "use the default method."
    )
  }
  found <- fit_scores(fit, setdiff(fit$expanded, c(fit$kept, fit$covariates)))
  share <- 1 - sum(qr.resid(qr(found), score)^2) / sum(score^2)
  1 + 2 * log(length(fit$coefficients)) * share
}

# So do the leaks of the effects that it missed, which share a sign under a common factor and so
# count twice. In format 2, the model held the likeliest of those.
excess_leak <- function(fit, score, weights) {
  if (fit$format < 3) return(0)
  call_core(
    core_excess_leak, weighted_source(fit), fit$mixture, score, as.double(weights),
    control = fit$control
  )
}

# The order in which users expect the columns of such a fit.
intercept_first <- function(fit) c(length(fit$coefficients), seq_along(fit$coefficients[-1]))

check_has_intercept <- function(fit) {
  if (is_partial(fit)) {
    abort("A Cox or matched fit has no intercept: its baseline is free. Use linear_contrast().")
  }
  if (!is.null(fit$predictor[["effects"]])) {
    abort(
      "The absorbed effects take the intercept's place, and their standard errors are not kept. ",
      "Use linear_contrast(), or fit those factors as predictors."
    )
  }
  check_current(fit, "the columns' means")
}

lasso_intercept <- function(fit) {
  check_has_intercept(fit)
  if (fit$least_squares && !is_linear(fit)) {
    abort("This fit is maximum likelihood, and keeps no intercept for its lasso. Drop `type`.")
  }
  c(`(Intercept)` = fit$inference$centre$y - sum(fit$inference$centre$x * fit$lasso))
}
