# The kinds of fit, each a subclass of "moce", and the generics in which they differ. kind-full.R,
# double.R and instruments.R have their constructors and methods.

kind_classes <- list(
  unpenalized = c("moce_unpenalized", "moce"),
  soft = c("moce_soft", "moce_lasso", "moce"),
  debiased = c("moce_lasso", "moce"),
  double = c("moce_double", "moce"),
  instrumented = c("moce_instrumented", "moce_double", "moce")
)

# Whether the fit is least squares or maximum likelihood on all of its columns.
is_unpenalized <- function(fit) inherits(fit, "moce_unpenalized")

# For the printed header: the `noun` for its columns, any `estimator`, and the `lines` that say what
# was selected.
describe_kind <- function(fit) UseMethod("describe_kind")

# The columns that the fit's own predictions rest on.
fitted_columns <- function(fit) UseMethod("fitted_columns")

#' @export
fitted_columns.moce <- function(fit) fit$selected

# Stops unless the fit has a coefficient for every predictor, which `what` needs.
check_full_model <- function(fit, what) UseMethod("check_full_model")

#' @export
check_full_model.moce <- function(fit, what) NULL

# Stops if the fit's predictions are biased, so that `what` would be wrong.
check_unbiased <- function(fit, what, remedy) UseMethod("check_unbiased")

#' @export
check_unbiased.moce <- function(fit, what, remedy) NULL

# NULL if the fit has the model behind the sets. Otherwise, the start of an error about `what`.
why_no_sets <- function(fit, what) UseMethod("why_no_sets")

#' @export
why_no_sets.moce <- function(fit, what) {
  paste0("Method \"", fit$method, "\" gives no ", what, ". Refit with `method = \"soft\"`")
}

# The linear response `y` that the sampler works on, and the `source` with its weights. A family has
# its working or surrogate response there, and the `observations` that test a lead.
linear_problem <- function(fit) {
  if (has_random(fit)) random_problem(fit) else UseMethod("linear_problem")
}

# The intervals that confint() gives by default, in place of Wald's `limits` for these `columns`.
default_limits <- function(fit, limits, columns, level) UseMethod("default_limits")

#' @export
default_limits.moce <- function(fit, limits, columns, level) limits
