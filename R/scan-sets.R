# A scan for effect sets.

# Gives each job its responses' `windows`, and what a family needs to fit them.
search_jobs <- function(jobs, input, settings, windows) {
  if (settings$method != "soft") {
    abort("Method \"", settings$method, "\" gives no effect sets. Use `method = \"soft\"`.")
  }
  windows <- window_columns(windows, colnames(input$y), input$layout)
  input[c("x", "y", "rebuild")] <- NULL
  input$suggests_binomial <- FALSE
  lapply(jobs, function(job) {
    c(job, list(windows = windows[job$places], input = if (!is_linear(input)) input))
  })
}

window_columns <- function(windows, responses, layout) {
  if (is.null(windows)) return(NULL)
  if (!is.list(windows)) refuse("windows", "a list with the columns for each response", windows)
  if (!is.null(names(windows))) {
    absent <- setdiff(responses, names(windows))
    if (length(absent) > 0) {
      abort("`windows` has names, but none for ", quoted(absent), ". Give each response a window.")
    }
    windows <- windows[responses]
  } else if (length(windows) != length(responses)) {
    abort(
      "`windows` has ", counted(length(windows), "window"), ". Give one for each of the ",
      counted(length(responses), "response"), "."
    )
  }
  lapply(unname(windows), function(window) {
    if (length(window) == 0) integer() else find_columns(window, layout, "windows")
  })
}

search_job <- function(x, job, control) {
  if (!is.null(job$input)) return(search_each_fit(x, job, control))
  source <- new_source(x, job$used, job$settings$impute, control)
  settings <- c(job$settings, list(
    observations = NULL, windows = job$windows, uses_all_columns = FALSE, summarizes = FALSE,
    predicts = FALSE
  ))
  workspace <- new_workspace(source, settings, control)
  result <- call_core(wrap__search, workspace, job$y, settings, control = control)
  result$responses <- lapply(seq_along(result$responses), function(k) {
    search <- result$responses[[k]]
    if (!is.null(search[["failure"]])) return(search)
    list(loci = with_frequencies(search$loci, source, control), window = job$windows[[k]])
  })
  result
}

# Each response of a family has weights of its own, so nothing can be shared.
search_each_fit <- function(x, job, control) {
  on_rows <- function(values, k) {
    if (!is.null(values)) replace(rep(NA_real_, nrow(x)), job$used, values[, k])
  }
  responses <- lapply(seq_len(ncol(job$y)), function(k) {
    input <- replace(job$input, c("x", "used"), list(x, job$used))
    input[by_response] <- lapply(job[by_response], on_rows, k)
    settings <- replace(job$settings, "control", list(control))
    settings[c("times", "starts")] <- lapply(input[c("times", "starts")], `[`, job$used)
    keeping_failure({
      fit <- new_full_fit(run_core(wrap__fit, input, settings, quote(moce())))
      window <- job$windows[[k]]
      list(loci = run_search(fit, window)$loci, window = window, aliased = fit$aliased)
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
  table_of <- function(sets, aliases = NULL) {
    columns <- list(
      layout = input$layout, covariates = covariates, source = list(x = input$x),
      aliased = alias_table(aliases %||% shared_aliases(list()), input$layout$names)
    )
    tidy.moce_sets(sets_table(sets, columns, 0.05, "fwer"))
  }
  none <- table_of(list())
  blank <- lapply(none, function(column) if (is.list(column)) list(NULL) else column[1])
  blank$size <- 0L
  tables <- lapply(results[shown], function(one) {
    sets <- choose_sets(as.list(one$loci), 0.05, "fwer")
    if (length(sets) == 0) return(blank)
    table_of(lapply(sets, within_window, one$window, one$aliases), windowed_aliases(one))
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
