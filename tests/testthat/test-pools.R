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
    expect_equal(sigma(plots), sd(residuals(plots)), tolerance = 0.05)
    expect_equal(moce_scan(x[line, ], cbind(y), cluster = line)$estimate[1], coef(plots)[[1]])
  }
})

test_that("least squares pools nothing", {
  withr::local_seed(1)
  x <- matrix(rnorm(80), 40)[rep(1:40, 3), ]
  y <- rnorm(120)
  expect_equal(sigma(moce(x, y, cluster = rep(1:40, 3))), sigma(lm(y ~ x)))
})
