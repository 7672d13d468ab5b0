#' Fit many responses on one design
#'
#' Fits each column of `y` as [moce()] would, as in eQTL or
#' microbiome studies. Whatever depends only on `x` is done once, and only the
#' table of results is kept. A response that cannot be fitted, because it is
#' constant or has missing values, gets `NA` rows and a warning.
#'
#' @section Several machines:
#' Under any `future::plan()` but the sequential one, the responses go out in a
#' chunk for each worker. Every worker needs moce installed, repeats the work on
#' `x`, and uses one thread unless `threads` is set in [moce_control()]. Results
#' do not depend on the plan.
#'
#' @inheritParams moce
#' @param y The responses: a numeric matrix or data frame with a column for each. The
#'   columns of a data frame may also be two classes, or `Surv` objects.
#' @param ... `method`, `lambda`, `expanded`, `keep`, `sigma`, `robust`, `seed`
#'   and `control`, as in [moce()].
#' @param threshold If given, only the rows with an unadjusted p-value at most
#'   this are kept, and so no `NA` rows. To adjust them, give [p.adjust()] the
#'   full number of tests as `n`.
#' @return A data frame of `response`, `term`, `estimate`, `std.error`,
#'   `statistic` and `p.value`, with a row for each response and column of `x`;
#'   and `df`, where each column has its own.
#'   Its attributes `seed` and `aliased` are as in a fit; the latter lists the
#'   columns set aside for all responses.
#' @examples
#' set.seed(1)
#' x <- moce_simulate(100, 300)$x
#' y <- x[, 1:20] + matrix(rnorm(100 * 20), 100)
#' colnames(y) <- paste0("gene", 1:20)
#' moce_scan(x, y, threshold = 1e-6)
#' @export
moce_scan <- function(x, y, ..., weights = NULL, threshold = NULL, family = NULL, offset = NULL,
                      cluster = NULL, absorb = NULL, lags = NULL, impute = FALSE) {
  if (!is.null(threshold) && !(is_number(threshold) && threshold > 0 && threshold <= 1)) {
    refuse("threshold", "a p-value above 0 and at most 1", threshold)
  }
  choices <- fit_choices(...)
  input <- matrix_input(x, weights, offset, cluster, absorb, impute)
  responses <- scan_responses(y, input, family)
  input$family <- responses$family
  y <- responses$y
  settings <- fit_settings(input, choices, lags)
  check_memory(
    100 * (threshold %||% 1) * ncol(input$x) * ncol(y),
    paste("The table for", counted(ncol(y), "response")), "Set a lower `threshold`"
  )
  # No t statistic below the normal's critical value can reach the threshold.
  cutoff <- 0.999 * stats::qnorm((threshold %||% 1) / 2, lower.tail = FALSE)
  used <- input$used
  settings$times <- responses$times[used, , drop = FALSE]
  result <- scan_by_plan(input$x, y[used, , drop = FALSE], used, settings, cutoff)

  if (!all(vapply(result$responses, function(one) isTRUE(one$least_squares), NA))) {
    announce_implied_method(settings$implied_by)
  }
  announce_fills(settings$missing, sum(used))
  aliased <- alias_table(result$aliases, input$layout$names)
  announce_aliases(aliased, "the result's attribute \"aliased\"")
  announce_few_clusters(settings$clusters)
  report_responses(result$responses, colnames(y), input$layout$names, sum(used))
  table <- scan_table(result$responses, colnames(y), input$layout$names, threshold)
  structure(table, seed = settings$seed, aliased = aliased)
}

scan_chunk <- function(x, y, used, settings, cutoff) {
  call_core(core_scan, new_workspace(x, used), y, settings, cutoff, control = settings$control)
}

has_parallel_plan <- function() {
  may_have_plan <- isNamespaceLoaded("future") || !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  may_have_plan && requireNamespace("future", quietly = TRUE) &&
    !inherits(future::plan(), "sequential")
}

scan_by_plan <- function(x, y, used, settings, cutoff) {
  if (!has_parallel_plan()) return(scan_chunk(x, y, used, settings, cutoff))
  settings$control$threads <- settings$control$threads %||% 1
  settings$control$progress <- FALSE
  # Sending x is the point, however large it is.
  previous <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(previous))
  # A job scheduler has no fixed number of workers.
  workers <- future::nbrOfWorkers()
  count <- min(ncol(y), if (is.finite(workers)) workers else 100)
  chunks <- split(seq_len(ncol(y)), ceiling(seq_len(ncol(y)) * count / ncol(y)))
  futures <- lapply(unname(chunks), function(chunk) {
    settings$times <- settings$times[, chunk, drop = FALSE]
    arguments <- list(x, y[, chunk, drop = FALSE], used, settings, cutoff)
    future::future(
      do.call(scan_chunk, arguments),
      globals = list(scan_chunk = scan_chunk, arguments = arguments), packages = "moce"
    )
  })
  results <- future::value(futures)
  list(aliases = results[[1]]$aliases, responses = do.call(c, lapply(results, `[[`, "responses")))
}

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
