# From the arguments of moce() and moce_scan() to the one settings value that the core takes.

# The arguments that a formula's fit and a scan take in their dots.
fit_choices <- function(method = NULL, lambda = NULL, expanded = NULL, keep = NULL, sigma = NULL,
                        robust = NULL, seed = NULL, control = moce_control(), ...) {
  if (...length() > 0) {
    known <- setdiff(names(formals()), "...")
    refuse_arguments(dot_labels(...), c(names(formals(sys.function(sys.parent()))), known))
  }
  list(
    method = method, lambda = lambda, expanded = expanded, keep = keep, sigma = sigma,
    robust = if (identical(robust, "HC2")) TRUE else robust, seed = checked_seed(seed),
    control = as_control(control)
  )
}

fit_settings <- function(input, choices, lags) {
  control <- choices$control
  sigma <- choices$sigma
  keep <- choices$keep
  if (!is.null(keep)) keep <- sort(unique(find_columns(keep, input$layout, "keep")))
  covariates <- covariate_columns(input, keep)
  instruments <- instrument_columns(input, keep, covariates)
  method <- choose_method(choices$method, !is.null(instruments))
  if (method == "double") check_double_choices(choices, keep, instruments)
  lambda <- choose_lambda(choices$lambda, method)
  check_dependent_rows(input, lags, method)
  random <- random_settings(input, choices, method, lags)
  noise <- noise_settings(input, sigma, choices$robust, lags)
  if (identical(choices$robust, TRUE) && noise$errors == "robust") {
    noise$clusters <- sandwich_groups(list(random = random))
    if (length(noise$clusters) > 0) noise$errors <- "clustered"
  }
  check_family_settings(input, method, lambda, sigma, lags)
  check_strata(input, noise$errors)
  used <- input$used
  on_demand <- is_on_demand(input, method)
  bytes <- in_memory_fit_bytes(sum(used), ncol(input$x), method == "nodewise")
  if (on_demand) bytes <- on_demand_fit_bytes(input$x, sum(used))
  check_fit_memory(sum(used), ncol(input$x), bytes)
  weights <- if (!is.null(input$weights)) as.double(input$weights[used])
  mean_weight <- mean(weights %||% 1)

  settings <- list(
    method = method,
    family = input$family,
    times = input$times[used],
    starts = input$starts[used],
    strata = strata_codes(input),
    offset = if (!is_linear(input)) as.double(input$offset[used]),
    lambda = lambda,
    expanded = expanded_columns(choices$expanded, input$layout, method),
    keep = keep,
    covariates = covariates,
    instruments = instruments,
    impute = input$impute,
    is_on_demand = on_demand,
    weights = weights,
    mean_weight = mean_weight,
    sigma = if (!is.null(sigma)) sigma / sqrt(mean_weight),
    factors = label_codes(input, "absorb"),
    random = random,
    calibrate = choose_calibration(control$calibrate, method),
    size = expanded_size(control$size, method, sum(used), ncol(input$x)),
    nfolds = min(control$nfolds, sum(used)),
    foldid = fold_numbers(control$foldid, input),
    control = control,
    seed = choose_seed(choices$seed, method, lambda)
  )
  tuning <- control[c("C", "tau_a", "tau_c", "tau", "node_lambda")]
  settings <- c(settings, noise, weight_meaning(input, noise$errors), tuning)
  with_open_errors(settings, input, choices$robust)
}

choose_lambda <- function(lambda, method) {
  if (is.null(lambda)) {
    return(switch(method, soft = "gcv", paper = "min", double = "plug-in", "1se"))
  }
  if (is_number(lambda) && lambda > 0) return(as.double(lambda))
  if (!identical(lambda, "gcv") && !uses_folds(lambda)) {
    refuse("lambda", "\"gcv\", \"1se\", \"min\" or one positive number", lambda)
  }
  lambda
}

choose_calibration <- function(calibrate, method) {
  if (isFALSE(calibrate) && method == "soft") {
    abort("Method \"soft\" is always calibrated. Drop `calibrate`, or use another `method`.")
  }
  calibrate %||% (method != "paper")
}

expanded_columns <- function(expanded, layout, method) {
  if (is.null(expanded)) return(NULL)
  if (!method %in% c("moce", "paper")) {
    abort(
      "Method \"", method, "\" does not take `expanded`. Drop it, or give `method = \"moce\"` or ",
      "`\"paper\"`."
    )
  }
  find_columns(expanded, layout, "expanded")
}

# NULL leaves the size to the paper's rule.
expanded_size <- function(size, method, n, p) {
  if (is.null(size)) return(if (method == "moce") n %/% 2)
  if (method %in% c("moce", "paper") && p > n - 3) check_count(size, "size", min = 0, max = n - 3)
  size
}

fold_numbers <- function(foldid, input) {
  if (is.null(foldid)) return(NULL)
  n <- nrow(input$x)
  if (length(foldid) != n && length(foldid) == input$data_rows) foldid <- foldid[input$rows]
  if (length(foldid) != n) {
    abort(
      "`foldid` has ", counted(length(foldid), "value"), ". Give one for each of the ", n, " rows."
    )
  }
  folds <- as.integer(factor(foldid[input$used]))
  if (max(folds) < 2) abort("`foldid` puts every row in one fold. Give at least two folds.")
  folds
}
