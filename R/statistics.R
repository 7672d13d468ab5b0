# Statistics and intervals of single columns.
#
# A strong column of a family's wide fit has a test under the null, which is Wald's statistic times
# its gain. Against any other value, the gain fades in a line from zero to half the estimate. A
# large estimate is often too large, and a gain that lasted longer would move the interval past the
# truth.

null_gains <- function(fit) {
  gains <- fit[["null_gains"]]
  c(gains, rep(1, length(fit$coefficients) - length(gains)))
}

column_statistics <- function(fit) fit$coefficients / fit$standard_errors * null_gains(fit)

# What Wald's test needs in the place of `estimates - rhs`.
tested_gaps <- function(estimates, rhs, gains) {
  gaps <- estimates - rhs
  gaps * ifelse(gains > 1, 1 + (gains - 1) * pmax(2 * gaps / estimates - 1, 0), 1)
}

# The values at which that test has the `critical` statistic, as two columns.
interval_ends <- function(estimates, errors, gains, critical) {
  far <- critical * errors
  share <- far / abs(estimates)
  root <- 2 - gains + sqrt((2 - gains)^2 + 8 * (gains - 1) * share)
  near <- ifelse(gains > 1 & share > 0.5, 2 * far / root, far)
  estimates + cbind(-ifelse(estimates > 0, near, far), ifelse(estimates > 0, far, near))
}

estimate_table <- function(terms, estimates, errors, gains, df) {
  statistic <- estimates / errors * gains
  list2DF(list(
    term = terms, estimate = estimates, std.error = errors, statistic = statistic,
    p.value = t_p_value(statistic, df)
  ))
}

with_interval <- function(table, gains, critical) {
  ends <- interval_ends(table$estimate, table$std.error, gains, critical)
  table$conf.low <- ends[, 1]
  table$conf.high <- ends[, 2]
  table
}

t_critical <- function(df, level) stats::qt((1 - level) / 2, df, lower.tail = FALSE)

t_p_value <- function(statistic, df) 2 * stats::pt(-abs(statistic), df)
