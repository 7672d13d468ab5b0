data <- unscaled(50, 80)
fits <- quietly(list(
  moce(data$x, data$y, seed = 1),
  moce(data$x, data$y, "paper", seed = 1),
  moce(cbind(flat = 1, data$x), data$y, robust = TRUE, seed = 1)
))

test_that("lmtest::coeftest() agrees", {
  skip_if_not_installed("lmtest")
  for (fit in fits) {
    expect_equal(unname(lmtest::coeftest(fit)[, ]), results(fit)[, 1:4])
    expect_equal(lmtest::coeftest(fit, vcov. = vcov(fit))[, ], lmtest::coeftest(fit)[, ])
    expect_equal(lmtest::coefci(fit), confint(fit))
  }
})

test_that("car::linearHypothesis() agrees", {
  skip_if_not_installed("car")
  for (fit in fits) {
    ours <- wald_test(
      fit, contrast = rbind(c(x1 = 1, x2 = -1, x3 = 0), c(0, 0, 1)), rhs = c(0, 0.1)
    )
    theirs <- car::linearHypothesis(fit, c("x1 = x2", "x3 = 0.1"))
    expect_equal(
      unname(unlist(theirs[2, ncol(theirs) - 1:0])), unname(c(ours$statistic, ours$p.value))
    )
    row <- as.double(names(coef(fit)) == "x2")
    expect_equal(rev(car::linearHypothesis(fit, row))[2, 1], wald_test(fit, "x2")$p.value)
  }
})

test_that("multcomp::glht() agrees", {
  skip_if_not_installed("multcomp")
  for (fit in fits) {
    theirs <- multcomp::glht(fit, c("x1 - x2 = 0", "x3 = 0"))
    ours <- linear_contrast(fit, rbind(c(x1 = 1, x2 = -1, x3 = 0), c(0, 0, 1)))
    expect_equal(as.vector(summary(theirs, multcomp::univariate())$test$pvalues), ours$p.value)
  }
})
