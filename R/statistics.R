# Statistics and intervals of single columns.
#
# A strong column of a family's wide fit has a score test of zero, whose statistic is Wald's times
# the column's score ratio. In a test of any other value the ratio falls linearly, and reaches 1 at
# half the estimate. A large estimate is often too large, and a ratio that lasted longer would move
# the interval past the truth.

column_statistics <- function(fit) fit$coefficients / fit$standard_errors * fit$score_ratios

# The differences `estimates - rhs`, scaled so that Wald's formula gives the test described above.
tested_gaps <- function(estimates, rhs, ratios) {
  gaps <- estimates - rhs
  gaps * ifelse(ratios > 1, 1 + (ratios - 1) * pmax(2 * gaps / estimates - 1, 0), 1)
}

# The values at which that test has the `critical` statistic, as two columns.
interval_ends <- function(estimates, errors, ratios, critical) {
  far <- critical * errors
  if (!any(ratios > 1, na.rm = TRUE)) return(cbind(estimates - far, estimates + far))
  share <- far / abs(estimates)
  root <- 2 - ratios + sqrt((2 - ratios)^2 + 8 * (ratios - 1) * share)
  near <- ifelse(ratios > 1 & share > 0.5, 2 * far / root, far)
  estimates + cbind(-ifelse(estimates > 0, near, far), ifelse(estimates > 0, far, near))
}

estimate_table <- function(terms, estimates, errors, ratios, df) {
  statistic <- estimates / errors * ratios
  list2DF(list(
    term = terms, estimate = estimates, std.error = errors, statistic = statistic,
    p.value = t_p_value(statistic, df)
  ))
}

with_interval <- function(table, ratios, critical) {
  ends <- interval_ends(table$estimate, table$std.error, ratios, critical)
  table$conf.low <- ends[, 1]
  table$conf.high <- ends[, 2]
  table
}

t_critical <- function(df, level) stats::qt((1 - level) / 2, df, lower.tail = FALSE)

t_p_value <- function(statistic, df) 2 * stats::pt(-abs(statistic), df)
