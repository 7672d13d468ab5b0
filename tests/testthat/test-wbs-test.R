# The mixture's p-value by its definition.
simulated_tail <- function(dense, group, known = FALSE, draws = 40000) {
  n <- nrow(dense$w)
  errors <- matrix(rnorm(n * draws), n)
  squares <- colSums(crossprod(dense$loadings[, group, drop = FALSE], errors)^2)
  noise <- if (known) 1 else colSums(residual_on(dense$fitted_space, errors)^2) / dense$divisor
  mean(squares / noise > sum(dense$b[group]^2))
}

data <- simulated(50, 150, alpha = 0.4)
nulls <- which(data$beta == 0)

test_that("the statistic and the normal null follow the formula", {
  fit <- moce(data$x, data$y, "paper", seed = 1)
  dense <- dense_default(fit, data, calibrate = FALSE)
  for (group in list(1, 1:10, 1:150)) {
    v <- crossprod(dense$loadings[, group])
    statistic <- (sum(dense$b[group]^2) - sum(diag(v))) / sqrt(2 * sum(v^2))
    test <- wbs_test(fit, group)
    expect_equal(test$statistic, c(W_bs = statistic), tolerance = 1e-6)
    expect_equal(test$p.value, pnorm(-statistic), tolerance = 1e-6)
  }
  expect_identical(wbs_test(fit)$p.value, test$p.value)
})

test_that("the mixture p-value equals a simulation of its law, for groups of every size", {
  skip_on_cran()
  withr::local_seed(1)
  default <- moce(data$x, data$y, lambda = "min", method = "moce", seed = 1)
  ridge <- update(default, method = "ridge")
  robust <- update(default, robust = "HC1")
  paper <- update(default, method = "paper")
  cases <- list(
    list(default, dense_default(default, data), FALSE),
    list(ridge, dense_fit(ridge, data, ridge_scores), FALSE),
    list(robust, dense_default(robust, data, robust = TRUE), TRUE),
    list(paper, dense_default(paper, data, calibrate = FALSE), FALSE)
  )
  groups <- c(lapply(c(1, 2, 12, 30, 45, 60, 147), function(size) nulls[1:size]), list(1:150))
  for (case in cases) {
    expected <- vapply(groups, function(group) simulated_tail(case[[2]], group, case[[3]]), 0)
    expect_near_share(wbs_test(case[[1]], groups, "mixture")$p.value, expected, 40000)
  }
})

test_that("the mixture is exact where its law has a name", {
  for (rows in c(32, 32 * 2000)) {
    fit <- moce(mpg ~ ., mtcars[rep_len(1:32, rows), ])
    tests <- wbs_test(fit, as.list(1:10))
    expect_lt(max(abs(tests$p.value - results(fit)[, 4]) / pmax(results(fit)[, 4], 1e-300)), 1e-6)
  }
  known <- moce(data$x, data$y, sigma = 0.2, method = "moce", seed = 1)
  expect_lt(max(abs(wbs_test(known, as.list(1:150))$p.value / results(known)[, 4] - 1)), 1e-6)
})

test_that("the mixture p-value falls steadily into the far tail", {
  fit <- moce(data$x, data$y, keep = 1:2, method = "moce", seed = 1)
  for (group in list(1:2, 1:20, 1:150)) {
    p_values <- vapply(10^seq(-2, 3, 0.1), function(factor) {
      fit$inference$estimates <- fit$inference$estimates * factor
      wbs_test(fit, group)$p.value
    }, 0)
    expect_true(all(p_values >= 0 & p_values <= 1))
    expect_true(all(diff(p_values) < 0 | p_values[-1] == 1))
    expect_lt(min(p_values), 1e-50)
  }
})

test_that("a list of groups gives a table with adjusted p-values", {
  fit <- moce(data$x, data$y, "moce", seed = 1)
  groups <- list(first = c("x1", "x2"), 3:20, last = 141:150)
  for (test in list(wbs_test, wald_test, max_test)) {
    table <- test(fit, groups, adjust = "BH")
    expect_identical(table$group, c("first", "2", "last"))
    expect_identical(table$p.value, unname(vapply(groups, function(g) test(fit, g)$p.value, 0)))
    expect_identical(table$adj.p.value, p.adjust(table$p.value, "BH"))
    expect_s3_class(test(fit, 1:2), "htest")
  }
})
