#' The model behind a fit
#'
#' These work as they do for [lm()], but leave out the intercept as [coef.moce()] does.
#' `terms()` and `model.frame()` need a fit from a formula, and `terms()` at most 2,000
#' variables, since its size is their square. Absorbed factors are in none of them.
#'
#' @param x,object,formula A fit from [moce()].
#' @param intercept Whether a column of ones comes first.
#' @param full Whether to include rows of weight zero, or columns without an estimate.
#' @param ... Not used.
#' @return As for [lm()]. `model.matrix()` has any imputed values filled in.
#' @examples
#' fit <- moce(mpg ~ wt + factor(cyl), mtcars)
#' head(model.matrix(fit))
#' labels(terms(fit))
#' @name moce-model
NULL

#' @rdname moce-model
#' @export
terms.moce <- function(x, ...) {
  check_has_frame(x, "terms")
  check_no_dots(...)
  compound <- x$recipe$terms
  own <- term_variables(compound)
  labels <- x$recipe$labels[x$recipe$order]
  is_bundled <- length(x$recipe[["bundles"]]) > 0
  if (is_bundled || length(own) + length(x$recipe$codings) > most_compound_variables) {
    abort(
      "This fit has over ", big_number(most_compound_variables), " variables, too many for ",
      "terms(). drop1(), wald_test() and linear_contrast() take a fit of any size."
    )
  }
  # terms() spells an interaction in the order that it first meets the variables.
  variables <- union(intersect(labels, c(backticked(names(x$recipe$codings)), own)), own)
  variables[variables %in% own] <- own
  offsets <- own[attr(compound, "offset")]
  add_up <- function(names) join_sum(lapply(names, str2lang), rep("+", length(names)))
  right <- add_up(c(labels, offsets))
  mention <- call("(", add_up(variables))
  terms <- stats::terms(with_right_side(x$formula, call("+", call("-", mention, mention), right)))
  terms[[3]] <- right
  places <- match(own, term_variables(terms)) + 1
  predictors <- as.list(attr(terms, "variables"))
  predictors[places] <- as.list(attr(compound, "predvars"))[-1]
  predictors[[2]] <- x$recipe[["response"]] %||% predictors[[2]]
  classes <- vapply(frame_variables(x, terms), stats::.MFclass, "")
  structure(terms, predvars = as.call(predictors), dataClasses = classes)
}

term_variables <- function(terms) {
  vapply(as.list(attr(terms, "variables"))[-1], deparse1, "", backtick = TRUE)
}

# The frame's columns in the order of `terms`. The compound ones are first in it, in theirs.
frame_variables <- function(fit, terms) {
  stored <- c(NA, term_variables(fit$recipe$terms), backticked(names(fit$recipe$codings)))
  fit$frame[c(1, match(term_variables(terms)[-1], stored))]
}

check_has_frame <- function(fit, what) {
  check_full_model(current_fit(fit), what)
  if (is.null(fit[["formula"]])) {
    abort("This fit was given `x` and `y`, so it has no ", what, ". Fit it with a formula.")
  }
  check_has_source(fit, paste("its", what))
}

#' @rdname moce-model
#' @export
model.frame.moce <- function(formula, ...) {
  check_has_frame(formula, "model frame")
  check_no_dots(...)
  frame <- formula$frame
  if (length(formula$recipe[["bundles"]]) > 0) terms(formula)
  # Past the limit of terms(), a frame does without them.
  terms <- if (length(frame) <= most_compound_variables) terms(formula)
  variables <- frame[names(frame) != "(row)"]
  if (!is.null(terms)) variables <- frame_variables(formula, terms)
  variables[["(weights)"]] <- frame[["(weights)"]]
  variables[] <- lapply(variables, function(value) {
    if (is.factor(value)) without_empty_levels(value) else plain_values(value)
  })
  structure(variables, terms = terms, na.action = formula$na.action)
}

#' @rdname moce-model
#' @export
model.matrix.moce <- function(object, ..., intercept = FALSE) {
  object <- current_fit(object)
  check_no_dots(...)
  check_flag(intercept, "intercept")
  check_has_source(object, "its columns")
  x <- object$source$x
  if (!is.numeric(x) || anyNA(x)) {
    check_memory(8 * prod(dim(x)), "The model's matrix", "Take some columns of `x` instead")
    x <- filled_columns(on_all_rows(object$source), control = object$control)
  }
  if (intercept) x <- cbind(1, x)
  codings <- c(object$recipe[["compound_codings"]], object$recipe[["codings"]])
  contrasts <- lapply(Filter(is.list, codings), `[[`, "contrasts")
  structure(
    x,
    dimnames = list(case.names(object, TRUE), c(if (intercept) "(Intercept)", object$layout$names)),
    assign = c(if (intercept) 0L, object$layout$term_of_column %||% seq_along(object$coefficients)),
    contrasts = if (length(contrasts) > 0) contrasts
  )
}

#' @rdname moce-model
#' @export
labels.moce <- function(object, ...) {
  object <- current_fit(object)
  check_no_dots(...)
  labels <- term_labels(object)
  labels[lengths(term_columns(object)) > 0]
}

#' @rdname moce-model
#' @export
case.names.moce <- function(object, full = FALSE, ...) {
  check_no_dots(...)
  check_flag(full, "full")
  names <- names(object$fitted) %||% as.character(seq_along(object$fitted))
  names[full | (object$weights %||% 1) > 0]
}

#' @rdname moce-model
#' @export
variable.names.moce <- function(object, full = FALSE, ...) {
  check_no_dots(...)
  check_flag(full, "full")
  names(coef(object, complete = full))
}
