# Sharing out the work of a scan. A job holds the responses that have the same rows.

# The matrices that have a column for each response.
by_response <- c("y", "times", "starts")

# Each job has its responses' `places`, `y` and any `windows`, the rows `used`, and `settings` or a
# `failure`. A response that has its `own` columns in x gets a job that has them `omitted`.
scan_jobs <- function(responses, input, settings, settle, windows, own) {
  is_absent <- is.na(responses$y) & input$used
  patterns <- character(ncol(is_absent))
  for (k in which(colSums(is_absent) > 0)) patterns[k] <- toString(which(is_absent[, k]))
  patterns <- paste(patterns, vapply(own, toString, ""), sep = ";")
  # Under a random intercept each response has weights of its own.
  if (has_random(input)) patterns <- seq_along(patterns)
  lapply(unname(split(seq_along(patterns), match(patterns, patterns))), function(places) {
    absent <- is_absent[, places[1]]
    input$used <- used <- input$used & !absent
    job <- c(
      list(places = places, used = used, is_partial = any(absent)),
      list(windows = windows[places], omitted = own[[places[1]]]),
      lapply(responses[by_response], `[`, used, places, drop = FALSE)
    )
    if (!job$is_partial) return(c(job, list(settings = settings)))
    # What cannot be done on the rows of some responses does not stop the others.
    c(job, keeping_failure({
      check_enough_rows(sum(used))
      list(settings = replace(settle(input), "seed", settings$seed))
    }))
  })
}

# The estimates of single columns. Responses that call for the same other errors are run again
# together.
estimate_job <- function(x, job, control) {
  settings <- replace(job$settings, c("times", "starts"), job[c("times", "starts")])
  source <- new_source(x, job$used, settings$impute, control)
  settings <- with_variance_ratio(settings, source, job$y, control)
  workspace <- new_workspace(source, settings, control)
  result <- call_core(wrap__scan, workspace, job$y, settings, job$cutoff, control = control)
  rm(workspace)
  # A scan words no reasons, so the rows need no names.
  labels <- list(rows = seq_len(nrow(job$y)))
  remedy_for <- function(one) remedied(job$settings, one[["cautions"]], labels)
  remedies <- lapply(lapply(result$responses, remedy_for), `[`, c("family", "errors", "clusters"))
  for (remedy in Filter(length, unique(remedies))) {
    some <- which(vapply(remedies, identical, NA, remedy))
    again <- replace(job, by_response, lapply(job[by_response], `[`, , some, drop = FALSE))
    again$settings <- remedy_for(result$responses[[some[1]]])
    found <- estimate_job(x, again, control)$responses
    result$responses[some] <- lapply(found, replace, "has_chosen_errors", TRUE)
  }
  result
}

# A result of `work` for each response of the `jobs`, with the columns that its job set aside.
scan_chunk <- function(x, jobs, work, control) {
  scan <- function(job) {
    if (!is.null(job$failure)) return(job["failure"])
    work(without_columns(x, job$omitted), job, control)
  }
  do.call(c, lapply(jobs, function(job) {
    is_apart <- job$is_partial || length(job$omitted) > 0 || has_random(job$settings)
    result <- if (is_apart) keeping_failure(scan(job)) else scan(job)
    responses <- result$responses %||% rep(list(result), ncol(job$y))
    aliases <- result$aliases
    if (!is.null(aliases)) aliases <- lapply(aliases, `[`, !aliases$position %in% job$omitted)
    lapply(responses, c, list(aliases = aliases, used = job$used, omitted = job$omitted))
  }))
}

has_parallel_plan <- function() {
  may_have_plan <- isNamespaceLoaded("future") || !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  may_have_plan && requireNamespace("future", quietly = TRUE) &&
    !inherits(future::plan(), "sequential")
}

# The results in the order of the responses.
scan_by_plan <- function(x, jobs, work, control) {
  scan <- if (has_parallel_plan()) scan_on_workers else scan_chunk
  scan(x, jobs, work, control)[order(unlist(lapply(jobs, `[[`, "places")))]
}

scan_on_workers <- function(x, jobs, work, control) {
  control$threads <- control$threads %||% 1
  control$progress <- FALSE
  # Sending x is the point, however large it is.
  previous <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(previous))
  # A job scheduler has no fixed number of workers.
  workers <- future::nbrOfWorkers()
  futures <- lapply(share_jobs(jobs, if (is.finite(workers)) workers else 100), function(some) {
    arguments <- list(x, some, work, control)
    future::future(
      do.call(scan_chunk, arguments),
      globals = list(scan_chunk = scan_chunk, arguments = arguments), packages = "moce"
    )
  })
  do.call(c, future::value(futures))
}

# At most `count` lists of jobs, with equal numbers of responses in their order.
share_jobs <- function(jobs, count) {
  sizes <- vapply(jobs, function(job) ncol(job$y), 0L)
  owner <- rep(seq_along(jobs), sizes)
  column <- sequence(sizes)
  chunks <- split(seq_along(owner), ceiling(seq_along(owner) * count / length(owner)))
  lapply(unname(chunks), function(chunk) {
    Map(function(job, columns) {
      job[by_response] <- lapply(job[by_response], `[`, , columns, drop = FALSE)
      job$windows <- job$windows[columns]
      job
    }, jobs[unique(owner[chunk])], split(column[chunk], owner[chunk]))
  })
}
