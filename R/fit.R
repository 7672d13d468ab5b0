# The one call into the core, and the fit that is assembled from its result.

new_fit <- function(input, settings, call) {
  used <- input$used
  offset <- input$offset %||% 0
  # Tall data need a second matrix in the core, so an x that we built is given up, and built again.
  is_spared <- !is.null(input$rebuild) && 2 * ncol(input$x) <= nrow(input$x)
  source <- new_source(input$x, used, input$impute, settings$control)
  w <- new_workspace(source, settings, settings$control, is_spared)
  y <- unname(input$y - if (is_linear(input)) offset else 0)[used]
  result <- call_core(core_fit, w, y, settings, control = settings$control)
  if (is_spared) source$x <- input$x <- input$rebuild()

  names <- input$layout$names
  check_representable(result$estimates, result$standard_errors, names)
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
    null_gains = result$null_gains,
    lasso = stats::setNames(result$lasso, names),
    lambda = if (is.numeric(settings$lambda)) settings$lambda else result$lambda,
    lambda_rule = lambda_rule(settings),
    node_lambda = result$node_lambda,
    selected = result$selected,
    expanded = result$expanded,
    kept = settings$keep,
    covariates = settings$covariates,
    aliased = alias_table(result$aliases, names),
    seed = settings$seed,
    nobs = sum(used),
    sigma = likelihood$sigma %||% (result$sigma * sqrt(settings$mean_weight)),
    sigma_given = !is.null(settings$sigma),
    df = result$df,
    robust = settings$errors != "classical",
    errors = describe_errors(settings, result),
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
      weights = if (!is.null(input$weights)) as.double(input$weights),
      factors = result$likelihood$factors %||% settings$factors
    )),
    mixture = with_null_models(result$mixture, result$dispersions, y, settings),
    rivals = result$rivals,
    path = result$path,
    layout = input$layout,
    recipe = input$recipe,
    control = settings$control[c("threads", "progress")],
    inference = new_inference(result, w, settings)
  )
  if (!fit$least_squares) announce_implied_method(settings$implied_by)
  announce_fills(source$missing, fit$nobs, input$impute)
  warn_of_sparse_rows(source, (input$row_names %||% input$rows)[used])
  announce_aliases(fit$aliased, "`fit$aliased`")
  announce_outcome(input, fit$robust)
  announce_fractional_weights(input, settings$errors)
  announce_few_clusters(fit$errors$clusters)
  separating <- result$likelihood$separating
  if (length(separating) > 0) warn(separation_message(names[separating]))
  for (caution in cautions_of(result, input, settings)) warn(caution)
  with_sets(structure(fit, class = "moce"))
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

# A family's tests of a group fit the outcome again without it.
with_null_models <- function(mixture, dispersions, y, settings) {
  if (is.null(dispersions)) return(mixture)
  outcome <- settings[c("family", "times", "starts", "offset", "strata", "weights")]
  c(mixture, list(null = c(list(y = y), outcome, dispersions)))
}

# What the core's tests take. An estimate there times its `unit` is the user's coefficient, times
# its gain in a test of zero. If some columns of W are `implied`, `w` has only the `stored` ones.
new_inference <- function(result, w, settings) {
  units <- result$sigma / result$scales
  list(
    w = result$compact$w %||% w,
    implied = result$compact[c("stored", "operator", "factors")],
    estimates = result$estimates / units * (result$null_gains %||% 1),
    units = units,
    centre = list(x = result$centres, y = result$response_centre, unit = result$sigma),
    row_spreads = result$row_spreads,
    clusters = settings$clusters,
    root = result$root,
    lags = result$lags,
    persistence = result$persistence,
    tails = result$tails,
    fitted_space = result$fitted_space,
    divisor = result$divisor,
    df = result$df,
    column_df = result$column_df,
    seed = settings$seed
  )
}

# The predictors, with the weights that the scores were found under.
scored_source <- function(fit) {
  if (length(fit$mixture$working_roots) > 0) fit$source else weighted_source(fit)
}

# The predictors, with the weights of W.
weighted_source <- function(fit) {
  source <- fit$source
  source$weights <- fit$likelihood$working_weights %||% source$weights
  source
}

infer <- function(routine, fit, ...) {
  inference <- fit$inference
  if (!is.null(inference[["implied"]])) inference$implied$source <- scored_source(fit)
  call_core(routine, inference, ..., control = fit$control)
}

# These `columns` of W, times any `weights`.
fit_scores <- function(fit, columns, weights = NULL) {
  infer(core_scores, fit, as.integer(columns), weights)
}
