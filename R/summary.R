#' Summarize a fit
#'
#' A table like that of [summary.lm()], with p-values adjusted for the number of
#' columns. Printing shows the kept rows, the [effect_sets()] of a wide default fit, and then the
#' strongest other rows; `coef()` returns every row. A wide logistic, count or Cox fit prints only
#' selected or significant rows, since the estimates of the others are mostly noise, of any size.
#'
#' Kept rows show two adjusted p-values. `Adj. p` counts every column. `Among kept` counts only the
#' kept ones, and is the one to report if they were chosen before seeing the data.
#'
#' @param object A fit from [moce()].
#' @param adjust One of [p.adjust.methods], or `"stepdown"` for the method of
#'   Romano and Wolf, which gains on Holm's when estimates are correlated. It
#'   uses the draws of [max_test()], so no p-value is below `1 / (draws + 1)`.
#'   Covariates and columns without an estimate do not count, and get `NA`.
#' @param draws The number of draws for `"stepdown"`.
#' @param x A summary.
#' @param rows How many of the strongest rows to print.
#' @param digits The number of significant digits to print.
#' @param ... Not used by `summary()`; `print()` passes them to [printCoefmat()].
#' @return A list of class `summary.moce`. `coef()` of it is a matrix with a row
#'   for every column of `x`: the four columns of `lm()`'s, then the adjusted
#'   p-value. With `keep`, its field `among_kept` has the kept columns' p-values adjusted for their
#'   own number alone.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300)
#' fit <- moce(data$x, data$y)
#' summary(fit)
#' head(coef(summary(fit, adjust = "stepdown")))
#' @order 1
#' @export
summary.moce <- function(object, adjust = "holm", draws = 10000, ...) {
  object <- current_fit(object)
  check_no_dots(...)
  adjust <- choose_adjustment(adjust)
  table <- coefficient_table(object)
  table <- cbind(table, `Adj. p` = adjusted_p_values(object, adjust, draws))
  results <- list(coefficients = table, adjust = adjust, strengths = printed_strengths(object))
  if (length(object$kept) > 0) {
    results$among_kept <- adjusted_p_values(object, adjust, draws, object$kept)[object$kept]
  }
  structure(c(model_facts(object), results), class = "summary.moce")
}

coefficient_table <- function(fit) {
  table <- do.call(cbind, tidy.moce(fit)[c("estimate", "std.error", "statistic", "p.value")])
  letter <- if (is_linear(fit) || is.finite(fit$df)) "t" else "z"
  headings <- c("Estimate", "Std. Error", sprintf(c("%s value", "Pr(>|%s|)"), letter))
  dimnames(table) <- list(fit$layout$names, headings)
  table
}

choose_adjustment <- function(adjust) {
  choose_one(adjust, c(stats::p.adjust.methods, "stepdown"), "adjust")
}

# Only the `columns` count, and the others get NA.
adjusted_p_values <- function(fit, adjust, draws = 10000, columns = counted_columns(fit)) {
  p_values <- t_p_value(unname(column_statistics(fit)), column_df(fit))
  p_values[!seq_along(p_values) %in% columns] <- NA
  if (adjust == "stepdown") {
    stepdown_p_values(fit, p_values, draws)
  } else {
    adjust_present(p_values, adjust)
  }
}

adjust_present <- function(p_values, method) {
  present <- !is.na(p_values)
  replace(p_values, present, stats::p.adjust(p_values[present], method))
}

# Each |t|, on the scale of the fit's own degrees of freedom.
strengths <- function(fit) matched_t(column_statistics(fit), column_df(fit), fit$df)

# A wide family's estimate for a column outside the model is one step from a fit that may be nearly
# separated, and can have any size. So such a column gets NA, and is not shown, unless it is
# significant.
printed_strengths <- function(fit) {
  all <- strengths(fit)
  if (!is_wide_family(fit)) return(all)
  shown <- c(fit$selected, which(adjusted_p_values(fit, "holm") < 0.05))
  replace(all, !seq_along(all) %in% shown, NA)
}

is_wide_family <- function(fit) !is_linear(fit) && inherits(fit, "moce_soft")

# All the rows in their own order if they fit, and otherwise the kept ones and the strongest.
# Covariates are not shown.
shown_rows <- function(strengths, count, facts) {
  rows <- counted_columns(facts, seq_along(strengths))
  if (length(rows) <= count) return(rows)
  union(facts$kept, utils::head(rows[order(-strengths[rows], na.last = NA)], count))
}

covariate_labels <- function(fit) {
  if (!is.null(fit[["adjusted_for"]])) return(fit$adjusted_for)
  layout <- fit$layout
  if (is.null(layout[["terms"]])) return(layout$names[fit$covariates])
  terms <- layout$term_of_column[fit$covariates]
  is_whole <- !terms %in% layout$term_of_column[counted_columns(fit, seq_along(layout$names))]
  unique(ifelse(is_whole, layout$terms[terms], layout$names[fit$covariates]))
}

# What both a fit and its summary print.
model_facts <- function(fit) {
  shared <- c(
    "call", "method", "nobs", "kept", "aliased", "sigma", "sigma_given", "df", "robust",
    "calibrated", "na.action", "seed"
  )
  facts <- c(fit[shared], list(
    columns = length(fit$coefficients), family = fit$family,
    outcome = family_of(fit)$describe(fit$likelihood),
    errors = errors_sentence(fit),
    divisor = fit$inference$divisor,
    absorbed = lengths(lapply(fit$predictor[["effects"]], `[[`, "levels")),
    strata = if (!is.null(fit[["strata"]])) length(unique(crossed_labels(fit$strata))),
    covariates = fit$covariates, covariate_names = covariate_labels(fit),
    random = describe_random(fit[["random"]]), joined = fit[["joined"]],
    df_range = df_range(fit), kind = describe_kind(fit),
    is_wide_family = is_wide_family(fit)
  ), search_facts(fit))
  if (is_linear(fit)) return(facts)
  # If its search fails, a fit has only the lasso's predictions.
  predicting <- keeping_failure(predicting_by(fit))
  c(facts, (if (is.null(predicting[["failure"]])) predicting else fit)$likelihood["deviance"])
}
