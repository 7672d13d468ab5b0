pattern <- "Too few rows or clusters"

# Holm's error under HC1, for errors of one variance.
simulated_error <- function(x, weights) {
  decomposition <- qr(cbind(1, x) * sqrt(weights))
  scores <- tcrossprod(qr.Q(decomposition), solve(qr.R(decomposition)))[, -1]
  errors <- matrix(rnorm(nrow(x) * 1000), nrow(x)) * sqrt(weights)
  df <- nrow(x) - ncol(x) - 1
  variances <- crossprod(scores^2, qr.resid(decomposition, errors)^2) * nrow(x) / df
  limit <- qt(1 - 0.025 / ncol(x), df)
  mean(colSums(abs(crossprod(scores, errors)) > limit * sqrt(variances)) > 0)
}

test_that("a tall robust fit warns where its error is well over 10%, and not where it is under", {
  withr::local_seed(1)
  z <- matrix(rnorm(200 * 30), 200)
  cases <- list(
    list(x = z, weights = rep(1, 200), warns = FALSE),
    list(x = z[, 1:5], weights = runif(200, 1, 3), warns = FALSE),
    list(x = z, weights = rlnorm(200), warns = TRUE),
    list(x = exp(1.5 * z), weights = rep(1, 200), warns = TRUE),
    list(x = (z > 1.9) + 0, weights = rep(1, 200), warns = TRUE)
  )
  for (case in cases) {
    error <- simulated_error(case$x, case$weights)
    if (case$warns) expect_gt(error, 0.13) else expect_lt(error, 0.09)
    said <- capture_warnings(moce(case$x, rnorm(200), weights = case$weights, robust = TRUE))
    expect_identical(any(grepl(pattern, said)), case$warns)
  }
})

test_that("the warning names the rare column, under every kind of sandwich", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  x <- cbind(a = rnorm(300), b = rnorm(300), rare = rep(1:0, c(1, 299)))
  y <- rnorm(300)
  life <- survival::Surv(replace(rexp(300), 1, 1), rep(1, 300))
  fits <- list(
    function(x) moce(x, y, robust = TRUE),
    function(x) moce(x, y, cluster = gl(30, 10)),
    function(x) moce(x, y, lags = "auto"),
    function(x) moce(x, round(exp(y)) + 1, family = "poisson", robust = TRUE),
    function(x) moce(x, life, robust = TRUE),
    function(x) moce(x, life, cluster = gl(30, 10))
  )
  for (fit in fits) {
    expect_warning(fit(x), paste0(pattern, ".*such as \"rare\", for"))
    expect_silent(fit(x[, 1:2]))
  }
  one_treated <- cbind(x[, 1:2], treated = rep(1:0, c(10, 290)))
  expect_warning(moce(one_treated, y, cluster = gl(30, 10)), "\"treated\"")
  expect_silent(moce(x, y, robust = TRUE, covariates = "rare"))
})
