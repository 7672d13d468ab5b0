# The posterior mean of the sets' model, by which a wide default fit predicts.

# The fit with the predictor of these `coefficients`, by default its own choice. Its fitted values
# and residuals change to match, if it `needs_rows`.
predicting_by <- function(fit, coefficients = NULL, needs_rows = TRUE) {
  own <- fit[["predicts_by"]] %||% "lasso"
  if (choose_one(coefficients %||% own, c("lasso", "posterior"), "coefficients") == "lasso") {
    return(fit)
  }
  predictor <- posterior_predictor(fit)
  # The effects of levels and groups, and the row that hazards are relative to, come from the fit's
  # own rows.
  has_own_rows <- !is.null(fit$predictor[["effects"]]) || is_partial(fit) || has_random(fit)
  if (!needs_rows && !has_own_rows) {
    return(replace(fit, "predictor", list(predictor)))
  }
  rows <- remembered(fit, "posterior_rows", posterior_rows(fit, predictor))
  predictor[names(rows$predictor)] <- rows$predictor
  fit[c("predictor", "fitted", "residuals")] <- list(predictor, rows$fitted, rows$residuals)
  fit$random <- rows[["random"]]
  if (is_linear(fit)) return(fit)
  fit$likelihood$deviance <- rows$deviance
  replace(fit, "link", list(rows$link))
}

is_posterior <- function(predictor) !is.null(predictor[["needed"]])

# As a fit's `predictor`, without absorbed effects. Nearly every column has a small effect, so only
# those that the fit selected are `needed`. Missing values of the others can be filled in.
posterior_predictor <- function(fit) UseMethod("posterior_predictor")

#' @export
posterior_predictor.moce <- function(fit) { # nolint: object_name_linter. As in kinds.R.
  check_has_sets(fit, "posterior mean", NULL)
  if (is_unpenalized(fit) && !is_linear(fit)) {
    abort("A maximum-likelihood fit has no posterior mean. Use its own coefficients.")
  }
  found <- posterior_mean(fit)
  if (is.null(found)) return(fit$predictor)
  columns <- which(found$beta != 0)
  list(
    columns = columns, beta = found$beta[columns], centres = found$centres[columns],
    mean = found[["mean"]] %||% fit$predictor$mean, needed = fitted_columns(fit),
    reaches = reaches_of(fit, columns, found[["scales"]])
  )
}

# None of n rows can lie sqrt(n) standard deviations from their mean. At thrice that, a new value is
# of another order than the fit has seen, and would turn a small, unsure effect into a huge one.
# Under absorbed effects, the `scales` are not those of the values themselves.
reaches_of <- function(fit, columns, scales) {
  if (is.null(scales) || length(fit$source$factors) > 0 || has_random(fit)) return(NULL)
  ifelse(columns %in% c(fit$kept, fit$covariates), Inf, 3 * sqrt(fit$nobs) * scales[columns])
}

# The core's record, with its `part` if the fit can have one.
posterior_mean <- function(fit, part = "beta") {
  search <- search_with(fit, function(search) search[["posterior_mean"]][[part]])
  unless_failed(search[["posterior_mean"]])
}

posterior_coefficients <- function(fit, complete, intercept) {
  predictor <- posterior_predictor(fit)
  values <- predictor$beta[match(seq_along(fit$coefficients), predictor$columns)]
  values[is.na(values)] <- 0
  names(values) <- fit$layout$names
  # The search may give an effect to a column that others add up to, which has no estimate.
  if (!complete) values <- values[!is.na(fit$coefficients) | values != 0]
  if (!intercept) return(values)
  check_has_intercept(fit)
  c(`(Intercept)` = link_at_zero(predictor), values)
}

link_at_zero <- function(predictor) predictor$mean - sum(predictor$centres * predictor$beta)

# What the fit's own rows give under this `predictor`, and the parts of it that they settle.
posterior_rows <- function(fit, predictor) {
  rows <- on_all_rows(fit$source)
  plain <- linear_prediction(predictor, rows)
  change <- plain - linear_prediction(fit$predictor, rows)
  if (is_linear(fit)) return(with_refitted_effects(fit, change))
  link <- fit$link + change
  if (is_partial(fit)) return(partial_rows(fit, predictor, link, plain))
  y <- fit$likelihood$y
  fitted <- inverse_link(fit, link)
  deviances <- family_of(fit)$glm()$dev.resids(y, fitted, fit$weights %||% 1)
  list(
    link = link, fitted = fitted, residuals = stats::setNames(y - fitted, names(fitted)),
    deviance = sum(deviances[used_rows(fit$source)])
  )
}

# The same for a partial likelihood, whose `plain` links lack the offset.
partial_rows <- function(fit, predictor, link, plain) {
  used <- used_rows(fit$source)
  centre <- average_link(link, fit$weights)
  misfit <- unless_failed(.Call(wrap__misfit, soft_parts(fit)$observations, plain[used] - centre))
  list(
    predictor = list(mean = predictor$mean - centre), link = link - centre,
    fitted = inverse_link(fit, link - centre),
    residuals = replace(fit$residuals, used, misfit$residuals),
    deviance = misfit$deviance * mean(fit$weights[used] %||% 1)
  )
}

# A linear fit's rows, after the columns' part of their fitted values has had this `change`.
with_refitted_effects <- function(fit, change) {
  effects <- fit$predictor[["effects"]]
  if (!is.null(effects)) {
    used <- used_rows(fit$source)
    settings <- list(factors = fit$source$factors, weights = fit$source$weights[used])
    rest <- unname(fit$residuals - change)[used]
    shifts <- call_core(wrap__level_effects, rest, settings, control = fit$control)
    shifts <- by_factor(shifts, lapply(effects, `[[`, "levels"))
    # A saved fit may lack the labels of its rows of weight zero.
    labels <- fit[["unused_labels"]] %||% lapply(effects, function(effect) NA)
    for (k in seq_along(shifts)) {
      effects[[k]]$values <- effects[[k]]$values + shifts[[k]]
      change[used] <- change[used] + shifts[[k]][settings$factors[[k]]]
      change[!used] <- change[!used] + shifts[[k]][match(labels[[k]], effects[[k]]$levels)]
    }
  }
  rest <- fit$residuals + group_effects(fit[["random"]]) - change
  random <- with_group_effects(fit[["random"]], rest, fit$weights)
  change <- change + group_effects(random) - group_effects(fit[["random"]])
  list(
    predictor = list(effects = effects), random = random, fitted = fit$fitted + change,
    residuals = fit$residuals - change
  )
}
