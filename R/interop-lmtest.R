# The default methods would build the whole covariance for its diagonal, and match columns by name.

# nolint start: object_name_linter. The generics fix these names.

#' @exportS3Method lmtest::coeftest
coeftest.moce <- function(x, vcov. = NULL, df = NULL, ..., save = FALSE) {
  x <- with_given_errors(x, vcov., df, ...)
  table <- coefficient_table(x)
  letter <- if (is.finite(x$df)) "t" else "z"
  colnames(table)[3:4] <- sprintf(c("%s value", "Pr(>|%s|)"), letter)
  structure(
    table,
    class = "coeftest", method = paste(letter, "test of coefficients"), df = min(column_df(x)),
    nobs = x$nobs, object = if (save) x
  )
}

#' @exportS3Method lmtest::coefci
coefci.moce <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  confint(with_given_errors(x, vcov., df, ...), parm, level)
}

with_given_errors <- function(fit, vcov., df, ...) {
  fit <- current_fit(fit)
  if (is.function(vcov.)) vcov. <- vcov.(fit, ...) else check_foreign_dots(...)
  if (!is.null(vcov.)) fit <- with_covariance(fit, vcov., "vcov.")
  if (!is.null(df)) {
    if (!identical(df, Inf) && !is_number(df)) refuse("df", "one number", df)
    fit$df <- if (df > 0) df else Inf
    fit$inference["column_df"] <- list(NULL)
  }
  fit
}

#' @exportS3Method lmtest::waldtest
waldtest.moce <- function(object, ..., vcov = NULL, test = NULL) {
  object <- current_fit(object)
  if (!is.null(vcov)) check_foreign_dots(vcov = vcov)
  other <- if (...length() > 0) only_other(list(...)) else seq_along(term_labels(object))
  table <- if (inherits(other, "moce")) {
    compare_fits(object, other)
  } else {
    comparison(object, unlist(term_columns(object)[dropped_terms(object, other)]), TRUE)
  }
  table[c("RSS", "Sum of Sq")] <- NULL
  if (is.null(test)) table else with_law(table, choose_one(test, c("F", "Chisq"), "test"))
}

# nolint end

# A formula gives the terms that stay, and anything else those that go.
dropped_terms <- function(fit, terms) {
  places <- term_places(fit, terms, "terms")
  if (inherits(terms, "formula")) setdiff(seq_along(term_labels(fit)), places) else places
}
