#' Tuning settings for moce()
#'
#' The default method uses only `threads` and `progress`, and the folds if `lambda` asks for them. A
#' setting that the method does not use has no effect. `vignette("mathematics")` defines the
#' symbols.
#'
#' @param nfolds The number of cross-validation folds, reduced to the number of
#'   rows if that is less.
#' @param foldid Each row's fold, in place of random folds.
#' @param size The number of columns in the expanded model, for methods `"moce"`
#'   and `"paper"`; at most `n - 3`. The model grows past it if the selected
#'   columns and the predictors of kept columns need the room.
#' @param C The constant in the rule that sizes the expanded model of `"paper"`.
#'   The paper uses values from 4 to 12.
#' @param tau_a,tau_c The ridges inside and outside the expanded model.
#' @param tau The ridge of method `"ridge"`; by default `0.02 * p / n`.
#' @param node_lambda The penalty of the nodewise lassos, on standardized
#'   columns; by default it is cross-validated. It depends on `x` alone, so
#'   `fit$node_lambda` can be passed to later fits on the same `x`.
#' @param calibrate Whether to undo the shrinkage of each estimate and use
#'   Student's t. The default is `TRUE` for every method but `"paper"`,
#'   and `"soft"` allows nothing else.
#' @param threads The number of threads, which changes no result. The default is
#'   under Options in [moce-package].
#' @param progress Whether work that lasts over two seconds shows a progress bar.
#'   By default it does when R is interactive.
#' @return A list of class `moce_control`.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(60, 150)
#' moce(data$x, data$y, "moce", control = moce_control(nfolds = 5, size = 20))
#' @export
moce_control <- function(nfolds = 10, foldid = NULL, size = NULL,
                         C = 8, # nolint: object_name_linter. The paper's symbol.
                         tau_a = NULL, tau_c = NULL, tau = NULL, node_lambda = NULL,
                         calibrate = NULL, threads = NULL, progress = NULL) {
  control <- mget(names(formals()))
  given <- function(names) names[!vapply(control[names], is.null, NA)]
  check_count(nfolds, "nfolds", min = 2)
  check_number(C, "C")
  for (arg in given(c("tau_c", "tau", "node_lambda"))) check_number(control[[arg]], arg)
  for (arg in given(c("calibrate", "progress"))) check_flag(control[[arg]], arg)
  if (!is.null(tau_a) && !(is_number(tau_a) && tau_a >= 0)) {
    refuse("tau_a", "a number from 0 up", tau_a)
  }
  if (!is.null(size)) check_count(size, "size", min = 0)
  if (!is.null(threads)) check_count(threads, "threads", max = 1024)
  if (!is.null(foldid)) check_foldid(foldid)
  structure(control, class = "moce_control")
}

check_foldid <- function(foldid) {
  if (!is.atomic(foldid) || anyNA(foldid)) {
    refuse("foldid", "a vector with a fold for each row and no NA", foldid)
  }
}

default_control <- moce_control()

# Checks again, since a control may be a plain list or have been edited.
as_control <- function(control) {
  if (identical(control, default_control)) return(control)
  known <- names(formals(moce_control))
  if (!is.list(control) || length(names(control)) != length(control)) {
    refuse("control", "the result of moce_control()", control)
  }
  unknown <- setdiff(names(control), known)
  if (length(unknown) > 0) {
    abort(
      "`control` has no setting ", quoted(unknown), ". Its settings are ", quoted(known, Inf), "."
    )
  }
  do.call(moce_control, unclass(control))
}
