# mice::pool() needs the degrees of freedom that the complete data would have. It reads them from
# df.residual(), or in older versions from glance(), and both say Inf where a fit's tests use the
# normal law. mice has no generic of its own for them, so those two tell pool() from other callers.

reported_df <- function(fit) {
  # pool() takes one number for all the columns, and those between groups have the fewest.
  if (has_random(fit) && is_pooling()) return(df_range(fit)[1])
  if (is.finite(fit$df) || is_linear(fit) || !is_pooling()) return(fit$df)
  # These are mice's counts for glm() and coxph(). A wide fit spends them on its selected columns.
  columns <- length(fitted_columns(fit))
  events <- sum(fit$likelihood$y[(fit$weights %||% 1) > 0])
  counts_events <- is_partial(fit) && !inherits(fit, "moce_classes")
  max(1, if (counts_events) events - columns else fit$nobs - columns - 1)
}

is_pooling <- function() {
  if (!isNamespaceLoaded("mice")) return(FALSE)
  callers <- lapply(seq_len(sys.nframe()), sys.function)
  any(vapply(callers, identical, NA, mice::pool))
}
