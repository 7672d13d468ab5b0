# What the calibration study's designs show of new rows, intercepts and missing values. Needs
# common.R and calibration-cells.R.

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

missing_cells <- expand.grid(
  missing = c(0, 0.02, 0.1), design = c("independent", "ar1", "mice"), stringsAsFactors = FALSE
)

# Three strong signals, and predictors that are missing completely at random.
missing_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  measures <- sapply(replicates, function(replicate) {
    data <- calibration_data(x, list(signals = "strong", errors = "normal"), replicate)
    holes <- replace(x, stats::runif(length(x)) < cell$missing, NA)
    fit <- suppressMessages(moce::moce(holes, data$y, impute = TRUE))
    calibration_measures(fit_results(fit), data)
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
