test_that("replicates become clusters in every family, and are named where they cannot", {
  sample <- rep(1:30, 3)
  draw <- function() {
    x <- noise(30, 200)[sample, ] + 0.2 * noise(90, 200)
    rownames(x) <- paste0("s", sample, letters[rep(1:3, each = 30)])
    x
  }
  trait <- function() rnorm(30)[sample] + 0.3 * rnorm(90)
  pattern <- "60 rows nearly repeat another.*\"s1b\" repeats \"s1a\""
  clustered <- list(
    function() moce(draw(), trait()),
    function() moce(y ~ ., data.frame(y = trait(), draw()), robust = TRUE),
    function() moce(draw(), rep(0:1, 15)[sample], family = "binomial"),
    function() moce(draw(), survival::Surv(rexp(30)[sample], rep(1, 90))),
    function() moce(draw(), gl(3, 10)[sample], family = "ordinal"),
    function() moce(draw(), gl(3, 10)[sample], family = "multinomial")
  )
  for (fit in clustered) expect_identical(chose(pattern, fit, 5), 1)
  data <- withr::with_seed(1, list(draw(), trait()))
  expected <- results(moce(data[[1]], data[[2]], cluster = sample))
  expect_identical(results(do.call(moce, data)), expected)
  scan <- quietly(moce_scan(data[[1]], cbind(data[[2]])))
  expect_equal(scan$p.value, expected[, 4])
  independent <- list(
    function() moce(draw(), trait(), "ridge", weights = runif(90, 1, 2)),
    function() moce(draw(), trait(), robust = FALSE),
    function() moce_scan(draw(), cbind(trait(), trait()), robust = FALSE)
  )
  for (fit in independent) expect_identical(warned(paste0(pattern, ".*`cluster`"), fit, 5), 1)
  declared <- function() moce(draw(), trait() + rnorm(90), cluster = sample)
  expect_identical(warned("repeat", declared), 0)
})

test_that("duplicated rows are counted among the rows that the user gave", {
  data <- simulated(50, 200, signals = 0)
  rows <- c(1, 1:50, 1:50)
  twice <- function(...) {
    suppressMessages(moce(data$x[rows, ], data$y[rows], weights = c(0, rep(1, 100)), ...))
  }
  expect_match(errors_sentence(twice()), "50 rows.*52 repeats 2, 53 repeats 3")
  expect_silent(twice(cluster = rows))
  expect_identical(chose("repeat", function() {
    drawn <- sample(100, replace = TRUE)
    moce(noise(100, 200)[drawn, ], rnorm(100)[drawn])
  }), 1)
})

test_that("equal predictors with independent errors are no replicates", {
  expect_identical(chose("repeat", function() {
    x <- noise(75, 200)[c(1:75, 1:25), ]
    moce(x, x[, 1] + rnorm(100))
  }, 50), 0)
})

test_that("one spoilt sample is named and allowed for, unless its x explains it", {
  spoilt <- function() noise(80, 200) * c(1, 3, rep(1, 78))
  trait <- function() replace(rnorm(80), 2, 6)
  expect_gte(chose("row 2 is an outlier", function() moce(spoilt(), trait())), 0.85)
  expect_identical(chose("outlier", function() moce(noise(80, 200), trait())), 0)
  expect_identical(chose("outlier", function() {
    x <- spoilt()
    moce(x, 3 * x[, 1] + rnorm(80))
  }), 0)
})

test_that("real data get no warning about their rows", {
  for (name in c("riboflavin", "nci60", "prostate", "eye", "nki70", "growth", "permeability")) {
    data <- shared_data(name)
    family <- if (name == "prostate") "binomial"
    expect_no_warning(fit <- suppressMessages(moce(data$x, data$y, family = family)))
    expect_null(fit$errors$clusters)
  }
})

test_that("rows that absorbed effects leave empty are no replicates", {
  data <- simulated(120, 300)
  unit <- c(rep(1:20, each = 4), 21:60)
  expect_null(moce(data$x, data$y, absorb = unit)$errors$clusters)
  twice <- c(1:120, 1:30)
  expect_output(print(moce(data$x[twice, ], data$y[twice], absorb = unit[twice])), "30 rows nearly")
})

test_that("rows that rare columns make equal by chance are no replicates", {
  rare <- function(n, p, share) (noise(n, p) > qnorm(1 - share)) + 0
  for (cases in list(function() sample(600) <= 40, function() 1:600 <= 40)) {
    independent <- function() moce(rare(600, 30, 0.015), cases(), family = "binomial")
    expect_identical(chose("repeat", independent, 5), 0)
    by_ridge <- function() moce(rare(600, 30, 0.015), cases() + 0, "ridge")
    expect_identical(warned("repeat", by_ridge, 5), 0)
  }
  twice <- function() moce(rare(60, 200, 0.05)[c(1:60, 1:60), ], rep(rnorm(60), 2))
  expect_identical(chose("repeat", twice, 5), 1)
})

test_that("rows that lie close among a few columns are no replicates", {
  for (method in c("paper", "ridge", "nodewise")) {
    expect_no_warning(moce(mpg ~ wt + hp, mtcars, method = method, seed = 1))
  }
})
