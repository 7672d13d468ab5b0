# Coverage of one coefficient, 0.5 on the first column, where the average over coefficients would
# hide a failure. Each problem has an argument of moce() as its remedy. Needs common.R.

exposure_problems <- list(
  confounding = function(remedy) {
    controls <- moce::moce_simulate(100, 200, alpha = 0.5)$x
    confounder <- drop(controls %*% (1 / (1:200)^2))
    exposure <- 1.6 * confounder + stats::rnorm(100)
    y <- 0.5 * exposure + confounder + stats::rnorm(100)
    list(x = cbind(exposure, controls), y = y, keep = if (remedy) 1)
  },
  adjacent = function(remedy) {
    x <- moce::moce_simulate(100, 500, alpha = 0.5)$x
    y <- drop(x[, 1:3] %*% c(0.5, 0.4, 0.3)) + stats::rnorm(100)
    list(x = x, y = y, keep = if (remedy) 1)
  },
  unequal = function(remedy) {
    x <- moce::moce_simulate(100, 500)$x
    y <- 0.5 * x[, 1] + x[, 2] + x[, 3] + abs(x[, 1]) * stats::rnorm(100)
    list(x = x, y = y, robust = if (remedy) TRUE)
  }
)

exposure_cell <- function(cell, replicates) {
  measures <- sapply(replicates, function(replicate) {
    set.seed(replicate)
    arguments <- c(exposure_problems[[cell$problem]](cell$remedy), method = cell$method)
    interval <- stats::confint(do.call(moce::moce, arguments), 1)
    c(coverage = interval[1] <= 0.5 && 0.5 <= interval[2], length = interval[2] - interval[1])
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
