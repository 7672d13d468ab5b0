inferred <- function(fit) unname(coef(summary(fit))[, 1:4])

test_that("the equal rows of a cluster give the fit of their means", {
  withr::local_seed(1)
  # With 90 columns there are two rows for each, but fewer lines.
  for (columns in c(90, 300)) {
    x <- matrix(rnorm(70 * columns), 70)
    line <- sample(c(rep(1:70, 2), sample(70, 60, TRUE)))
    y <- 1.5 * x[line, 1] + rnorm(70)[line] + rnorm(200)
    plots <- expect_silent(moce(x[line, ], y, cluster = line))
    means <- moce(x, c(tapply(y, line, mean)), weights = tabulate(line), cluster = 1:70)
    expect_identical(plots$selected, means$selected)
    expect_equal(inferred(plots)[, 1:3], inferred(means)[, 1:3], tolerance = 1e-6)
    expect_equal(group_test(plots, 2:20)$p.value, group_test(means, 2:20)$p.value, tolerance = 0.05)
    expect_equal(sigma(plots), sd(residuals(plots, coefficients = "lasso")), tolerance = 0.05)
    expect_equal(moce_scan(x[line, ], cbind(y), cluster = line)$estimate[1], coef(plots)[[1]])
  }
})

test_that("least squares pools nothing", {
  withr::local_seed(1)
  x <- matrix(rnorm(80), 40)[rep(1:40, 3), ]
  y <- rnorm(120)
  expect_equal(sigma(moce(x, y, cluster = rep(1:40, 3))), sigma(lm(y ~ x)))
})

test_that("splitting follow-up changes nothing", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  # With 130 columns the split data have two rows for each, but fewer subjects.
  for (columns in c(130, 400)) {
    x <- matrix(rnorm(100 * columns), 100)
    whole <- data.frame(time = rexp(100, exp(x[, 1])), died = rbinom(100, 1, 0.8), id = 1:100)
    cuts <- quantile(whole$time, 1:5 / 6.1)
    split <- survival::survSplit(data = whole, cut = cuts, end = "time", event = "died")
    split <- split[sample(nrow(split)), ]
    pieces <- with(split, survival::Surv(tstart, time, died))
    for (weights in list(NULL, rpois(100, 1) + 1)) {
      before <- moce(x, with(whole, survival::Surv(time, died)), weights = weights)
      after <- expect_silent(moce(x[split$id, ], pieces, weights = weights[split$id]))
      expect_identical(after$selected, before$selected)
      expect_equal(inferred(after), inferred(before), tolerance = 0.01)
      totals <- rowsum(residuals(after), split$id)[, 1]
      expect_equal(unname(totals), unname(residuals(before)), tolerance = 1e-3)
      p_value <- function(fit) group_test(fit, 2:20)$p.value
      expect_equal(p_value(after), p_value(before), tolerance = 0.02)
    }
  }
})

test_that("a subject's rows are no replicates where a column changes over time", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  whole <- data.frame(time = rexp(80), died = 1, id = 1:80)
  split <- survival::survSplit(data = whole, cut = 1:6 / 4, end = "time", event = "died")
  x <- cbind(matrix(rnorm(80 * 200), 80)[split$id, ], rnorm(nrow(split)))
  expect_silent(moce(x, with(split, survival::Surv(tstart, time, died))))
})
