#' Predict from a fit
#'
#' Predictions come from the lasso, unless the fit equals that of [lm()], [glm()] or
#' `coxph()`. The debiased coefficients are for inference, and predict poorly.
#'
#' @param object A fit from [moce()].
#' @param newdata New rows in the form that the fit was given. Columns are
#'   matched by name where both have names, and by position otherwise. Without
#'   it, the fitted values are returned.
#' @param type The linear predictor, or the mean of the response. For a Cox model
#'   these are the log hazard and the hazard, relative to the average row.
#' @param offset The offset of the new rows, if the fit was given `x` and an `offset`.
#' @param absorb The new rows' labels for absorbed effects, unless they are columns of `newdata`.
#' @param ... Not used.
#' @return A numeric vector, `NA` where a value that the prediction needs is
#'   missing and the fit did not `impute`.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(120, 300)
#' fit <- moce(data$x[1:100, ], data$y[1:100])
#' cor(predict(fit, data$x[101:120, ]), data$y[101:120])
#' @export
predict.moce <- function(object, newdata = NULL, type = c("link", "response"), ..., offset = NULL,
                         absorb = NULL) {
  check_fit(object)
  check_no_dots(...)
  type <- choose_one(type, c("link", "response"), "type")
  if ((!is.null(newdata) && isTRUE(object$recipe$has_offset)) == is.null(offset)) {
    abort(
      "Give `offset` exactly when there is `newdata` and the fit was given `x` and an `offset`. ",
      "A formula's offset comes from `newdata`."
    )
  }
  link <- if (is.null(newdata)) {
    if (!is.null(absorb)) abort("`absorb` labels the rows of `newdata`. Give both, or neither.")
    stats::napredict(object$na.action, object[["link"]] %||% object$fitted)
  } else {
    new_link(object, newdata, offset, absorb)
  }
  if (type == "link") link else inverse_link(family_of(object), link)
}

new_link <- function(fit, newdata, offset, absorb) {
  design <- switch(fit$recipe$kind,
    matrix = new_matrix_design(fit, newdata),
    frame = new_frame_design(fit$recipe, newdata),
    formula = new_formula_design(fit$recipe, newdata)
  )
  offset <- design$offset %||% checked_offset(offset, nrow(design$x)) %||% 0
  effects <- new_effects(fit, newdata, absorb, nrow(design$x))
  fills <- fit[["source"]]$fills
  if (!is.null(fills)) announce_fills(survey_columns(design$x)$missing, nrow(design$x))
  link <- linear_prediction(fit$predictor, design$x, fills) + offset + effects
  stats::setNames(link, design$row_names)
}

new_predictor <- function(result, input, fills) {
  columns <- which(result$predictor != 0)
  predictor <- list(
    columns = columns, beta = result$predictor[columns], centres = result$centres[columns],
    mean = result$response_centre
  )
  if (input$family != "cox") return(predictor)
  # Hazards are relative to that of the average row.
  link <- linear_prediction(predictor, input$x, fills) + (input$offset %||% 0)
  centre <- stats::weighted.mean(link, input$weights %||% rep(1, length(link)))
  replace(predictor, "mean", predictor$mean - centre)
}

linear_prediction <- function(predictor, x, fills) {
  unless_failed(core_prediction(x, fills, predictor))
}

# Where each of the `wanted` columns is among those of `newdata`.
match_columns <- function(wanted, names, count, arg = "newdata") {
  if (is.null(names) || identical(names, wanted)) {
    if (count != length(wanted)) {
      abort("`", arg, "` has ", counted(count, "column"), ". Give the fit's ", length(wanted), ".")
    }
    return(seq_len(count))
  }
  absent <- setdiff(wanted, names)
  if (length(absent) > 0) {
    abort(
      "`newdata` lacks ", counted(length(absent), "column"), ": ", quoted(absent), ". Add them."
    )
  }
  repeated <- intersect(wanted, c(wanted[duplicated(wanted)], names[duplicated(names)]))
  if (length(repeated) > 0) {
    abort(
      "`newdata` cannot be matched by name, since the name ", quoted(repeated), " is repeated. ",
      "Give exactly the fit's columns, in their order."
    )
  }
  match(wanted, names)
}

new_matrix_design <- function(fit, newdata) {
  wanted <- fit$layout$names
  # A vector is one row, unless the fit has one column.
  if (is.numeric(newdata) && is.null(dim(newdata)) && length(wanted) > 1) newdata <- t(newdata)
  if (is.data.frame(newdata)) {
    codings <- stats::setNames(as.list(rep(1, length(wanted))), wanted)
    return(new_frame_design(list(codings = codings), newdata, by_name = fit$recipe$has_names))
  }
  design <- matrix_design(as_numeric_matrix(newdata, "newdata"))
  names <- if (fit$recipe$has_names && design$recipe$has_names) design$layout$names
  columns <- match_columns(wanted, names, ncol(design$x))
  if (!identical(columns, seq_len(ncol(design$x)))) design$x <- design$x[, columns, drop = FALSE]
  design
}

as_new_frame <- function(newdata) {
  if (is.data.frame(newdata)) return(newdata)
  if (!is.list(newdata)) return(as.data.frame(as_numeric_matrix(newdata, "newdata")))
  rows <- unique(vapply(newdata, NROW, 0L))
  if (length(rows) != 1) refuse("newdata", "a data frame, or a list of equal lengths", newdata)
  structure(newdata, row.names = .set_row_names(rows), class = "data.frame")
}

new_frame_design <- function(recipe, newdata, by_name = TRUE) {
  by_name <- by_name && (is.list(newdata) || !is.null(colnames(newdata)))
  newdata <- as_new_frame(newdata)
  wanted <- names(recipe$codings)
  columns <- match_columns(wanted, if (by_name) names(newdata), length(newdata))
  blocks <- encode_variables(as.list(newdata)[columns], recipe$codings)
  c(bind_blocks(blocks, wanted, nrow(newdata)), list(row_names = row_names_of(newdata)))
}

new_formula_design <- function(recipe, newdata) {
  newdata <- plain_data(as_new_frame(newdata))
  match_columns(c(recipe$needed, names(recipe$codings)), names(newdata), length(newdata))
  compound <- evaluate_terms(recipe$terms, newdata, "newdata")
  if (length(compound) > 0 && nrow(compound) != nrow(newdata)) {
    abort("`newdata` lacks ", quoted(names(compound)), ". Fit with columns of `data` only.")
  }
  design <- formula_design(recipe, compound, as.list(newdata)[names(recipe$codings)])
  c(design, list(row_names = row.names(newdata)))
}
