# How many threads a call gets unless it says.

process <- new.env(parent = emptyenv())

default_threads <- function() {
  chosen <- getOption("moce.threads")
  if (!is.null(chosen)) {
    check_count(chosen, "options(moce.threads)", max = 1024)
    return(chosen)
  }
  # The processes of mclapply() already share the processors among them.
  if (parallelly::isForkedChild()) return(1)
  # Asking takes as long as a small fit, so it is done once.
  process$cores <- process$cores %||% parallelly::availableCores()
  # future sets `mc.cores` in its workers. OMP_NUM_THREADS may list a count for each level.
  limits <- c(getOption("mc.cores"), Sys.getenv(c("OMP_THREAD_LIMIT", "OMP_NUM_THREADS")))
  max(1, min(process$cores, 8, strtoi(sub(",.*", "", limits)), na.rm = TRUE))
}
