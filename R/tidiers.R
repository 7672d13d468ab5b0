#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' A fit as data frames
#'
#' `tidy()` has a row for each coefficient, `glance()` one row for the fit, and
#' `augment()` a row for each observation. `as.data.frame()` is `tidy()` with
#' intervals and Holm's adjustment.
#'
#' @param x A fit from [moce()].
#' @param conf.int,conf.level Whether to add confidence intervals, and their level.
#' @param adjust An adjustment as in [summary.moce()], or `NULL` for none.
#' @param exponentiate Whether estimates and limits are odds, rate or hazard ratios.
#'   Standard errors stay on the log scale.
#' @param intercept Whether the intercept comes first, as in [coef.moce()]. No adjustment counts it.
#' @param vcov A covariance matrix to use in place of the fit's own, or a function that takes the
#'   fit and returns one. Coefficients that it does not name get no standard error.
#' @param data The data that were fitted, to add columns to; a fit does not hold
#'   them whole. Rows that the fit left out are dropped, or kept with `NA` under
#'   [na.exclude()].
#' @param newdata New rows to predict, as in [predict.moce()].
#' @param row.names,optional,stringsAsFactors As in [as.data.frame()].
#' @param ... `as.data.frame()` passes them to `tidy()`; the others warn of any.
#' @return A data frame.
#'   * `tidy()`: `term`, `estimate`, `std.error`, `statistic` and `p.value`; `df`, where
#'     each column has its own; then `adj.p.value`, `conf.low` and `conf.high` if asked for.
#'     For genotypes, `chromosome`, `position` and the counted `allele` follow `term`.
#'   * `glance()`: `method`, `lambda`, `sigma`, `df.residual`, `nobs`, the counts
#'     `n.columns`, `n.selected`, `n.expanded` and `n.aliased`, and `robust`;
#'     then `family` and `deviance`, unless the family is gaussian. With instruments,
#'     `first.stage.F` is the least of the endogenous columns' F statistics.
#'   * `augment()`: the data or else `.response`, then `.fitted` and `.resid`,
#'     on the scale of the response.
#'     With `newdata`, only `.fitted` is added, and further arguments go to [predict.moce()].
#' @examples
#' fit <- moce(mpg ~ ., mtcars)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' head(augment(fit, mtcars))
#' @name moce-tidiers
NULL

# nolint start: object_name_linter. The generics fix these arguments' names.

#' @rdname moce-tidiers
#' @export
tidy.moce <- function(x, conf.int = FALSE, conf.level = 0.95, adjust = NULL,
                      exponentiate = FALSE, ..., intercept = FALSE, vcov = NULL) {
  x <- current_fit(x)
  # mice asks every model for its fixed, parametric effects, and a fit has no others.
  others <- list(...)
  others[c("parametric", if (identical(others$effects, "fixed")) "effects")] <- NULL
  do.call(warn_of_dots, others, quote = TRUE)
  check_flag(intercept, "intercept")
  check_flag(exponentiate, "exponentiate")
  check_flag(conf.int, "conf.int")
  check_level(conf.level, "conf.level")
  vcov <- given_covariance(vcov, x, adjust)
  adjusted <- if (!is.null(adjust)) adjusted_p_values(x, choose_adjustment(adjust))
  if (intercept) x <- with_intercept(x)
  if (!is.null(vcov)) x <- with_covariance(x, vcov, "vcov")
  ratios <- x$score_ratios
  estimates <- unname(x$coefficients)
  table <- estimate_table(x$layout$names, estimates, x$standard_errors, ratios, column_df(x))
  if (has_column_df(x)) table$df <- replace(column_df(x), is.na(table$estimate), NA)
  if (!is.null(adjust)) table$adj.p.value <- c(adjusted, if (intercept) NA)
  if (conf.int) {
    limits <- unname(confint.moce(x, level = conf.level))
    table[c("conf.low", "conf.high")] <- list(limits[, 1], limits[, 2])
  }
  if (intercept) table <- list2DF(lapply(table, `[`, intercept_first(x)))
  ratios <- intersect(if (exponentiate) c("estimate", "conf.low", "conf.high"), names(table))
  table[ratios] <- lapply(table[ratios], exp)
  columns <- if (intercept) intercept_first(x) else seq_along(estimates)
  with_variants(table, fit_variants(x, columns), "term")
}

#' @rdname moce-tidiers
#' @export
as.data.frame.moce <- function(x, row.names = NULL, optional = FALSE, conf.int = TRUE,
                               adjust = "holm", ..., stringsAsFactors = FALSE) {
  table <- tidy.moce(x, conf.int = conf.int, adjust = adjust, ...)
  data.frame(table, row.names = row.names, stringsAsFactors = stringsAsFactors)
}

# nolint end

given_covariance <- function(vcov, fit, adjust) {
  if (!is.null(vcov) && !is.null(adjust)) {
    abort("`adjust` uses the fit's own covariance. With `vcov`, use p.adjust() afterwards.")
  }
  if (is.function(vcov)) vcov(fit) else vcov
}

#' @rdname moce-tidiers
#' @export
glance.moce <- function(x, ...) {
  x <- current_fit(x)
  warn_of_dots(...)
  table <- data.frame(
    method = x$method, lambda = x$lambda, sigma = x$sigma, df.residual = reported_df(x),
    nobs = x$nobs, n.columns = length(x$coefficients), n.selected = length(x$selected),
    n.expanded = length(x$expanded), n.aliased = nrow(x$aliased), robust = x$robust
  )
  stage <- x[["first_stage"]]
  if (!is.null(stage)) table$first.stage.F <- min(stage$statistic, na.rm = TRUE)
  if (is_linear(x)) table else cbind(table, family = x$family, deviance = deviance(x))
}

#' @rdname moce-tidiers
#' @export
augment.moce <- function(x, data = NULL, newdata = NULL, ...) {
  x <- current_fit(x)
  if (!is.null(newdata)) {
    table <- samples_of(newdata) %||% as_new_frame(newdata)
    table$.fitted <- unname(predict(x, newdata, "response", ...))
    return(table)
  }
  warn_of_dots(...)
  response <- x$likelihood[["y"]] %||% (x$fitted + x$residuals)
  x <- predicting_by(x)
  values <- list(.fitted = x$fitted, .resid = x$residuals)
  with_row_values(x, data, data.frame(.response = response), values)
}

# The rows of `data`, or else of `otherwise`, with the fit's `values` as further columns.
with_row_values <- function(x, data, otherwise, values) {
  table <- as_new_frame(data %||% otherwise)
  rows <- seq_along(x$fitted)
  places <- if (is.null(data)) rows else fitted_places(x, table)
  if (!is.null(data) && inherits(x$na.action, "exclude")) {
    rows <- match(seq_len(nrow(table)), places)
  } else if (!identical(places, seq_len(nrow(table)))) {
    rows <- which(!is.na(places))
    table <- table[places[rows], , drop = FALSE]
  }
  if (!has_ids(table)) {
    check_row_names(row_names_of(table), names(x$fitted)[rows], "`data`", "the fit")
  }
  replace(table, names(values), lapply(values, function(one) unname(one[rows])))
}

# Where each of the fit's rows is in `data`, or NA.
fitted_places <- function(fit, data) {
  samples <- fit$recipe[["ids"]] %||% row_ids(main_part(fit[["source"]]$x))
  keys <- if (has_ids(data) && !is.null(samples)) id_keys(table_ids(data), samples)
  # Where one id has several rows, only their order tells them apart.
  if (!is.null(keys) && !anyDuplicated(keys$table)) {
    return(match_keys(keys$table, keys$samples, "data"))
  }
  if (nrow(data) == fit$data_rows) return(fit$rows)
  if (nrow(data) == length(fit$fitted)) return(seq_len(nrow(data)))
  abort(
    "`data` has ", counted(nrow(data), "row"), ". Give the ", fit$data_rows,
    " that the fit was given."
  )
}
