# Brings a fit that an earlier release saved up to date. No other code asks for a fit's format.

fit_format <- 5L

# Every function that takes a fit starts here.
current_fit <- function(fit) {
  if (!inherits(fit, "moce")) refuse("fit", "the result of moce()", fit)
  if (!isTRUE(fit$format %in% seq_len(fit_format))) {
    abort(
      "This fit has format version ", describe(fit$format), ", but this release of moce reads ",
      "versions up to ", fit_format, ". Update moce, or fit the model again."
    )
  }
  if (fit$format == fit_format) return(fit)
  fit <- unclass(fit)
  if (fit$format < 4) fit <- as_format_4(fit)
  as_format_5(fit)
}

# For a test that reads only estimates and their covariance, which average effects have too.
current_estimates <- function(fit) if (inherits(fit, "moce_average")) fit else current_fit(fit)

as_format_4 <- function(fit) {
  fit$family <- fit[["family"]] %||% "gaussian"
  fit$score_ratios <- fit[["null_gains"]] %||% rep(1, length(fit$coefficients))
  fit$noise <- upgraded_noise(fit)
  fit$inference <- upgraded_inference(fit$inference, upgraded_kind(fit), column_statistics(fit))
  fit[c("null_gains", "mixture", "rivals")] <- NULL
  fit
}

as_format_5 <- function(fit) {
  kind <- saved_kind(fit)
  # A large maximum-likelihood fit has a lasso only if that was asked for before it was saved.
  if (!is.null(fit[["deferred"]])) {
    fields <- fit$deferred$fields %||% list(lambda = NA_real_, selected = fit$expanded)
    fit[names(fields)] <- fields
  }
  if (kind == "soft") {
    # In format 2, columns joined the model for other reasons too.
    if (fit$format > 2) fit$joined <- length(fit$expanded) - length(fit$selected)
    soft <- soft_parts(fit)
    observations <- list(observations = soft$null$observations %||% observations_of(fit))
    fit$inference$kind$soft <- c(soft[c("mixed_model", "tails")], observations)
  }
  fit$inference$covariance_root["unmeasured"] <- list(NULL)
  fit$noise <- with_textbook(fit$noise)
  if (kind == "instrumented") {
    settings <- with_textbook(fit$first_stage$refit$settings)
    fit$first_stage$refit$settings <- c(settings, checks_errors = FALSE)
  }
  whole <- fit[["whole"]] %||% fit[["sets"]]$whole
  fit$searches <- new_searches(list(usual = fit[["search"]], sets = fit[["search"]], whole = whole))
  fit[c("deferred", "search", "whole", "least_squares")] <- NULL
  fit$format <- 5L
  structure(fit, class = kind_classes[[kind]])
}

# Format 4 gives a named estimator in place of the kind of errors.
with_textbook <- function(noise) {
  if (!noise$errors %in% c("HC1", "HC3")) return(c(noise, list(textbook = NULL)))
  replace(noise, c("textbook", "errors"), list(noise$errors, "robust"))
}

saved_kind <- function(fit) {
  if (!is.null(fit[["first_stage"]])) return("instrumented")
  if (fit$least_squares) return("unpenalized")
  switch(fit$method, soft = "soft", double = "double", "debiased")
}

# The sets that a fit of format 3 stored, in the form of choose_sets(), if they are those asked for.
stored_sets <- function(fit, alpha, error) {
  if (is.null(fit[["sets"]]) || error != "fwer" || !isTRUE(all.equal(alpha, 0.05))) return(NULL)
  Map(function(members, p_value) {
    blank <- rep(NA_real_, length(members))
    list(
      members = members, p_value = p_value, probabilities = blank, correlations = blank,
      estimate = NA_real_, standard_error = NA_real_, frequency = NA_real_, resolved = TRUE
    )
  }, fit$sets$columns, fit$sets$p_values)
}

# No upgrade can give a fit of format 1 its predictors, their means or its model frame.
check_has_source <- function(fit, what, other_remedy = NULL) {
  if (!is.null(fit[["source"]])) return()
  abort("This fit is from moce 0.1.0, and lacks ", what, ". Fit it again", other_remedy, ".")
}

upgraded_noise <- function(fit) {
  ways <- fit$inference$clusters
  clusters <- if (!is.null(ways)) unname(split(ways, col(as.matrix(ways))))
  lags <- fit$inference$lags
  kinds <- c(clustered = !is.null(ways), serial = !is.null(lags), robust = fit$robust)
  list(errors = c(names(which(kinds)), "classical")[1], clusters = clusters, lags = lags)
}

# The lists below are those of src/rust/src/fitted.rs.
upgraded_inference <- function(old, kind, statistics) {
  implied <- old[["implied"]]
  if (!is.null(implied)) names(implied)[names(implied) == "stored"] <- "columns"
  root <- list(spreads = old$row_spreads, dependence = upgraded_dependence(old))
  if (!is.null(old[["lift"]])) root <- list(spreads = NULL, dependence = lifted_root(old))
  list(
    kind = kind, estimates = old$estimates, statistics = unname(statistics), units = old$units,
    centre = old$centre, covariance_root = root, divisor = old$divisor, df = old$df,
    column_df = old$column_df, w = old$w, implied = implied
  )
}

upgraded_dependence <- function(old) {
  ways <- old$clusters
  if (!is.null(old[["root"]])) return(list(case = "Root", root = old$root))
  if (!is.null(old$lags)) return(c(case = "Serial", old[c("lags", "persistence")]))
  if (is.null(ways)) return(list(case = "None"))
  if (NCOL(ways) == 1) return(list(case = "Clusters", labels = ways, count = max(ways)))
  cells <- paste(ways[, 1], ways[, 2])
  labels <- list(ways[, 1], ways[, 2], match(cells, unique(cells)))
  list(case = "TwoWay", labels = labels, counts = vapply(labels, max, 0L))
}

# A Cox fit of format 2 multiplies each score by I + aa' first. This is its whole root as a matrix.
lifted_root <- function(old) {
  root <- diag(old$row_spreads %||% 1, length(old$lift))
  if (!is.null(old$clusters)) root <- t(rowsum(root, old$clusters))
  list(case = "Root", root = root + old$lift %*% crossprod(old$lift, root))
}

upgraded_kind <- function(fit) {
  if (fit$method != "soft") {
    return(list(
      case = "Debiased", fitted_space = fit$inference$fitted_space,
      is_noise_known = fit$sigma_given || fit$robust
    ))
  }
  old <- fit[["mixture"]]
  if (is.null(old)) return(list(case = "LeastSquares"))
  tails <- lapply(fit$inference$tails, function(one) {
    if (identical(one$law, "martingale")) one <- poisson_tails(fit, one$trials)
    if (!is.null(one$law)) return(c(case = "Family", one))
    list(case = "Residuals", law = one$residuals, suspects = one$suspects)
  })
  observations <- if (!is.null(old$null)) {
    c(old$null, list(dispersions = old$null[c("nominal", "fitted")]))
  }
  null <- list(observations = observations)
  soft <- list(mixed_model = upgraded_mixed_model(old), tails = tails, null = null)
  list(case = "Soft", soft = soft)
}

# A Cox fit's events are taken as Poisson counts, whose means are the rows' cumulative hazards.
poisson_tails <- function(fit, trials) {
  hazards <- (fit$likelihood$y - fit$likelihood$martingale)[used_rows(fit$source)]
  list(law = "poisson", means = pmax(unname(hazards), 1e-8), trials = trials)
}

upgraded_mixed_model <- function(old) {
  list(
    model = old$model, covariance = matrix(old$covariance, length(old$model)),
    variances = old$variances, proxy_variances = old$claimed %||% (0 * old$variances),
    next_columns = list(columns = old[["guards"]], values = old$guard_variances),
    lengths = old$lengths, model_inflations = old$search_factors,
    outside_correction = old$outside_gain %||% 1,
    omitted = list(typical = old$typical_leak, weight = old$leak_weight), leads = old$leads,
    response = old$response, working_roots = old$working_roots
  )
}

# A region that an earlier release saved is Wald's ellipsoid.
region_ratios <- function(region) region[["score_ratios"]] %||% rep(1, length(region$estimate))

# A region that an earlier release saved holds part of a fit's `inference`.
region_fit <- function(region) {
  fit <- region$fit
  if (isTRUE(fit[["least_squares"]])) class(fit) <- kind_classes$unpenalized
  if (is.null(fit$inference[["kind"]])) {
    fit$inference$column_df <- NULL
    fit$inference <- upgraded_inference(fit$inference, list(case = "LeastSquares"), region$estimate)
  }
  root <- fit$inference$covariance_root
  fit$inference$covariance_root["unmeasured"] <- list(root[["unmeasured"]])
  fit
}
