# nolint start: object_name_linter. The generics fix these names.

#' @exportS3Method emmeans::recover_data
recover_data.moce <- function(object, data = NULL, ...) {
  fit <- with_offset_apart(object)
  frame <- model.frame(fit)
  frame[["(offset)"]] <- fit$frame[["(offset)"]]
  # emmeans would evaluate the argument among the predictors, which need not hold its variables.
  if (!is.null(data) && !is.null(frame[["(offset)"]])) {
    scope <- environment(fit$formula)
    data[["(offset)"]] <- explaining(eval(fit$call$offset, data, scope), "offset")
  }
  fit$call$offset <- frame[["(offset)"]]
  emmeans::recover_data(
    fit$call, stats::delete.response(terms(fit)), fit$na.action,
    frame = frame, data = data, ...
  )
}

# Columns are centred, so that a mean at the typical row is no sum over all the coefficients.
#' @exportS3Method emmeans::emm_basis
emm_basis.moce <- function(object, trms, xlev, grid, vcov. = NULL, ...) {
  object <- current_fit(object)
  if (!is.null(vcov.)) check_foreign_dots(vcov. = vcov.)
  check_full_rank(object)
  fit <- with_intercept(object, is_centred = TRUE)
  x <- new_design(with_offset_apart(object), grid)$x
  lost <- which(is.na(fit$coefficients))
  list(
    X = cbind(x - rep(fit$inference$centre$x, each = nrow(x)), 1),
    bhat = unname(fit$coefficients),
    V = vcov(fit, complete = FALSE),
    # A column without an estimate must stay at its mean.
    nbasis = if (length(lost) == 0) matrix(NA) else 1 * outer(seq_len(ncol(x) + 1), lost, "=="),
    dffun = function(k, dfargs) 1 / stats::weighted.mean(1 / dfargs$df, k^2 * dfargs$variances),
    dfargs = list(
      df = rep_len(column_df(fit), length(fit$coefficients))[estimable_columns(fit)],
      variances = fit$standard_errors[estimable_columns(fit)]^2
    ),
    misc = emmeans::.std.link.labels(family_of(fit)$glm(), list())
  )
}

# nolint end
