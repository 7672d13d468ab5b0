test_that("tidy(), glance() and as.data.frame() agree with the fit", {
  data <- simulated(40, 90)
  fit <- moce(data$x, data$y, seed = 1)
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
