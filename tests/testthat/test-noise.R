# Clusters of unequal size that share a shock, with rows in no order.
clustered <- function(n, p, count = 12) {
  data <- unscaled(n, p, alpha = 0.4)
  withr::with_seed(2, {
    data$g <- sample(c(seq_len(count), sample.int(count, n - count, TRUE, seq_len(count))))
    data$y <- data$y + rnorm(count, sd = 0.3)[data$g]
    data$weights <- runif(n, 0.5, 3)
  })
  data
}

expect_like_estimatr <- function(fit, model) {
  table <- tidy(fit, conf.int = TRUE)
  for (field in intersect(c("std.error", "df", "p.value", "conf.low"), names(table))) {
    testthat::expect_equal(table[[field]], unname(model[[field]][-1]), tolerance = 1e-7)
  }
  testthat::expect_equal(vcov(fit), vcov(model)[-1, -1], ignore_attr = TRUE, tolerance = 1e-7)
}

test_that("least squares has each of estimatr's sandwiches, with and without weights", {
  skip_if_not_installed("estimatr")
  data <- clustered(70, 4)
  for (w in list(NULL, data$weights)) {
    peer <- function(...) estimatr::lm_robust(data$y ~ data$x, weights = w, ...)
    ours <- function(...) moce(data$x, data$y, weights = w, ...)
    expect_like_estimatr(ours(cluster = data$g, robust = "CR2"), peer(clusters = data$g))
    expect_like_estimatr(ours(robust = "HC3"), peer(se_type = "HC3"))
    expect_like_estimatr(ours(robust = "HC1"), peer(se_type = "HC1"))
    expect_like_estimatr(ours(robust = "HC0"), peer(se_type = "HC0"))
    stata <- peer(clusters = data$g, se_type = "stata")
    expect_like_estimatr(ours(cluster = data$g, robust = "HC1"), stata)
    expect_equal(standard_errors(ours(robust = TRUE)), unname(peer(se_type = "HC2")$std.error[-1]))
  }
})

test_that("small fits have sandwich's Newey-West and clustered covariances", {
  skip_if_not_installed("sandwich")
  data <- clustered(90, 3)
  model <- lm(data$y ~ data$x)
  for (lags in c(0, 1, 6)) {
    expected <- sandwich::NeweyWest(model, lags, prewhite = FALSE, adjust = TRUE)
    fit <- moce(data$x, data$y, lags = lags, robust = "HC1")
    expect_equal(vcov(fit), expected[-1, -1], ignore_attr = TRUE)
  }
  expected <- sandwich::vcovCL(model, data$g, "HC2")
  expect_equal(vcov(moce(data$x, data$y, cluster = data$g)), expected[-1, -1], ignore_attr = TRUE)
  counts <- withr::with_seed(1, rpois(90, 3))
  fit <- moce(data$x, counts, family = "poisson", robust = "HC3")
  model <- glm(counts ~ data$x, poisson, control = list(epsilon = 1e-13))
  expect_equal(vcov(fit), sandwich::vcovHC(model)[-1, -1], ignore_attr = TRUE, tolerance = 1e-6)
})

test_that("a small Cox fit has coxph()'s clustered covariance", {
  skip_if_not_installed("survival")
  lung <- na.omit(survival::lung[c("time", "status", "age", "sex", "inst")])
  formula <- survival::Surv(time, status) ~ age + sex
  model <- survival::coxph(formula, lung, cluster = inst)
  fit <- moce(formula, lung, cluster = ~ inst, robust = "HC0")
  expect_equal(vcov(fit), vcov(model), tolerance = 1e-6)
})

test_that("a wide fit's clustered errors, and its group tests, equal the dense formulas", {
  data <- clustered(80, 150, 16)
  fit <- moce(data$x, data$y, weights = data$weights, cluster = data$g)
  dense <- dense_soft(fit, data, robust = TRUE, cluster = data$g, weights = data$weights)
  expect_like_dense(fit, dense)
  expect_equal(tidy(fit)$df, dense$column_df)
  for (group in list(3, 1:9, 1:40, 1:150)) {
    expect_group_tests(fit, dense_reduced(dense, group), group)
  }

  gap <- coef(fit)[1:4]
  df <- 1 / mean(1 / dense$column_df[1:4])
  hotelling <- drop(gap %*% solve(dense$covariance[1:4, 1:4], gap)) * (df - 3) / (4 * df)
  expect_equal(wald_test(fit, 1:4)$p.value, pf(hotelling, 4, df - 3, lower.tail = FALSE))
})

test_that("simulated tests draw by cluster", {
  withr::local_seed(1)
  data <- clustered(80, 150, 11)
  fit <- moce(data$x, data$y, cluster = data$g)
  dense <- dense_soft(fit, data, robust = TRUE, cluster = data$g)
  # Each column has its own estimate of the noise, so each is divided by a chi-squared of its own.
  draws <- matrix(rnorm(11 * 4e4), ncol = 11) %*% scale(dense$terms, FALSE) / sqrt(10)
  critical <- quantile(apply(abs(draws) / sqrt(rchisq(length(draws), 10) / 10), 1, max), 0.95)
  reach <- (confint(fit, joint = TRUE)[, 2] - coef(fit)) / standard_errors(fit)
  common <- qt(pt(reach, dense$column_df), df.residual(fit))
  expect_equal(unname(common), rep(unname(critical), 150), tolerance = 0.02)
})

test_that("one covariance serves intervals, contrasts, tests and scans", {
  data <- clustered(80, 150)
  y <- cbind(a = data$y, b = rev(data$y))
  for (noise in list(list(cluster = data$g), list(lags = 3), list(lags = "auto"))) {
    for (columns in list(1:150, 1:6)) {
      x <- data$x[, columns]
      fit <- do.call(moce, c(list(x, data$y), noise))
      table <- tidy(fit, conf.int = TRUE)
      expect_equal(table$std.error, unname(sqrt(diag(vcov(fit)))))
      expect_equal(linear_contrast(fit, c(x2 = 1))[-1], table[2, -c(1, if (has_column_df(fit)) 6)],
        ignore_attr = TRUE
      )
      expect_equal(wald_test(fit, 2)$p.value, table$p.value[2])
      expect_equal(group_test(fit, 2)$p.value, table$p.value[2], tolerance = 1e-6)
      expect_equal(max_test(fit, 2, draws = 1e5)$p.value, table$p.value[2], tolerance = 0.05)
      scan <- do.call(moce_scan, c(list(x, y), noise))
      expect_equal(scan[scan$response == "a", -1], tidy(fit), ignore_attr = TRUE)
    }
  }
})

test_that("the labels' type, the order of rows and the number of threads change nothing", {
  data <- clustered(80, 150)
  fit <- moce(data$x, data$y, cluster = data$g, control = moce_control(threads = 1))
  expect_identical(results(update(fit, control = moce_control(threads = 2))), results(fit))
  for (labels in list(letters[data$g], factor(data$g, 20:1), as.Date("2020-01-01") + data$g)) {
    expect_identical(results(update(fit, cluster = labels)), results(fit))
  }
  expect_equal(results(moce(data$x[80:1, ], data$y[80:1], cluster = data$g[80:1])), results(fit))
  frame <- data.frame(y = data$y, firm = data$g, data$x)
  expect_identical(results(moce(y ~ ., frame, cluster = ~ firm)), results(fit))
  expect_identical(results(moce(y ~ ., frame, cluster = firm)), results(fit))
  expect_identical(results(moce(frame[-1], frame$y, cluster = ~ firm)), results(fit))
  frame$y[1:2] <- NA
  expect_identical(
    results(moce(y ~ . - firm, frame, cluster = data$g)),
    results(moce(data$x[-(1:2), ], data$y[-(1:2)], cluster = data$g[-(1:2)]))
  )
})

test_that("the summary states the kind of errors", {
  data <- clustered(80, 150)
  shown <- function(...) toString(capture.output(summary(moce(data$x, data$y, ...))))
  expect_match(shown(cluster = data$g), "Standard errors: CR2 sandwich on 12 clusters")
  expect_match(shown(lags = 2), "Standard errors: Newey-West with 2 lags")
  expect_match(shown(robust = TRUE), "Standard errors: HC2 sandwich,")
})

test_that("what clusters and lags cannot do is refused with a remedy", {
  data <- clustered(80, 150)
  fit <- function(...) moce(data$x, data$y, ...)
  expect_refused(fit(cluster = rep(1, 80)), "one cluster.*robust = TRUE")
  expect_refused(fit(cluster = data$g[-1]), "each of the 80 rows")
  expect_refused(fit(cluster = replace(data$g, 7, NA)), "missing in 1 row: 7")
  expect_refused(fit(cluster = list(data$g, data$g, data$g)), "at most two ways")
  expect_refused(fit(cluster = data$g, lags = 2), "`cluster` and `lags`")
  expect_refused(fit(cluster = data$g, sigma = 1), "`cluster` and `sigma`")
  expect_refused(fit(cluster = data$g, method = "ridge"), "does not take `cluster`")
  expect_refused(fit(lags = 80), "`lags`.*0 to 79")
  expect_refused(fit(robust = "HC4"), "`robust`")
  expect_refused(fit(robust = "CR2"), "no estimator for independent rows")
  expect_refused(fit(robust = "HC3", cluster = data$g), "one way of clusters.*\"CR2\"")
  expect_refused(fit(robust = "HC0", lags = 2), "a series.*\"HC1\"")
  expect_warning(fit(cluster = rep(1:5, 16)), "only 5 clusters")
  expect_refused(wald_test(fit(cluster = data$g), 1:12), "at most 11 restrictions.*group_test")
  expect_refused(confidence_region(fit(cluster = data$g), 1:12), "at most 11 restrictions")
  shuffled <- setNames(mtcars$carb, rev(rownames(mtcars)))
  expect_refused(moce(mpg ~ wt, mtcars, cluster = shuffled), "different order")
  cluster <- identity
  expect_refused(moce(mpg ~ wt + cluster(carb), mtcars), "cluster = ~ carb")
})

test_that("an outlier among a rare column's few rows is no finding", {
  data <- withr::with_seed(1, list(x = matrix(rbinom(6e4, 2, 0.01), 200), y = rlnorm(200)))
  data$x[, 1] <- seq_len(200) == which.max(data$y)
  data$y[which.max(data$y)] <- 40
  fit <- quietly(moce(data$x, data$y))
  # The chance that one given row holds the largest error is 1 in 200.
  expect_gt(results(fit)[1, 4], 1 / 1000)
  expect_gt(group_test(fit, 1)$p.value, 1 / 1000)
  expect_equal(sqrt(vcov(fit, 1)[1]), standard_errors(fit)[1])
  expect_gt(results(quietly(moce(data$x, data$y, "ridge", seed = 1)))[1, 4], 1 / 1000)
  expect_gt(results(quietly(moce(data$x[, 1:3], data$y)))[1, 4], 1 / 1000)
})

test_that("an effect on one row casts no doubt on the rare columns that lack that row", {
  data <- withr::with_seed(1, list(x = matrix(rbinom(6e4, 1, 0.02), 200), y = rnorm(200)))
  data$x[, 1:2] <- cbind(1:200 == 1, 1:200 %in% 2:4)
  fit <- quietly(moce(data$x, data$y + 15 * data$x[, 1] + 5 * data$x[, 2]))
  expect_gt(results(fit)[1, 4], 1 / 1000)
  expect_lt(results(fit)[2, 5], 1e-6)
  expect_equal(log(group_test(fit, 2)$p.value), log(results(fit)[2, 4]))
})
