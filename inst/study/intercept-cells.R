# The intercept in the calibration study's designs. Needs common.R and calibration-cells.R.

intercept_cells <- subset(calibration_cells, errors == "normal" & design != "widest")

# A tenth of the rows are left out. Every column has mean 1, so the intercept sums all the effects.
intercept_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  measures <- sapply(replicates, function(replicate) {
    data <- calibration_data(x, cell, replicate)
    new <- sample.int(nrow(x), nrow(x) %/% 10)
    fit <- quietly(moce::moce(x[-new, ] + 1, data$y[-new]))
    intercept <- moce::tidy(fit, conf.int = TRUE, intercept = TRUE)[1, ]
    truth <- -sum(data$beta)
    intercept$conf.low <= truth && truth <= intercept$conf.high
  })
  measures <- monte_carlo(rbind(intercept_coverage = measures))
  data.frame(cell[c("design", "signals")], measures, row.names = NULL)
}
