# The default sandwich, where the textbook's fails.

rare_columns <- function(n, p, share) matrix(rbinom(n * p, 1, share), n)

familywise_error <- function(fit, replicates = 60) {
  mean(replicate(replicates, any(results(quietly(fit()))[, 5] < 0.05, na.rm = TRUE)))
}

test_that("each column has Satterthwaite's degrees of freedom", {
  x <- model.matrix(~ wt + hp, mtcars)
  scores <- x %*% solve(crossprod(x))
  expected <- unname(colSums(scores^2)^2 / colSums(scores^4))[-1]
  expect_equal(tidy(moce(mpg ~ wt + hp, mtcars, robust = TRUE))$df, expected)
})

test_that("rare columns give no false findings, whatever the kind of errors", {
  skip_on_cran()
  skip_if_not_installed("survival")
  withr::local_seed(1)
  x <- rare_columns(300, 40, 0.01)
  kinds <- list(
    list(robust = TRUE), list(cluster = gl(30, 10)), list(lags = "auto"),
    list(cluster = list(gl(30, 10), rep(1:20, 15)))
  )
  responses <- list(
    gaussian = function() rnorm(300), poisson = function() rpois(300, 2),
    cox = function() survival::Surv(rexp(300), rbinom(300, 1, 0.9))
  )
  for (family in names(responses)) {
    for (kind in if (family == "cox") kinds[-3] else kinds) {
      fit <- function() do.call(moce, c(list(x, responses[[family]](), family = family), kind))
      expect_lte(familywise_error(fit), 0.15)
    }
  }
  expect_gt(familywise_error(function() moce(x, rnorm(300), robust = "HC1")), 0.5)
})

test_that("a column that one row fits alone has about its classical standard error", {
  data <- withr::with_seed(1, list(x = cbind(1:200 == 7, rnorm(200)), y = rnorm(200)))
  classical <- coef(summary(lm(data$y ~ data$x)))[2, 2]
  for (kind in list(list(robust = TRUE), list(cluster = gl(20, 10)), list(lags = 2))) {
    fit <- do.call(moce, c(unname(data), kind))
    expect_equal(standard_errors(fit)[1], classical, tolerance = 0.02)
    expect_equal(tidy(fit)$df[1], 1, tolerance = 0.2)
  }
})

test_that("with many rows a Cox model has coxph()'s sandwich, though a column drifts with time", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  x <- matrix(rnorm(6000), 3000)
  y <- survival::Surv(rexp(3000, exp(2 * x[, 1] + x[, 2]^2)), rbinom(3000, 1, 0.8))
  firm <- gl(300, 10)
  errors <- function(model) unname(sqrt(diag(vcov(model))))
  expected <- errors(survival::coxph(y ~ x, robust = TRUE))
  expect_equal(errors(moce(x, y, robust = TRUE)) / expected, c(1, 1), tolerance = 0.005)
  expected <- errors(survival::coxph(y ~ x, cluster = firm))
  expect_equal(errors(moce(x, y, cluster = firm)) / expected, c(1, 1), tolerance = 0.005)
})
