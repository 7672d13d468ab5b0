# The linear predictor of a partial likelihood, relative to coxph()'s reference row.

relative_link <- function(fit, rows, newdata, strata) {
  if (!is_partial(fit)) {
    abort("Types \"lp\" and \"risk\" are for Cox and matched fits. Use \"link\" or \"response\".")
  }
  own <- prediction_rows(fit)
  weights <- fit$weights %||% rep(1, length(own$link))
  plain <- own$link - own$offset
  link <- rows$link - mean(own$offset)
  if (is.null(fit[["strata"]])) {
    # coxph() does not weight the means of start-stop rows.
    if (!is.null(fit$likelihood[["starts"]])) weights <- sign(weights)
    return(link - reference_link(fit, plain, weights))
  }
  strata <- if (is.null(newdata)) fit$strata else new_strata(fit, newdata, strata, length(link))
  if (is.null(strata)) {
    abort(
      "Each row is compared with the mean of its stratum. Give the new rows' labels as `strata`, ",
      "or in `newdata`; or use `type = \"link\"`."
    )
  }
  sums <- rowsum(cbind(weights * plain, weights), as.character(crossed_labels(fit$strata)))
  link - unname(sums[, 1] / sums[, 2])[match(crossed_labels(strata), rownames(sums))]
}

# The reference has 0 in each column that holds only -1, 0 and 1, and the mean of the others. The
# fit's own rows have these `plain` links, without their offsets.
reference_link <- function(fit, plain, weights) {
  predictor <- fit$predictor
  places <- seq_along(predictor$columns)
  uncentred <- lapply(split(places, places %/% 1000), function(some) {
    x <- filled_columns(on_all_rows(fit$source), predictor$columns[some], fit$control)
    drop(x %*% (predictor$beta[some] * (colSums(x != sign(x)) == 0)))
  })
  stats::weighted.mean(plain - Reduce(`+`, uncentred, 0), weights)
}

# The strata of `n` new rows, with the fit's levels, or NULL if neither argument has them.
new_strata <- function(fit, newdata, strata, n) {
  known <- fit[["strata"]]
  if (is.null(known) && !is.null(strata)) abort("The fit has no strata. Drop `strata`.")
  formula <- fit$recipe[["strata"]]
  if (is.null(strata) && all(all.vars(formula) %in% names(newdata))) strata <- formula
  labels <- read_labels(strata, "strata", n, if (is.list(newdata)) newdata)
  if (is.null(labels)) return(NULL)
  labels <- labels[match_columns(
    names(known), if (setequal(names(labels), names(known))) names(labels), length(labels), "strata"
  )]
  new <- setdiff(crossed_labels(labels), c(as.character(crossed_labels(known)), NA))
  if (length(new) > 0) {
    abort("The fit has no stratum ", quoted(new), ", and so no baseline for it. Drop those rows.")
  }
  Map(function(known, labels) factor(labels, levels(known)), known, labels)
}
