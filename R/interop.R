# Methods for other packages' generics, so that their results agree with ours. Their defaults would
# take the normal in place of Student's t, or build the whole covariance for its diagonal.

# nolint start: object_name_linter. The generics fix these names.

#' @exportS3Method multcomp::modelparm
modelparm.moce <- function(model, coef. = NULL, vcov. = NULL, df = NULL, ...) {
  coef. <- coef. %||% function(model, ...) coef(model, complete = FALSE)
  vcov. <- vcov. %||% function(model, ...) vcov(model, complete = FALSE)
  # multcomp writes infinite degrees of freedom as zero.
  least <- min(column_df(model, model$expanded), model$df)
  df <- df %||% if (is.finite(least)) floor(least) else 0
  default <- utils::getS3method("modelparm", "default", envir = asNamespace("multcomp"))
  default(model, coef. = coef., vcov. = vcov., df = df, ...)
}

#' @exportS3Method lmtest::coeftest
coeftest.moce <- function(x, vcov. = NULL, df = NULL, ...) {
  if (!is.null(vcov.) || !is.null(df)) return(NextMethod())
  table <- coefficient_table(x)
  letter <- if (is.finite(x$df)) "t" else "z"
  colnames(table)[3:4] <- sprintf(c("%s value", "Pr(>|%s|)"), letter)
  structure(
    table,
    class = "coeftest", method = paste(letter, "test of coefficients"), df = x$df, nobs = x$nobs
  )
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.moce <- function(model, hypothesis.matrix, rhs = NULL,
                                  test = if (is.finite(model$df)) "F" else "Chisq",
                                  singular.ok = TRUE, ...) {
  # car wants a matrix over the coefficients that have estimates.
  p <- length(model$coefficients)
  if (is.numeric(hypothesis.matrix) && ncol(rbind(hypothesis.matrix)) == p) {
    rows <- contrast_matrix(hypothesis.matrix)
    check_estimable(model, which(colSums(rows != 0) > 0), "`hypothesis.matrix`")
    hypothesis.matrix <- rows[, estimable_columns(model), drop = FALSE]
  }
  car::linearHypothesis.default(
    model, hypothesis.matrix,
    rhs = rhs, test = test, singular.ok = singular.ok, ...
  )
}

# nolint end
