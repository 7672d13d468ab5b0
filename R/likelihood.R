# What a fit by a likelihood needs of the weights, and what it keeps of the result.

# How many times the mean row counts, and Kish's design effect. Under errors that are not classical,
# weights are sampling weights, unless they are the trials of proportions.
weight_meaning <- function(input, errors) {
  used <- input$used
  weights <- (input$weights %||% (used + 0))[used]
  trials <- if (errors == "classical" || has_proportions(input) && is.null(input$trials)) {
    weights
  } else {
    input$trials[used] %||% 1
  }
  sampling <- weights / trials / mean(weights / trials)
  count <- mean(sampling * trials)
  list(mean_count = count, design_effect = mean(sampling^2 * trials) / count)
}

has_proportions <- function(input) {
  family_of(input)$response == "classes" && any(input$y > 0 & input$y < 1, na.rm = TRUE)
}

# Whether the weights would count each row that many times, but are not whole numbers.
has_fractional_counts <- function(input) {
  counts <- input$weights[input$used] / (input$trials[input$used] %||% 1)
  family_of(input)$has_frequency_weights && any(abs(counts - round(counts)) > 1e-8)
}

# The core's `values` of the rows that it used, with `absent` in the others.
with_unused_rows <- function(input, values, absent) {
  replace(rep(absent, length(input$y)), input$used, values)
}

# What a fit keeps of the core's `likelihood`, with an entry for every row.
likelihood_parts <- function(likelihood, input) {
  if (is.null(likelihood)) return(NULL)
  c(list(
    deviance = likelihood$deviance,
    sigma = sqrt(likelihood$dispersion),
    working_weights = (input$weights %||% 1) * with_unused_rows(input, likelihood$variances, 0),
    y = input$y,
    event = input$event,
    times = input$times,
    starts = input$starts,
    offset = input$offset,
    martingale = if (is_partial(input)) with_unused_rows(input, likelihood$residuals, NA_real_)
  ), input[intersect("classes", names(input))])
}

# The weights of every row that the scores were found under, if there are any.
score_weights <- function(likelihood, input) {
  found <- likelihood[["score_weights"]]
  if (!is.null(found)) return(replace(as.double(input$used), input$used, found))
  if (!is.null(input$weights)) as.double(input$weights)
}

family_residuals <- function(fit, type) {
  types <- c("deviance", "pearson", "working", "response")
  if (is_linear(fit)) types <- c("response", "pearson", "deviance", "working")
  if (is_partial(fit)) types <- c("martingale", "deviance")
  type <- choose_one(type %||% types[1], types, "type")
  plain <- fit$residuals
  weights <- fit$weights %||% 1
  y <- fit$likelihood$y
  if (type %in% c("response", "martingale")) return(plain)
  if (is_linear(fit)) return(plain * if (type == "working") 1 else sqrt(weights))
  if (is_partial(fit)) return(sign(plain) * sqrt(-2 * (plain + log(ifelse(y == 0, 1, y - plain)))))
  law <- family_of(fit)$glm()
  means <- law$linkinv(fit$link)
  switch(type,
    deviance = sign(plain) * sqrt(pmax(law$dev.resids(y, means, weights), 0)),
    pearson = plain * sqrt(weights / law$variance(means)),
    working = plain / law$variance(means)
  )
}

separation_message <- function(names) {
  paste0(
    "The outcomes are separated by ", quoted(names), ": in some rows these predict them without ",
    "error, so the likelihood has no maximum. A penalty holds the estimates finite, but their ",
    "size and p-values mean little. Merge rare categories, or check that no column holds the ",
    "response."
  )
}
