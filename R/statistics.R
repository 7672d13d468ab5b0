# Statistics and intervals of single columns. A column's statistic is Wald's times its score ratio,
# which is 1 unless it has a score test of zero.

column_statistics <- function(fit) fit$coefficients / fit$standard_errors * fit$score_ratios

# The differences `estimates - rhs`, scaled so that Wald's formula gives that test.
tested_gaps <- function(estimates, rhs, ratios) {
  .Call(wrap__tested_gaps, estimates, rep_len(as.double(rhs), length(estimates)), ratios)
}

# The values at which that test has the `critical` statistic, as two columns.
interval_ends <- function(estimates, errors, ratios, critical) {
  matrix(.Call(wrap__interval_ends, estimates, critical * errors, ratios), ncol = 2, byrow = TRUE)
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
