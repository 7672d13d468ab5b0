# The one call into the core, and the fit that is assembled from its result.

new_fit <- function(input, settings, call) {
  used <- input$used
  offset <- input$offset %||% 0
  w <- new_workspace(input$x, used)
  y <- unname(input$y - offset)[used]
  result <- call_core(core_fit, w, y, settings, control = settings$control)

  names <- input$layout$names
  check_representable(result$estimates, result$standard_errors, names)
  predictor <- new_predictor(result)
  fitted <- stats::setNames(linear_prediction(predictor, input$x) + offset, names(input$y))
  call[[1]] <- quote(moce)
  fit <- list(
    format = fit_format,
    call = call,
    formula = input$formula,
    method = settings$method,
    coefficients = stats::setNames(result$estimates, names),
    standard_errors = result$standard_errors,
    lasso = stats::setNames(result$lasso, names),
    lambda = if (is.numeric(settings$lambda)) settings$lambda else result$lambda,
    lambda_rule = if (is.numeric(settings$lambda)) "given" else settings$lambda,
    node_lambda = result$node_lambda,
    selected = result$selected,
    expanded = result$expanded,
    kept = settings$keep,
    aliased = alias_table(result$aliases, names),
    seed = settings$seed,
    nobs = sum(used),
    sigma = result$sigma * sqrt(settings$mean_weight),
    sigma_given = !is.null(settings$sigma),
    df = result$df,
    robust = settings$robust,
    calibrated = settings$calibrate,
    least_squares = result$least_squares,
    fitted = fitted,
    residuals = input$y - fitted,
    weights = input$weights,
    rows = input$rows,
    data_rows = input$data_rows,
    na.action = input$na_action,
    predictor = predictor,
    # A reference, which costs no memory while the user's own x lives.
    source = list(x = input$x, weights = if (!is.null(input$weights)) as.double(input$weights)),
    mixture = result$mixture,
    path = result$path,
    layout = input$layout,
    recipe = input$recipe,
    control = settings$control[c("threads", "progress")],
    inference = new_inference(result, w, settings$seed)
  )
  if (!fit$least_squares) announce_implied_method(settings$implied_by)
  announce_aliases(fit$aliased, "`fit$aliased`")
  if (!settings$robust) suggest_robust(input$y[used])
  for (caution in cautions_of(result, fit$nobs)) warn(caution_messages[[caution]])
  structure(fit, class = "moce")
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

# What the core's tests take. An estimate there times its `unit` is the user's coefficient.
new_inference <- function(result, w, seed) {
  units <- result$sigma / result$scales
  list(
    w = w,
    estimates = result$estimates / units,
    units = units,
    row_spreads = result$row_spreads,
    fitted_space = matrix(result$fitted_space, nrow(w)),
    divisor = result$divisor,
    df = result$df,
    seed = seed
  )
}

infer <- function(routine, fit, ...) call_core(routine, fit$inference, ..., control = fit$control)
