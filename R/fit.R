# The one call into the core, and the fit that is assembled from its result.

new_fit <- function(input, settings, call) with_search(assembled_fit(input, settings, call))

assembled_fit <- function(input, settings, call) {
  used <- input$used
  offset <- input$offset %||% 0
  # Tall data need a second matrix in the core. To save memory, an x that the package built is
  # overwritten without a copy, and built again after the fit.
  is_spared <- !is.null(input$rebuild) && 2 * ncol(input$x) <= nrow(input$x)
  source <- new_source(input$x, used, input$impute, settings$control)
  w <- new_workspace(source, settings, settings$control, is_spared)
  y <- unname(input$y - if (is_linear(input)) offset else 0)[used]
  result <- if (is_double(settings)) {
    double_result(w, y, settings)
  } else {
    call_core(core_fit, w, y, settings, control = settings$control)
  }
  result$least_squares <- result$least_squares %||% is.null(result$lasso)
  if (is_spared) source$x <- input$x <- input$rebuild()

  names <- input$layout$names
  check_representable(result$estimates, result$standard_errors, names)
  inference <- with_scores(result$inference, result$compact, w)
  predictor <- new_predictor(result, input, on_all_rows(source))
  link <- linear_prediction(predictor, on_all_rows(source)) + offset
  names(link) <- names(input$y)
  predictor$effects <- estimate_effects(input$y - link, input, settings)
  link <- link + sum_effects(predictor$effects, input$absorb)
  fitted <- inverse_link(input, link)
  likelihood <- likelihood_parts(result$likelihood, input)
  call[[1]] <- quote(moce)
  fit <- list(
    format = fit_format,
    call = call,
    formula = input$formula,
    frame = input[["frame"]],
    method = settings$method,
    family = input$family,
    likelihood = likelihood,
    strata = input$strata,
    coefficients = stats::setNames(result$estimates, names),
    standard_errors = result$standard_errors,
    score_ratios = result$score_ratios,
    lambda_rule = lambda_rule(settings),
    node_lambda = result$node_lambda,
    expanded = result$expanded,
    kept = settings$keep,
    covariates = settings$covariates,
    aliased = alias_table(result$aliases, names),
    seed = settings$seed,
    nobs = sum(used),
    sigma = likelihood$sigma %||% (result$sigma * sqrt(settings$mean_weight)),
    sigma_given = !is.null(settings$sigma),
    df = inference$df,
    robust = settings$errors != "classical",
    errors = describe_errors(settings, result),
    noise = settings[c("errors", "clusters", "lags")],
    calibrated = settings$calibrate,
    least_squares = result$least_squares,
    fitted = fitted,
    link = if (!is_linear(input)) link,
    residuals = stats::setNames(likelihood$martingale %||% (input$y - fitted), names(fitted)),
    weights = input$weights,
    rows = input$rows,
    data_rows = input$data_rows,
    na.action = input$na_action,
    predictor = predictor,
    # A reference, which costs no memory while the user's own x lives.
    source = c(on_all_rows(source), list(
      weights = score_weights(result$likelihood, input),
      factors = result$likelihood$factors %||% settings$factors
    )),
    layout = input$layout,
    recipe = input$recipe,
    control = settings$control[c("threads", "progress")],
    inference = inference
  )
  fit <- structure(c(fit, lasso_fields(result, settings, names)), class = "moce")
  if (is_double(settings)) {
    fit <- only_kept_columns(fit, result, list(source = source, y = y, settings = settings))
  }
  announce_fills(source$missing, fit$nobs, input$impute)
  warn_of_sparse_rows(source, (input$row_names %||% input$rows)[used])
  announce_aliases(fit$aliased, "`fit$aliased`")
  announce_outcome(input, fit$robust)
  announce_fractional_weights(input, settings$errors)
  announce_few_clusters(fit$errors$clusters)
  separating <- result$likelihood$separating
  if (length(separating) > 0) warn(separation_message(names[separating]))
  announce_weak_instruments(fit)
  for (caution in cautions_of(result, input, settings)) warn(caution)
  fit
}

lasso_fields <- function(result, settings, names) {
  if (is.null(result$lasso)) return(list(lambda = NA_real_, selected = result$expanded))
  if (is.numeric(settings$lambda)) result$lasso$lambda <- settings$lambda
  c(result$lasso, list(lasso = stats::setNames(result$predictor, names)))
}

lambda_rule <- function(settings) {
  if (is.numeric(settings$lambda)) return("given")
  if (is_linear(settings)) settings$lambda else "aic"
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
