# A scan for effect sets.

check_scan_method <- function(settings, what) {
  if (settings$method == "soft") return()
  abort("Method \"", settings$method, "\" gives no ", what, ". Use `method = \"soft\"`.")
}

# Gives each job the `input`, if its responses must be fitted one by one: for a family, whose
# weights depend on the response, and for factors, which a fit searches as terms.
search_jobs <- function(jobs, input, settings) {
  check_scan_method(settings, "effect sets")
  if (is_linear(input) && is.null(term_search(input, input["x"], settings$covariates))) return(jobs)
  input[c("x", "y", "rebuild")] <- NULL
  input$suggests_binomial <- FALSE
  lapply(jobs, c, list(input = input))
}

search_job <- function(x, job, control) {
  if (!is.null(job$input)) return(search_each_fit(x, job, control))
  windows <- job$windows
  job <- narrowed(job, x)
  source <- new_source(job$x, job$used, job$settings$impute, control)
  more <- list(observations = NULL, uses_all_columns = FALSE, summarizes = FALSE, predicts = FALSE)
  result <- run_job(wrap__search, job, source, more, control)
  in_x <- function(locus) replace(locus, "members", list(job$columns[locus$members]))
  result$responses <- lapply(seq_along(result$responses), function(k) {
    search <- result$responses[[k]]
    if (!is.null(search[["failure"]])) return(search)
    list(loci = lapply(with_frequencies(search$loci, source, control), in_x), window = windows[[k]])
  })
  places <- c("position", "stand_in")
  result$aliases[places] <- lapply(result$aliases[places], function(some) job$columns[some])
  result
}

search_each_fit <- function(x, job, control) {
  on_rows <- function(values, k) {
    if (!is.null(values)) replace(rep(NA_real_, nrow(x)), job$used, values[, k])
  }
  responses <- lapply(seq_len(ncol(job$y)), function(k) {
    input <- replace(job$input, c("x", "used"), list(x, job$used))
    input[by_response] <- lapply(job[by_response], on_rows, k)
    # A fit knows the rows that it leaves out by their weight of zero.
    if (job$is_partial) input$weights <- (input$weights %||% 1) * job$used
    # A scan has taken the offset from a numeric response already.
    if (is_linear(input)) input$offset <- NULL
    settings <- replace(job$settings, "control", list(control))
    settings[c("times", "starts")] <- lapply(input[c("times", "starts")], `[`, job$used)
    keeping_failure({
      fit <- new_full_fit(run_core(wrap__fit, input, settings, quote(moce())))
      window <- job$windows[[k]]
      c(sets_search(fit, window)[c("loci", "units")], list(window = window, aliased = fit$aliased))
    })
  })
  aliased <- Find(Negate(is.null), lapply(responses, `[[`, "aliased"))
  aliased <- aliased[aliased$reason %in% c("constant", "absorbed", "repeated"), ]
  aliases <- list(
    position = aliased$position, reason = aliased$reason, stand_in = aliased$stand_in_position
  )
  list(responses = responses, aliases = aliases)
}

scan_sets_table <- function(results, input, covariates, threshold) {
  p_values <- vapply(results, function(one) {
    if (is.null(one$failure)) min(1, vapply(one$loci, `[[`, 0, "p_value")) else NA
  }, 0)
  shown <- if (is.null(threshold)) seq_along(results) else which(p_values <= threshold)
  is_ordered <- has_order(list(layout = input$layout, covariates = covariates, source = input["x"]))
  table_of <- function(sets, aliases = NULL, units = NULL) {
    columns <- list(
      layout = input$layout, covariates = covariates, source = input["x"], is_ordered = is_ordered,
      aliased = alias_table(aliases %||% shared_aliases(list()), input$layout$names)
    )
    tidy.moce_sets(sets_table(sets, columns, 0.05, "fwer", units))
  }
  none <- table_of(list())
  blank <- lapply(none, function(column) if (is.list(column)) list(NULL) else column[1])
  blank$size <- 0L
  tables <- lapply(results[shown], function(one) {
    sets <- choose_sets(as.list(one$loci), 0.05, "fwer")
    if (length(sets) == 0) return(blank)
    window <- if (!is.null(one$window)) in_whole_units(one$window, one[["units"]])
    sets <- lapply(sets, within_window, window, one$aliases)
    table_of(sets, windowed_aliases(one), one[["units"]])
  })
  owners <- rep(shown, vapply(tables, function(table) length(table$size), 0L))
  joined <- lapply(stats::setNames(nm = names(none)), function(name) {
    values <- do.call(c, lapply(c(list(none), tables), function(table) unclass(table[[name]])))
    if (is.list(values)) list_column(values) else values
  })
  of_responses <- list(response = colnames(input$y)[owners], response.p.value = p_values[owners])
  list2DF(c(of_responses, joined))
}

# A column in a window may repeat one outside it, which the core then searches in its place. The
# result names the window's own column instead, or the first of them if several repeat it.
window_stand_ins <- function(columns, window, aliases) {
  if (is.null(window)) return(columns)
  inside <- aliases$position %in% window
  repeats <- aliases$position[inside][match(columns, aliases$stand_in[inside])]
  ifelse(columns %in% window, columns, repeats)
}

within_window <- function(set, window, aliases) {
  replace(set, "members", list(window_stand_ins(set$members, window, aliases)))
}

windowed_aliases <- function(result) {
  aliases <- result$aliases
  if (is.null(result$window)) return(aliases)
  aliases$stand_in <- window_stand_ins(aliases$stand_in, result$window, aliases)
  is_listed <- aliases$position %in% result$window & aliases$position != aliases$stand_in
  lapply(aliases, `[`, which(is_listed))
}
