test_that("tidy(), glance() and as.data.frame() agree with the fit", {
  data <- simulated(40, 90)
  fit <- moce(data$x, data$y, "moce", seed = 1)
  table <- as.data.frame(fit)
  expect_named(tidy(fit), c("term", "estimate", "std.error", "statistic", "p.value"))
  expect_identical(table$term, names(coef(fit)))
  expect_equal(unname(as.matrix(table[-1])), unname(cbind(results(fit), confint(fit))))
  expect_equal(
    glance(fit)[c("sigma", "nobs", "n.selected", "n.expanded")],
    data.frame(sigma = sigma(fit), nobs = 40, n.selected = length(fit$selected), n.expanded = 20)
  )
  expect_equal(
    augment(fit), data.frame(.response = data$y, .fitted = fitted(fit), .resid = residuals(fit))
  )
  expect_equal(augment(fit, newdata = data$x[1:3, ])$.fitted, fitted(fit)[1:3])
})

test_that("augment() lines up with data that had missing rows", {
  for (action in c(na.omit, na.exclude)) {
    model <- lm(Ozone ~ ., airquality, na.action = action)
    table <- augment(quietly(moce(Ozone ~ ., airquality, na.action = action)), airquality)
    expect_equal(setNames(table$.resid, rownames(table)), residuals(model))
  }
  expect_refused(augment(quietly(moce(Ozone ~ ., airquality)), mtcars), "`data` has 32 rows")
})

test_that("tidy() takes another covariance, as a matrix or a function", {
  fit <- moce(mpg ~ wt + hp, mtcars)
  model <- lm(mpg ~ wt + hp, mtcars)
  errors <- unname(2 * sqrt(diag(vcov(model))))
  table <- tidy(fit, conf.int = TRUE, intercept = TRUE, vcov = 4 * vcov(model))
  expect_equal(table$std.error, errors)
  expect_equal(table$p.value, 2 * pt(-abs(unname(coef(model))) / errors, 29))
  expect_equal(table$conf.high, unname(coef(model)) + qt(0.975, 29) * errors)
  expect_equal(tidy(fit, vcov = function(fit) 4 * vcov(fit))$std.error, errors[-1])
  expect_refused(tidy(fit, vcov = "HC3"), "`vcov` must be a square matrix")
  expect_refused(tidy(fit, vcov = diag(5)), "`vcov` does not match")
  expect_refused(tidy(fit, adjust = "holm", vcov = vcov), "`adjust`.*`vcov`")
})
