dense_reml <- function(data) {
  rest <- qr.Q(qr(cbind(1, data$age)), complete = TRUE)[, -(1:2)]
  spectrum <- eigen(crossprod(rest, kinship(data$x) %*% rest), symmetric = TRUE)
  squares <- drop(crossprod(rest %*% spectrum$vectors, data$y))^2
  ratio <- function(share) share / (1 - share) / mean(spectrum$values)
  deviance <- function(share) {
    variances <- 1 + ratio(share) * spectrum$values
    sum(log(variances)) + length(squares) * log(sum(squares / variances))
  }
  best <- optimize(deviance, c(0, 1), tol = 1e-9)
  list(share = best$minimum, ratio = ratio(best$minimum), excess = function(share) {
    deviance(share) - best$objective
  })
}

# lm() on the rows, once they are whitened under the covariance `v`.
dense_marginal <- function(data, v, columns) {
  root <- chol(v)
  tests <- lapply(columns, function(j) {
    rows <- backsolve(root, cbind(data$y, data$x[, j], 1, data$age), transpose = TRUE)
    coef(summary(lm(V1 ~ 0 + ., as.data.frame(rows))))[1, ]
  })
  unname(do.call(rbind, tests))
}

statistics <- function(table) {
  unname(as.matrix(table[c("estimate", "std.error", "statistic", "p.value")]))
}

test_that("the variance explained and the marginal tests equal dense algebra, wide or tall", {
  for (shape in list(c(120, 300), c(200, 150), c(300, 40))) {
    data <- related(shape[1], shape[2])
    fit <- quietly(moce(data$x, data$y, covariates = data$age))
    tests <- marginal_tests(fit)
    expected <- dense_reml(data)
    found <- variance_explained(fit, 0.9)
    expect_equal(found$estimate[1], expected$share, tolerance = 1e-5)
    bend <- sum(vapply(expected$share + c(-1e-3, 1e-3), expected$excess, 0)) / 1e-6
    expect_equal(found$std.error[1], sqrt(2 / bend), tolerance = 1e-3)
    expect_gte(expected$excess(found$conf.low[1]), 0.99 * qchisq(0.9, 1))
    v <- diag(shape[1]) + expected$ratio * kinship(data$x)
    expect_equal(statistics(tests)[1:9, ], dense_marginal(data, v, 1:9), tolerance = 1e-5)
    expect_identical(tests$term, colnames(data$x))
    # This call takes the ratio of variances from the search.
    expect_identical(marginal_tests(fit), tests)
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

test_that("a variant's chromosome is left out, whether it has more variants than rows or fewer", {
  for (shape in list(c(100, 260), c(250, 130))) {
    data <- related(shape[1], shape[2])
    chromosomes <- rep(1:3, shape[2] * c(0.6, 0.3, 0.1))
    genotypes <- read_plink(local_plink(data$x, chromosomes = chromosomes))
    fit <- quietly(moce(genotypes, data$y, covariates = data$age))
    tests <- marginal_tests(fit)
    ratio <- dense_reml(data)$ratio
    for (own in 1:3) {
      v <- diag(shape[1]) + ratio * kinship(data$x, chromosomes != own)
      some <- which(chromosomes == own)[1:5]
      expect_equal(statistics(tests)[some, ], dense_marginal(data, v, some), tolerance = 1e-5)
    }
    plain <- marginal_tests(quietly(moce(data$x, data$y, covariates = data$age)))
    expect_equal(statistics(marginal_tests(fit, loco = FALSE)), statistics(plain))
  }
})

test_that("a file of summary statistics has both alleles, and a row for every variant", {
  data <- related(100, 220)
  x <- cbind(data$x, twin = 2 - data$x[, 5], flat = 0)
  x[1:3, 2] <- NA
  genotypes <- read_plink(local_plink(x, chromosomes = rep(1:2, 111)))
  fit <- quietly(moce(genotypes, data$y))
  tests <- marginal_tests(fit)
  expect_named(tests, c(
    "term", "chromosome", "position", "allele", "other_allele", "frequency", "n", "estimate",
    "std.error", "statistic", "p.value"
  ))
  expect_identical(tests$other_allele, genotypes$variants$other_allele)
  expect_equal(tests$frequency, unname(colMeans(x, na.rm = TRUE)) / 2)
  expect_identical(tests$n[1:2], c(100L, 97L))
  expect_equal(statistics(tests)[221, ], statistics(tests)[5, ] * c(-1, 1, -1, 1))
  expect_true(all(is.na(statistics(tests)[222, ])))
  expect_true("Effect sets" %in% drawn_text(fit, "manhattan", marginal = TRUE))
  expect_refused(plot(fit, marginal = TRUE), "manhattan")
})

test_that("two classes get glm()'s score test among unrelated rows, and a safe tail if rare", {
  withr::local_seed(1)
  x <- cbind(matrix(rbinom(2000 * 300, 2, 0.3), 2000), 1:2000 <= 4)
  age <- rnorm(2000)
  y <- replace(rbinom(2000, 1, plogis(age + 0.4 * x[, 1] - 3)), 1:2, 1)
  tests <- marginal_tests(quietly(moce(x, y, family = "binomial", covariates = cbind(age))))
  rao <- function(j) sqrt(anova(glm(y ~ age + x[, j], binomial), test = "Rao")$Rao[3])
  expect_equal(abs(tests$statistic[1:8]), vapply(1:8, rao, 0), tolerance = 0.05)
  expect_equal(tests$estimate[1], coef(glm(y ~ age + x[, 1], binomial))[[3]], tolerance = 0.15)
  expect_lt(tests$statistic[301], 0.8 * rao(301))
})

test_that("marginal tests of two classes allow for relatives", {
  x <- related(400, 1000)$x
  withr::local_seed(1)
  y <- rbinom(400, 1, plogis(rnorm(20, sd = 1.5)[rep_len(1:20, 400)]))
  expect_gt(mean(400 * cor(x, y)^2), 2)
  tests <- marginal_tests(quietly(moce(x, y, family = "binomial")))
  expect_equal(mean(tests$statistic^2), 1, tolerance = 0.12)
})

test_that("very wide data get the variance explained of all their columns", {
  data <- related(40, 21000)
  fit <- quietly(moce(data$x, data$y, covariates = data$age))
  expect_equal(variance_explained(fit)$estimate[1], dense_reml(data)$share, tolerance = 1e-4)
})

test_that("a fit that the mixed model cannot serve is refused with the cause", {
  data <- simulated(60, 150)
  counts <- quietly(moce(data$x, rep(0:2, 20), family = "poisson"))
  expect_refused(variance_explained(counts), "\"poisson\".*normal response")
  expect_refused(marginal_tests(counts), "\"poisson\".*two classes")
  expect_refused(coef(moce(am ~ wt, mtcars, family = "binomial"), "posterior"), "maximum-like")
  robust <- moce(data$x, data$y, robust = TRUE)
  expect_refused(variance_explained(robust), "`robust`.*one variance")
  expect_refused(marginal_tests(robust), "`robust`.*one variance")
  weighted <- quietly(moce(data$x, rep(0:1, 30), family = "binomial", weights = rep(1:3, 20)))
  expect_refused(marginal_tests(weighted), "`weights`")
  expect_refused(marginal_tests(moce(data$x, data$y, "ridge", seed = 1)), "\"ridge\".*Refit")
  expect_refused(coef(moce(data$x, data$y, "double", keep = 1), "posterior"), "\"double\"")
  fit <- moce(data$x[, 1:20], data$y)
  expect_refused(predict(fit, interval = "prediction", coefficients = "posterior"), "`interval`")
  expect_refused(variance_explained(fit, 95), "`level`")
})
