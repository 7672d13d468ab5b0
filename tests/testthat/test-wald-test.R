data <- unscaled(60, 150)

test_that("with few columns it is anova()'s F test", {
  frame <- transform(mtcars, cyl = factor(cyl))
  fit <- moce(mpg ~ wt + cyl + hp, frame)
  full <- lm(mpg ~ wt + cyl + hp, frame)
  expect_anova <- function(test, smaller) {
    table <- anova(lm(smaller, frame), full)
    expect_equal(unname(c(test$statistic, test$p.value)), c(table$F[2], table$`Pr(>F)`[2]))
    expect_equal(unname(test$parameter), c(table$Df[2], table$Res.Df[2]))
  }
  expect_anova(wald_test(fit, "cyl"), mpg ~ wt + hp)
  expect_anova(wald_test(fit), mpg ~ 1)
  expect_anova(wald_test(fit, contrast = c(wt = 1, hp = -1)), mpg ~ I(wt + hp) + cyl)
})

test_that("it follows the formula for any linear hypothesis", {
  contrast <- rbind(c(1, -1, 0, 2, numeric(146)), c(0, 0, 3, 1, numeric(146)))
  for (fit in list(moce(data$x, data$y, "paper", seed = 1), moce(data$x, data$y, robust = "HC1"))) {
    gap <- contrast %*% coef(fit) - c(0.1, 0.2)
    w1 <- drop(t(gap) %*% solve(contrast %*% vcov(fit) %*% t(contrast), gap))
    test <- wald_test(fit, contrast = contrast, rhs = c(0.1, 0.2))
    if (is.finite(df.residual(fit))) {
      expect_equal(test$p.value, pf(w1 / 2, 2, df.residual(fit), lower.tail = FALSE))
    } else {
      expect_equal(c(test$statistic, test$p.value), c(W1 = w1, pchisq(w1, 2, lower.tail = FALSE)))
    }
    expect_equal(
      wald_test(fit, c(4, 1), rhs = 1:2)$p.value,
      wald_test(fit, contrast = diag(150)[c(4, 1), ], rhs = 1:2)$p.value
    )
  }
})

test_that("a singular covariance points to wbs_test()", {
  fit <- moce(data$x, data$y, "moce", seed = 1)
  outside <- setdiff(1:150, fit$expanded)
  expect_refused(wald_test(fit), "singular.*wbs_test")
  expect_refused(wald_test(fit, outside[1:30]), "singular.*wbs_test")
  expect_gt(wald_test(fit, outside[1:29])$p.value, 0)
  expect_refused(wald_test(fit, contrast = cbind(x1 = 1:2, x2 = 1:2)), "dependent.*wbs_test")
  expect_warning(table <- wald_test(fit, list(1:3, 1:100)), "singular for 1 group")
  expect_identical(is.na(table$p.value), c(FALSE, TRUE))
  expect_refused(wald_test(fit, 1:3, rhs = 1:2), "`rhs`")
  expect_refused(wald_test(fit, 1, contrast = c(x1 = 1)), "not both")
})
