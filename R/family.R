# Which family a call asks for, and what follows from it.

family_names <- c("gaussian", "binomial", "quasibinomial", "poisson", "quasipoisson", "cox")

# The name of a family given as in glm(). `y` is the response, since a Surv implies "cox".
choose_family <- function(family, y) {
  if (is.null(family)) return(if (inherits(y, "Surv")) "cox" else "gaussian")
  if (is.function(family)) family <- explaining(family(), "family")
  if (is.character(family) && isTRUE(family %in% c("multinomial", "ordinal"))) {
    abort(
      "`family` is \"", family, "\", which moce does not fit. Use \"binomial\" for one class ",
      "against the rest, or for ordered classes merged at a cut."
    )
  }
  if (!inherits(family, "family")) return(choose_one(family, family_names, "family"))
  name <- choose_one(family$family, family_names, "family")
  link <- glm_family(name)$link
  if (family$link != link) {
    abort(
      "`family` has the link \"", family$link, "\", but moce fits \"", name, "\" only with the ",
      "link \"", link, "\". Use `family = \"", name, "\"`."
    )
  }
  name
}

# A fit of format 1 has no family.
family_of <- function(fit) fit[["family"]] %||% "gaussian"

without_quasi <- function(family) {
  switch(family, quasibinomial = "binomial", quasipoisson = "poisson", family)
}

glm_family <- function(name) getExportedValue("stats", name)()

# `fit` may also be a fit's input.
inverse_link <- function(fit, link) {
  if (is_partial(fit)) return(exp(link))
  switch(without_quasi(family_of(fit)), gaussian = link, binomial = stats::plogis(link), exp(link))
}

# What the exponential of a coefficient is.
ratio_name <- function(family) {
  names <- list(binomial = "Odds ratio", poisson = "Rate ratio", cox = "Hazard ratio")
  names[[without_quasi(family)]]
}

check_family_settings <- function(input, method, lambda, sigma, lags) {
  family <- input$family
  if (family == "gaussian") return()
  refuse_for <- function(what, remedy) {
    abort(what, " is for the gaussian family only, not \"", family, "\". ", remedy)
  }
  if (method != "soft") refuse_for(paste0("Method \"", method, "\""), "Drop `method`.")
  if (uses_folds(lambda)) refuse_for("A `lambda` from folds", "Give a number, or leave it out.")
  if (!is.null(sigma)) refuse_for("`sigma`", "Drop it; a quasi family estimates the dispersion.")
  if (!is.null(input$absorb)) {
    argument <- if (family %in% c("cox", "binomial")) "`strata`" else "`covariates`"
    refuse_for("`absorb`", paste0("Use ", argument, " for the factor."))
  }
  if (!is.null(lags) && family == "cox") {
    abort("A Cox model takes no `lags`. For related rows, use `cluster = ~ g`.")
  }
}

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
  without_quasi(input$family) == "binomial" && any(input$y > 0 & input$y < 1, na.rm = TRUE)
}

announce_fractional_weights <- function(input, errors) {
  counts <- input$weights[input$used] / (input$trials[input$used] %||% 1)
  is_counted <- input$family %in% c("cox", "binomial") && errors == "classical"
  if (is_counted && any(abs(counts - round(counts)) > 1e-8)) {
    inform(
      "`weights` are not whole numbers, but the standard errors count each row that many times. ",
      "For sampling or inverse-probability weights, add `robust = TRUE`."
    )
  }
}

# What a fit keeps of the core's `likelihood`, with an entry for every row.
likelihood_parts <- function(likelihood, input) {
  if (is.null(likelihood)) return(NULL)
  by_row <- function(values, absent) replace(rep(absent, length(input$y)), input$used, values)
  list(
    deviance = likelihood$deviance,
    sigma = sqrt(likelihood$dispersion),
    working_weights = (input$weights %||% 1) * by_row(likelihood$variances, 0),
    y = input$y,
    event = input$event,
    times = input$times,
    starts = input$starts,
    offset = input$offset,
    martingale = if (is_partial(input)) by_row(likelihood$residuals, NA_real_)
  )
}

family_residuals <- function(fit, type) {
  family <- if (is_partial(fit)) "cox" else family_of(fit)
  types <- switch(family,
    gaussian = c("response", "pearson", "deviance", "working"),
    cox = c("martingale", "deviance"),
    c("deviance", "pearson", "working", "response")
  )
  type <- choose_one(type %||% types[1], types, "type")
  plain <- fit$residuals
  weights <- fit$weights %||% 1
  y <- fit$likelihood$y
  if (type %in% c("response", "martingale")) return(plain)
  if (family == "gaussian") return(plain * if (type == "working") 1 else sqrt(weights))
  if (family == "cox") return(sign(plain) * sqrt(-2 * (plain + log(ifelse(y == 0, 1, y - plain)))))
  law <- glm_family(family)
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
