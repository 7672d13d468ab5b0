# The response of a fit, as its family reads and checks it.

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
  what <- paste("The response", what)
  family_of(input)$check(input$y, input, what)
  check_codes(cbind(input$times %||% input$y), what, NULL, input$x)
  uniform <- family_of(input)$no_variation(input$y[input$used])
  if (!is.null(uniform)) abort(what, " has ", uniform)
  input$suggests_binomial <- is.null(family) && is_linear(input)
  input
}

read_outcome <- function(y, input, what) {
  if (is.data.frame(y)) y[] <- lapply(y, plain_values) else y <- plain_values(y)
  family <- family_of(input)
  if (inherits(y, "Surv") != (family$response == "survival")) {
    abort(
      "The response ", what, if (inherits(y, "Surv")) {
        paste0(" holds survival times, but `family` is \"", family$name, "\". Use \"cox\".")
      } else {
        paste0(" must be `survival::Surv(time, status)` for the family \"", family$name, "\".")
      }
    )
  }
  family$read(y, input$used, what)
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

# A user who asks for robust errors on a response of two values means a linear probability model.
announce_outcome <- function(input, robust) {
  if (!is.null(input$event)) inform("The event is \"", input$event, "\", the second level.")
  if (input$suggests_binomial && !robust && length(unique(input$y[input$used])) == 2) {
    inform(
      "The response has two values, and was fitted as a number. For odds ratios use ",
      "`family = \"binomial\"`."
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
