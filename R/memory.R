# Refusing work that would need too much memory, before any of it is allocated.

format_bytes <- function(bytes) {
  format(structure(bytes, class = "object_size"), units = "auto", standard = "IEC")
}

check_memory <- function(bytes, what, remedy) {
  limit <- getOption("moce.max_memory")
  is_set <- !is.null(limit)
  if (is_set && !identical(limit, Inf)) check_number(limit, "options(moce.max_memory)")
  # Asking the system for its free memory would slow a small fit, whose allocation can simply fail.
  if (!is_set) limit <- if (bytes < 2^26) Inf else free_memory()
  if (!is_set && bytes > limit) {
    gc()
    limit <- free_memory()
  }
  if (bytes <= limit) return()
  abort(
    what, " would need about ", format_bytes(bytes), " of memory, and ",
    if (is_set) "the limit is " else "this process has ", format_bytes(limit),
    if (!is_set) " free", ". ", remedy, ", or ", if (is_set) "raise" else "overrule that with",
    " `options(moce.max_memory = )`, in bytes.",
    class = "moce_memory_error"
  )
}

# `copies` counts what the input and the method need beyond W and the 16-bit screening copy.
in_memory_fit_bytes <- function(n, p, copies = 0) {
  n <- as.double(n)
  # Unless the data are wide, the scores and the factored columns are stored whole.
  copies <- 1.25 + copies + if (p < 1.5 * n) 3 else 0
  squares <- if (2 * p <= n) 16 else 6
  8 * (copies * n * p + squares * min(n, p)^2 + 30 * p)
}

# A fit that holds no W needs room for its n x n matrices, and for each `missing` value's fill.
on_demand_fit_bytes <- function(x, n, missing = 0) {
  p <- as.double(ncol(x))
  on_demand_bytes(x) * n * p + 12 * missing + 8 * (6 * n^2 + 60 * p)
}

check_fit_memory <- function(n, p, bytes, remedy = "Use fewer columns or rows") {
  # The squares of the rows are then what fills the memory.
  if (missing(remedy) && p > n && 48 * as.double(n)^2 > bytes / 2) {
    remedy <- paste(
      "Use fewer rows. For a biobank, give summary_sets() the results of regenie or PLINK at each",
      "locus"
    )
  }
  check_memory(bytes, paste("A fit to", counted(n, "row"), "and", counted(p, "column")), remedy)
}

# Each thread of a scan fits a response of its own. In a family it also reweights a copy of x.
check_scan_memory <- function(input, settings) {
  n <- as.double(sum(input$used))
  p <- ncol(input$x)
  threads <- min(settings$control$threads %||% default_threads(), ncol(input$y))
  first <- if (settings$is_on_demand) on_demand_fit_bytes(input$x, n) else in_memory_fit_bytes(n, p)
  of_x <- n * p * if (settings$is_on_demand) on_demand_bytes(input$x) else 10
  bytes <- if (!is_linear(input) && !is.null(stored_values(main_part(input$x)))) {
    threads * first + if (settings$is_on_demand) 0 else 8 * n * p
  } else {
    first + (threads - 1) * if (2 * p <= n) 32 * p^2 else first - of_x
  }
  shape <- paste(counted(n, "row"), "and", counted(p, "column"))
  check_memory(
    bytes, paste("A scan of", shape, "on", counted(threads, "thread")),
    "Use fewer `threads` in moce_control(), or fewer columns or rows"
  )
}
