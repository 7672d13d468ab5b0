# What the calibration study's designs show of new rows and intercepts. Needs common.R and
# calibration-cells.R.

prediction_cells <- subset(calibration_cells, errors == "normal" & design != "widest")

# A tenth of the rows are held out. Every column has mean 1, so the intercept sums all the effects.
prediction_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  measures <- sapply(replicates, function(replicate) {
    data <- calibration_data(x, cell, replicate)
    new <- sample.int(nrow(x), nrow(x) %/% 10)
    fit <- quietly(moce::moce(x[-new, ] + 1, data$y[-new]))
    limits <- stats::predict(fit, x[new, ] + 1, interval = "prediction")
    intercept <- moce::tidy(fit, conf.int = TRUE, intercept = TRUE)[1, ]
    truth <- -sum(data$beta)
    c(
      new_coverage = mean(limits[, 2] <= data$y[new] & data$y[new] <= limits[, 3]),
      intercept_coverage = intercept$conf.low <= truth && truth <= intercept$conf.high
    )
  })
  data.frame(cell[c("design", "signals")], monte_carlo(measures), row.names = NULL)
}
