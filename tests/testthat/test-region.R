test_that("a region holds the points that the Wald test does not reject", {
  withr::local_seed(1)
  data <- unscaled(60, 150, alpha = 0.8)
  for (method in c("moce", "paper")) {
    fit <- moce(data$x, data$y, method)
    region <- confidence_region(fit, c("x5", "x4"), level = 0.8)
    points <- t(coef(fit)[5:4] + 1.5 * standard_errors(fit)[5:4] * matrix(rnorm(100), 2))
    accepted <- apply(points, 1, function(point) wald_test(fit, 5:4, rhs = point)$p.value > 0.2)
    expect_identical(in_region(region, points), accepted)
    expect_setequal(accepted, c(TRUE, FALSE))
    expect_identical(in_region(region, data.frame(x4 = points[, 2], x5 = points[, 1])), accepted)

    withr::local_pdf(NULL)
    edge <- plot(region)
    expect_equal(wald_test(fit, 5:4, rhs = edge[50, ])$p.value, 0.2)
  }
  expect_output(print(region), "Joint 80% confidence region for 2 coefficients")
  expect_refused(in_region(region, 1), "`point`")
  expect_refused(plot(confidence_region(fit, 1:3)), "two coefficients")
  expect_refused(confidence_region(fit), "singular")
})

test_that("a region agrees with its test where a coefficient has a score test", {
  withr::local_seed(1)
  x <- matrix(rnorm(100 * 300), 100)
  fit <- quietly(moce(x, 3 * x[, 1] + rlogis(100) / 2 > 0, family = "binomial"))
  expect_gt(fit$score_ratios[1], 1.1)
  for (point in list(c(0, 0), coef(fit)[1:2] / 3, coef(fit)[1:2] + c(2, 0))) {
    p_value <- wald_test(fit, 1:2, rhs = unname(point))$p.value
    expect_true(in_region(confidence_region(fit, 1:2, 1 - p_value / 1.5), point))
    expect_false(in_region(confidence_region(fit, 1:2, 1 - min(p_value * 1.5, 0.999)), point))
  }
  region <- confidence_region(fit, 1:2)
  withr::local_pdf(NULL)
  towards <- function(share) t(region$estimate + share * (t(plot(region)) - region$estimate))
  expect_true(all(in_region(region, towards(0.99))))
  expect_false(any(in_region(region, towards(1.01))))
})
