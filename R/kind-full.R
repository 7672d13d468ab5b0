# The fits that estimate every column: without a penalty, by the soft method, or by one of the
# methods that debias a lasso for comparison.

new_full_fit <- function(run) {
  if (is.null(run$result$lasso)) return(new_unpenalized_fit(run))
  if (run$settings$method == "soft") new_soft_fit(run) else new_debiased_fit(run)
}

new_unpenalized_fit <- function(run) {
  own <- list(lambda = NA_real_, selected = run$result$expanded, searches = new_searches())
  fit_of_kind("unpenalized", run, c(column_fields(run), own))
}

new_soft_fit <- function(run) {
  # Only the predictors of kept columns join the lasso's selection.
  joined <- length(run$result$expanded) - length(run$result$lasso$selected)
  own <- list(joined = joined, predicts_by = "posterior", searches = new_searches())
  fit_of_kind("soft", run, c(column_fields(run), lasso_fields(run), own))
}

new_debiased_fit <- function(run) {
  fit_of_kind("debiased", run, c(column_fields(run), lasso_fields(run)))
}

column_fields <- function(run) {
  result <- run$result
  list(
    layout = run$input$layout,
    frame = run$input[["frame"]],
    score_ratios = result$score_ratios,
    expanded = result$expanded,
    kept = run$settings$keep,
    covariates = run$settings$covariates,
    aliased = alias_table(result$aliases, run$input$layout$names),
    # A reference, which costs no memory while the user's own x lives.
    source = c(on_all_rows(run$source), list(
      weights = score_weights(result$likelihood, run$input),
      factors = result$likelihood$factors %||% run$settings$factors
    ), Filter(length, run$settings["random"])),
    inference = with_scores(result$inference, result$compact, run$workspace)
  )
}

lasso_fields <- function(run) {
  fields <- run$result$lasso
  fields$lasso <- stats::setNames(run$result$predictor, run$input$layout$names)
  rule <- run$settings$lambda
  if (is.numeric(rule)) return(replace(fields, c("lambda", "lambda_rule"), list(rule, "given")))
  c(fields, lambda_rule = if (is_linear(run$input)) rule else "aic")
}

# nolint start: object_name_linter, object_length_linter. lintr cannot see the generics.

#' @export
describe_kind.moce_unpenalized <- function(fit) {
  peer <- if (is_matched(fit)) "clogit" else family_of(fit)$peer
  estimator <- if (is_linear(fit)) "least squares" else "maximum likelihood"
  if (has_random(fit)) return(list(noun = "column", estimator = ": REML, as in lmer()"))
  list(noun = "column", estimator = paste0(": ", estimator, ", as in ", peer, "()"))
}

#' @export
describe_kind.moce_lasso <- function(fit) {
  unpenalized <- c(
    if (length(fit$kept) > 0) paste(length(fit$kept), "kept"),
    if (length(fit$covariates) > 0) counted(length(fit$covariates), "covariate")
  )
  list(noun = "column", lines = paste0(
    "Lasso at lambda = ", format(fit$lambda, digits = 3), " (", fit$lambda_rule, "): ",
    counted(length(fit$selected), "column"), " selected",
    if (length(unpenalized) > 0) paste0(" (", toString(unpenalized), ")"),
    if (length(fit$expanded) > length(fit$selected)) {
      paste(", expanded to", big_number(length(fit$expanded)))
    }
  ))
}

# A saved fit may still have the `selected` columns of a lasso that it did not use.
#' @export
fitted_columns.moce_unpenalized <- function(fit) estimable_columns(fit)

#' @export
check_unbiased.moce_lasso <- function(fit, what, remedy) {
  abort("This fit shrinks its predictions, whose bias no ", what, " could allow for. ", remedy)
}

#' @export
why_no_sets.moce_unpenalized <- function(fit, what) NULL

#' @export
why_no_sets.moce_soft <- function(fit, what) NULL

#' @export
linear_problem.moce_unpenalized <- function(fit) {
  source <- weighted_source(fit)
  link <- linear_prediction(fit$predictor, on_all_rows(source))
  y <- link + fit$residuals * (fit$weights %||% 1) / (source$weights %||% 1)
  list(y = unname(y)[used_rows(source)], source = source, observations = observations_of(fit))
}

#' @export
linear_problem.moce_soft <- function(fit) {
  soft <- soft_parts(fit)
  source <- scored_source(fit)
  weights <- (source$weights %||% rep(1, nrow(source$x)))[used_rows(source)]
  y <- soft$mixed_model$response * fit$inference$centre$unit / sqrt(weights / mean(weights))
  list(y = y, source = source, observations = soft$observations)
}

# nolint end
