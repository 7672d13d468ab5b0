# marginaleffects differentiates predictions by the coefficients, the intercept among them. That is
# valid only where a fit predicts with the coefficients that its covariance is about.

# marginaleffects refuses every class that is neither in its own list nor in this option.
register_with_marginaleffects <- function() {
  options(marginaleffects_model_classes = union(getOption("marginaleffects_model_classes"), "moce"))
}

check_has_marginal_effects <- function(fit) {
  fit <- current_fit(fit)
  check_full_model(fit, "predictions for marginaleffects")
  check_unbiased(fit, "standard error of marginaleffects", "Use linear_contrast(), or emmeans.")
  check_has_frame(fit, "variables for marginaleffects to vary")
  check_has_intercept(fit)
  check_full_rank(fit)
}

# nolint start: object_name_linter. The generics fix these names.

#' @exportS3Method marginaleffects::get_coef
get_coef.moce <- function(model, ...) {
  check_has_marginal_effects(model)
  coef(model, complete = FALSE, intercept = TRUE)
}

#' @exportS3Method marginaleffects::set_coef
set_coef.moce <- function(model, coefs, ...) {
  check_has_marginal_effects(model)
  columns <- estimable_columns(model)
  beta <- unname(coefs[-1])
  centres <- model$inference$centre$x[columns]
  # A fit keeps its intercept as the linear predictor at the columns' means.
  mean <- coefs[[1]] + sum(centres * beta)
  model$coefficients[columns] <- beta
  model$inference$centre$y <- mean
  model$predictor[c("columns", "beta", "centres", "mean")] <- list(columns, beta, centres, mean)
  model
}

#' @exportS3Method marginaleffects::get_vcov
get_vcov.moce <- function(model, vcov = NULL, ...) {
  check_has_marginal_effects(model)
  if (isFALSE(vcov)) return(NULL)
  own <- stats::vcov(model, complete = FALSE, intercept = TRUE)
  if (is.null(vcov) || isTRUE(vcov)) return(own)
  if (is.function(vcov)) vcov <- vcov(model)
  if (!is.matrix(vcov)) check_foreign_dots(vcov = vcov)
  if (is.null(dimnames(vcov)) && identical(dim(vcov), dim(own))) dimnames(vcov) <- dimnames(own)
  if (!all(colnames(own) %in% intersect(rownames(vcov), colnames(vcov)))) {
    abort(
      "`vcov` does not match the fit's coefficients. Give a row and a column for each, and for ",
      "the intercept, as `vcov(fit, intercept = TRUE)` does."
    )
  }
  vcov[colnames(own), colnames(own)]
}

#' @exportS3Method marginaleffects::get_predict
get_predict.moce <- function(model, newdata = NULL, type = "response", ...) {
  check_has_marginal_effects(model)
  estimate <- unname(predict(model, if (!is.null(newdata)) as.data.frame(newdata), type))
  data.frame(rowid = newdata[["rowid"]] %||% seq_along(estimate), estimate = estimate)
}

# nolint end
