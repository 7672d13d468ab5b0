# An unbalanced panel whose first column follows the firms' effects.
panel <- function(p) {
  data <- unscaled(120, p, signals = 2)
  withr::with_seed(3, {
    firm <- sample(rep(1:15, 8))
    data$x[, 1] <- data$x[, 1] + firm / 3
    data.frame(y = data$y + firm / 4, data$x, firm, year = sample(2001:2005, 120, TRUE))
  })
}

test_that("absorbed effects give lm()'s fit on dummies", {
  frame <- transform(panel(3), shift = rep(1:3, 40))
  w <- 1 + 1:120 %% 3
  for (factors in list("firm", c("firm", "year"), c("firm", "year", "shift"))) {
    absorbed <- reformulate(factors)
    fit <- moce(y ~ x1 + x2 + x3, frame, weights = w, absorb = absorbed, robust = FALSE)
    dummies <- reformulate(c("x1", "x2", "x3", sprintf("factor(%s)", factors)), "y")
    model <- lm(dummies, frame, weights = w)
    expect_equal(confint(fit), confint(model)[2:4, ])
    expect_equal(c(sigma(fit), df.residual(fit)), c(sigma(model), df.residual(model)))
    expect_equal(fitted(fit), fitted(model))
    expect_equal(residuals(fit), residuals(model))
    new <- transform(frame[1:9, ], x1 = 0, firm = rev(firm))
    expect_equal(predict(fit, new), predict(model, new))
  }
})

test_that("robust and clustered errors count the absorbed effects", {
  skip_if_not_installed("estimatr")
  frame <- panel(2)
  dummies <- y ~ x1 + x2 + factor(firm) + factor(year)
  model <- estimatr::lm_robust(dummies, frame, clusters = firm)
  table <- tidy(moce(y ~ x1 + x2 | firm + year, frame, cluster = ~ firm))
  expect_equal(table$std.error, unname(model$std.error[2:3]))
  expect_equal(table$df, unname(model$df[2:3]))
  for (type in c("HC1", "HC3")) {
    model <- estimatr::lm_robust(dummies, frame, se_type = type)
    fit <- moce(y ~ x1 + x2 | firm + year, frame, robust = type)
    expect_equal(standard_errors(fit), unname(model$std.error[2:3]))
  }
})

test_that("a wide fit does not see what the effects explain", {
  frame <- panel(200)
  fit <- moce(y ~ . | firm + year, frame, keep = "x1")
  moved <- transform(frame, y = y + 50 * sin(firm) + year, x2 = x2 + firm^2)
  expect_equal(results(update(fit, data = moved)), results(fit), tolerance = 1e-6)
  expect_equal(group_test(update(fit, data = moved))$p.value, group_test(fit)$p.value)
  expect_equal(df.residual(fit), 120 - 19 - length(fit$selected))
  expect_equal(unname(drop(rowsum(residuals(fit), frame$firm))), numeric(15))
  expect_equal(predict(fit, frame), fitted(fit))

  x <- as.matrix(frame[2:201])
  other <- moce(x, frame$y, keep = "x1", absorb = frame[c("firm", "year")])
  expect_identical(results(other), results(fit))
  expect_equal(unname(predict(other, x, absorb = frame[c("year", "firm")])), unname(fitted(fit)))
  scan <- moce_scan(x, frame["y"], keep = "x1", absorb = frame[c("firm", "year")])
  expect_equal(scan[-1], tidy(fit), ignore_attr = TRUE)
})

test_that("columns that the effects explain are set aside by name", {
  frame <- transform(panel(2), size = sqrt(firm), age = year - firm)
  expect_message(fit <- moce(y ~ . | firm + year, frame), "absorbed.*\"size\" and \"age\"")
  expect_identical(fit$aliased$reason, c("absorbed", "absorbed"))
  expect_output(print(fit), "firm \\(15 levels\\), year \\(5 levels\\)")
  expect_equal(coef(update(fit, . ~ . - size - age)), coef(fit)[1:2])
  expect_equal(coef(update(fit, . ~ x1 | firm)), coef(moce(y ~ x1 | firm, frame)))
})

test_that("levels that no rows link have no prediction", {
  frame <- transform(panel(2), year = year + 10 * (firm > 7))
  fit <- moce(y ~ x1 + x2 | firm + year, frame)
  new <- data.frame(x1 = 0, x2 = 0, firm = c(1, 9, 1), year = frame$year[c(1, 120, 120)])
  model <- lm(y ~ x1 + x2 + factor(firm) + factor(year), frame)
  expect_equal(predict(fit, new[1:2, ]), suppressWarnings(predict(model, new[1:2, ])))
  expect_refused(predict(fit, new), "never link the levels of \"firm\" and \"year\".*1 row: 3")
})

test_that("what cannot be absorbed is refused with a remedy", {
  frame <- panel(2)
  expect_refused(moce(y > 2 ~ x1 | firm, frame, family = "binomial"), "gaussian family only")
  expect_refused(moce(y ~ x1 | firm, frame, method = "moce"), "does not take `absorb`")
  expect_refused(moce(y ~ x1 | firm, frame, absorb = ~ year), "Give them once")
  expect_refused(moce(y ~ x1, frame, absorb = 1:120), "nearly every row")
  expect_refused(moce(y ~ sqrt(firm) | firm, frame), "explain every column")
  expect_refused(moce(year ~ x1, frame, absorb = frame$year + 1), "explain the response")
  fit <- moce(y ~ x1 | firm, frame)
  expect_refused(predict(fit, transform(frame, firm = 99)), "new level \"99\"")
  expect_refused(predict(fit, frame["x1"]), "absorbs \"firm\"")
})

test_that("a level of weight zero leaves the deviance as lm()'s", {
  cars <- transform(mtcars, w = as.numeric(carb != 8))
  expected <- deviance(lm(mpg ~ wt + factor(carb), cars, weights = w))
  expect_equal(deviance(moce(mpg ~ wt | carb, cars, weights = w)), expected)
})
