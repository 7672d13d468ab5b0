# A response as its family takes it. Each reader returns `y` as numbers, and perhaps the `trials`
# behind a proportion, the name of the `event`, or survival `times` and their `starts`.

# Adds the family and the response to `input`.
with_outcome <- function(input, y, family, what = "`y`") {
  if (is.data.frame(y) && length(y) == 1 && is_table(y[[1]])) {
    y <- `rownames<-`(y[[1]], row_names_of(y))
  }
  input$family <- choose_family(family, y)
  outcome <- read_outcome(y, input, what)
  if (is.null(row_names_of(outcome$y)) && is.null(dim(outcome$y))) {
    check_row_names(row_names_of(y), input$row_names, what)
  }
  input[names(outcome)] <- outcome
  input$y <- checked_response(outcome$y, input, what)
  if (!is.null(outcome$trials)) {
    weights <- (input$weights %||% 1) * outcome$trials
    input[c("weights", "used")] <- weighted_rows(weights, length(weights))
  }
  check_outcome(input$y, input, what)
  warn_of_codes(cbind(input$times %||% input$y), paste("The response", what), NULL)
  check_variation(input$y[input$used], input$family, what)
  input$suggests_binomial <- is.null(family) && input$family == "gaussian"
  input
}

read_outcome <- function(y, input, what) {
  if (is.data.frame(y)) y[] <- lapply(y, plain_values) else y <- plain_values(y)
  if (inherits(y, "Surv") != (input$family == "cox")) {
    abort(
      "The response ", what, if (input$family == "cox") {
        " must be `survival::Surv(time, status)` for the family \"cox\"."
      } else {
        paste0(" holds survival times, but `family` is \"", input$family, "\". Use \"cox\".")
      }
    )
  }
  switch(without_quasi(input$family),
    cox = survival_outcome(y, what),
    binomial = binomial_outcome(y, input$used, what),
    list(y = y)
  )
}

survival_outcome <- function(y, what) {
  type <- attr(y, "type")
  if (!isTRUE(type %in% c("right", "counting"))) {
    abort(
      "The response ", what, " is a Surv of type \"", type, "\", but moce takes right-censored ",
      "times of one kind of event. Use `Surv(time, status)` or `Surv(start, stop, status)`",
      if (isTRUE(startsWith(type, "m"))) ", and fit each kind of event with the others censored",
      "."
    )
  }
  times <- function(y) unname(unclass(y)[, -ncol(y), drop = FALSE]) + 0
  totals <- rowSums(times(y))
  # As in coxph(), times that differ only by rounding are ties.
  known <- which(is.finite(totals) & !is.na(unclass(y)[, ncol(y)]))
  if (length(known) > 0 && requireNamespace("survival", quietly = TRUE)) {
    y[known, ] <- unclass(explaining(survival::aeqSurv(y[known]), gsub("`", "", what)))
  }
  check_intervals(times(y), what)
  # A bad time is reported as a bad response.
  list(
    y = ifelse(is.finite(totals), unclass(y)[, ncol(y)], totals),
    times = times(y)[, ncol(y) - 1], starts = if (type == "counting") times(y)[, 1]
  )
}

check_intervals <- function(times, what) {
  empty <- if (ncol(times) == 2) which(times[, 1] >= times[, 2])
  if (length(empty) > 0) {
    abort(
      "The response ", what, " stops no later than it starts in ", counted(length(empty), "row"),
      ": ", enumerate(empty), ". Drop those rows."
    )
  }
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
      if (length(classes) > 2) many_classes_remedy(classes), "."
    )
  }
  list(y = stats::setNames(y == classes[2], names(y)), event = classes[2])
}

many_classes_remedy <- function(classes) {
  paste0(
    ", and moce fits no multinomial or ordinal model. Fit one class against the rest, ",
    "as in `y == \"", classes[1], "\"`, or merge ordered classes at a cut"
  )
}

check_counts <- function(counts, what, whole, remedy = NULL) {
  report <- function(is_bad, problem, remedy) {
    rows <- unique((which(is_bad) - 1) %% NROW(counts) + 1)
    if (length(rows) == 0) return()
    abort(
      what, " must hold counts, but is ", problem, " in ", counted(length(rows), "row"), ": ",
      enumerate(rows), ". ", remedy
    )
  }
  report(counts < 0, "negative", "Correct those values, or set them to NA if they are codes.")
  if (whole) report(abs(counts - round(counts)) > 1e-3, "fractional", remedy)
}

# Missing values pass.
check_outcome <- function(y, input, what) {
  family <- input$family
  what <- paste("The response", what)
  if (without_quasi(family) == "poisson") {
    remedy <- "For rates, give the counts and an `offset`; or use `family = \"quasipoisson\"`."
    check_counts(y, what, whole = family == "poisson", remedy)
  }
  if (without_quasi(family) != "binomial") return()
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
  check_counts(successes, paste(what, "times its trials"), whole = family == "binomial", remedy)
}

check_variation <- function(y, family, what) {
  if (without_quasi(family) == "binomial" && (all(y == 0) || all(y == 1))) {
    abort("The response ", what, " has one class only. Give rows with both outcomes.")
  }
  if (family != "gaussian" && all(y == 0)) {
    abort(
      "The response ", what, " has no events",
      if (family == "cox") ": every time is censored. Check the coding of its status." else
        ": every count is 0. Give rows with some."
    )
  }
}

# Robust errors show that a linear model of two values is meant.
announce_outcome <- function(input, robust) {
  if (!is.null(input$event)) inform("The event is \"", input$event, "\", the second level.")
  if (input$suggests_binomial && !robust && length(unique(input$y[input$used])) == 2) {
    inform(
      "The response has two values, and was fitted as a number. For odds ratios use ",
      "`family = \"binomial\"`; for a linear model, consider `robust = TRUE`."
    )
  }
}

checked_offset <- function(offset, n) {
  if (is.null(offset)) return(NULL)
  offset <- row_numbers(offset, "offset", n)
  bad <- which(!is.finite(offset))
  if (length(bad) > 0) {
    abort(
      "The offset has missing or infinite values in ", counted(length(bad), "row"), ": ",
      enumerate(bad), ". Drop those rows."
    )
  }
  as.double(offset)
}
