# Sharing out the work of a scan.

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
