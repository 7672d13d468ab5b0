# Two classes, or shares of successes, with the logit link.

binomial_family <- function(is_quasi = FALSE) {
  new_family(
    if (is_quasi) "quasibinomial" else "binomial", "classes", stats::plogis,
    glm = if (is_quasi) stats::quasibinomial else stats::binomial,
    ratio = "Odds ratio", strata = if (is_quasi) "none" else "matched sets",
    has_frequency_weights = !is_quasi, read = binomial_outcome,
    check = function(y, input, what) check_shares(y, input, what, whole = !is_quasi),
    describe = function(parts) sprintf("for the event \"%s\"", parts$event),
    fit = function(input, ...) {
      fit <- new_fit(input, ...)
      # Matched sets give no row a probability.
      has_chances <- !is.null(input[["classes"]]) && !is_partial(input)
      if (has_chances) with_subclass(fit, "moce_two_classes") else fit
    },
    no_variation = function(y) {
      if (all(y == 0) || all(y == 1)) "one class only. Give rows with both outcomes."
    }
  )
}

binomial_outcome <- function(y, used, what) {
  if (is.data.frame(y)) y <- if (ncol(y) == 1) y[[1]] else as.matrix(y)
  if (is.numeric(y) && NCOL(y) == 2) {
    check_counts(y, paste("Each column of", what), whole = FALSE)
    trials <- rowSums(y)
    return(list(y = ifelse(trials > 0, y[, 1] / trials, 0), trials = unname(trials)))
  }
  if (is_categorical(y) && !is.logical(y)) class_outcome(y, used, what) else list(y = y)
}

class_outcome <- function(y, used, what) {
  classes <- levels(factor(if (length(y) == length(used)) y[used] else y))
  if (length(classes) != 2) {
    count <- if (length(classes) == 1) "one class only" else paste(length(classes), "classes")
    abort(
      "The response ", what, " has ", count, ": ", quoted(classes), ". The family needs two",
      if (length(classes) > 2) paste0(". For more, use ", several_families), "."
    )
  }
  list(y = stats::setNames(y == classes[2], names(y)), event = classes[2])
}

several_families <- "`family = \"multinomial\"`, or `\"ordinal\"` if they are in order"

check_shares <- function(y, input, what, whole) {
  if (any(y < 0 | y > 1, na.rm = TRUE)) {
    values <- sort(unique(y))
    abort(
      what, " has the values ", enumerate(signif(values, 4)), ", but the binomial family takes 0 ",
      "and 1. ", if (all(values %in% c(-9, 0:2)) && any(values %in% c(-9, 0))) {
        "In PLINK's codes, -9 and any 0 beside 1 and 2 are missing: set them to NA first. "
      },
      "Recode it, as in `y == ", signif(max(values), 4), "`, or give `cbind(successes, failures)`."
    )
  }
  remedy <- paste(
    "Give the trials behind each proportion as `weights`, or use `family = \"quasibinomial\"`."
  )
  successes <- ifelse(y > 0 & y < 1, y * (input$trials %||% input$weights %||% 1), 0)
  check_counts(successes, paste(what, "times its trials"), whole, remedy)
}
