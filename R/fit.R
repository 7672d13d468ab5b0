# The one call into the core, and the fields that every kind of fit takes from its result.

new_fit <- function(input, settings, call) {
  is_double <- settings$method == "double"
  roles <- unlist(settings[c("keep", "covariates", "instruments")])
  if (is_double) input <- with_hidden_levels(input, roles)
  run <- run_core(if (is_double) wrap__double_selection else wrap__fit, input, settings, call)
  fit <- if (is_double) new_double_fit(run) else new_full_fit(run)
  announce_fit(fit, run)
  search_if_in_file(fit)
  fit
}

# Returns a run: the `result` of the core's `routine`, and all that went into it. If the data call
# for other errors, it is the run with those.
run_core <- function(routine, input, settings, call) {
  # Tall data need a second matrix in the core. To save memory, an x that the package built is
  # overwritten without a copy, and built again after the fit.
  is_spared <- !is.null(input$rebuild) && 2 * ncol(input$x) <= nrow(input$x)
  source <- new_source(input$x, input$used, input$impute, settings$control)
  y <- unname(input$y - if (is_linear(input)) input$offset %||% 0 else 0)[input$used]
  if (is.null(settings[["random"]]$ratio)) {
    settings <- with_variance_ratio(settings, source, y, settings$control)
  }
  workspace <- new_workspace(source, settings, settings$control, is_spared)
  result <- call_core(routine, workspace, y, settings, control = settings$control)
  if (is_spared) source$x <- input$x <- input$rebuild()
  remedy <- remedied(settings, result$cautions, caution_labels(input))
  if (!is.null(remedy)) {
    rm(result, workspace)
    return(run_core(routine, input, remedy, call))
  }
  call[[1]] <- quote(moce)
  c(list(result = result), mget(c("input", "settings", "call", "source", "workspace", "y")))
}

# A fit of the `kind`, whose own `fields` include its `layout`.
fit_of_kind <- function(kind, run, fields) {
  result <- run$result
  input <- run$input
  settings <- run$settings
  check_representable(result$estimates, result$standard_errors, fields$layout$names)
  predictor <- new_predictor(result, input, on_all_rows(run$source))
  link <- linear_prediction(predictor, on_all_rows(run$source)) + (input$offset %||% 0)
  names(link) <- names(input$y)
  predictor$effects <- estimate_effects(input$y - link, input, settings)
  random <- random_fields(input, settings, result$sigma)
  random <- with_group_effects(random, input$y - link, input$weights)
  link <- link + sum_effects(predictor$effects, input$absorb) + group_effects(random)
  fitted <- inverse_link(input, link)
  likelihood <- likelihood_parts(result$likelihood, input)
  shared <- list(
    format = fit_format,
    call = run$call,
    formula = input$formula,
    method = settings$method,
    family = input$family,
    likelihood = likelihood,
    strata = input$strata,
    coefficients = stats::setNames(result$estimates, fields$layout$names),
    standard_errors = result$standard_errors,
    node_lambda = result$node_lambda,
    seed = settings$seed,
    nobs = sum(input$used),
    sigma = likelihood$sigma %||% (result$sigma * (random$unit %||% sqrt(settings$mean_weight))),
    sigma_given = !is.null(settings$sigma),
    df = result$inference$df,
    robust = settings$errors != "classical",
    errors = describe_errors(settings, result),
    noise = c(settings[c("errors", "clusters", "lags")], reason = settings[["reason"]]),
    calibrated = settings$calibrate,
    fitted = fitted,
    link = if (!is_linear(input)) link,
    residuals = stats::setNames(likelihood$martingale %||% (input$y - fitted), names(fitted)),
    weights = input$weights,
    unused_labels = if (!all(input$used)) lapply(input$absorb, `[`, !input$used),
    rows = input$rows,
    data_rows = input$data_rows,
    na.action = input$na_action,
    predictor = predictor,
    recipe = input$recipe,
    control = settings$control[c("threads", "progress")]
  )
  shared$random <- random
  structure(c(shared, fields), class = kind_classes[[kind]])
}

announce_fit <- function(fit, run) {
  input <- run$input
  announce_fills(run$source$missing, fit$nobs, input$impute)
  announce_aliases(fit$aliased, "`fit$aliased`")
  announce_outcome(input, fit$robust && !has_chosen_sandwich(fit))
  announce_few_clusters(fit$errors$clusters)
  separating <- run$result$likelihood$separating
  if (length(separating) > 0) warn(separation_message(fit$layout$names[separating]))
  announce_weak_instruments(fit)
  for (caution in cautions_of(run$result, input, run$settings)) warn(caution)
}

check_representable <- function(estimates, errors, names) {
  lost <- which(is.infinite(estimates) | is.infinite(errors) | errors < .Machine$double.xmin)
  if (length(lost) > 0) {
    abort(
      "The coefficients of ", quoted(unique(names[lost])), " are too large or too small for a ",
      "double. Rescale those columns, or the response."
    )
  }
}
