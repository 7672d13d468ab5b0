# marginaleffects learns a model's variables and rows through insight, whose default methods read
# the call as if it were lm()'s. They would miss `covariates`, and misread `subset` and a dot.

# nolint start: object_name_linter. The generics fix these names.

#' @exportS3Method insight::find_formula
find_formula.moce <- function(x, ...) {
  # A fit without a formula has no terms, nor has one of very many variables.
  terms <- tryCatch(terms(with_offset_apart(x)), moce_error = function(cause) NULL)
  if (is.null(terms)) return(NextMethod())
  structure(list(conditional = stats::formula(terms)), class = c("insight_formula", "list"))
}

# The rows that were fitted, less any with imputed values, whose slopes could not be found.
#' @exportS3Method insight::get_data
get_data.moce <- function(x, ...) {
  check_has_frame(x, "table of variables")
  data <- fitted_rows_of_data(x)
  variables <- unique(c(all.vars(x$formula[[2]]), x$recipe$needed, names(x$recipe$codings)))
  for (name in setdiff(variables, names(data))) {
    data[[name]] <- x$frame[[name]] %||% fitted_rows_of_variable(x, name)
  }
  data[stats::complete.cases(data[intersect(variables, names(data))]), , drop = FALSE]
}

#' @exportS3Method insight::get_df
get_df.moce <- function(x, type = "residual", ...) {
  type <- choose_one(type, c("residual", "wald", "normal"), "type")
  if (type == "normal") Inf else x$df
}

#' @exportS3Method insight::link_inverse
link_inverse.moce <- function(x, ...) function(eta) inverse_link(current_fit(x), eta)

# nolint end

# A fit does not hold its `data`. If that has gone, or its values have changed, no column is taken.
fitted_rows_of_data <- function(fit) {
  data <- tryCatch(eval(fit$call$data, environment(fit$formula)), error = function(cause) NULL)
  if (identical(nrow(data), as.integer(fit$data_rows))) {
    rows <- as.data.frame(data)[fit$rows, , drop = FALSE]
    is_same <- function(name) {
      identical(as.vector(plain_values(rows[[name]])), as.vector(plain_values(fit$frame[[name]])))
    }
    shared <- intersect(names(rows), names(fit$frame))
    is_aligned <- identical(row.names(rows), row.names(fit$frame))
    if (is_aligned && all(vapply(shared, is_same, NA))) return(rows)
  }
  fit$frame[0]
}

fitted_rows_of_variable <- function(fit, name) {
  value <- get0(name, environment(fit$formula))
  if (!is.atomic(value) || NROW(value) != fit$data_rows) return(NULL)
  if (is.matrix(value)) value[fit$rows, , drop = FALSE] else value[fit$rows]
}
