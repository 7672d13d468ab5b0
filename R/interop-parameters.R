# The default methods would refuse a fit, or lose the statistics and intervals that are not Wald's.

#' @exportS3Method parameters::model_parameters
model_parameters.moce <- function(model, ci = 0.95, # nolint: object_name_linter. parameters' name.
                                  exponentiate = FALSE, p_adjust = NULL, verbose = TRUE, ...,
                                  intercept = FALSE) {
  model <- current_fit(model)
  check_no_dots(...)
  ours <- tidy.moce(model, TRUE, ci, p_adjust, exponentiate, intercept = intercept)
  table <- data.frame(
    Parameter = ours$term, Coefficient = ours$estimate,
    SE = ours$std.error * if (exponentiate) ours$estimate else 1, CI = ci, CI_low = ours$conf.low,
    CI_high = ours$conf.high, t = ours$statistic, df_error = ours[["df"]] %||% model$df,
    p = ours[["adj.p.value"]] %||% ours$p.value
  )
  if (is.infinite(model$df)) names(table)[7] <- "z"
  ratio <- if (exponentiate) family_of(model)$ratio
  structure(
    table,
    class = c("parameters_model", "see_parameters_model", "data.frame"), ci = ci,
    exponentiate = exponentiate, p_adjust = p_adjust, coefficient_name = ratio %||% "Coefficient",
    model_class = "moce", pretty_names = stats::setNames(ours$term, ours$term), digits = 2,
    ci_digits = 2, p_digits = 3, verbose = verbose, n_obs = model$nobs,
    weighted_nobs = round(sum(model$weights %||% model$nobs))
  )
}

# nolint start: object_name_linter. The generics fix these names.

#' @exportS3Method parameters::ci
ci.moce <- function(x, ci = 0.95, verbose = TRUE, ..., intercept = FALSE) {
  check_foreign_dots(...)
  if (!are_numbers(ci)) refuse("ci", "one or more levels between 0 and 1", ci)
  do.call(rbind, lapply(ci, function(level) {
    check_level(level, "ci")
    ours <- tidy.moce(x, TRUE, level, intercept = intercept)
    data.frame(Parameter = ours$term, CI = level, CI_low = ours$conf.low, CI_high = ours$conf.high)
  }))
}

#' @exportS3Method parameters::p_value
p_value.moce <- function(model, verbose = TRUE, ..., intercept = FALSE) {
  check_foreign_dots(...)
  ours <- tidy.moce(model, intercept = intercept)
  data.frame(Parameter = ours$term, p = ours$p.value)
}

#' @exportS3Method parameters::standard_error
standard_error.moce <- function(model, verbose = TRUE, ..., intercept = FALSE) {
  check_foreign_dots(...)
  ours <- tidy.moce(model, intercept = intercept)
  data.frame(Parameter = ours$term, SE = ours$std.error)
}

# nolint end
