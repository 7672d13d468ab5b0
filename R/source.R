# A source is what the core reads: `x`, its columns' means as `fills` for missing values, their
# regressions on their `neighbours`, and the rows' `weights`, of which zero leaves a row out. All
# but `x` may be absent.

# The source of the rows that are `used`, with the counts of `missing` values if it fills.
new_source <- function(x, used, impute, control) {
  source <- list(x = x, weights = if (!all(used)) as.double(used))
  if (isFALSE(impute)) return(source)
  survey <- survey_columns(source, control)
  source[c("fills", "missing")] <- survey[c("mean", "missing")]
  if (impute == "mean") return(source)
  offsets <- matrix(0L, 6, ncol(x))
  coefficients <- matrix(0, 7, ncol(x))
  call_core(wrap__neighbours, source, neighbourhoods(x), offsets, coefficients, control = control)
  c(source, list(neighbours = list(offsets = offsets, coefficients = coefficients)))
}

survey_columns <- function(source, control = NULL) {
  call_core(wrap__survey, source, control = control)
}

# Every row of `x`, filled in as the `source`'s are.
on_all_rows <- function(source, x = source$x) {
  list(x = x, fills = source[["fills"]], neighbours = source[["neighbours"]])
}

used_rows <- function(source) (source[["weights"]] %||% rep(1, nrow(source$x))) > 0

count_rows <- function(source) {
  if (is.null(source[["weights"]])) nrow(source$x) else sum(source$weights > 0)
}

# A new matrix of doubles.
filled_columns <- function(source, columns = seq_len(ncol(source$x)), control = NULL) {
  values <- matrix(0, count_rows(source), length(columns))
  call_core(wrap__copy_columns, source, as.integer(columns), values, control = control)
  values
}

# What a fit works on: the source if x is read on demand, and otherwise a matrix to overwrite. That
# is a copy, unless x itself `is_spared`. Arithmetic never returns memory that anyone else holds.
new_workspace <- function(source, settings, control, is_spared = FALSE) {
  if (settings$is_on_demand) {
    rows <- count_rows(source)
    check_fit_memory(rows, ncol(source$x), on_demand_fit_bytes(source$x, rows, sum(source$missing)))
    return(source)
  }
  x <- source$x
  is_plain <- is.double(x) && is.null(source$weights) && sum(source$missing) == 0
  if (!is_plain) return(filled_columns(source, control = control))
  if (is_spared) x else x + 0
}
