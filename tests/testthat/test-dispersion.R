test_that("a wide quasi fit weights counts as the negative binomial law does", {
  withr::local_seed(1)
  x <- noise(600, 320)
  depth <- rnorm(600)
  means <- 10 * exp(depth + 0.5 * x[, 1])
  y <- rnbinom(600, mu = means, size = 2)
  fit <- expect_silent(moce(x, y, offset = depth, family = "quasipoisson"))
  information <- means / (1 + means / 2)
  expect_gt(cor(fit$likelihood$working_weights, information), 0.95)
  # With one dispersion for all rows, the error would be about a quarter too small.
  error <- sqrt(solve(crossprod(cbind(1, x[, 1]) * sqrt(information)))[2, 2])
  expect_equal(fit$standard_errors[1] / error, 1.1, tolerance = 0.12)
  expect_equal(deviance(fit), sum(poisson()$dev.resids(y, fitted(fit), 1)))
  lasso <- fitted(fit, coefficients = "lasso")
  expect_equal(deviance(fit, coefficients = "lasso"), sum(poisson()$dev.resids(y, lasso, 1)))
  scan <- moce_scan(x, cbind(y), offset = depth, family = "quasipoisson")
  expect_equal(scan$std.error[1], fit$standard_errors[1])
})

test_that("the test of all columns holds its level on beta-binomial shares", {
  rejected <- vapply(1:40, function(seed) {
    withr::local_seed(seed)
    trials <- 1 + rpois(80, 30 * rlnorm(80))
    hits <- rbinom(80, trials, rbeta(80, 3, 3))
    fit <- moce(noise(80, 200), cbind(hits, trials - hits), family = "quasibinomial")
    group_test(fit)$p.value < 0.05
  }, NA)
  expect_lte(sum(rejected), 5)
})

test_that("many covariates give a logistic fit the dispersion of an unrelated column's score", {
  withr::local_seed(1)
  y <- rbinom(200, 1, 0.3)
  x <- noise(200, 400)
  for (count in c(5, 40)) {
    covariates <- noise(200, count)
    null <- glm(y ~ covariates, binomial)
    ratio <- sum(resid(null, "response")^2) / sum(null$weights * (1 - hatvalues(null)))
    fit <- moce(x, y, family = "binomial", covariates = covariates)
    dispersions <- soft_parts(fit)$observations$dispersions
    expect_equal(dispersions$nominal, if (count == 5) 1 else ratio, tolerance = 0.01)
    expect_lt(sd(as.data.frame(fit)$statistic[1:400]), 1.05)
  }
})
