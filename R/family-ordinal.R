# Ordered classes, by proportional odds.

ordinal_family <- function() {
  new_family(
    "ordinal", "several classes", exp,
    ratio = "Odds ratio", peer = "polr", is_partial = TRUE, has_frequency_weights = TRUE,
    read = ordered_outcome, check = function(y, input, what) check_class_count(y, what),
    describe = function(parts) paste("for the classes", paste(parts$classes, collapse = " < ")),
    fit = function(...) with_subclass(new_fit(...), "moce_ordinal")
  )
}

ordered_outcome <- function(y, used, what) {
  y <- lone_column(y)
  if (is.character(y) || is.factor(y) && !is.ordered(y) && is_in_sorted_order(levels(y))) {
    check_class_count(y, paste("The response", what))
    announce_order(y, what)
  }
  several_classes(y, used, what)
}

# The order that factor() gives text, which is seldom that of its meaning.
is_in_sorted_order <- function(levels) {
  !is.unsorted(levels) && anyNA(suppressWarnings(as.numeric(levels)))
}

announce_order <- function(y, what) {
  levels <- levels(factor(y))
  if (is.character(y)) {
    abort(
      "The response ", what, " is text, which has no order. Make it `ordered(y, levels)`, with ",
      quoted(levels), " as the levels, from lowest to highest."
    )
  }
  inform(
    "The classes of ", what, " are taken in the alphabetical order of its levels: ",
    paste(levels, collapse = " < "), ". If that is right, ordered() says so."
  )
}

# nolint start: object_name_linter. lintr cannot see the generics.

#' @export
class_links.moce_ordinal <- function(fit, ...) {
  prediction_rows(fit, ...)$link - link_at_zero(fit$predictor)
}

#' @export
class_chances.moce_ordinal <- function(fit, link) {
  gaps <- outer(-link, c(-Inf, class_intercepts(fit), Inf), "+")
  below <- 1 / (1 + exp(-gaps))
  below[, -1, drop = FALSE] - below[, -ncol(below), drop = FALSE]
}

#' @export
class_intercepts.moce_ordinal <- function(fit) {
  classes <- fit$likelihood$classes
  names <- paste(classes[-length(classes)], classes[-1], sep = "|")
  stats::setNames(own_thresholds(fit) - link_at_zero(fit$predictor), names)
}

# nolint end

# The thresholds that go with the fit's own `link`.
own_thresholds <- function(fit) {
  used <- used_rows(fit$source)
  observations <- list(
    family = fit$family, y = unname(fit$likelihood$y[used]), times = NULL, starts = NULL,
    offset = NULL, strata = NULL, weights = if (!is.null(fit$weights)) as.double(fit$weights[used]),
    dispersions = list(nominal = 1, fitted = 1)
  )
  unless_failed(.Call(wrap__misfit, observations, fit$link[used]))$intercepts
}
