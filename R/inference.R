# A fit's `inference`: the core's own record of it, with W beside it. src/rust/src/fitted.rs lists
# the fields.

# A fit that reads x on demand stores only some columns of W, and the others are `implied` by x.
with_scores <- function(inference, compact, workspace) {
  implied <- if (!is.null(compact$operator)) compact[names(compact) != "stored"]
  c(inference, list(w = compact$stored %||% workspace, implied = implied))
}

# NULL unless the fit is by the default method, and rests on the lasso.
soft_parts <- function(fit) fit$inference$kind[["soft"]]

# The predictors, with the weights that the scores were found under. For two classes and survival
# those are the prior weights, although W has the working ones.
scored_source <- function(fit) {
  if (length(soft_parts(fit)$mixed_model$working_roots) > 0) fit$source else weighted_source(fit)
}

# The predictors, with the weights of W.
weighted_source <- function(fit) {
  source <- fit[["source"]]
  source$weights <- fit$likelihood$working_weights %||% source$weights
  source
}

infer <- function(routine, fit, ...) {
  inference <- c(fit$inference, list(source = scored_source(fit)))
  call_core(routine, inference, ..., control = fit$control)
}

# These `columns` of W.
fit_scores <- function(fit, columns) infer(wrap__scores, fit, as.integer(columns))
