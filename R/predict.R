#' Predict from a fit
#'
#' A fit that equals that of [lm()], [glm()] or `coxph()` predicts as they do. A wide fit by the
#' default method predicts by the posterior mean, and the other methods by their lasso. The debiased
#' coefficients are for inference, and predict poorly.
#'
#' The posterior mean averages the draws behind [effect_sets()], which have both a few large effects
#' and many small ones. So it does about as well as the better of the lasso and of ridge regression
#' (GBLUP). Each row, or each cluster, is also predicted from all the others. Those predictions set
#' the width of prediction intervals, and in a `family` they calibrate the linear predictor.
#'
#' A new value counts as at most \eqn{3\sqrt{n}} standard deviations from its column's mean, unless
#' the column is kept or a covariate, or effects are absorbed. A message names the rows that this
#' moves by a quarter of `sigma()`.
#'
#' The difference between predictions at two values of a kept column is not that column's
#' estimated effect: it lacks the protection from confounding. Take the effect from [coef()] or
#' [linear_contrast()].
#'
#' @param object A fit from [moce()].
#' @param newdata New rows in the form that the fit was given. Columns are
#'   matched by name where both have names, and by position otherwise. Without
#'   it, the fitted values are returned.
#' @param type The linear predictor, or the mean of the response. For a Cox or matched
#'   fit these are the log hazard or odds and its exponential, relative to the average row.
#'   `"lp"` and `"risk"` are the same, relative to the reference of `survival::predict.coxph()`.
#' @param interval Limits for the mean (`"confidence"`) or for a new response (`"prediction"`).
#'   The first needs a fit that equals `lm()`'s, `glm()`'s or `lmer()`'s, without absorbed effects.
#'   The second needs the gaussian family, without `robust`, `cluster` or `lags`, and holds on
#'   average over rows like the fit's.
#' @param level The level of those limits.
#' @param weights The rows' weights, for a prediction interval from a weighted fit.
#' @param offset The offset of the new rows, if the fit was given `x` and an `offset`.
#' @param absorb The new rows' labels for absorbed effects, unless they are columns of `newdata`.
#' @param covariates The new rows' values of the covariates that the fit was given as a table,
#'   unless they are columns of `newdata`.
#' @param strata The new rows' strata, unless they are columns of `newdata`.
#' @param random The new rows' groups, unless they are a column of `newdata`. A group that the fit
#'   does not know has no effect, and `NA` makes every row's such a one.
#' @param coefficients `"lasso"` or `"posterior"`, in place of the fit's own choice. The lasso's are
#'   zero but for the selected columns. `coef(fit, type = )` has both.
#' @param ... Not used.
#' @return A numeric vector, or with an `interval` a matrix of `fit`, `lwr` and `upr`. Unless the
#'   fit did `impute`, a row gets `NA` if it lacks the value of a selected column, and other missing
#'   values count as their column's mean.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(120, 300)
#' fit <- moce(data$x[1:100, ], data$y[1:100])
#' cor(predict(fit, data$x[101:120, ]), data$y[101:120])
#' cor(predict(fit, data$x[101:120, ], coefficients = "lasso"), data$y[101:120])
#' predict(fit, data$x[101:103, ], interval = "prediction")
#' @export
predict.moce <- function(object, newdata = NULL, type = c("link", "response", "lp", "risk"),
                         interval = c("none", "confidence", "prediction"), level = 0.95, ...,
                         offset = NULL, absorb = NULL, weights = NULL, covariates = NULL,
                         strata = NULL, coefficients = NULL, random = NULL) {
  object <- current_fit(object)
  check_no_dots(...)
  type <- choose_prediction_type(type)
  if (is.null(newdata)) check_no_new_rows(mget(c("absorb", "covariates", "strata", "random")))
  interval <- choose_one(interval, c("none", "confidence", "prediction"), "interval")
  if (!is.null(newdata) || interval != "none") check_full_model(object, "predictions")
  check_interval(object, interval, level, weights)
  object <- predicting_by(object, coefficients, needs_rows = is.null(newdata))
  new <- new_samples(newdata, mget(setdiff(row_arguments, c("y", "cluster"))))
  rows <- prediction_rows(object, new$x, new$offset, new$absorb, new$covariates, new$random)
  check_new_row_names(new, rows)
  link <- rows$link
  if (type %in% c("lp", "risk")) link <- relative_link(object, rows, new$x, new$strata)
  if (interval != "none") link <- with_limits(object, rows, interval, level, new$weights)
  link <- stats::napredict(if (is.null(newdata)) object$na.action else new$left_out, link)
  if (type %in% c("link", "lp")) link else inverse_link(object, link)
}

# The new rows as `x`, and the `arguments` for them. Those `left_out` are as na.exclude() has them.
new_samples <- function(newdata, arguments) {
  newdata <- plain_table(newdata, "newdata")
  if (!is_table(newdata)) return(c(arguments, list(x = newdata)))
  # One weight, or an NA for the group, serves every row.
  is_single <- lengths(arguments) == 1 & !vapply(arguments, is.list, NA)
  is_shared <- names(arguments) %in% c("weights", "random") & is_single
  new <- c(match_samples(newdata, arguments[!is_shared]), arguments[is_shared])
  left_out <- setdiff(seq_len(new$data_rows %||% 0), new$rows)
  if (length(left_out) == 0) return(new)
  names(left_out) <- row_names_of(newdata)[left_out]
  c(new, list(left_out = structure(left_out, class = "exclude")))
}

check_new_row_names <- function(new, rows) {
  for (arg in names(Filter(is.atomic, new[c("offset", "weights", "absorb", "strata", "random")]))) {
    check_row_names(names(new[[arg]]), names(rows$link), paste0("`", arg, "`"), "the new rows")
  }
}

# An abbreviation such as "r" means one of the first two.
choose_prediction_type <- function(type) {
  types <- c("link", "response", "lp", "risk")
  is_general <- is.character(type) && !anyNA(pmatch(type, types[1:2]))
  choose_one(type, if (is_general) types[1:2] else types, "type")
}

check_no_new_rows <- function(arguments) {
  given <- names(Filter(Negate(is.null), arguments))
  if (length(given) > 0) {
    abort("`", given[1], "` is for the rows of `newdata`. Give both, or neither.")
  }
}

# The rows' `x`, `offset`, `groups` and linear predictor `link`, and for the fit's own rows their
# `weights`.
prediction_rows <- function(fit, newdata = NULL, offset = NULL, absorb = NULL, covariates = NULL,
                            random = NULL) {
  if ((!is.null(newdata) && isTRUE(fit$recipe$has_offset)) == is.null(offset)) {
    abort(
      "Give `offset` exactly when there is `newdata` and the fit was given `x` and an `offset`. ",
      "A formula's offset comes from `newdata`."
    )
  }
  source <- fit[["source"]]
  if (is.null(newdata)) {
    link <- fit[["link"]] %||% fit$fitted
    offset <- if (is_partial(fit)) link - linear_prediction(fit$predictor, on_all_rows(source))
    return(list(
      x = source$x, offset = unname(offset), link = link, weights = fit$weights,
      groups = fit[["random"]]$groups
    ))
  }
  design <- new_design_with_covariates(fit, newdata, covariates)
  offset <- design$offset %||% checked_offset(offset, nrow(design$x)) %||% 0
  effects <- new_effects(fit, newdata, absorb, nrow(design$x))
  groups <- new_groups(fit, newdata, random, nrow(design$x))
  effects <- effects + group_effects(fit[["random"]], groups)
  report_new_values(fit, design$x)
  link <- stats::setNames(new_prediction(fit, design$x), design$row_names)
  announce_far_rows(fit, design$x, link)
  list(x = design$x, offset = offset, groups = groups, link = link + offset + effects)
}

announce_far_rows <- function(fit, x, link) {
  if (is.null(fit$predictor[["reaches"]])) return()
  unheld <- new_prediction(fit, x, replace(fit$predictor, "reaches", list(NULL)))
  far <- which(abs(link - unheld) > fit$sigma / 4)
  if (length(far) == 0) return()
  inform(
    "`newdata` has values far beyond the fit's in ", counted(length(far), "row"), ": ",
    enumerate(names(far) %||% far), ". They count as only ", round(3 * sqrt(fit$nobs)),
    " standard deviations from the mean. Check their units."
  )
}

# The fit's `predictor`, or another, at new rows.
new_prediction <- function(fit, x, predictor = fit$predictor, are_squared = FALSE) {
  rows <- on_all_rows(fit[["source"]], x)
  if (!is.null(rows$fills) || !is_posterior(fit$predictor)) {
    return(linear_prediction(predictor, rows, are_squared))
  }
  needed <- fit$predictor$needed
  # This sum is zero, but for the rows that lack a needed value.
  lacking <- list(columns = needed, beta = 0 * needed, centres = 0 * needed, mean = 0)
  filled <- list(x = x, fills = posterior_mean(fit)$centres)
  linear_prediction(predictor, filled, are_squared) + linear_prediction(lacking, rows)
}

report_new_values <- function(fit, x) {
  source <- fit[["source"]]
  if (is.null(source$fills) && needs_no_survey(x, TRUE)) return()
  survey <- survey_columns(list(x = x), fit$control)
  used <- fit$predictor$columns
  check_coded_columns(x, survey, "`newdata`", fit$layout$names, used, main_part(source$x))
  if (is.null(source$fills)) {
    # Only the posterior mean fills in values for a fit that did not impute.
    survey$missing[c(fit$predictor[["needed"]] %||% used, setdiff(seq_len(ncol(x)), used))] <- 0
  }
  impute <- if (is.null(source[["neighbours"]])) "mean" else "neighbours"
  # Variants that the prediction does not need are left empty.
  is_read <- survey$missing < nrow(x) | seq_len(ncol(x)) %in% used
  announce_fills(survey$missing[is_read], nrow(x), impute)
}

new_predictor <- function(result, input, source) {
  columns <- which(result$predictor != 0)
  centre <- result$inference$centre
  predictor <- list(
    columns = columns, beta = result$predictor[columns], centres = centre$x[columns],
    mean = centre$y
  )
  if (!is_partial(input)) return(predictor)
  # Hazards are relative to that of the average row.
  link <- linear_prediction(predictor, source) + (input$offset %||% 0)
  replace(predictor, "mean", predictor$mean - average_link(link, input$weights))
}

average_link <- function(link, weights) stats::weighted.mean(link, weights %||% (0 * link + 1))

# If the centred columns `are_squared`, the `predictor` may give a variance.
linear_prediction <- function(predictor, source, are_squared = FALSE) {
  unless_failed(.Call(wrap__prediction, source, predictor, are_squared))
}
