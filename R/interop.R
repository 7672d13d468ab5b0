#' A fit in other packages
#'
#' These take a fit, agree with moce's own tests, and on least squares give [lm()]'s numbers.
#'
#' | Package | Functions | Note |
#' | --- | --- | --- |
#' | car | `linearHypothesis()`, `Anova()` | a wide fit's type II joins a term to its interactions |
#' | emmeans | `emmeans()` and the rest | not for Cox, several classes, `absorb` or `"double"` |
#' | lmtest | `coeftest()`, `coefci()`, `waldtest()` | `waldtest()` compares two models |
#' | marginaleffects | `slopes()`, `predictions()` and the rest | see below |
#' | mice | `pool()` | see below |
#' | modelsummary | `modelsummary()` | `vcov` may be a matrix or a function |
#' | multcomp | `glht()`, `mcp()` | a matrix has a column for each of `variable.names(fit)` |
#' | parameters | `model_parameters()` | takes `ci`, `exponentiate`, `p_adjust` and `intercept` |
#' | parameters | `ci()`, `p_value()`, `standard_error()` | take `intercept` |
#' | parameters | `compare_parameters()` | give it `model_parameters(fit)` |
#'
#' Choose the errors in [moce()], by `robust`, `cluster` or `lags`. Arguments such as
#' `white.adjust` are refused, and so are sandwich and clubSandwich. Where columns have degrees of
#' freedom of their own, `glht()` takes the least of those in the expanded model.
#'
#' marginaleffects needs a fit from a formula that equals `lm()`'s or `glm()`'s, without absorbed
#' effects. Other fits predict by shrunken coefficients, or lack the intercept's error. Its averages
#' leave out rows with imputed values. For limits that stay within the response's range, which it
#' gives `glm()` by default, use `type = "invlink(link)"`.
#'
#' `pool()` takes the complete data's degrees of freedom from [df.residual()]. Where a family's
#' tests use the normal law, it gets the rows less the coefficients, as for `glm()`, or the events
#' less the coefficients, as for `coxph()`. A wide fit counts its selected columns.
#'
#' `modelsummary()` shows the rows, clusters, absorbed effects and kind of error below the
#' estimates. Its `vcov = "classical"` and `"iid"` only rename the fit's own errors.
#' @name moce-tools
NULL

# Refuses what reached the dots of another package's generic.
check_foreign_dots <- function(...) {
  if (...length() == 0) return(invisible())
  abort(
    "A moce fit cannot honour ", list_arguments(dot_labels(...)), " here. For other standard ",
    "errors, fit again with `robust = TRUE`, `cluster` or `lags`."
  )
}

# moce() makes its `offset` argument a term of the formula, whereas lm() keeps it in the frame's
# column "(offset)". Other packages treat the two differently, so this moves it there.
with_offset_apart <- function(fit) {
  check_has_frame(fit, "terms")
  terms <- fit$recipe$terms
  given <- deparse1(call("offset", fit$call$offset), backtick = TRUE)
  place <- match(given, term_variables(terms))
  if (is.na(place)) return(fit)
  others <- setdiff(attr(terms, "offset"), place)
  attr(terms, "offset") <- if (length(others) > 0) others - (others > place)
  for (part in c("variables", "predvars")) attr(terms, part)[[place + 1]] <- NULL
  if (length(labels(terms)) > 0) {
    attr(terms, "factors") <- attr(terms, "factors")[-place, , drop = FALSE]
  }
  fit$recipe$terms <- terms
  fit$recipe$needed <- intersect(fit$recipe$needed, all.vars(attr(terms, "variables")))
  # The frame has the response first, and then the variables of `terms` in their order.
  offset <- fit$frame[[place + 1]]
  fit$frame[[place + 1]] <- NULL
  fit$frame[["(offset)"]] <- offset
  fit
}
