# What a scan reports: its table, and its troubles.

# One warning for each kind of trouble, naming the responses that had it.
report_responses <- function(responses, names, terms, n) {
  troubles <- lapply(responses, function(response) {
    if (!is.null(response$failure)) {
      return(paste("There are no results (NA).", failure_message(response$failure)))
    }
    c(
      caution_messages[cautions_of(response, n)],
      if (length(response$separating) > 0) separation_message(terms[response$separating])
    )
  })
  affected <- split(rep(names, lengths(troubles)), unlist(troubles, use.names = FALSE))
  for (trouble in names(affected)) {
    some <- affected[[trouble]]
    warn("For ", counted(length(some), "response"), " (", quoted(some), "): ", trouble)
  }
  unidentified <- vapply(responses, function(response) isTRUE(response$unidentified > 0), NA)
  if (any(unidentified)) {
    inform(
      "For ", counted(sum(unidentified), "response"), " (", quoted(names[unidentified]), "), some ",
      "columns have no estimate (NA), being linear combinations of columns in the model."
    )
  }
}

scan_table <- function(responses, response_names, terms, threshold) {
  gather <- function(field) as.double(unlist(lapply(responses, `[[`, field)))
  response <- rep(seq_along(responses), lengths(lapply(responses, `[[`, "columns")))
  column <- gather("columns")
  estimates <- gather("estimates")
  errors <- gather("standard_errors")
  df <- unlist(lapply(responses, function(one) rep_len(one[["df"]] %||% 0, length(one$columns))))
  has_column_df <- any(vapply(responses, function(one) isTRUE(one$has_column_df), NA))
  check_representable(estimates, errors, terms[column])
  if (is.null(threshold)) {
    found <- (response - 1) * length(terms) + column
    response <- rep(seq_along(responses), each = length(terms))
    column <- rep(seq_along(terms), length(responses))
    spread <- function(values) replace(rep(NA_real_, length(column)), found, values)
    estimates <- spread(estimates)
    errors <- spread(errors)
    df <- spread(df)
  }
  table <- estimate_table(terms[column], estimates, errors, df)
  if (has_column_df) table$df <- df
  table <- c(list(response = response_names[response]), table)
  list2DF(if (is.null(threshold)) table else lapply(table, `[`, table$p.value <= threshold))
}
