# Refusing work that would need too much memory, before any of it is allocated.

format_bytes <- function(bytes) {
  format(structure(bytes, class = "object_size"), units = "auto", standard = "IEC")
}

check_memory <- function(bytes, what, remedy) {
  limit <- getOption("moce.max_memory", 16 * 2^30)
  if (!identical(limit, Inf)) check_number(limit, "options(moce.max_memory)")
  if (bytes > limit) {
    abort(
      what, " would need about ", format_bytes(bytes), " of memory, and the limit is ",
      format_bytes(limit), ". ", remedy, ", or raise `options(moce.max_memory = )`, in bytes.",
      class = "moce_memory_error"
    )
  }
}

# `copies` counts what the input and the method need beyond W and the 16-bit screening copy.
check_fit_memory <- function(n, p, copies) {
  # Unless the data are wide, the scores and the factored columns are stored whole.
  copies <- 1.25 + copies + if (p < 1.5 * n) 3 else 0
  squares <- if (2 * p <= n) 16 else 6
  check_memory(
    8 * (copies * n * p + squares * min(n, p)^2 + 30 * p),
    paste("A fit to", counted(n, "row"), "and", counted(p, "column")),
    "Use fewer columns or rows"
  )
}

# A fit that holds no W needs room for its n x n matrices, and for each `missing` value's fill.
check_streamed_memory <- function(x, n, missing = 0) {
  p <- as.double(ncol(x))
  check_memory(
    streamed_bytes(x) * n * p + 12 * missing + 8 * (6 * n^2 + 60 * p),
    paste("A fit to", counted(n, "row"), "and", counted(p, "column")), "Use fewer rows"
  )
}

# A failed allocation in R gets the same error as one in the core.
allocated <- function(value, bytes) {
  withCallingHandlers(value, error = function(cause) {
    if (!inherits(cause, "moce_error")) raise_failure(list(kind = "memory", detail = bytes))
  })
}
