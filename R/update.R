#' Fit again with changes
#'
#' Works as [update()] does for [lm()], on formulas of any width. The new fit keeps
#' the old one's method and seed, unless the changes choose others.
#'
#' @param object A fit from [moce()].
#' @param formula. Changes to the formula, in which `.` is the old side.
#' @param ... Arguments of [moce()] to change; `NULL` restores the default.
#' @param evaluate Whether to fit the model, or return the new call.
#' @return A fit, or its call.
#' @examples
#' fit <- moce(mpg ~ ., mtcars)
#' update(fit, . ~ . - disp, robust = TRUE)
#' @export
update.moce <- function(object,
                        formula., # nolint: object_name_linter. As in stats::update().
                        ..., evaluate = TRUE) {
  object <- current_fit(object)
  call <- object$call
  if (!missing(formula.)) call$formula <- updated_formula(object$formula, formula.)
  changes <- match.call(expand.dots = FALSE)$...
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("Every change in update() but the formula needs a name, as in `robust = TRUE`.")
  }
  arguments <- as.list(call)[-1]
  inherited <- inherited_choices(object, names(changes))
  arguments[names(inherited)] <- inherited
  arguments[names(changes)] <- changes
  # The function itself, in case the package is loaded but not attached.
  call <- as.call(c(if (evaluate) moce else quote(moce), Filter(Negate(is.null), arguments)))
  if (evaluate) eval(call, parent.frame()) else call
}

# A method that the call did not name is left open where a change may need a particular one.
inherited_choices <- function(fit, changed) {
  needs_one <- any(changed %in% c("family", "lags", "instruments", label_arguments))
  is_open <- is.null(fit$call[["method"]]) && needs_one
  c(if (!is_open) fit["method"], if (!is.na(fit$seed)) fit["seed"])
}

# update.formula() would call terms(), which cannot read a dot without data or a very long sum.
updated_formula <- function(old, new) {
  if (is.null(old)) {
    abort("This fit has no formula to update. Change `x` instead, as in `update(fit, x = )`.")
  }
  if (is.character(new)) new <- stats::as.formula(new)
  if (!inherits(new, "formula")) refuse("formula.", "a formula", new)
  parts <- lapply(list(old = old, new = new), split_instruments)
  model <- updated_model(parts$old$model, parts$new$model)
  join_instruments(model, if (is.null(parts$new$instruments)) parts$old else parts$new)
}

updated_model <- function(old, new) {
  if (length(new) == 3) old[[2]] <- replace_dot(new[[2]], old[[2]])
  old <- split_bar(old)
  new <- split_bar(new)
  right <- updated_side(old$model[[3]], new$model[[length(new$model)]])
  absorbed <- old$absorb[[2]]
  if (!is.null(new$absorb)) absorbed <- updated_side(absorbed %||% quote(.), new$absorb[[2]])
  with_right_side(old$model, if (is.null(absorbed)) right else call("|", right, absorbed))
}

updated_side <- function(old, new) {
  summands <- split_sum(new)
  parts <- lapply(summands$parts, replace_dot, call("(", old))
  if (identical(summands$parts[[1]], quote(.))) parts[[1]] <- old
  join_sum(parts, summands$operators)
}
