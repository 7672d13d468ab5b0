test_that("a short chromosome is left out, and of a long one a stretch around the variant", {
  for (shape in list(c(30, 400), c(100, 400), c(250, 200))) {
    data <- related(shape[1], shape[2], large = 0)
    unit <- shape[2] / 40
    genotypes <- read_plink(local_plink(data$x, chromosomes = rep(1:2, unit * c(36, 4))))
    fit <- quietly(moce(genotypes, data$y, covariates = data$age))
    ratio <- dense_reml(data)$ratio
    # In fortieths of the variants: the last chromosome, and the third piece of the first.
    for (ends in list(c(36, 36, 40, 40), c(3, 4, 6, 7))) {
      v <- diag(shape[1]) + ratio * kinship(data$x, -((unit * ends[1] + 1):(unit * ends[4])))
      some <- c(unit * ends[2] + 1, unit * ends[3])
      expected <- dense_marginal(data, v, some)
      expect_equal(statistics(marginal_tests(fit))[some, ], expected, tolerance = 1e-5)
    }
    plain <- marginal_tests(quietly(moce(data$x, data$y, covariates = data$age)), loco = FALSE)
    expect_equal(statistics(marginal_tests(fit, loco = FALSE)), statistics(plain))
  }
})

test_that("a column without a place is left out of its own test, and a large effect out of h", {
  data <- related(120, 300, large = 3)
  tests <- marginal_tests(quietly(moce(data$x, data$y, covariates = data$age)))
  ratio <- dense_reml(data, leads = 5)$ratio
  for (j in 4:5) {
    expected <- dense_marginal(data, diag(120) + ratio * kinship(data$x, -j), j)
    expect_equal(statistics(tests)[j, , drop = FALSE], expected, tolerance = 1e-5)
  }
})

test_that("a few columns of unrelated rows get the tests of lm(), one at a time", {
  alone <- function(name) coef(summary(lm(mtcars$mpg ~ mtcars[[name]])))[2, ]
  for (formula in c(mpg ~ wt, mpg ~ .)) {
    tests <- marginal_tests(moce(formula, mtcars, robust = FALSE))
    expect_equal(statistics(tests), unname(t(sapply(tests$term, alone))))
    expect_equal(tests$log10.p.value, log10(tests$p.value))
  }
  exact <- marginal_tests(moce(cbind(1:200), 1:200 + sin(1:200)))
  expect_identical(exact$p.value, 0)
  expect_true(is.finite(exact$log10.p.value))
})

test_that("every family's estimates are those of maximum likelihood, even for large effects", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  x <- sapply(c(0.02, 0.3, runif(40, 0.1, 0.5)), rbinom, n = 1000, size = 2)
  age <- rnorm(1000)
  eta <- 1.8 * x[, 1] + 0.7 * x[, 2] + 0.7 * age
  outcomes <- list(
    binomial = rbinom(1000, 1, plogis(eta - 2.5)), poisson = rpois(1000, exp(eta / 2)),
    cox = survival::Surv(rexp(1000, exp(eta)), rbinom(1000, 1, 0.6))
  )
  for (family in names(outcomes)) {
    y <- outcomes[[family]]
    tests <- marginal_tests(quietly(moce(x, y, family = family, covariates = cbind(age))))
    peer <- if (family == "cox") survival::coxph else function(formula) glm(formula, family)
    expected <- vapply(1:2, function(j) coef(peer(y ~ x[, j] + age))[["x[, j]"]], 0)
    expect_equal(tests$estimate[1:2], expected, tolerance = 0.01)
    expect_equal(mean(tests$statistic[-(1:2)]^2), 1, tolerance = 0.5)
  }
  # For a table of two by two, Firth's estimate adds a half to each count.
  carries <- x[, 1] > 0
  y <- rbinom(1000, 1, 0.05) | carries
  counts <- table(carries, y) + 0.5
  tests <- marginal_tests(quietly(moce(cbind(carries, x[, -1]), y, family = "binomial")))
  expect_equal(tests$estimate[1], sum(log(counts) * c(1, -1, -1, 1)), tolerance = 0.05)
})

test_that("five carriers of a large effect are found, and a count has glm()'s error", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  x <- cbind(rep(1:0, c(5, 995)), rbinom(1000, 2, 0.3))
  times <- survival::Surv(rexp(1000, exp(3 * x[, 1])), rep(1, 1000))
  tests <- marginal_tests(quietly(moce(x, times)))
  expect_equal(tests$estimate[1], coef(survival::coxph(times ~ x[, 1]))[[1]], tolerance = 0.01)
  expect_lt(tests$p.value[1], 1e-4)
  for (j in 1:2) {
    counts <- rpois(1000, exp(1 + c(3, 0.6)[j] * x[, j]))
    found <- statistics(marginal_tests(quietly(moce(x, counts, family = "poisson"))))[j, ]
    expected <- coef(summary(glm(counts ~ x[, j], poisson)))[2, ]
    expect_equal(found[[1]], expected[[1]], tolerance = 1e-4)
    expect_equal(found[[2]] / expected[[2]], 1, tolerance = c(0.8, 0.15)[j])
    expect_lt(found[[4]], 1e-5)
  }
})

test_that("missing calls bring no neighbour's effect into a marginal test", {
  withr::local_seed(1)
  x <- matrix(rbinom(30000, 2, 0.3), 1000)
  x[1:50, 15] <- x[1:50, 14]
  y <- c(rnorm(50), x[-(1:50), 14] + rnorm(950))
  x[-(1:50), 15] <- NA
  found <- marginal_tests(quietly(moce(x, y, impute = TRUE, robust = FALSE)))$estimate[15]
  expect_equal(found, coef(lm(y ~ x[, 15]))[[2]])
  scanned <- quietly(moce_scan(x, cbind(y), windows = list(14:15), impute = TRUE, robust = FALSE))
  expect_equal(scanned$estimate[2], found)
})

test_that("marginal tests hold under skewed errors, unequal variances and clusters", {
  withr::local_seed(1)
  cluster <- gl(40, 5)
  rare <- sapply(exp(runif(300, log(0.01), log(0.5))), rbinom, n = 200, size = 2)
  shared <- noise(40, 60)[cluster, ] + 0.3 * noise(200, 60)
  skewed <- exp(noise(200, 60))
  fits <- alist(
    moce(rare, exp(rnorm(200))), moce(skewed, rnorm(200) * skewed[, 1], robust = TRUE),
    moce(rare, rpois(200, 0.3), family = "poisson"),
    moce(rare, rnbinom(200, mu = 3, size = 0.5), family = "poisson"),
    moce(shared, rnorm(40)[cluster] + rnorm(200), cluster = cluster),
    moce(shared, rnorm(40)[cluster] + rnorm(200) > 0, family = "binomial", cluster = cluster)
  )
  for (fit in fits) {
    erring <- replicate(40, {
      p_values <- marginal_tests(quietly(eval(fit)))$p.value
      min(p_values, na.rm = TRUE) < 0.05 / length(p_values)
    })
    expect_lte(sum(erring), 5, label = deparse1(fit))
  }
})

test_that("one huge chromosome leaves enough markers to tell two populations apart", {
  withr::local_seed(1)
  shares <- function() rep(rbeta(600, 4, 4), each = 100)
  x <- rbind(matrix(rbinom(6e4, 2, shares()), 100), matrix(rbinom(6e4, 2, shares()), 100))
  genotypes <- read_plink(local_plink(x, chromosomes = rep(1:2, c(590, 10))))
  tests <- marginal_tests(quietly(moce(genotypes, rep(c(0, 1.5), each = 100) + rnorm(200))))
  expect_equal(mean(tests$statistic^2), 1, tolerance = 0.12)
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
    "std.error", "statistic", "p.value", "log10.p.value"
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

test_that("many covariates for few deaths do not inflate the marginal tests", {
  skip_if_not_installed("survival")
  squares <- withr::with_seed(1, replicate(15, {
    y <- survival::Surv(rexp(120), rep(1:0, c(25, 95)))
    fit <- quietly(moce(noise(120, 30), y, covariates = unname(noise(120, 18))))
    mean(marginal_tests(fit)$statistic^2)
  }))
  expect_lt(mean(squares), 1.1)
})

test_that("a column whose sandwich is zero has no marginal test", {
  x <- cbind(flat = c(1, 1, 1, 0, 2), other = c(1, 0, 0, 1, 1))
  y <- c(0, 1, 1, 0, 0)
  fit <- quietly(moce(x, y, family = "quasibinomial", cluster = c(1:4, 4)))
  tests <- marginal_tests(fit)
  expect_identical(unlist(tests[1, -1], use.names = FALSE), rep(NA_real_, 5))
  expect_gt(tests$std.error[2], 0)
})
