#' Simulate the paper's set-up
#'
#' Draws a sparse linear model as in the simulations of Wang, Zhou, Tang and
#' Song (2019). It uses R's random number generator, so [set.seed()] governs it.
#'
#' The rows of `x` are normal with AR(1) correlation `alpha`; each column is
#' then centred and scaled to mean square 1. The signals sit at random places
#' and are drawn from U(0.05, 0.6). The errors are normal with standard
#' deviation `2 * sqrt(signals / n)`, or `2 * sqrt(1 / n)` with no signals.
#'
#' @param n,p The numbers of rows and columns.
#' @param signals The number of non-zero coefficients.
#' @param alpha The correlation of neighbouring columns, between -1 and 1.
#' @return A list of the matrix `x`, the response `y`, the true coefficients
#'   `beta` and the error's standard deviation `sigma`.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300)
#' confint(moce(data$x, data$y), data$beta != 0)
#' data$beta[data$beta != 0]
#' @export
moce_simulate <- function(n, p, signals = 3, alpha = 0) {
  check_count(n, "n", min = 2)
  check_count(p, "p")
  check_count(signals, "signals", min = 0, max = p)
  check_number(alpha, "alpha", above = -1, below = 1)
  check_memory(8 * n * p, "`x`", "Lower `n` or `p`")

  x <- matrix(0, n, p, dimnames = list(NULL, complete_names(NULL, p, "x")))
  latent <- stats::rnorm(n)
  for (j in seq_len(p)) {
    latent <- alpha * latent + sqrt(1 - alpha^2) * stats::rnorm(n)
    centred <- latent - mean(latent)
    x[, j] <- centred / sqrt(mean(centred^2))
  }
  beta <- numeric(p)
  beta[sample.int(p, signals)] <- stats::runif(signals, 0.05, 0.6)
  sigma <- 2 * sqrt(max(signals, 1) / n)
  y <- drop(x %*% beta) + stats::rnorm(n, sd = sigma)
  list(x = x, y = y, beta = beta, sigma = sigma)
}
