# The responses of a scan.

# Returns the `family`, a matrix `y` with a column for each response, and such matrices of survival
# `times` and `starts`.
scan_responses <- function(y, input, family) {
  y <- plain_table(y, "y")
  if (inherits(y, "Surv")) y <- as_new_frame(list(y1 = y))
  input$family <- choose_family(family, if (is.data.frame(y) && length(y) > 0) y[[1]])
  times <- starts <- NULL
  if (is.data.frame(y) || family_of(input)$response == "survival") {
    columns <- if (is.data.frame(y)) y else list(y = y)
    outcomes <- Map(read_outcome, columns, list(input), paste0("\"", names(columns), "\""))
    check_scan_outcomes(outcomes)
    y[] <- lapply(outcomes, `[[`, "y")
    times <- do.call(cbind, lapply(outcomes, `[[`, "times"))
    starts <- do.call(cbind, lapply(outcomes, `[[`, "starts"))
    if (!is.null(starts) && ncol(starts) < ncol(times)) {
      abort("Only some responses in `y` have start times. Scan each kind on its own.")
    }
  }
  y <- response_matrix(y, input)
  check_codes(times %||% y, "`y`", colnames(y), input$x)
  check <- family_of(input)$check
  for (k in seq_len(ncol(y))) check(y[, k], input, paste0("The response \"", colnames(y)[k], "\""))
  if (is_linear(input)) y <- y - (input$offset %||% 0)
  list(family = input$family, y = y, times = times, starts = starts)
}

check_scan_outcomes <- function(outcomes) {
  field <- function(name) unlist(lapply(outcomes, `[[`, name))
  if (!is.null(field("trials"))) {
    abort("A scan takes no successes and failures. Give proportions, with trials as `weights`.")
  }
  events <- unique(field("event"))
  if (length(events) > 0) inform("Each response's event is its second level: ", quoted(events), ".")
}

response_matrix <- function(y, input) {
  names <- row_names_of(y)
  if (is.data.frame(y)) {
    for (k in seq_along(y)) check_response_type(y[[k]], paste0("\"", names(y)[k], "\""))
    y <- as.matrix(y)
  }
  y <- as_numeric_matrix(y, "y")
  if (ncol(y) == 0) abort("`y` has no columns. Give at least one response.")
  if (nrow(y) != nrow(input$x) && ncol(y) == nrow(input$x)) {
    abort("`y` seems to have its samples in columns. Transpose it with t(y).")
  }
  check_alignment(nrow(y), names, input)
  storage.mode(y) <- "double"
  colnames(y) <- complete_names(colnames(y), ncol(y), "y")
  y
}
