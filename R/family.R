# What a family is, and which one a call asks for. Each has a file family-*.R, which R reads before
# this one, and a namesake in the core.

# `response` is "numbers", "classes", "several classes", "counts" or "survival". `glm` makes the
# object that glm() would take, with the link and the deviance. `ratio` names the exponential of a
# coefficient, and `peer` the function that a fit to few columns equals. `strata` is "none",
# "baselines" or "matched sets". A partial likelihood has no intercept. Under frequency weights, the
# classical errors count a row as many times as its weight.
#
# `read` returns `y` as numbers, and perhaps the `trials` behind a share, the names of the `event`
# or the `classes`, survival `times` and their `starts`, or another `family` that fits it. `check`
# refuses numbers that the family cannot have, and lets missing ones pass. `no_variation` says what
# a response lacks if it cannot be fitted. `describe` words the outcome for a printed header, from
# the fit's `likelihood`. `fit` makes the fit from its input, settings and call.
new_family <- function(name, response, inverse_link, glm = NULL, ratio = NULL, peer = "glm",
                       strata = "none", is_linear = FALSE, is_partial = FALSE, takes_lags = TRUE,
                       has_frequency_weights = FALSE, read = function(y, used, what) list(y = y),
                       check = function(y, input, what) NULL, no_variation = function(y) NULL,
                       describe = function(parts) NULL, fit = function(...) new_fit(...)) {
  mget(names(formals()))
}

families <- list(
  gaussian_family(),
  binomial_family(), binomial_family(is_quasi = TRUE),
  poisson_family(), poisson_family(is_quasi = TRUE),
  cox_family(), multinomial_family(), ordinal_family()
)
family_names <- names(families) <- vapply(families, `[[`, "", "name")

# These take a fit, its summary, its input or its settings, which all have the family's name.
family_of <- function(fit) families[[fit$family]]

is_linear <- function(fit) family_of(fit)$is_linear

# Whether a fit's likelihood only compares rows, and so has no intercept.
is_partial <- function(fit) family_of(fit)$is_partial || !is.null(fit[["strata"]])

is_matched <- function(fit) family_of(fit)$strata == "matched sets" && !is.null(fit[["strata"]])

inverse_link <- function(fit, link) {
  if (is_partial(fit)) exp(link) else family_of(fit)$inverse_link(link)
}

# The name of a family given as in glm(). `y` is the response, since a Surv implies "cox".
choose_family <- function(family, y) {
  if (is.null(family)) return(if (inherits(y, "Surv")) "cox" else "gaussian")
  if (is.function(family)) family <- explaining(family(), "family")
  if (!inherits(family, "family")) return(choose_one(family, family_names, "family"))
  name <- choose_one(family$family, family_names, "family")
  link <- families[[name]]$glm()$link
  if (family$link != link) {
    abort(
      "`family` has the link \"", family$link, "\", but moce fits \"", name, "\" only with the ",
      "link \"", link, "\". Use `family = \"", name, "\"`."
    )
  }
  name
}

check_family_settings <- function(input, method, lambda, sigma, lags) {
  family <- family_of(input)
  if (family$is_linear) return()
  refuse_for <- function(what, remedy) {
    abort(what, " is for the gaussian family only, not \"", family$name, "\". ", remedy)
  }
  if (!is.null(input[["instruments"]])) {
    refuse_for("A fit with instruments", "Drop `family` for a linear model of this response.")
  }
  if (method != "soft") refuse_for(paste0("Method \"", method, "\""), "Drop `method`.")
  if (uses_folds(lambda)) refuse_for("A `lambda` from folds", "Give a number, or leave it out.")
  if (!is.null(sigma)) refuse_for("`sigma`", "Drop it; a quasi family estimates the dispersion.")
  if (!is.null(input$absorb)) {
    argument <- if (family$strata == "none") "`covariates`" else "`strata`"
    refuse_for("`absorb`", paste0("Use ", argument, " for the factor."))
  }
  if (!is.null(lags) && !family$takes_lags) {
    abort("The family \"", family$name, "\" takes no `lags`. For related rows, use `cluster`.")
  }
}
