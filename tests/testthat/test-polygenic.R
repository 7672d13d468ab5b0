test_that("the variance explained and the marginal tests equal dense algebra, wide or tall", {
  for (shape in list(c(120, 300), c(200, 150), c(300, 40))) {
    data <- related(shape[1], shape[2])
    fit <- quietly(moce(data$x, data$y, covariates = data$age))
    tests <- marginal_tests(fit, loco = FALSE)
    expected <- dense_reml(data)
    found <- variance_explained(fit, 0.9)
    expect_equal(found$estimate[1], expected$share, tolerance = 1e-5)
    bend <- sum(vapply(expected$share + c(-1e-3, 1e-3), expected$excess, 0)) / 1e-6
    expect_equal(found$std.error[1], sqrt(2 / bend), tolerance = 1e-3)
    expect_gte(expected$excess(found$conf.low[1]), 0.99 * qchisq(0.9, 1))
    v <- diag(shape[1]) + expected$ratio * kinship(data$x)
    expect_equal(statistics(tests)[1:9, ], dense_marginal(data, v, 1:9), tolerance = 1e-5)
    expect_identical(tests$term, colnames(data$x))
  }
})

test_that("without a set, the interval is the profile likelihood's", {
  data <- related(300, 3000, large = 0)
  fit <- quietly(moce(data$x, data$y, covariates = data$age))
  found <- variance_explained(fit)
  excess <- vapply(c(found$conf.low[1], found$conf.high[1]), dense_reml(data)$excess, 0)
  expect_equal(excess, rep(qchisq(0.95, 1), 2), tolerance = 0.01)
  expect_identical(unlist(found[2, -1], use.names = FALSE), c(0, NA, NA, NA))
})

test_that("one large effect has lm()'s share, within both intervals", {
  data <- simulated(400, 600, signals = 0)
  y <- data$x[, 7] + withr::with_seed(400, rnorm(400))
  found <- variance_explained(moce(data$x, y))
  expected <- summary(lm(y ~ data$x[, 7]))$adj.r.squared
  expect_equal(found$estimate[2], expected, tolerance = 0.02)
  error <- (1 - expected) * sqrt((4 - 2 * expected) * expected / 400)
  expect_equal(found$std.error[2] / error, 1, tolerance = 0.05)
  expect_true(all(found$conf.low < expected & expected < found$conf.high))
})

test_that("very wide data get the variance explained of all their columns", {
  data <- related(40, 21000)
  fit <- quietly(moce(data$x, data$y, covariates = data$age))
  expect_equal(variance_explained(fit)$estimate[1], dense_reml(data)$share, tolerance = 1e-4)
})

test_that("a liability's share is the classes' times the factor of Lee et al.", {
  for (shape in list(c(200, 300), c(400, 60))) {
    data <- related(shape[1], shape[2], large = 0)
    y <- as.numeric(data$y > median(data$y))
    fit <- quietly(moce(data$x, y, family = "binomial"))
    observed <- variance_explained(quietly(moce(data$x, y)))[1, -1]
    found <- variance_explained(fit)
    expected <- pmin(unlist(observed) * 0.25 / dnorm(0)^2, 1)
    expect_equal(unlist(found[1, 2:3]), expected[1:2], tolerance = 1e-3)
    expect_equal(variance_explained(fit, prevalence = 0.5), found)
    expect_equal(variance_explained(quietly(moce(data$x, 1 - y, family = "binomial"))), found)
  }
})

test_that("where cases were sought out, the liability's share is by the regression of pairs", {
  source(system.file("study", "mixed-model-cells.R", package = "moce"), local = TRUE)
  for (columns in c(150, 700)) {
    cell <- list(prevalence = 0.01, cases = 0.5, age = 0)
    data <- withr::with_seed(1, sampled_cases(cell, 600, columns))
    fit <- quietly(moce(data$x, data$y, family = "binomial"))
    expect_message(found <- variance_explained(fit, prevalence = 0.01)[1, ], "regression of pairs")
    pairs <- lower.tri(diag(600))
    slope <- coef(lm(tcrossprod(scale(data$y))[pairs] ~ kinship(data$x)[pairs]))[[2]]
    expect_equal(found$estimate, slope * (0.99 * 0.02 / dnorm(qnorm(0.01)))^2, tolerance = 0.03)
    expect_true(found$conf.low < 0.5 && 0.5 < found$conf.high && found$conf.low > 0.25)
  }
  expect_refused(variance_explained(fit, prevalence = 5), "`prevalence`")
  expect_refused(variance_explained(fit, 0.01), "name it `prevalence`")
  expect_refused(variance_explained(moce(mpg ~ ., mtcars), prevalence = 0.1), "two classes")
  weighted <- moce(am ~ wt, mtcars, family = "binomial", weights = gear)
  expect_refused(variance_explained(weighted), "Weights and proportions")
})

test_that("a fit that the mixed model cannot serve is refused with the cause", {
  data <- simulated(60, 150)
  counts <- quietly(moce(data$x, rep(0:2, 20), family = "poisson"))
  expect_refused(variance_explained(counts), "\"poisson\".*a number or one of two classes")
  expect_refused(coef(moce(am ~ wt, mtcars, family = "binomial"), "posterior"), "maximum-like")
  robust <- moce(data$x, data$y, robust = TRUE)
  expect_refused(variance_explained(robust), "`robust`.*one variance")
  expect_refused(marginal_tests(moce(data$x, data$y, "ridge", seed = 1)), "\"ridge\".*Refit")
  expect_refused(coef(moce(data$x, data$y, "double", keep = 1), "posterior"), "\"double\"")
  fit <- moce(data$x[, 1:20], data$y)
  expect_refused(predict(fit, interval = "prediction", coefficients = "posterior"), "`interval`")
  expect_refused(variance_explained(fit, 95), "`level`")
})

test_that("leads that are all the columns explain what lm() says that they do", {
  withr::local_seed(1)
  for (count in rep(1:3, 4)) {
    x <- matrix(rnorm(100 * count), 100)
    y <- rowSums(x) + rnorm(100)
    leads <- variance_explained(moce(x, y))[2, ]
    expect_equal(leads$estimate, summary(lm(y ~ x))$adj.r.squared, tolerance = 0.02)
    expect_lt(leads$std.error, 0.1)
  }
})
