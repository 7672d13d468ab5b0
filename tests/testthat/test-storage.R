# A fit on demand shares no pass with the fit of the same numbers in doubles.

counts <- withr::with_seed(1, {
  x <- matrix(rbinom(60 * 200, 2, 0.07), 60, dimnames = list(NULL, paste0("g", 1:200)))
  x[, 1:3] <- rbinom(180, 2, 0.4)
  x[, 7] <- 1L
  x[, 9] <- 2L - x[, 2]
  eta <- drop(x[, 1:3] %*% c(2, -1.5, 0.5))
  list(
    x = x, gaussian = eta + rnorm(60), skewed = eta + rlnorm(60, 0, 1.5),
    binomial = rbinom(60, 1, plogis(eta - 1)), poisson = rpois(60, exp(eta / 2)),
    cox = survival::Surv(rexp(60) / exp(eta), rbinom(60, 1, 0.8)),
    weights = c(0, 0, rexp(58)), groups = rep(1:12, 5), further = cbind(age = rnorm(60, 1e6))
  )
})

calls <- with(counts, list(
  plain = list(gaussian),
  skewed = list(skewed, keep = 3),
  robust = list(gaussian, weights = weights, robust = TRUE, covariates = further),
  panel = list(gaussian, absorb = groups, cluster = groups),
  serial = list(gaussian, lags = 2),
  binomial = list(binomial, family = "binomial", covariates = 5),
  poisson = list(poisson, family = "poisson", weights = weights, robust = TRUE),
  cox = list(cox, strata = groups %% 2),
  moce = list(gaussian, "moce", seed = 1),
  paper = list(gaussian, "paper", seed = 1),
  ridge = list(gaussian, "ridge", keep = 3, seed = 1)
))

refusals <- list(
  panel = c("intercept", "predictions"), cox = "intercept", moce = c("intercept", "sets"),
  paper = c("intercept", "sets"), ridge = c("intercept", "sets")
)

test_that("integer, logical and sparse matrices give the fit of their doubles, and hold no W", {
  skip_if_not_installed("Matrix")
  for (name in names(calls)) {
    fit_of <- function(x) quietly(do.call(moce, c(list(x), calls[[name]])))
    expected <- every_answer(fit_of(counts$x + 0), counts$x)
    expect_identical(names(Filter(is.character, expected)), refusals[[name]] %||% character())
    for (x in list(counts$x, Matrix::Matrix(counts$x, sparse = TRUE))) {
      fit <- fit_of(x)
      expect_equal(every_answer(fit, x), expected, tolerance = 1e-6, label = name)
      expect_lt(ncol(fit$inference$w), 60)
    }
  }
  flags <- counts$x > 0
  expected <- every_answer(quietly(moce(flags + 0, counts$gaussian)), flags + 0)
  for (x in list(flags, methods::as(Matrix::Matrix(flags, sparse = TRUE), "nMatrix"))) {
    expect_equal(every_answer(quietly(moce(x, counts$gaussian)), x), expected, tolerance = 1e-6)
  }
})

test_that("a design on demand that its repeats make narrow gives the same fit", {
  for (width in c(8, 45, 70)) {
    x <- counts$x[, rep_len(seq_len(width), 200)]
    for (method in c("soft", "moce", "ridge")) {
      fit_of <- function(x) quietly(moce(unname(x), counts$gaussian, method, seed = 1))
      expect_equal(every_answer(fit_of(x), x), every_answer(fit_of(x + 0), x), tolerance = 1e-6)
    }
  }
})

test_that("a scan on demand equals that of the doubles, with missing values on both sides", {
  skip_if_not_installed("Matrix")
  x <- replace(counts$x, seq(5, 12000, 37), NA)
  y <- cbind(a = counts$poisson, b = replace(rev(counts$poisson), 3:4, NA))
  for (family in c("gaussian", "poisson")) {
    scan <- function(x) quietly(moce_scan(x, y, family = family, impute = TRUE))
    expect_equal(scan(x), scan(x + 0), tolerance = 1e-6)
    expect_equal(scan(Matrix::Matrix(x, sparse = TRUE)), scan(x + 0), tolerance = 1e-6)
  }
})

test_that("a sparse matrix too large to copy is fitted, and a damaged one is refused", {
  skip_if_not_installed("Matrix")
  x <- withr::with_seed(1, Matrix::rsparsematrix(200, 20000, 0.05))
  y <- 3 * x[, 1] + sin(1:200)
  withr::local_options(moce.max_memory = 4 * prod(dim(x)))
  expect_identical(effect_sets(quietly(moce(x, y)))$lead, "x1")
  x@i[1] <- 500L
  expect_refused(moce(x, y), "`x`.*dgCMatrix")
})

test_that("large doubles hold no W, and rounding moves them by under 1e-4 of an error", {
  withr::local_seed(1)
  for (own in c(1, 0.1, 0.02, 0.001)) {
    x <- sqrt(own) * matrix(rnorm(800 * 1600), 800) + sqrt(1 - own) * rnorm(800)
    for (y in list(rnorm(800), 3 * x[, 5] + rnorm(800))) {
      fit <- moce(x, y)
      expect_lt(length(fit$inference$w), length(x) / 10)
      # To absorb one level changes nothing, but keeps the fit in double precision.
      exact <- moce(x, y, absorb = rep(1, 800))
      expect_identical(dim(exact$inference$w), dim(x))
      expect_lt(max(abs(results(fit) - results(exact))[, 1:2] / standard_errors(exact)), 1e-4)
    }
  }
  scan <- moce_scan(x, cbind(y))
  expect_equal(cbind(scan$estimate, scan$std.error), unname(results(fit)[, 1:2]))
})
