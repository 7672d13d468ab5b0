# What a scan reports: its table, and its troubles.

# The columns that were set aside for every response.
shared_aliases <- function(responses) {
  each <- unique(Filter(Negate(is.null), lapply(responses, `[[`, "aliases")))
  none <- list(position = integer(), reason = character(), stand_in = integer())
  shared <- Reduce(intersect, lapply(each, `[[`, "position"))
  if (length(shared) == 0) none else lapply(each[[1]], `[`, each[[1]]$position %in% shared)
}

announce_partial_responses <- function(responses, names, n) {
  rows <- vapply(responses, function(one) sum(one$used), 0)
  if (all(rows == n)) return()
  inform(
    "Values are missing in ", counted(sum(rows < n), "response"), " (", quoted(names[rows < n]),
    "). Each was fitted on the rows that it has: ",
    paste(big_number(unique(range(rows[rows < n]))), collapse = " to "), " of ", big_number(n), "."
  )
}

announce_chosen_errors <- function(responses, names, settings) {
  if (settings$errors != "classical" && !is.null(settings[["reason"]])) {
    inform("The standard errors are a sandwich's, since ", settings$reason, ".")
  }
  chosen <- names[vapply(responses, function(one) isTRUE(one[["has_chosen_errors"]]), NA)]
  if (length(chosen) == 0) return()
  inform(
    "The data contradict classical errors for ", counted(length(chosen), "response"), " (",
    quoted(chosen), "). Each has other errors; moce() on that response prints which, and why."
  )
}

# One warning for each kind of trouble, naming the responses that had it.
report_responses <- function(responses, input, settings, shared_aliases) {
  names <- colnames(input$y)
  terms <- input$layout$names
  troubles <- lapply(responses, function(response) {
    if (!is.null(response$failure)) {
      return(paste("There are no results (NA).", failure_message(response$failure)))
    }
    c(
      cautions_of(response, input, settings, response$used),
      if (length(response$separating) > 0) separation_message(terms[response$separating])
    )
  })
  affected <- split(rep(names, lengths(troubles)), unlist(troubles, use.names = FALSE))
  for (trouble in names(affected)) {
    some <- affected[[trouble]]
    warn("For ", counted(length(some), "response"), " (", quoted(some), "): ", trouble)
  }
  unidentified <- vapply(responses, function(one) {
    isTRUE(one$absent > shared_aliases + length(one$omitted))
  }, NA)
  if (any(unidentified)) {
    inform(
      "For ", counted(sum(unidentified), "response"), " (", quoted(names[unidentified]), "), some ",
      "columns have no estimate (NA), being constant or combinations of other columns there."
    )
  }
}

scan_table <- function(responses, input, covariates, threshold) {
  terms <- input$layout$names
  if (length(covariates) > 0) {
    terms <- terms[-covariates]
    responses <- lapply(responses, function(one) {
      replace(one, "columns", list(one$columns - findInterval(one$columns, covariates)))
    })
  }
  # Without a threshold, the columns that have no estimate get rows too.
  is_whole <- is.null(threshold)
  any_has <- function(field) any(vapply(responses, function(one) length(one[[field]]) > 0, NA))
  gather <- function(field, absent = 0) {
    as.double(unlist(lapply(responses, function(one) {
      values <- if (length(one[[field]]) > 0) one[[field]] else absent
      if (length(values) != length(one$columns)) values <- rep_len(values, length(one$columns))
      if (!is_whole || length(values) == length(terms)) return(values)
      replace(rep(NA_real_, length(terms)), one$columns, values)
    })))
  }
  columns <- lapply(responses, function(one) if (is_whole) terms else terms[one$columns])
  df <- gather("df")
  errors <- gather("standard_errors")
  ratios <- if (any_has("score_ratios")) gather("score_ratios", 1) else 1
  table <- estimate_table(unlist(columns), gather("estimates"), errors, ratios, df)
  check_representable(table$estimate, table$std.error, table$term)
  if (any(vapply(responses, function(one) isTRUE(one$has_column_df), NA))) table$df <- df
  table <- c(list(response = rep(colnames(input$y), lengths(columns))), table)
  table <- list2DF(if (is_whole) table else lapply(table, `[`, table$p.value <= threshold))
  x <- main_part(input$x)
  with_variants(table, variant_facts(x, match(table$term, colnames(x))), "term")
}
