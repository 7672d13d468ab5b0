# A scan for the marginal tests of each response's window.

check_marginal_scan <- function(input, settings) {
  errors <- list(robust = settings$errors != "classical", noise = settings["reason"])
  check_scan_method(settings, "marginal tests")
  check_marginal_family(c(input[c("family", "strata", "weights")], errors))
}

marginal_job <- function(x, job, control) {
  windows <- job$windows
  job <- narrowed(job, x)
  settings <- job$settings
  observations <- if (!is_linear(settings)) {
    list(
      family = settings$family, y = job$y[, 1], times = NULL, starts = NULL, strata = NULL,
      offset = settings$offset, weights = NULL, dispersions = list(nominal = 1, fitted = 1)
    )
  }
  source <- new_source(job$x, job$used, settings$impute, control)
  more <- list(ratio = NULL, chromosomes = NULL, observations = observations)
  found <- run_job(wrap__marginal_tests, job, source, more, control)
  list(responses = Map(function(tests, window) {
    if (!is.null(tests[["failure"]])) return(tests)
    c(tests, list(columns = window))
  }, found, windows))
}

marginal_scan_table <- function(results, input, covariates, threshold) {
  gather <- function(field) unlist(lapply(results, `[[`, field))
  counts <- lengths(lapply(results, `[[`, "columns"))
  columns <- as.integer(gather("columns"))
  table <- estimate_table(
    input$layout$names[columns], as.double(gather("estimates")),
    as.double(gather("standard_errors")), 1, rep(as.double(gather("df")), counts[counts > 0])
  )
  table <- list2DF(c(list(response = rep(colnames(input$y), counts)), table))
  table <- with_variants(table, variant_facts(input$x, columns), "term")
  is_shown <- !columns %in% covariates & (is.null(threshold) | table$p.value <= (threshold %||% 1))
  list2DF(lapply(table, `[`, which(is_shown)))
}
