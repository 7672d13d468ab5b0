# The errors that the data choose. The core reports how a fit's residuals contradict classical
# errors, and the fit is made again with errors that allow for that.

# Adds to `settings` what the data may still change. `robust` is the argument as it was given.
with_open_errors <- function(settings, input, robust) {
  is_open <- all(is.null(settings$sigma), settings$method != "paper", !is_matched(input))
  settings$checks_errors <- all(is_open, is.null(robust), settings$errors == "classical")
  settings$levels <- if (settings$checks_errors) hidden_levels(input) else list()
  settings$may_cluster <- all(
    is_open, isTRUE(robust %||% TRUE), settings$method == "soft",
    settings$errors %in% c("classical", "robust")
  )
  settings$sampling_weights <- weight_meaning(input, "robust")
  if (!settings$checks_errors) return(settings)
  if (!has_fractional_counts(input)) return(c(settings, reason = "the data do not contradict them"))
  with_sandwich(settings, "the weights are not whole numbers, and so are sampling weights")
}

# The levels of factors that have no dummy, such as a reference, each as a sum of its factor's
# columns.
hidden_levels <- function(input) {
  levels <- lapply(many_level_factors(input), function(one) {
    sums <- Filter(function(weights) sum(weights != 0) > 1, asplit(one$indicators[-1, ], 2))
    lapply(sums, function(weights) list(columns = one$columns, weights = as.vector(weights)))
  })
  as.list(unlist(levels, recursive = FALSE, use.names = FALSE))
}

with_sandwich <- function(settings, reason, clusters = sandwich_groups(settings)) {
  changes <- c(settings$sampling_weights, list(
    errors = if (length(clusters) > 0) "clustered" else "robust", clusters = clusters,
    reason = reason, checks_errors = FALSE, may_cluster = settings$may_cluster && !length(clusters)
  ))
  replace(settings, names(changes), changes)
}

# The settings that allow for the `cautions` of a result, or NULL if it stands. `labels` names the
# `columns` and the `rows`.
remedied <- function(settings, cautions, labels) {
  pairs <- cautions[["replicates"]]
  if (!is.null(pairs) && settings$may_cluster) {
    samples <- settings[["samples"]] %||% seq_along(labels$rows)
    pairs <- unique(matrix(samples[pairs], 2), MARGIN = 2)
    reason <- describe_replicates(matrix(labels$rows[match(pairs, samples)], 2))
    return(with_sandwich(settings, reason, list(linked_rows(pairs, max(samples))[samples])))
  }
  if ("overdispersion" %in% names(cautions)) {
    changes <- list(paste0("quasi", settings$family), overdispersion_reason)
    return(replace(settings, c("family", "reason"), changes))
  }
  kind <- Find(function(one) one %in% names(cautions), names(departures))
  if (is.null(kind)) return(NULL)
  with_sandwich(settings, departures[[kind]](cautions[[kind]], labels, settings))
}

overdispersion_reason <- "the response is overdispersed"

# Each words a reason, from the column or row that it is `about`. The first that applies is given.
departures <- list(
  row = function(about, labels, ...) {
    paste("row", labels$rows[about], "is an outlier in both the predictors and the response")
  },
  weights = function(about, labels, settings) {
    if (is_linear(settings)) return("the rows' weights are not their precisions")
    "the rows with larger means, trials or weights are more overdispersed"
  },
  leverage = function(...) "the residuals are larger where the predictors are extreme",
  mean = function(...) "the residuals' spread changes with the fitted mean",
  column = function(about, labels, ...) {
    paste("the residuals' spread changes with", labels$terms[about])
  },
  tails = function(...) "the residuals are too skewed or heavy-tailed for classical tests",
  rare_column = function(about, labels, ...) paste("few rows carry", labels$columns[about])
)

# A cluster's number for each of `count` rows, where the rows of each of the `pairs` share one.
linked_rows <- function(pairs, count) {
  pairs <- matrix(pairs, 2)
  clusters <- seq_len(count)
  for (k in seq_len(ncol(pairs))) {
    clusters[clusters == clusters[pairs[2, k]]] <- clusters[pairs[1, k]]
  }
  match(clusters, unique(clusters))
}

# Whether a fit has a sandwich that the data chose, and not the user.
has_chosen_sandwich <- function(fit) fit$robust && !is.null(fit$noise[["reason"]])

# A sentence on a fit's errors, for its printed header.
errors_sentence <- function(fit) {
  parts <- c(errors_name(fit), fit$noise[["reason"]])
  # Under frequency weights, the core applies the dispersion of counts in the first run.
  if (all(is_unpenalized(fit), fit$family == "poisson", !fit$robust, fit$sigma > 1.01)) {
    parts <- c("quasi-likelihood", overdispersion_reason)
  }
  paste0("Standard errors: ", paste(parts, collapse = ", since "))
}

errors_name <- function(fit) {
  errors <- fit[["errors"]]
  if (!fit$robust) {
    return(if (!is_linear(fit) && is.finite(fit$df)) "quasi-likelihood" else "classical")
  }
  if (!is.null(errors$lags)) return(paste(errors$estimator, "with", counted(errors$lags, "lag")))
  name <- paste(c(errors$estimator, "sandwich"), collapse = " ")
  if (is.null(errors$clusters)) return(name)
  paste(name, "on", enumerate(big_number(errors$clusters)), "clusters")
}
