# Counts, with the log link.

poisson_family <- function(is_quasi = FALSE) {
  remedy <- "For rates, give the counts and an `offset`; or use `family = \"quasipoisson\"`."
  new_family(
    if (is_quasi) "quasipoisson" else "poisson", "counts", exp,
    glm = if (is_quasi) stats::quasipoisson else stats::poisson, ratio = "Rate ratio",
    has_frequency_weights = !is_quasi,
    check = function(y, input, what) check_counts(y, what, whole = !is_quasi, remedy),
    no_variation = function(y) if (all(y == 0)) "no events: every count is 0. Give rows with some."
  )
}
