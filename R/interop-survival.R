#' Survival curves from a Cox fit
#'
#' Gives the curves of [survival::survfit.coxph()], at the coefficients that [predict.moce()] uses.
#' A fit that equals `coxph()`'s has its limits too. A wide fit has none, since they could not
#' allow for the bias of its shrunken coefficients.
#'
#' @param formula A Cox fit from [moce()].
#' @inheritParams predict.moce
#' @param newdata The rows to draw curves for, in the form that the fit was given; by default the
#'   row that `coxph()` takes as its reference. Without their strata, each row has a curve in every
#'   stratum.
#' @param se.fit Whether to give standard errors and limits.
#' @param ... Further arguments of [survival::survfit.coxph()], such as `conf.int`.
#' @return A `survfit` object.
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' library(survival)
#' fit <- moce(Surv(time, status) ~ age + ph.ecog + strata(sex), lung)
#' summary(fit)
#' curves <- survfit(fit, data.frame(age = 60, ph.ecog = 1))
#' plot(curves, col = 1:2, xlab = "Days", ylab = "Share alive")
#' @exportS3Method survival::survfit
survfit.moce <- function(formula, newdata = NULL, # nolint: object_name_linter. survival's names.
                         se.fit = NULL, ..., # nolint: object_name_linter.
                         offset = NULL, covariates = NULL, strata = NULL, coefficients = NULL) {
  fit <- current_fit(formula)
  has_errors <- se.fit %||% is_unpenalized(fit)
  check_has_curves(fit, has_errors, ...names())
  fit <- predicting_by(fit, coefficients)
  model <- as_coxph(fit)
  curves <- if (is.null(newdata)) {
    check_no_new_rows(list(offset = offset, covariates = covariates, strata = strata))
    survival::survfit(model, se.fit = has_errors, ...)
  } else {
    new <- new_samples(newdata, mget(c("offset", "covariates", "strata")))
    rows <- prediction_rows(fit, new$x, new$offset, NULL, new$covariates)
    check_new_row_names(new, rows)
    frame <- survival_frame(fit, rows, new_strata(fit, new$x, new$strata, nrow(rows$x)))
    if (anyNA(frame)) abort("`newdata` has missing values. Drop those rows, or fill them in.")
    curves <- survival::survfit(model, frame, se.fit = has_errors, ...)
    # Recent versions of survival keep `newdata`, to label the curves in their tables.
    if (!is.null(curves[["newdata"]])) curves$newdata <- curve_labels(fit, new$x, rows)
    curves
  }
  curves$call <- match.call()
  curves$call[[1]] <- quote(survfit)
  curves
}

check_has_curves <- function(fit, has_errors, arguments) {
  check_flag(has_errors, "se.fit")
  if (family_of(fit)$name != "cox") abort("survfit() needs a Cox fit. Fit a `Surv` response.")
  if (is.null(fit$likelihood[["times"]])) {
    abort("This fit is from an earlier moce, and lacks its survival times. Refit it.")
  }
  if (has_errors) check_unbiased(fit, "limits", "Drop `se.fit`.")
  if (any(c("id", "individual") %in% arguments)) {
    abort("survfit() of a moce fit takes no `id`. Give each curve one row of `newdata`.")
  }
}

# A coxph() that takes no step from the fit's own coefficients.
as_coxph <- function(fit) {
  parts <- fit$likelihood
  data <- survival_frame(fit, prediction_rows(fit), fit[["strata"]])
  data$y <- do.call(survival::Surv, unname(Filter(length, parts[c("starts", "times", "y")])))
  weights <- fit$weights %||% rep(1, nrow(data))
  terms <- c(
    "x", if (!is.null(parts$offset)) "offset(shift)", if (!is.null(data$stratum)) "strata(stratum)"
  )
  scope <- list2env(list(strata = survival::strata, offset = stats::offset), parent = baseenv())
  model <- do.call(survival::coxph, list(
    stats::reformulate(terms, "y", env = scope), data[weights > 0, ],
    weights = weights[weights > 0], init = if (is_unpenalized(fit)) fit$predictor$beta else 1,
    iter.max = 0, robust = FALSE, model = TRUE, x = TRUE
  ))
  if (is_unpenalized(fit)) {
    model$var <- unname(vcov(fit, fit$predictor$columns))
  } else {
    if (!is.null(parts[["starts"]])) weights <- sign(weights)
    model$means[] <- reference_link(fit, drop(data$x), weights)
  }
  model
}

# The user's own table. A matrix may be very wide, so only the selected columns are kept.
curve_labels <- function(fit, newdata, rows) {
  if (is.data.frame(newdata) || is.list(newdata) && !is.object(newdata)) {
    return(as_new_frame(newdata))
  }
  columns <- fitted_columns(fit)
  x <- filled_columns(on_all_rows(fit$source, rows$x), columns, fit$control)
  stats::setNames(as.data.frame(x), fit$layout$names[columns])
}

# Only limits need the columns themselves. A wide fit has none, and its link stands for them all.
survival_frame <- function(fit, rows, strata) {
  frame <- data.frame(shift = rep_len(rows$offset, nrow(rows$x)), row.names = NULL)
  frame$x <- if (is_unpenalized(fit)) {
    filled_columns(on_all_rows(fit$source, rows$x), fit$predictor$columns, fit$control)
  } else {
    matrix(rows$link - rows$offset)
  }
  if (!is.null(strata)) frame$stratum <- survival::strata(strata, shortlabel = FALSE)
  if (!anyDuplicated(names(rows$link))) row.names(frame) <- names(rows$link)
  frame
}
