# Which method a call gets, and whether it needs a seed.

method_names <- c("soft", "moce", "paper", "ridge", "nodewise", "double")

choose_method <- function(method, has_instruments) {
  if (is.null(method)) return(if (has_instruments) "double" else "soft")
  method <- choose_one(method, method_names, "method")
  if (has_instruments && method != "double") {
    abort("Method \"", method, "\" does not take `instruments`. Drop `method`.")
  }
  method
}

check_dependent_rows <- function(input, lags, method) {
  given <- names(Filter(length, list(cluster = input$cluster, absorb = input$absorb, lags = lags)))
  if (length(given) > 0 && !method %in% c("soft", "double")) {
    abort("Method \"", method, "\" does not take `", given[1], "`. Drop `method`.")
  }
}

uses_folds <- function(lambda) identical(lambda, "1se") || identical(lambda, "min")

# A fit that draws nothing has NA, and leaves R's generator alone.
choose_seed <- function(seed, method, lambda) {
  if (!is.null(seed)) return(as.integer(seed))
  is_fixed <- switch(method,
    soft = !uses_folds(lambda), ridge = identical(lambda, "gcv"), double = TRUE, FALSE
  )
  if (is_fixed) NA_integer_ else sample.int(.Machine$integer.max, 1)
}

# NA, the seed of a fit that has none, is the same as none.
checked_seed <- function(seed) {
  if (is.null(seed) || is.atomic(seed) && identical(unname(is.na(seed)), TRUE)) return(NULL)
  check_count(seed, "seed", min = -.Machine$integer.max)
  seed
}
