# A scan for the marginal tests of each response's window.

marginal_job <- function(x, job, control) {
  windows <- job$windows
  job <- narrowed(job, x)
  job$settings[c("times", "starts")] <- job[c("times", "starts")]
  settings <- job$settings
  observations <- if (!is_linear(settings)) {
    nominal <- if (settings$errors == "classical") 1 / settings$mean_weight else 1
    c(settings[c("family", "strata", "offset", "weights")], list(
      y = NULL, times = NULL, starts = NULL, dispersions = list(nominal = nominal, fitted = nominal)
    ))
  }
  # A stratum's rows are compared only with each other.
  if (length(settings$strata) > 0) job$settings$factors <- list(settings$strata)
  source <- new_source(job$x, job$used, if (isFALSE(settings$impute)) FALSE else "mean", control)
  more <- list(leaves_out = TRUE, chromosomes = NULL, observations = observations)
  found <- run_job(wrap__marginal_tests, job, source, more, control, selects = FALSE)
  list(responses = Map(function(tests, window) {
    if (!is.null(tests[["failure"]])) return(tests)
    c(tests, list(columns = window))
  }, found, windows))
}

marginal_scan_table <- function(results, input, covariates, threshold) {
  gather <- function(field) unlist(lapply(results, `[[`, field))
  counts <- lengths(lapply(results, `[[`, "columns"))
  columns <- as.integer(gather("columns"))
  fields <- stats::setNames(nm = c("estimates", "standard_errors", "df"))
  table <- marginal_table(input$layout$names[columns], lapply(lapply(fields, gather), as.double))
  table <- list2DF(c(list(response = rep(colnames(input$y), counts)), table))
  table <- with_variants(table, variant_facts(input$x, columns), "term")
  is_shown <- !columns %in% covariates & (is.null(threshold) | table$p.value <= (threshold %||% 1))
  list2DF(lapply(table, `[`, which(is_shown)))
}
