#' A fit in other packages
#'
#' These take a fit, agree with moce's own tests, and on least squares give [lm()]'s numbers.
#'
#' | Package | Functions | Note |
#' | --- | --- | --- |
#' | car | `linearHypothesis()`, `Anova()` | |
#' | emmeans | `emmeans()` and the rest | not for Cox models or absorbed effects |
#' | lmtest | `coeftest()`, `coefci()`, `waldtest()` | `waldtest()` compares two models |
#' | mice | `pool()` | |
#' | multcomp | `glht()`, `mcp()` | a matrix has a column for each of `variable.names(fit)` |
#' | parameters | `model_parameters()` | takes `ci`, `exponentiate`, `p_adjust` and `intercept` |
#'
#' Choose the errors in [moce()], by `robust`, `cluster` or `lags`. Arguments such as
#' `white.adjust` are refused, and so are sandwich and clubSandwich. Where columns have degrees of
#' freedom of their own, `glht()` takes the least of those in the expanded model.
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
