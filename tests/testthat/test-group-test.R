test_that("reduced-model scores equal the dense formulas, for groups of every size", {
  for (shape in list(c(50, 140), c(70, 50))) {
    data <- unscaled(shape[1], shape[2], signals = 6, alpha = 0.7)
    weights <- 1 + seq_len(shape[1]) %% 3
    plain <- moce(data$x, data$y)
    robust <- moce(data$x, data$y, weights = weights, robust = TRUE)
    cases <- list(
      list(plain, dense_soft(plain, data)),
      list(robust, dense_soft(robust, data, robust = TRUE, weights = weights))
    )
    for (case in cases) {
      inside <- case[[1]]$expanded
      outside <- setdiff(seq_len(shape[2]), inside)
      groups <- list(
        inside[1], outside[1], outside[1:9], c(outside[1:5], inside[c(3, 1)], outside[20]), inside,
        seq_len(min(55, shape[2] - 1)), seq_len(0.8 * shape[2]), seq_len(shape[2])
      )
      for (group in groups) expect_group_tests(case[[1]], dense_reduced(case[[2]], group), group)
    }
  }
})

test_that("a lasso that fits noise does not make all the columns significant", {
  skip_on_cran()
  withr::local_seed(1)
  x <- matrix(rnorm(30 * 2000), 30)
  draws <- list(gaussian = function() rnorm(30), quasipoisson = function() rnbinom(30, 2.5, mu = 5))
  for (family in names(draws)) {
    whole <- function() quietly(group_test(moce(x, draws[[family]](), family = family))$p.value)
    p_values <- replicate(400, whole())
    expect_lt(mean(p_values < 0.05), 0.06, label = family)
    expect_lt(mean(p_values < 0.01), 0.02, label = family)
  }
})

test_that("a group of one column is its t test", {
  data <- withr::with_seed(1, confounded())
  for (sigma in list(NULL, 1.2)) {
    fit <- moce(data$x, data$y, keep = "d", sigma = sigma)
    expect_lt(max(abs(group_test(fit, as.list(1:201))$p.value / results(fit)[, 4] - 1)), 1e-6)
  }
})

test_that("a least-squares fit tests a group by its residuals on the other columns", {
  data <- unscaled(60, 12, alpha = 0.9)
  fit <- moce(data$x, data$y)
  std <- standardized(data$x, data$y)
  for (group in list(2, c(7, 3, 4), 1:12)) {
    u <- residual_on(std$x[, -group, drop = FALSE], std$x[, group, drop = FALSE])
    expect_group_tests(fit, list(s = drop(crossprod(u, std$y)), terms = sigma(fit) * u), group)
  }
})

test_that("other methods combine their own W_bs and t tests", {
  data <- simulated(50, 150)
  for (method in c("moce", "paper", "ridge")) {
    fit <- moce(data$x, data$y, method, seed = 1)
    parts <- c(wbs_test(fit, 1:30, "mixture")$p.value, cauchy_mean(results(fit)[1:30, 4]))
    expect_equal(group_test(fit, 1:30)$p.value, cauchy_mean(parts))
  }
})

test_that("integer, logical and zero-weight input are tested as they were fitted", {
  data <- simulated(60, 130)
  x <- data$x > 0
  groups <- list(1:7, 1:60, 1:130)
  expected <- group_test(moce(x[-(1:5), ] + 0, data$y[-(1:5)]), groups)
  for (form in list(x, x + 0L)) {
    fit <- moce(form, data$y, weights = rep(0:1, c(5, 55)))
    expect_equal(group_test(fit, groups), expected)
  }
})

test_that("nearly dependent kept columns are tested as a well-conditioned basis of them is", {
  data <- simulated(80, 200)
  powers <- outer(1990 + 1:80 / 4, 1:3, "^")
  fit <- moce(cbind(powers, data$x), data$y + 1:80 / 400, keep = 1:3)
  # The three are so alike that the group is the first of them, tested alone.
  alone <- group_test(moce(cbind(powers[, 1], data$x), data$y + 1:80 / 400, keep = 1), 1)
  expect_equal(qnorm(group_test(fit, 1:3)$p.value), qnorm(alone$p.value), tolerance = 0.2)
})

test_that("a column that is not identified still counts in a soft fit's groups", {
  data <- simulated(60, 120)
  data$x[, 3] <- data$x[, 1] + data$x[, 2]
  fit <- quietly(moce(data$x, data$y + data$x[, 3], keep = 1:2))
  expect_identical(fit$aliased$reason, "not identified")
  expect_silent(table <- group_test(fit, list(1:3)))
  expect_identical(table$size, 3L)
  expect_lt(table$p.value, 1e-10)
  expect_warning(expect_identical(group_test(fit, 3)$p.value, NA_real_), "combinations")
})

test_that("a list of gene sets loses unknown and repeated names, with one message", {
  data <- simulated(40, 90)
  fit <- moce(data$x, data$y)
  sets <- list(a = c("x1", "absent", "x2", "x1"), b = c("x3", NA, "absent", "x1"), c = 5:6)
  for (test in list(group_test, wbs_test, wald_test, max_test)) {
    messages <- capture_messages(table <- test(fit, sets))
    expect_length(messages, 1)
    expect_match(messages, "2 names not among the columns \\(\"absent\".*1 repeat within")
    expect_identical(table, test(fit, list(a = 1:2, b = c(3, 1), c = 5:6)))
    expect_refused(test(fit, c("x1", "absent")), "unknown name \"absent\"")
    expect_refused(test(fit, list("ENSG1", "ENSG2")), "unknown name \"ENSG1\"")
  }
  expect_warning(table <- suppressMessages(group_test(fit, list("x1", "absent"))), "no column")
  expect_identical(table$size, 1:0)
})

test_that("both tests hold their size, and find a signal among its neighbours", {
  skip_on_cran()
  withr::local_seed(1)
  rejected <- replicate(300, {
    x <- moce_simulate(80, 200, alpha = 0.9)$x
    fit <- moce(x, 0.7 * x[, 10] + rnorm(80))
    groups <- list(1:20, 51:60, 101:200)
    c(group_test(fit, groups)$p.value, wbs_test(fit, groups)$p.value) < 0.05
  })
  expect_gte(min(rowMeans(rejected)[c(1, 4)]), 0.9)
  expect_lte(max(rowMeans(rejected)[-c(1, 4)]), 0.07)
})

test_that("riboflavin's genes are significant together", {
  data <- shared_data("riboflavin")
  fit <- moce(data$x, data$y)
  expect_lt(max(group_test(fit)$p.value, wbs_test(fit)$p.value), 1e-4)
})
