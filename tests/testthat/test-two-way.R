panel <- withr::with_seed(1, {
  panel <- expand.grid(firm = 1:20, year = 1:12)[-sample.int(240, 25), ]
  shared <- function() rnorm(20)[panel$firm] + rnorm(12)[panel$year] + rnorm(215)
  panel[c("a", "b", "c")] <- replicate(3, shared())
  transform(panel, y = a + shared(), w = runif(215, 1, 3), region = ceiling(firm / 2))
})
both <- ~ firm + year

test_that("small fits have sandwich's two-way covariance, in every family", {
  skip_if_not_installed("sandwich")
  skip_if_not_installed("survival")
  for (weights in list(NULL, panel$w)) {
    fit <- moce(y ~ a + b, panel, weights = weights, cluster = both, robust = "HC1")
    expected <- sandwich::vcovCL(lm(y ~ a + b, panel, weights = weights), panel[1:2])
    expect_equal(vcov(fit, intercept = TRUE), expected)
    expect_identical(df.residual(fit), 11)
  }
  expect_output(print(summary(fit)), "CR1 sandwich on 20 and 12 clusters")
  model <- glm(y > 0 ~ a + b, binomial, panel, epsilon = 1e-14)
  fit <- moce(y > 0 ~ a + b, panel, family = "binomial", cluster = panel[1:2], robust = "HC1")
  expect_equal(vcov(fit), sandwich::vcovCL(model, panel[1:2])[-1, -1], tolerance = 1e-6)
  life <- survival::Surv(exp(panel$y), panel$c < 1)
  expected <- sandwich::vcovCL(survival::coxph(life ~ a + b, panel), panel[1:2])
  fit <- moce(life ~ a + b, panel, cluster = both, robust = "HC1")
  expect_equal(vcov(fit), expected, tolerance = 1e-6)
})

test_that("the default adds and subtracts three CR2 variances", {
  skip_if_not_installed("sandwich")
  one_way <- function(labels) sandwich::vcovCL(lm(y ~ a, panel), labels, "HC2")[2, 2]
  expected <- one_way(panel$firm) + one_way(panel$year) - one_way(seq_len(215))
  expect_equal(c(vcov(moce(y ~ a, panel, cluster = both))), expected)
})

test_that("absorbed effects within a cluster cost no degrees of freedom", {
  skip_if_not_installed("sandwich")
  model <- lm(y ~ a + factor(firm), panel)
  plain <- sandwich::vcovCL(model, panel[1:2], "HC0")["a", "a"]
  nested <- moce(y ~ a | firm, panel, cluster = both, robust = "HC1")
  expect_equal(c(vcov(nested)), plain * 214 / 213)
  crossing <- sandwich::vcovCL(lm(y ~ a + factor(round(w)), panel), panel[1:2])["a", "a"]
  expect_equal(c(vcov(moce(y ~ a | round(w), panel, cluster = both, robust = "HC1"))), crossing)
})

test_that("a negative two-way variance gives way to the larger one-way one", {
  skip_if_not_installed("sandwich")
  negative <- 0
  for (seed in 1:40) {
    noise <- withr::with_seed(seed, matrix(rnorm(36 * 7), 36))
    labels <- expand.grid(1:6, 1:6)
    fit <- function(x) quietly(moce(x, noise[, 7], cluster = labels, robust = "HC1"))
    covariance <- vcov(fit(noise[, 1:6]))
    expect_gt(min(eigen(covariance)$values), 0)
    expect_equal(vcov(fit(noise[, 1:6] %*% diag(10^(1:6)))) * tcrossprod(10^(1:6)), covariance)
    peer <- function(labels) sandwich::vcovCL(lm(noise[, 7] ~ noise[, 1]), labels)[2, 2]
    negative <- negative + (peer(labels) < 0)
    expected <- if (peer(labels) < 0) max(sapply(labels, peer)) else peer(labels)
    expect_equal(c(vcov(fit(noise[, 1]))), expected)
  }
  expect_gt(negative, 0)
})

test_that("a wide fit's two-way errors are consistent, and nested ways are the coarser one", {
  x <- cbind(as.matrix(panel[3:5]), simulated(215, 450)$x)
  fit <- moce(x, panel$y, keep = "a", cluster = panel[1:2])
  covariance <- vcov(fit, 1:60)
  expect_equal(unname(sqrt(diag(covariance))), standard_errors(fit)[1:60])
  expect_gt(min(eigen(covariance)$values), -1e-12)
  weights <- setNames(sin(1:60), colnames(x)[1:60])
  expect_equal(linear_contrast(fit, weights)$std.error^2, c(weights %*% covariance %*% weights))
  expect_equal(results(update(fit, cluster = panel[2:1])), results(fit))
  expect_refused(wald_test(fit, 1:12), "12 clusters support")
  expect_lt(group_test(fit, 1:3)$p.value, 0.05)

  nested <- moce(x, panel$y, cluster = panel[c("firm", "region")])
  coarse <- moce(x, panel$y, cluster = panel$region)
  expect_equal(coef(nested), coef(coarse))
  expect_gte(min(standard_errors(nested) / standard_errors(coarse)), 1 - 1e-8)
  expect_equal(min(standard_errors(nested) / standard_errors(coarse)), 1)

  scan <- moce_scan(x, cbind(panel$y), keep = "a", cluster = panel[1:2])
  expect_equal(scan$std.error, standard_errors(fit))
  expect_refused(moce(y ~ a, panel, cluster = ~ firm + year + region), "at most two ways")
  expect_refused(moce(y ~ a, panel, cluster = list(panel$firm, 0 * panel$year)), "one cluster")
})
