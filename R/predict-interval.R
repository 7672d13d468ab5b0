# Limits around predictions.

check_interval <- function(fit, interval, level, weights) {
  check_level(level)
  if (interval != "prediction" && !is.null(weights)) {
    abort("`weights` is for `interval = \"prediction\"`. Give both, or neither.")
  }
  if (interval == "none") return()
  check_has_intercept(fit)
  check_interval_model(fit, interval)
}

check_interval_model <- function(fit, interval) {
  if (interval == "confidence") {
    remedy <- "Use `interval = \"prediction\"`, or linear_contrast() for a few columns."
    check_unbiased(fit, "confidence interval for the mean", remedy)
  }
  if (interval == "prediction" && (fit$robust && !has_chosen_sandwich(fit) || !is_linear(fit))) {
    abort(
      "A prediction interval needs normal errors of one variance, which this fit does not assume. ",
      "Fit the gaussian family, without `robust`, `cluster` or `lags`."
    )
  }
}

with_limits <- function(fit, rows, interval, level, weights) {
  reach <- if (is_posterior(fit$predictor)) posterior_reach else fitted_reach
  reach <- reach(fit, rows, interval, level, weights)
  cbind(fit = rows$link, lwr = rows$link - reach, upr = rows$link + reach)
}

posterior_reach <- function(fit, rows, interval, level, weights) {
  if (is_unpenalized(fit)) {
    abort("Least squares has an `interval` for its own predictions. Drop `coefficients`.")
  }
  found <- posterior_mean(fit, "errors")
  errors <- found$errors
  estimation <- c(errors[c("beta", "mean")], list(
    columns = seq_along(errors$beta), centres = found$centres
  ))
  # Under a sandwich the weights are no precisions.
  mean_weight <- mean(fit$weights[used_rows(fit$source)] %||% 1)
  shares <- 1
  if (!fit$robust) {
    shares <- mean_weight /
      new_weights(fit, weights %||% rows$weights, length(rows$link))
  }
  if (has_random(fit)) shares <- shares * fit$random$unit^2 / mean_weight
  variances <- errors$noise * shares + group_variances(fit, rows$groups, interval) +
    new_prediction(fit, rows$x, estimation, are_squared = TRUE)
  t_critical(fit$inference$divisor, level) * sqrt(variances)
}

fitted_reach <- function(fit, rows, interval, level, weights) {
  columns <- fitted_columns(fit)
  x <- filled_columns(on_all_rows(fit$source, rows$x), columns, fit$control)
  centred <- function(x) {
    cbind(x - rep(fit$inference$centre$x[columns], each = nrow(x)), rep(1, nrow(x)))
  }
  gaps <- centred(x)
  known <- which(!is.na(rows$groups))
  if (length(known) > 0) {
    # A group's predicted effect makes up for most of the error at its own mean.
    own <- centred(filled_columns(on_all_rows(fit$source), columns, fit$control))
    means <- fit$random$shrinkage * group_means(fit$random, own, fit$weights)
    gaps[known, ] <- gaps[known, ] - means[rows$groups[known], ]
  }
  covariance <- vcov(with_intercept(fit, TRUE), c(columns, length(fit$coefficients) + 1))
  variances <- rowSums(gaps %*% covariance * gaps) + group_variances(fit, rows$groups, interval)
  if (interval == "prediction") {
    variances <- variances + lasso_optimism(fit) * error_variances(fit, rows, weights)
  }
  t_critical(group_df(fit, columns), level) * sqrt(variances)
}

# Under a sandwich the weights are no precisions, so a new row has the mean squared residual.
error_variances <- function(fit, rows, weights) {
  if (fit$robust && !has_random(fit)) {
    return(sum(fit$residuals[used_rows(fit$source)]^2) / fit$inference$divisor)
  }
  fit$sigma^2 / new_weights(fit, weights %||% rows$weights, length(rows$link))
}

# The lasso fits its own rows better than new ones: once for the columns that it fitted, as
# generalized cross-validation allows, and once more for having picked them.
lasso_optimism <- function(fit) if (is_unpenalized(fit)) 1 else (fit$nobs / fit$inference$divisor)^2

new_weights <- function(fit, weights, n) {
  if (is.null(weights) && !is.null(fit$weights)) {
    warn("The fit is weighted, and the intervals are for rows of weight 1. Give their `weights`.")
  }
  checked_weights(if (length(weights) == 1) rep(weights, n) else weights, n) %||% 1
}
