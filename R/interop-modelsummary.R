# modelsummary prints every column of glance() that it does not know, under its raw name and with 15
# digits. These columns replace or join those, and it drops the ones that are NA.

#' @exportS3Method modelsummary::glance_custom
glance_custom.moce <- function(x, ...) { # nolint: object_name_linter. modelsummary's name.
  x <- current_fit(x)
  footer <- list(vcov.type = error_label(x), robust = NA, lambda = signif(x$lambda, 3))
  if (is_unpenalized(x)) footer[c("method", "lambda", "n.selected")] <- NA
  if (!inherits(x, "moce_lasso")) footer[c("n.columns", "n.expanded")] <- NA
  if (!is.null(x[["first_stage"]])) footer$first.stage.F <- signif(glance(x)$first.stage.F, 3)
  if (nrow(x$aliased) == 0) footer$n.aliased <- NA
  clusters <- x[["errors"]]$clusters
  if (length(clusters) > 0) {
    footer$nclusters <- if (length(clusters) == 1) clusters else paste(clusters, collapse = " and ")
  }
  # The rows are named as modelsummary names fixest's, so that the two share them in one table.
  footer[sprintf("FE: %s", names(x$predictor[["effects"]]))] <- "X"
  if (has_random(x)) {
    spreads <- as.list(signif(sqrt(x$random$variances), 3))
    footer[sprintf("SD (%s)", c(paste("Intercept", x$random$name), "Observations"))] <- spreads
  }
  list2DF(footer)
}

error_label <- function(fit) {
  errors <- fit[["errors"]]
  if (is.null(errors)) return(if (fit$robust) "Robust" else "IID")
  if (!is.null(errors$clusters)) return(paste0("Clustered (", errors$estimator, ")"))
  if (is.null(errors$lags)) return(errors$estimator)
  paste0(errors$estimator, " (", counted(errors$lags, "lag"), ")")
}
