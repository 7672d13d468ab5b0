# Interruption and the progress bar for one call into the core.

.onLoad <- function(libname, pkgname) {
  # extendr allocates a table in its first call, and would abort if memory had run out by then.
  .Call(wrap__is_complete, matrix(0), 0L)
  register_with_marginaleffects()
}

# Draws nothing until `delay` seconds have passed.
progress_bar <- function(enabled, delay = 2) {
  start <- proc.time()[["elapsed"]]
  drawn <- FALSE
  draw <- function(line) cat("\r", formatC(line, width = -64), "\r", sep = "", file = stderr())
  list(
    update = function(stage, share) {
      if (!enabled || proc.time()[["elapsed"]] - start < delay) return()
      drawn <<- TRUE
      bar <- formatC(strrep("=", round(30 * share)), width = -30)
      draw(sprintf("[%s] %3.0f%% %s", bar, 100 * share, if (nzchar(stage)) stage else "working"))
    },
    clear = function() if (drawn) draw("")
  )
}

# Calls a `routine` of src/rust/src/lib.rs with a task, whose `poll` the core calls ten times a
# second. An interrupt or a time limit can strike only there, since R would not catch it elsewhere
# in a call from Rust. It is held until the core has stopped, and then raised again.
call_core <- function(routine, ..., control) {
  bar <- progress_bar(control$progress %||% isTRUE(getOption("moce.progress", interactive())))
  on.exit(bar$clear())
  caught <- NULL
  hold <- function(condition) caught <<- condition
  poll <- function(stage, share) {
    tryCatch(
      allowInterrupts({
        # On Windows a sleep of no time checks for nothing.
        Sys.sleep(0.001)
        bar$update(stage, share)
      }),
      interrupt = hold, error = hold
    )
    is.null(caught)
  }
  task <- list(threads = control$threads %||% default_threads(), poll = poll)
  # The arguments are evaluated while they can still be interrupted.
  list(...)
  result <- suspendInterrupts(call_routine(routine, ..., task))
  if (inherits(caught, "error")) stop(caught)
  unless_failed(result)
}

raise_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

# R CMD check accepts a routine that is known only at run time if it comes in the dots.
call_routine <- function(...) .Call(...)
