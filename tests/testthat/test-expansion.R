test_that("the expanded model holds the selection and has the size asked for", {
  data <- simulated(61, 200)
  fit <- moce(data$x, data$y, "moce", seed = 1)
  expect_length(fit$expanded, 30)
  expect_true(all(fit$selected %in% fit$expanded))
  expect_false(identical(update(fit, seed = 2)$expanded, fit$expanded))
  expect_length(update(fit, control = moce_control(size = 58))$expanded, 58)
  expect_identical(update(fit, control = moce_control(size = 0))$expanded, fit$selected)
  expect_identical(update(fit, expanded = 1:4)$expanded, sort(union(1:4, fit$selected)))
  expect_length(update(fit, method = "ridge")$expanded, 0)
  expect_refused(update(fit, expanded = 1:59), "`expanded`.*at most 58")

  empty <- update(fit, lambda = 100, control = moce_control(size = 0))
  expect_like_dense(empty, dense_default(empty, data))
})

test_that("the paper's rule sets the size, and takes the columns active at lambda_a", {
  data <- simulated(100, 300)
  lambda_max <- max(abs(crossprod(data$x, data$y))) / 100
  for (constant in c(2, 8)) {
    fit <- moce(data$x, data$y, "paper", lambda = 0.2, seed = 1, control = list(C = constant))
    lambda_a <- constant * min(1 / sqrt(100 * length(fit$selected)), sqrt(2 * log(300)) / 100)
    expect_length(fit$expanded, floor(100 * (1 - lambda_a / lambda_max)))
    expect_true(all(moce(data$x, data$y, lambda = lambda_a)$selected %in% fit$expanded))
  }
})

test_that("a kept column's own predictors enter the expanded model and its score", {
  data <- withr::with_seed(1, confounded())
  control <- moce_control(foldid = rep(1:10, 10), size = 0)
  own <- 1L + moce(data$x[, -1], data$x[, 1], "moce", control = control)$selected
  fit <- moce(data$x, data$y, "moce", keep = "d", control = control)
  expect_identical(fit$expanded, sort(union(fit$selected, own)))

  fit <- update(fit, method = "ridge")
  scores <- function(x) {
    z <- residual_on(x[, union(fit$selected[-1], own), drop = FALSE], x[, 1])
    cbind(z / sum(z * x[, 1]), ridge_scores(x)[, -1])
  }
  expect_like_dense(fit, dense_fit(fit, data, scores))
})

test_that("nearly dependent kept columns get standard errors no smaller than least squares'", {
  data <- simulated(80, 200)
  powers <- outer(1990 + 1:80 / 4, 1:3, "^")
  fit <- moce(cbind(powers, data$x), data$y, keep = 1:3, method = "moce", seed = 1)
  least <- sigma(fit) * sqrt(diag(chol2inv(qr.R(qr(scale(powers, scale = FALSE))))))
  expect_gte(min(standard_errors(fit)[1:3] / least), 1)
})

test_that("a kept exposure is covered under confounding", {
  skip_on_cran()
  withr::local_seed(1)
  covered <- replicate(300, {
    data <- confounded()
    vapply(c("soft", "moce", "ridge"), function(method) {
      prod(confint(moce(data$x, data$y, method, keep = "d"), "d") - 0.5) < 0
    }, NA)
  })
  expect_gte(min(rowMeans(covered)), 0.9)
  expect_between(mean(covered["soft", ]), 0.93, 0.99)
})
