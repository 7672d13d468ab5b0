simulated <- function(n, p, ..., seed = 1) withr::with_seed(seed, moce_simulate(n, p, ...))

# Columns in different units and with different means.
unscaled <- function(n, p, ..., seed = 1) {
  data <- simulated(n, p, ..., seed = seed)
  data$x[] <- t(t(data$x) * (1 + seq_len(p) %% 7) + seq_len(p) %% 3)
  data
}

# The exposure `d` has effect 0.5, and shares many weak causes with the response.
confounded <- function() {
  z <- moce_simulate(100, 200, alpha = 0.5)$x
  m <- drop(z %*% (1 / (1:200)^2))
  d <- 1.6 * m + rnorm(100)
  list(x = cbind(d, z), y = 0.5 * d + m + rnorm(100))
}

shared_data <- function(name) {
  folder <- Sys.getenv("MOCE_DATA")
  testthat::skip_if(!nzchar(folder), "MOCE_DATA is not set")
  readRDS(file.path(folder, paste0(name, ".rds")))
}

quietly <- function(value) suppressMessages(suppressWarnings(value))

results <- function(fit) unname(coef(summary(fit)))

standard_errors <- function(fit) unname(coef(summary(fit))[, 2])

expect_refused <- function(value, pattern) {
  testthat::expect_error(value, pattern, class = "moce_error")
}

expect_like_lm <- function(fit, model, tolerance = 1e-8) {
  testthat::expect_equal(confint(fit), confint(model)[-1, , drop = FALSE], tolerance = tolerance)
  testthat::expect_equal(sigma(fit), sigma(model), tolerance = tolerance)
  testthat::expect_equal(df.residual(fit), df.residual(model))
  testthat::expect_equal(nobs(fit), nobs(model))
  testthat::expect_equal(fitted(fit), fitted(model), tolerance = tolerance)
  testthat::expect_equal(residuals(fit), residuals(model), tolerance = tolerance)
}

# The text on a plot.
drawn_text <- function(...) {
  path <- withr::local_tempfile()
  withr::with_pdf(path, plot(...), compress = FALSE, useKerning = FALSE)
  lines <- grep(" Tj$", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE)
  trimws(sub(".* Tm \\((.*)\\) Tj$", "\\1", lines))
}

# Runs R code in a new process that sees the installed package, and returns its output.
run_script <- function(code, prefix = "") {
  testthat::skip_on_os("windows")
  script <- withr::local_tempfile(lines = c("library(moce)", deparse(substitute(code))))
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = ":"), R_TESTS = "")
  system(paste(prefix, shQuote(file.path(R.home("bin"), "Rscript")), script, "2>&1"), intern = TRUE)
}
