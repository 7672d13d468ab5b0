# A maximum-likelihood fit has the lasso's fields too, but its estimates do not use them, and on
# tall data they take nearly all of its time. A large fit finds them when they are first asked for.

lasso_field_names <- c("lasso", "lambda", "selected", "path")

# Up to this many rows the lasso is quick, and a fit has its fields from the start.
most_eager_rows <- 1000

lasso_fields <- function(result, settings, names) {
  list(
    lasso = stats::setNames(result$lasso, names),
    lambda = if (is.numeric(settings$lambda)) settings$lambda else result$lambda,
    selected = result$selected, path = result$path
  )
}

# `y` and `settings` are those that the core was given.
with_deferred_lasso <- function(fit, y, settings) {
  fit[lasso_field_names] <- list(NULL)
  settings$defers_lasso <- FALSE
  fit$deferred <- list2env(list(y = y, settings = settings), parent = emptyenv())
  structure(fit, class = c("moce", "moce_deferred"))
}

# The fit as a plain list, with the lasso's fields if any of them is among the `wanted` ones.
with_wanted_fields <- function(fit, wanted) {
  fit <- unclass(fit)
  if (!is.character(wanted) || !any(wanted %in% lasso_field_names)) return(fit)
  deferred <- fit$deferred
  if (is.null(deferred$fields)) {
    source <- fit$source
    x <- filled_columns(source[names(source) != "factors"], control = fit$control)
    result <- call_core(core_fit, x, deferred$y, deferred$settings, control = fit$control)
    deferred$fields <- lasso_fields(result, deferred$settings, fit$layout$names)
  }
  replace(fit, lasso_field_names, deferred$fields)
}

#' @export
`$.moce_deferred` <- function(x, name) with_wanted_fields(x, name)[[name, exact = FALSE]]

#' @export
`[[.moce_deferred` <- function(x, i, ...) with_wanted_fields(x, i)[[i, ...]]

#' @export
`[.moce_deferred` <- function(x, i) with_wanted_fields(x, i)[i]
