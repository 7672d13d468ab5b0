# What variance_explained() and marginal_tests() ask of a fit.

# `what` is the result, and `families` those that have it. `cause` says why the others do not.
check_mixed_family <- function(fit, what, families, cause) {
  if (!fit$family %in% families) {
    abort("The family \"", fit$family, "\" gives no ", what, ", since ", cause)
  }
}

check_classical_errors <- function(fit, what) {
  if (!fit$robust || has_chosen_sandwich(fit)) return()
  abort(
    "A fit with `robust`, `cluster` or `lags` gives no ", what, ", since the mixed model has ",
    "independent errors of one variance. It allows for relatives itself: refit without that ",
    "argument, and `absorb` any groups."
  )
}
