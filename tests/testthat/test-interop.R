data <- unscaled(50, 80)
fits <- quietly(list(
  moce(data$x, data$y, "moce", seed = 1),
  moce(data$x, data$y, "paper", seed = 1),
  moce(cbind(flat = 1, data$x), data$y, robust = "HC1", method = "moce", seed = 1)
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

test_that("sandwich and clubSandwich are refused, since they would be far off", {
  skip_if_not_installed("sandwich")
  fit <- moce(mpg ~ wt, mtcars)
  for (estimator in c("bread", "vcovHC", "vcovCL", "vcovBS", "NeweyWest")) {
    expect_refused(getExportedValue("sandwich", estimator)(fit), "sandwich cannot")
  }
  skip_if_not_installed("clubSandwich")
  expect_refused(clubSandwich::coef_test(fit, "CR2", cluster = mtcars$carb), "`cluster = ~ g`")
})

test_that("mice pools fits as it does lm()'s, in silence", {
  skip_if_not_installed("mice")
  filled <- mice::mice(mice::nhanes, m = 3, printFlag = FALSE, seed = 1)
  expect_silent(pooled <- summary(mice::pool(with(filled, moce(chl ~ age + bmi)))))
  expected <- summary(mice::pool(with(filled, lm(chl ~ age + bmi))))
  expect_equal(pooled[-1], expected[-1, -1], ignore_attr = TRUE)
  expect_warning(tidy(fits[[1]], effects = "random"), "no account of `effects`")
})

test_that("mice pools a family's fits on the degrees of freedom of glm() and coxph()", {
  skip_if_not_installed("mice")
  skip_if_not_installed("survival")
  lung <- survival::lung[c("time", "status", "age", "wt.loss", "meal.cal")]
  filled <- mice::mice(lung, m = 3, printFlag = FALSE, seed = 1)
  pooled <- function(fits) tail(mice::pool(fits)$pooled[c("dfcom", "df", "fmi")], 2)
  logistic <- with(filled, moce(status == 2 ~ wt.loss + meal.cal, family = "binomial"))
  expect_equal(
    pooled(logistic),
    pooled(with(filled, glm(status == 2 ~ wt.loss + meal.cal, binomial, epsilon = 1e-14))),
    tolerance = 1e-6, ignore_attr = TRUE
  )
  expect_equal(
    pooled(with(filled, moce(survival::Surv(time, status) ~ wt.loss + meal.cal))),
    pooled(with(filled, survival::coxph(survival::Surv(time, status) ~ wt.loss + meal.cal))),
    tolerance = 1e-6
  )
  expect_equal(mice::pool(logistic, dfcom = 50)$pooled$dfcom, c(50, 50))
  # Every other caller is still told that the tests use the normal law.
  fit <- logistic$analyses[[1]]
  expect_identical(c(df.residual(fit), glance(fit)$df.residual), c(Inf, Inf))

  data <- outcomes(60, 80)
  wide <- lapply(1:2, function(k) moce(data$x[-k, ], data$binomial[-k], family = "binomial"))
  expect_equal(mice::pool(wide)$pooled$dfcom[1], 59 - length(wide[[1]]$selected) - 1)
})

test_that("parameters gives lm()'s and glm()'s table, and a wide fit's own", {
  skip_if_not_installed("parameters")
  table <- function(...) as.list(as.data.frame(parameters::model_parameters(...)))[1:9]
  expect_equal(
    table(moce(mpg ~ wt + hp, mtcars), ci = 0.9, intercept = TRUE),
    table(lm(mpg ~ wt + hp, mtcars), ci = 0.9)
  )
  expect_equal(
    table(moce(am ~ wt, mtcars, family = "binomial"), exponentiate = TRUE, intercept = TRUE),
    table(glm(am ~ wt, binomial, mtcars, epsilon = 1e-14), exponentiate = TRUE, ci_method = "wald"),
    tolerance = 1e-6
  )
  expect_equal(table(fits[[3]], p_adjust = "holm")$p, results(fits[[3]])[, 5])
  expect_output(print(parameters::model_parameters(fits[[1]])), "Coefficient.*95% CI.*x80")
})

test_that("parameters gives lm()'s intervals, p-values and errors, and compares tables", {
  skip_if_not_installed("parameters")
  fit <- moce(mpg ~ wt + hp, mtcars)
  model <- lm(mpg ~ wt + hp, mtcars)
  levels <- function(...) parameters::ci(..., ci = c(0.8, 0.95))
  for (part in c(levels, parameters::p_value, parameters::standard_error)) {
    expect_equal(c(part(fit, intercept = TRUE)), c(part(model)), ignore_attr = TRUE)
    expect_refused(part(fit, vcov = "HC3"), "`vcov`")
  }
  expect_refused(parameters::ci(fit, 95), "`ci`")
  expect_equal(parameters::p_value(fits[[3]])$p, results(fits[[3]])[, 4])
  expect_equal(parameters::ci(fits[[1]])$CI_low, unname(confint(fits[[1]])[, 1]))

  ours <- parameters::model_parameters(fit, intercept = TRUE)
  both <- parameters::compare_parameters(ours, model)
  expect_equal(both$CI_low.ours, both$CI_low.model)
  expect_output(print(both), "Observations +\\| +32 +\\| +32")
})

test_that("emmeans takes an offset as it takes glm()'s, in the formula or as an argument", {
  skip_if_not_installed("emmeans")
  cars <- transform(mtcars, cyl = factor(cyl))
  cars$wt[3] <- NA
  expect_same_rates <- function(fit, model) {
    rates <- function(...) summary(emmeans::emmeans(..., specs = "cyl", type = "response"))[2:3]
    expect_equal(rates(fit), rates(model), tolerance = 1e-6)
    expect_equal(rates(fit, data = cars), rates(model), tolerance = 1e-6)
    expect_equal(rates(fit, offset = 0), rates(model, offset = 0), tolerance = 1e-6)
  }
  model <- glm(carb ~ wt + cyl, poisson, cars, offset = log(hp), epsilon = 1e-14)
  expect_same_rates(moce(carb ~ wt + cyl, cars, offset = log(hp), family = "poisson"), model)
  expect_same_rates(moce(carb ~ I(wt) + cyl, cars, offset = log(hp), family = "poisson"), model)
  expect_same_rates(moce(carb ~ wt + cyl, cars, offset = log(cars$hp), family = "poisson"), model)
  whole <- cars[-3, ]
  formula <- carb ~ wt + cyl + offset(log(hp))
  expect_same_rates(
    moce(formula, cars, family = "poisson"), glm(formula, poisson, cars, epsilon = 1e-14)
  )
  expect_same_rates(
    moce(formula, cars, offset = drat / 9, family = "poisson"),
    glm(formula, poisson, whole, offset = whole$drat / 9, epsilon = 1e-14)
  )
})

test_that("emmeans undoes the scaling of a response", {
  skip_if_not_installed("emmeans")
  cars <- transform(mtcars, cyl = factor(cyl))
  means <- function(fit) summary(emmeans::emmeans(fit, "cyl", type = "response"))[2:3]
  expect_equal(means(moce(scale(mpg) ~ wt + cyl, cars)), means(lm(scale(mpg) ~ wt + cyl, cars)))
})
