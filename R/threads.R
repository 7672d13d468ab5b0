# How many threads a call gets unless it says.

# Each says how many processors this process was given, or how many threads it should start.
allocation_variables <- c(
  "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "PBS_NUM_PPN", "NCPUS", "LSB_DJOB_NUMPROC",
  "OMP_THREAD_LIMIT", "OMP_NUM_THREADS", "MC_CORES"
)

default_threads <- function() {
  chosen <- getOption("moce.threads")
  if (!is.null(chosen)) {
    check_count(chosen, "options(moce.threads)", max = 1024)
    return(chosen)
  }
  # The processes of mclapply() already share the processors among them.
  if (is_forked()) return(1)
  is_checking <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  # OMP_NUM_THREADS may list a count for each level. future sets `mc.cores` in its workers.
  given <- sub(",.*", "", c(Sys.getenv(allocation_variables), getOption("mc.cores")))
  limits <- as.double(grep("^\\s*[0-9]+\\s*$", given, value = TRUE))
  max(1, min(process$processors, if (is_checking) 2 else 8, limits))
}

# A fork may have loaded the package itself, and then only parallel knows what it is.
is_forked <- function() {
  is_child <- if (isNamespaceLoaded("parallel")) asNamespace("parallel")[["isChild"]]
  Sys.getpid() != process$id || !is.null(is_child) && isTRUE(is_child())
}
