#' Parts of a fit
#'
#' The usual accessors, which work as they do for [lm()], except that the intercept
#' is reported only on request.
#'
#' @param object,x A fit from [moce()].
#' @param type For `coef()`, the `"debiased"` estimates that inference is about,
#'   the sparse `"lasso"` fit, or the `"posterior"` mean of [predict.moce()]. Least squares and
#'   maximum likelihood have no penalty, so their first two are the same. For `residuals()`,
#'   `"response"`, `"pearson"`, `"deviance"` or `"working"`, with the default of [lm()] or [glm()];
#'   for a Cox model, `"martingale"` (the default) or `"deviance"`.
#' @param complete Whether columns without an estimate are included, as `NA`.
#' @param parm The columns, chosen as in [moce-input]; by default all.
#' @param intercept Whether the intercept comes first. A Cox model has none, nor a fit with
#'   absorbed effects. On wide data it is precise only if the columns are centred.
#' @param coefficients As in [predict.moce()].
#' @param use.fallback Not needed, since the number of rows is always known.
#' @param digits The number of significant digits to print.
#' @param ... `print()` passes them on; the others take none.
#' @return `coef()` has an entry for each column of `x`. `vcov()` is computed
#'   when asked, and refused if memory has no room for it.
#'   `df.residual()` is infinite where statistics are referred to the normal law, except
#'   within `mice::pool()`: see [moce-tools].
#'   `fitted()`, `residuals()` and `deviance()` are those of [predict.moce()] on the fit's own rows,
#'   which a wide fit follows more closely than new ones. `sigma()` is the errors' standard
#'   deviation, and for a family the root of the dispersion.
#' @seealso [moce-model] for the model's matrix and terms, and [moce-tools] for other packages.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300)
#' fit <- moce(data$x, data$y)
#' fit
#' cbind(coef(fit), coef(fit, type = "lasso"))[fit$selected, ]
#' vcov(fit, 1:3)
#' c(sigma(fit), df.residual(fit), nobs(fit))
#' @name moce-methods
NULL

#' @rdname moce-methods
#' @export
coef.moce <- function(object, type = c("debiased", "lasso", "posterior"), complete = TRUE, ...,
                      intercept = FALSE) {
  object <- current_fit(object)
  check_no_dots(...)
  check_flag(complete, "complete")
  check_flag(intercept, "intercept")
  type <- choose_one(type, c("debiased", "lasso", "posterior"), "type")
  if (type == "posterior") return(posterior_coefficients(object, complete, intercept))
  if (type == "lasso") check_full_model(object, "lasso fit")
  # Least squares and maximum likelihood are the lasso without a penalty.
  if (is.null(object[["lasso"]])) type <- "debiased"
  values <- if (type == "lasso") object$lasso else object$coefficients
  if (!complete) values <- values[estimable_columns(object)]
  if (!intercept) return(values)
  if (type == "lasso") return(c(lasso_intercept(object), values))
  c(utils::tail(with_intercept(object)$coefficients, 1), values)
}

#' @rdname moce-methods
#' @export
vcov.moce <- function(object, parm = NULL, complete = TRUE, ..., intercept = FALSE) {
  object <- current_fit(object)
  check_no_dots(...)
  check_flag(complete, "complete")
  check_flag(intercept, "intercept")
  columns <- chosen_columns(object, parm)
  if (intercept) {
    object <- with_intercept(object)
    columns <- c(length(object$coefficients), columns)
  }
  if (!complete) columns <- columns[!is.na(object$coefficients[columns])]
  count <- as.double(length(columns))
  absent <- is.na(object$coefficients[columns])
  # Filling in NA may copy the matrix.
  check_memory(
    8 * count * (count * (1 + any(absent)) + object$nobs),
    paste("The covariance of", counted(count, "column")), "Choose fewer with `parm`"
  )
  names <- object$layout$names[columns]
  covariance <- matrix(0, count, count, dimnames = list(names, names))
  infer(wrap__covariance, object, columns, covariance)
  if (any(absent)) covariance[absent, ] <- covariance[, absent] <- NA
  covariance
}

#' @rdname moce-methods
#' @export
sigma.moce <- function(object, ...) {
  warn_of_dots(...)
  object$sigma
}

#' @rdname moce-methods
#' @export
deviance.moce <- function(object, ..., coefficients = NULL) {
  check_no_dots(...)
  object <- predicting_by(current_fit(object), coefficients)
  object$likelihood$deviance %||%
    sum(family_residuals(object, "deviance")[(object$weights %||% 1) > 0]^2)
}

#' @rdname moce-methods
#' @export
df.residual.moce <- function(object, ...) {
  object <- current_fit(object)
  warn_of_dots(...)
  reported_df(object)
}

#' @rdname moce-methods
#' @export
nobs.moce <- function(object, use.fallback = FALSE, ...) { # nolint: object_name_linter.
  warn_of_dots(...)
  object$nobs
}

#' @rdname moce-methods
#' @export
fitted.moce <- function(object, ..., coefficients = NULL) {
  warn_of_dots(...)
  object <- predicting_by(current_fit(object), coefficients)
  stats::napredict(object$na.action, object$fitted)
}

#' @rdname moce-methods
#' @export
residuals.moce <- function(object, type = NULL, ..., coefficients = NULL) {
  warn_of_dots(...)
  object <- predicting_by(current_fit(object), coefficients)
  stats::naresid(object$na.action, family_residuals(object, type))
}

#' @rdname moce-methods
#' @export
print.moce <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  x <- current_fit(x)
  facts <- model_facts(x)
  print_model(facts)
  if (length(x$kept) > 0) print_kept(summary(x), digits)
  print_sets(facts, 6)
  shown <- shown_rows(printed_strengths(x), 6, x)
  is_cut <- length(shown) < length(x$coefficients) - length(x$covariates)
  others <- setdiff(shown, x$kept)
  if (length(others) > 0) {
    cat("\n", rows_title(is_cut, facts), ":\n", sep = "")
    print(x$coefficients[others], digits = digits, ...)
  }
  invisible(x)
}
