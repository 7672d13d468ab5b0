skip_if_not_installed("marginaleffects")

cars <- transform(mtcars, cyl = factor(cyl), gear = letters[gear], w = 1 + 1:32 %% 3, g = 1:16)
cars$hp[5] <- NA
rownames(cars) <- NULL

# Slopes are differences of differences, whose rounding would swamp the default step.
effects_of <- function(model, vcov = TRUE) {
  step <- list("fdcenter", eps = 1e-3)
  tables <- list(
    marginaleffects::avg_slopes(model, vcov = vcov, numderiv = step),
    marginaleffects::avg_comparisons(model, by = "vs", vcov = vcov, numderiv = step),
    marginaleffects::predictions(model, type = "response", vcov = vcov, numderiv = step)
  )
  lapply(tables, function(table) cbind(table$estimate, table$std.error))
}

expect_same_effects <- function(fit, model, ...) {
  testthat::expect_equal(effects_of(fit), effects_of(model, ...), tolerance = 1e-6)
}

test_that("slopes, comparisons and predictions are lm()'s", {
  formula <- mpg ~ wt * hp + cyl + gear + log(qsec)
  expect_same_effects(moce(formula, cars, weights = w), lm(formula, cars, weights = w))
  expect_same_effects(moce(mpg ~ wt, cars, offset = drat), lm(mpg ~ wt, cars, offset = drat))
  expect_same_effects(moce(mpg ~ wt, cars, subset = 3:20), lm(mpg ~ wt, cars[3:20, ]))
})

test_that("they are glm()'s, on the scale of the response and of the link", {
  fit <- moce(carb ~ wt + cyl, cars, offset = log(hp), family = "poisson")
  expect_same_effects(fit, glm(carb ~ wt + cyl, poisson, cars, offset = log(hp), epsilon = 1e-14))
  formula <- carb ~ wt + offset(log(hp))
  fit <- moce(formula, cars, family = "poisson")
  expect_same_effects(fit, glm(formula, poisson, cars, epsilon = 1e-14))
  fit <- moce(am ~ wt, cars, weights = w, family = "binomial")
  model <- glm(am ~ wt, binomial, cars, weights = w, epsilon = 1e-14)
  expect_same_effects(fit, model)
  for (type in c("link", "invlink(link)")) {
    limits <- function(model) {
      table <- marginaleffects::predictions(model, data.frame(wt = 2:3), type = type)
      cbind(table$estimate, table$conf.low, table$conf.high)
    }
    expect_equal(limits(fit), limits(model), tolerance = 1e-6)
  }
})

test_that("the errors are the fit's own, or those that are given", {
  skip_if_not_installed("sandwich")
  model <- lm(mpg ~ wt + cyl, cars)
  fit <- moce(mpg ~ wt + cyl, cars, robust = "HC3")
  expect_same_effects(fit, model, vcov = sandwich::vcovHC(model, "HC3"))
  expect_equal(effects_of(fit, vcov = vcov(model)), effects_of(model), tolerance = 1e-6)
  expect_refused(marginaleffects::avg_slopes(fit, vcov = "HC1"), "`vcov`.*`robust = TRUE`")
  expect_refused(marginaleffects::avg_slopes(fit, vcov = vcov(fit)), "intercept = TRUE")
})

test_that("the variables are those that were fitted, however they were given", {
  few <- cars[c("mpg", "wt", "hp", "vs", "g")]
  model <- lm(mpg ~ wt + hp + vs, few)
  expect_same_effects(moce(mpg ~ . - g, few), model)
  expect_same_effects(moce(mpg ~ wt + vs, few, covariates = ~ hp), model)
  expect_same_effects(
    moce(mpg ~ wt + vs, few, covariates = cars["qsec"]), lm(mpg ~ wt + vs + qsec, cars)
  )
  slopes <- function(fit) marginaleffects::avg_slopes(fit)$estimate
  expect_equal(slopes(moce(mpg ~ ., few, cluster = ~ g)), slopes(model), tolerance = 1e-6)
  y <- cars$mpg
  x <- cars$wt
  expect_equal(slopes(moce(y ~ log(x))), slopes(lm(y ~ log(x))), tolerance = 1e-6)
})

test_that("averages are over the fitted rows, even after the data are sorted", {
  fit <- moce(mpg ~ wt, cars, subset = 1:10)
  expected <- mean(cars$mpg[1:10])
  cars <- cars[order(cars$wt), ]
  # As in a tibble, the rows' names no longer show that they moved.
  rownames(cars) <- NULL
  expect_equal(marginaleffects::avg_predictions(fit)$estimate, expected)
  fit <- quietly(moce(mpg ~ hp, cars, impute = TRUE))
  expect_equal(marginaleffects::avg_slopes(fit)$estimate, coef(fit)[["hp"]], tolerance = 1e-6)
})

test_that("Student's t has lm()'s degrees of freedom", {
  limit <- function(model) marginaleffects::avg_comparisons(model, df = "residual")$conf.low
  expect_equal(limit(moce(mpg ~ qsec, cars)), limit(lm(mpg ~ qsec, cars)), tolerance = 1e-6)
})

test_that("a function of the coefficients has lm()'s error", {
  ratio <- function(model) {
    unlist(as.data.frame(marginaleffects::hypotheses(model, "wt / hp = 0"))[2:3])
  }
  expect_equal(ratio(moce(mpg ~ wt + hp, cars)), ratio(lm(mpg ~ wt + hp, cars)), tolerance = 1e-6)
})

test_that("any other fit says why it has no marginal effects", {
  skip_if_not_installed("survival")
  data <- simulated(40, 60)
  wide <- data.frame(y = data$y, data$x)
  refusals <- list(
    "shrinks its predictions" = moce(y ~ ., wide),
    "Fit it with a formula" = moce(data$x[, 1:3], data$y),
    "absorbed effects" = moce(mpg ~ wt | cyl, cars),
    "Cox or matched" = moce(survival::Surv(time, status) ~ age, survival::lung),
    "terms overlap" = quietly(moce(mpg ~ wt + qsec + I(wt + qsec), cars))
  )
  for (reason in names(refusals)) {
    expect_error(marginaleffects::avg_slopes(refusals[[reason]]), reason)
    expect_error(marginaleffects::predictions(refusals[[reason]]), reason)
  }
  data <- simulated(20, 2100)
  widest <- moce(y ~ ., data.frame(y = data$y, data$x))
  expect_error(quietly(marginaleffects::avg_slopes(widest, variables = "x1")), "shrinks its")
})
