# Survival times, with Cox's partial likelihood.

cox_family <- function() {
  new_family(
    "cox", "survival", exp,
    ratio = "Hazard ratio", peer = "coxph", strata = "baselines", is_partial = TRUE,
    takes_lags = FALSE, has_frequency_weights = TRUE, read = survival_outcome,
    no_variation = function(y) {
      if (all(y == 0)) "no events: every time is censored. Check the coding of its status."
    }
  )
}

survival_outcome <- function(y, used, what) {
  type <- attr(y, "type")
  if (!isTRUE(type %in% c("right", "counting"))) {
    abort(
      "The response ", what, " is a Surv of type \"", type, "\", but moce takes right-censored ",
      "times of one kind of event. Use `Surv(time, status)` or `Surv(start, stop, status)`",
      if (isTRUE(startsWith(type, "m"))) ", and fit each kind of event with the others censored",
      "."
    )
  }
  times <- function(y) unname(unclass(y)[, -ncol(y), drop = FALSE]) + 0
  totals <- rowSums(times(y))
  # As in coxph(), times that differ only by rounding are ties.
  known <- which(is.finite(totals) & !is.na(unclass(y)[, ncol(y)]))
  if (length(known) > 0 && requireNamespace("survival", quietly = TRUE)) {
    y[known, ] <- unclass(explaining(survival::aeqSurv(y[known]), gsub("`", "", what)))
  }
  check_intervals(times(y), what)
  # A bad time is reported as a bad response.
  list(
    y = ifelse(is.finite(totals), unclass(y)[, ncol(y)], totals),
    times = times(y)[, ncol(y) - 1], starts = if (type == "counting") times(y)[, 1]
  )
}

check_intervals <- function(times, what) {
  empty <- if (ncol(times) == 2) which(times[, 1] >= times[, 2])
  if (length(empty) > 0) {
    abort(
      "The response ", what, " stops no later than it starts in ", counted(length(empty), "row"),
      ": ", enumerate(empty), ". Drop those rows."
    )
  }
}
