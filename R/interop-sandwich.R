# The default methods would treat a fit as lm()'s with an intercept and a bread of another scale.

refuse_sandwich <- function(package) {
  abort(
    package, " cannot work on a moce fit. Choose the errors in moce() itself: `cluster = ~ g`, ",
    "`robust = TRUE` or `lags = \"auto\"`. `robust = \"CR2\"` or `\"HC1\"` names the estimator."
  )
}

# nolint start: object_name_linter. The generics fix these names.

#' @exportS3Method clubSandwich::vcovCR
vcovCR.moce <- function(obj, ...) refuse_sandwich("clubSandwich")

#' @exportS3Method sandwich::bread
bread.moce <- function(x, ...) refuse_sandwich("sandwich")

#' @exportS3Method sandwich::estfun
estfun.moce <- function(x, ...) refuse_sandwich("sandwich")

#' @exportS3Method sandwich::vcovBS
vcovBS.moce <- function(x, ...) refuse_sandwich("sandwich")

# nolint end
