# The default method would take the normal law in place of Student's t.

# nolint start: object_name_linter. The generic fixes these names.

#' @exportS3Method multcomp::modelparm
modelparm.moce <- function(model, coef. = NULL, vcov. = NULL, df = NULL, ...) {
  if (!is.function(coef.) && !is.function(vcov.)) check_foreign_dots(...)
  coef. <- coef. %||% function(model, ...) coef(model, complete = FALSE)
  vcov. <- vcov. %||% function(model, ...) vcov(model, complete = FALSE)
  # multcomp writes infinite degrees of freedom as zero.
  least <- min(column_df(model, union(model$kept, model$expanded)), model$df)
  df <- df %||% if (is.finite(least)) floor(least) else 0
  default <- utils::getS3method("modelparm", "default", envir = asNamespace("multcomp"))
  default(model, coef. = coef., vcov. = vcov., df = df, ...)
}

# nolint end
