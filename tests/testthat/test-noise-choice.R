test_that("normal errors of one variance keep classical errors", {
  for (shape in list(c(60, 1), c(200, 40), c(3000, 10), c(80, 200))) {
    switched <- chose("", times = 100, function() {
      x <- noise(shape[1], shape[2])
      moce(x, x[, 1] + rnorm(shape[1]))
    })
    expect_lte(switched, 0.07)
  }
  expect_output(print(moce(mpg ~ wt, mtcars)), "classical, since the data do not contradict them")
  expect_output(print(moce(mpg ~ wt, mtcars, robust = FALSE)), "Standard errors: classical\n")
})

test_that("a spread that follows a column gives the fit of robust = TRUE, and is named", {
  withr::local_seed(1)
  for (p in c(3, 300)) {
    x <- cbind(flat = 1, dose = rnorm(200), noise(200, p))
    y <- x[, 3] + exp(0.7 * x[, "dose"]) * rnorm(200)
    fit <- quietly(moce(x, y))
    expect_identical(results(fit), results(quietly(moce(x, y, robust = TRUE))))
    expect_match(errors_sentence(fit), "HC2 sandwich, since .*(changes with dose|are extreme)")
    expect_false(quietly(moce(x, y, robust = FALSE))$robust)
    expect_false(quietly(moce(x, y, sigma = 2))$robust)
  }
})

test_that("a departure that misleads no column leaves classical errors", {
  arm <- rep(0:1, 2000)
  expect_identical(chose("", function() moce(cbind(arm), rnorm(4000, sd = 1 + arm))), 0)
  few <- 1:4000 <= 400
  expect_identical(chose("", function() moce(cbind(few), rnorm(4000, sd = 1 + few))), 1)
})

test_that("skewed errors call for a sandwich only where a few rows carry a score", {
  x <- withr::with_seed(1, matrix(rbinom(1200, 2, 0.5), 300))
  expect_lte(chose("", function() moce(x, rlnorm(300))), 0.1)
  linked <- cbind(x, replace(x[, 4], 1, (x[1, 4] + 1) %% 3))
  expect_identical(chose("", function() moce(linked, rlnorm(300))), 1)
  expect_gte(chose("skewed or heavy-tailed", function() moce(linked, rlnorm(300))), 0.9)
  expect_lte(chose("", function() moce(linked, rnorm(300))), 0.1)
})

test_that("weights get a sandwich only if they are not precisions", {
  for (columns in c(5, 200)) {
    weighted <- function(power) {
      function() {
        weights <- rlnorm(100)
        moce(noise(100, columns), rnorm(100) / weights^power, weights = weights)
      }
    }
    expect_gte(chose("weights are not their precisions", weighted(0)), 0.9)
    expect_lte(chose("", weighted(0.5)), 0.1)
  }
})

test_that("sampling weights give no false effect sets in a wide fit", {
  skip_on_cran()
  withr::local_seed(1)
  x <- noise(100, 300)
  found <- function(y) effect_sets(quietly(moce(x, y, weights = rlnorm(100, sdlog = 1.5))))$lead
  expect_lte(mean(replicate(30, length(found(rnorm(100))) > 0)), 0.15)
  expect_gte(mean(replicate(10, "x1" %in% found(x[, 1] + rnorm(100)))), 0.8)
})

test_that("overdispersed counts get one dispersion, or a sandwich if one does not fit", {
  withr::local_seed(1)
  x <- noise(300, 4)
  depth <- rnorm(300)
  counts <- function(y, ...) expect_silent(moce(x, y, offset = depth, family = "poisson", ...))
  y <- 3 * rpois(300, 10 * exp(depth))
  by_glm <- glm(y ~ x, quasipoisson, offset = depth, control = list(epsilon = 1e-13))
  expect_equal(results(counts(y))[, 1:4], unname(coef(summary(by_glm))[-1, ]), tolerance = 1e-6)
  expect_output(print(counts(y)), "quasi-likelihood, since the response is overdispersed")
  y <- rnbinom(300, mu = 10 * exp(depth), size = 2)
  expect_equal(results(counts(y)), results(counts(y, robust = TRUE)))
  expect_match(errors_sentence(counts(y)), "HC2 sandwich, since the rows with larger means")
})

test_that("frequency weights are no overdispersion", {
  table <- withr::with_seed(1, as.data.frame(table(x = rbinom(2000, 9, 0.5), y = rpois(2000, 2))))
  table[1:2] <- lapply(table[1:2], function(levels) as.numeric(as.character(levels)))
  fit <- moce(y ~ x, table, weights = Freq, family = "poisson")
  expected <- coef(summary(glm(y ~ x, poisson, table, Freq, control = list(epsilon = 1e-13))))
  expect_equal(results(fit)[1, 1:4], unname(expected[2, ]), tolerance = 1e-6)
})

test_that("overdispersed counts in a frequency table have the errors of the rows that it counts", {
  rows <- withr::with_seed(1, data.frame(k = rnbinom(600, mu = 3, size = 1), g = gl(2, 300)))
  table <- aggregate(list(n = rep(1, 600)), rows, sum)
  fit <- moce(k ~ g, table, weights = n, family = "poisson")
  expected <- glm(k ~ g, quasipoisson, rows, control = list(epsilon = 1e-13))
  expect_equal(c(vcov(fit)), vcov(expected)[2, 2], tolerance = 1e-6)
  expect_match(errors_sentence(fit), "overdispersed")
})

test_that("a small Cox model takes a sandwich for a rare column that would be a finding", {
  skip_if_not_installed("survival")
  lung <- transform(survival::lung, early = rank(time, ties.method = "first") == 9)
  expect_false(moce(survival::Surv(time, status) ~ age + sex + factor(ph.ecog), lung)$robust)
  formula <- survival::Surv(time, status) ~ age + early
  expect_lt(coef(summary(survival::coxph(formula, lung)))[2, 5], 0.01)
  fit <- moce(formula, lung)
  expect_match(errors_sentence(fit), "few rows carry early")
  # One patient of 228 dies this early by a chance of 4%.
  expect_gt(results(fit)[2, 4], 0.04)
  expect_false(moce(formula, lung, covariates = ~ early)$robust)
  expect_false(moce(formula, lung, weights = rep(4, 228))$robust)
})

test_that("the choice does not depend on units or on the order of rows and columns", {
  for (seed in 1:20) {
    withr::local_seed(seed)
    x <- exp(noise(80, 6))
    y <- x[, 1] + rt(80, 6) * x[, 2]^0.2
    fit <- quietly(moce(x, y))
    turned <- quietly(moce(5 - 1e3 * x[80:1, 6:1], 1e-4 * y[80:1] + 2))
    expect_equal(results(turned)[6:1, 4], results(fit)[, 4])
  }
})

test_that("what works on a classical fit works on one whose sandwich the data chose", {
  withr::local_seed(1)
  for (p in c(4, 250)) {
    x <- noise(400, p)
    y <- x[, 2] + exp(0.6 * x[, 1]) * rnorm(400)
    fit <- quietly(moce(x[1:200, ], y[1:200]))
    expect_true(fit$robust)
    limits <- predict(fit, x[-(1:200), ], interval = "prediction")
    expect_gte(mean(limits[, "lwr"] < y[-(1:200)] & y[-(1:200)] < limits[, "upr"]), 0.9)
    expect_identical(which.min(marginal_tests(fit)$p.value), 2L)
    expect_equal(variance_explained(fit), variance_explained(quietly(update(fit, robust = FALSE))))
  }
})

test_that("a scan chooses each response's errors as a fit does, and says so", {
  withr::local_seed(1)
  x <- noise(200, 5)
  y <- cbind(plain = rnorm(200), fan = exp(0.7 * x[, 1]) * rnorm(200))
  expect_message(scan <- moce_scan(x, y), "classical errors for 1 response \\(\"fan\"\\)")
  expected <- lapply(1:2, function(k) results(quietly(moce(x, y[, k])))[, 4])
  expect_equal(scan$p.value, unlist(expected))
})

test_that("a mistyped response is named, and ordinary heavy tails seldom are", {
  for (p in c(3, 300)) {
    mistyped <- function() moce(noise(200, p), replace(rnorm(200), 123, 25))
    expect_identical(warned("row 123 lies far from all the others", mistyped, 5), 1)
    expect_lte(warned("lies far", function() moce(noise(200, p), rt(200, 4))), 0.1)
  }
})

test_that("overdispersion that grows with the mean is seen where the fit follows large counts", {
  withr::local_seed(1)
  x <- noise(350, 140)
  means <- exp(2.5 + drop(x[, 1:40] %*% rep(0.27, 40)))
  is_robust <- replicate(5, moce(x, rnbinom(350, 2, mu = means), family = "quasipoisson")$robust)
  expect_true(all(is_robust))
})

test_that("a level with a larger spread is seen, whether or not it is the reference", {
  withr::local_seed(1)
  data <- data.frame(g = gl(8, 25), noise(200, 3))
  data$y <- rnorm(200) * ifelse(data$g == 1, 3, 1)
  for (g in list(data$g, relevel(data$g, "5"), as.ordered(data$g))) {
    expect_output(print(moce(y ~ ., replace(data, "g", list(g)))), "spread changes with g\\b")
  }
})

test_that("the name that a header prints for robust errors asks for them", {
  errors <- function(robust) vcov(moce(mpg ~ wt + hp, mtcars, robust = robust))
  expect_identical(errors("HC2"), errors(TRUE))
})

test_that("an outlier that a rare column fits is no trend in that column", {
  withr::local_seed(1)
  are_robust <- function(frequency, spread) {
    replicate(30, {
      x <- matrix(rbinom(200 * 300, 2, frequency), 200)
      quietly(moce(x, rt(200, 3) * (1 + spread * x[, 1])))$robust
    })
  }
  expect_lt(mean(are_robust(0.01, 0)), 0.15)
  expect_gt(mean(are_robust(0.05, 5)), 0.5)
})
