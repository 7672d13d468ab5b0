data <- unscaled(50, 80)
fit <- moce(data$x, data$y, "moce", seed = 1)

test_that("predictions are the lasso's, with columns matched by name", {
  expected <- drop(mean(data$y) + scale(data$x, scale = FALSE) %*% coef(fit, type = "lasso"))
  expect_equal(fitted(fit), expected)
  expect_equal(residuals(fit), data$y - expected)
  expect_identical(predict(fit), fitted(fit))
  forms <- list(data$x[, 80:1], unname(data$x), data.frame(id = "a", data$x[, 80:1]))
  for (form in forms) expect_equal(predict(fit, form), expected)
  expect_equal(predict(fit, data$x[3, ]), expected[3])
})

test_that("new data that do not match are named", {
  expect_refused(predict(fit, data$x[, -4]), "lacks 1 column: \"x4\"")
  expect_refused(predict(fit, unname(data$x[, -4])), "79 columns")
  expect_refused(predict(fit, data$x, se.fit = TRUE), "`se.fit`")
  fits <- list(
    moce(breaks ~ ., warpbreaks), moce(breaks ~ wool * tension, warpbreaks),
    moce(warpbreaks[-1], warpbreaks$breaks)
  )
  for (fit in fits) {
    expect_refused(
      predict(fit, data.frame(wool = "A", tension = "X")), "\"tension\".*new level \"X\""
    )
    expect_refused(predict(fit, data.frame(wool = "A")), "\"tension\"")
    expect_identical(
      unname(is.na(predict(fit, data.frame(wool = "A", tension = c("L", NA))))), c(FALSE, TRUE)
    )
  }
  expect_refused(predict(moce(mpg ~ wt, mtcars), data.frame(wt = "3")), "\"wt\" was numeric")
})

test_that("update() changes arguments and formulas", {
  expect_identical(
    results(update(fit, method = "ridge")), results(moce(data$x, data$y, "ridge", seed = 1))
  )
  cars <- moce(mpg ~ wt + hp, mtcars, subset = cyl > 4)
  expect_like_lm(update(cars, log(.) ~ . - hp + qsec), lm(log(mpg) ~ wt + qsec, mtcars, cyl > 4))
  expect_like_lm(update(cars, ~ .^2, subset = NULL), lm(mpg ~ wt * hp, mtcars))
  expect_refused(update(fit, . ~ . - x1), "no formula")
})

test_that("on least squares, the intercept and the intervals are lm()'s", {
  cars <- transform(mtcars, cyl = factor(cyl), twice = 2 * wt, hp = replace(hp, 4, NA))
  new <- transform(cars[1:5, ], wt = wt + 1, twice = 2 * wt + 2)
  formula <- mpg ~ wt + twice + poly(disp, 2) + hp + cyl + offset(qsec)
  for (w in list(NULL, 1 + 1:32 %% 3)) {
    fit <- quietly(moce(formula, cars, weights = w, na.action = na.exclude))
    model <- lm(formula, cars, weights = w, na.action = na.exclude)
    expect_equal(coef(fit, intercept = TRUE), coef(model))
    expect_equal(vcov(fit, intercept = TRUE), vcov(model))
    table <- tidy(fit, conf.int = TRUE, adjust = "holm", intercept = TRUE)
    expect_equal(table$conf.low, unname(confint(model)[, 1]))
    expect_equal(table[-1, ], as.data.frame(fit), ignore_attr = TRUE)
    for (interval in c("confidence", "prediction")) {
      expected <- quietly(predict(model, new, interval = interval, level = 0.8))
      expect_equal(quietly(predict(fit, new, interval = interval, level = 0.8)), expected)
      expected <- quietly(predict(update(model, na.action = na.omit), interval = interval))
      expect_equal(predict(fit, interval = interval)[-4, ], expected)
    }
  }
  expect_warning(predict(fit, new, interval = "prediction"), "weight 1")
  expect_equal(
    predict(fit, new, interval = "prediction", weights = 1:5),
    quietly(predict(model, new, interval = "prediction", weights = 1:5))
  )
})

test_that("the intercept has glm()'s and sandwich's standard errors", {
  skip_if_not_installed("sandwich")
  formula <- breaks ~ wool + tension
  for (family in c("poisson", "quasipoisson")) {
    fit <- moce(formula, warpbreaks, weights = rep(0:2, 18), family = family, robust = FALSE)
    model <- glm(formula, family, warpbreaks, rep(0:2, 18), control = list(epsilon = 1e-13))
    expect_equal(coef(fit, intercept = TRUE), coef(model))
    expect_equal(vcov(fit, intercept = TRUE), quietly(vcov(model)), tolerance = 1e-6)
  }
  link <- quietly(predict(model, warpbreaks, se.fit = TRUE))
  expect_equal(
    predict(fit, warpbreaks, "response", "confidence")[, "upr"],
    exp(link$fit + qt(0.975, df.residual(model)) * link$se.fit), tolerance = 1e-6
  )
  fit <- moce(formula, warpbreaks, robust = "HC3")
  expect_equal(vcov(fit, intercept = TRUE), sandwich::vcovHC(lm(formula, warpbreaks)))
})

test_that("on wide data, intercepts and prediction intervals cover", {
  withr::local_seed(1)
  covered <- replicate(100, {
    x <- 1 + sqrt(0.2) * matrix(rnorm(70 * 150), 70) + sqrt(0.8) * rnorm(70)
    y <- 3 + x[, 1] + rnorm(70)
    fit <- moce(x[1:60, ], y[1:60])
    limits <- predict(fit, x[61:70, ], interval = "prediction")
    intercept <- tidy(fit, conf.int = TRUE, intercept = TRUE)[1, ]
    c(
      mean(limits[, 2] < y[61:70] & y[61:70] < limits[, 3]),
      intercept$conf.low < 3 & 3 < intercept$conf.high
    )
  })
  expect_gt(min(rowMeans(covered)), 0.9)
  expect_lt(mean(covered[1, ]), 0.985)

  data <- simulated(60, 150)
  fit <- moce(data$x, data$y)
  expected <- c(estimate = mean(data$y), std.error = sigma(fit) / sqrt(60))
  expect_equal(unlist(tidy(fit, intercept = TRUE)[1, 2:3]), expected)
  fit <- moce(data$x + 2, data$y)
  for (type in c("lasso", "posterior")) {
    expected <- drop(cbind(1, data$x + 2) %*% coef(fit, type, intercept = TRUE))
    expect_equal(fitted(fit, coefficients = type), expected)
  }
})

test_that("intercepts and intervals that would not hold are refused with the reason", {
  data <- unscaled(60, 150)
  fit <- moce(data$x, data$y)
  expect_refused(predict(fit, interval = "confidence"), "shrinks.*bias")
  expect_refused(predict(update(fit, robust = TRUE), interval = "prediction"), "one variance")
  expect_refused(coef(update(fit, method = "ridge"), intercept = TRUE), "biased intercept")
  expect_refused(coef(update(fit, absorb = rep(1:3, 20)), intercept = TRUE), "absorbed effects")
  expect_refused(predict(fit, weights = 1), "`weights` is for")
  old <- readRDS(test_path("fixtures", "fit-1.rds"))$fit
  expect_refused(vcov(old, intercept = TRUE), "0.1.0.*Fit it again")
})
