#' Fit many responses on one design
#'
#' Fits each column of `y` as [moce()] would, as in eQTL or
#' microbiome studies. Whatever depends only on `x` is done once, and only the
#' table of results is kept. A response with missing values is fitted on the rows that
#' it has, and shares the work with those that have the same rows. One that cannot be
#' fitted, such as a constant, gets `NA` rows and a warning. A response that is itself a column of
#' `x` is left out of its own fit, so `moce_scan(x, x)` gives a network.
#'
#' @section Effect sets:
#' With `sets = TRUE`, each response gets the sets of [effect_sets()] at a family-wise error rate of
#' 5%, and no estimates of single columns. The background is that of all of `x`, and numeric
#' responses share the work on it. `windows` limits each search to some columns, such as the
#' variants near a gene, and its p-values are then adjusted for those alone. This gives none of a
#' fit's warnings about rows or columns, so fit the responses that matter most.
#'
#' @section Marginal tests in windows:
#' With `windows` and without `sets`, each response gets the tests of [marginal_tests()] for the
#' columns of its window, as colocalization needs. The window is left out of the background. A
#' response whose window is empty gets no rows, and a warning.
#'
#' @section Several machines:
#' Under any `future::plan()` but the sequential one, the responses go out in a
#' chunk for each worker. Every worker needs moce installed, repeats the work on
#' `x`, and uses one thread unless `threads` is set in [moce_control()]. Results
#' do not depend on the plan. Genotypes from [read_plink()] are not sent: each worker reads the
#' file, and needs it at the same path.
#'
#' @inheritParams moce
#' @param y The responses: a numeric matrix or data frame with a column for each. The
#'   columns of a data frame may also be two classes, or `Surv` objects.
#' @param ... `method`, `lambda`, `expanded`, `keep`, `sigma`, `robust`, `seed`
#'   and `control`, as in [moce()].
#' @param family The kind of every response, as in [moce()], but not `"multinomial"`.
#' @param random Each row's group, which gets a random intercept.
#' @param threshold If given, only the rows with an unadjusted p-value at most
#'   this are kept, and so no `NA` rows. To adjust them, give [p.adjust()] the
#'   full number of tests as `n`.
#' @param sets Whether to find effect sets. A `threshold` then applies to `response.p.value`.
#' @param windows A list with the columns for each response, chosen as in [moce-input]. It is
#'   matched to the responses by name if it has names, unless those are theirs in their order.
#' @return A data frame of `response`, `term`, `estimate`, `std.error`,
#'   `statistic` and `p.value`, with a row for each response and column of `x`
#'   that is not a covariate; and `df`, where each column has its own. For genotypes,
#'   `chromosome`, `position` and the counted `allele` follow `term`.
#'   Its attributes `seed` and `aliased` are as in a fit; the latter lists the
#'   columns set aside for all responses.
#'
#'   With `sets`, it has `response`, `response.p.value`, and the columns of `tidy()` of
#'   [effect_sets()], with a row for each response and set. A response without a set has one row, of
#'   `size` 0. `response.p.value` tests that the response has no locus at all; take one for each
#'   response, and give those to [p.adjust()].
#' @examples
#' set.seed(1)
#' x <- moce_simulate(100, 300)$x
#' y <- x[, 1:20] + matrix(rnorm(100 * 20), 100)
#' colnames(y) <- paste0("gene", 1:20)
#' moce_scan(x, y, threshold = 1e-6)
#' moce_scan(x, y[, 1:3], sets = TRUE, windows = list(1:50, 1:50, 251:300))[1:6]
#' moce_scan(x, y[, 1:2], windows = list(1:3, 1:3))
#' moce_scan(cbind(y, sum = y[, 1] + rnorm(100)), y, threshold = 1e-4)
#' @export
moce_scan <- function(x, y, ..., weights = NULL, threshold = NULL, family = NULL, offset = NULL,
                      cluster = NULL, absorb = NULL, lags = NULL, impute = FALSE,
                      covariates = NULL, strata = NULL, sets = FALSE, windows = NULL,
                      random = NULL) {
  check_threshold(threshold)
  check_flag(sets, "sets")
  choices <- fit_choices(...)
  if (missing(x) || missing(y)) abort("Give both `x` and `y`.")
  given <- match_samples(x, mget(row_arguments), family, many = TRUE)
  input <- matrix_input(given, if (missing(impute)) default_impute(x) else impute)
  responses <- scan_responses(given$y, input, family)
  input$family <- responses$family
  y <- input$y <- responses$y
  settle <- function(input) fit_settings(input, choices, lags)
  settings <- settle(input)
  if (settings$method == "double") {
    abort("A scan has no method \"double\". Call moce() for each response, or drop `method`.")
  }
  check_scan_memory(input, settings)
  windows <- window_columns(windows, colnames(y), input$layout)
  own <- own_columns(input)
  jobs <- scan_jobs(responses, input, settings, settle, windows, own)
  kind <- if (sets) "sets" else if (is.null(windows)) "estimates" else "marginal"
  results <- run_scan(kind, jobs, input, settings, threshold)

  announce_own_columns(own, colnames(y))
  # Only the counts of missing values are needed here, and means are the cheaper fill.
  fill <- if (isFALSE(input$impute)) FALSE else "mean"
  source <- new_source(input$x, input$used, fill, settings$control)
  announce_fills(source$missing, sum(input$used), input$impute)
  announce_partial_responses(results, colnames(y), sum(input$used))
  aliased <- alias_table(shared_aliases(results), input$layout$names)
  announce_aliases(aliased, "the result's attribute \"aliased\"")
  announce_few_clusters(unlist(lapply(jobs, function(job) lapply(job$settings$clusters, max))))
  announce_chosen_errors(results, colnames(y), settings)
  report_responses(results, input, settings, nrow(aliased))
  table_of <- switch(kind, sets = scan_sets_table, marginal = marginal_scan_table, scan_table)
  table <- table_of(results, input, settings$covariates, threshold)
  structure(table, seed = settings$seed, aliased = aliased)
}

run_scan <- function(kind, jobs, input, settings, threshold) {
  run <- function(jobs, work) scan_by_plan(input$x, jobs, work, settings$control)
  if (kind == "sets") return(run(search_jobs(jobs, input, settings), search_job))
  if (kind == "marginal") {
    check_scan_method(settings, "marginal tests")
    return(run(jobs, marginal_job))
  }
  check_memory(
    100 * (threshold %||% 1) * ncol(input$x) * ncol(input$y),
    paste("The table for", counted(ncol(input$y), "response")), "Set a lower `threshold`"
  )
  # No t statistic below the normal's critical value can reach the threshold.
  cutoff <- 0.999 * stats::qnorm((threshold %||% 1) / 2, lower.tail = FALSE)
  run(lapply(jobs, c, cutoff = cutoff), estimate_job)
}

check_threshold <- function(threshold) {
  if (!is.null(threshold) && !(is_number(threshold) && threshold > 0 && threshold <= 1)) {
    refuse("threshold", "a p-value above 0 and at most 1", threshold)
  }
}
