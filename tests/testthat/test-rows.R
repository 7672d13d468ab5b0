noise <- function(n, p) matrix(rnorm(n * p), n)

test_that("replicates are named, on every route and in every family", {
  sample <- rep(1:30, 3)
  draw <- function() {
    x <- noise(30, 200)[sample, ] + 0.2 * noise(90, 200)
    rownames(x) <- paste0("s", sample, letters[rep(1:3, each = 30)])
    x
  }
  trait <- function() rnorm(30)[sample] + 0.3 * rnorm(90)
  pattern <- "60 rows nearly repeat another.*\"s1b\" repeats \"s1a\".*average.*`cluster`"
  fits <- list(
    function() moce(draw(), trait()),
    function() moce(y ~ ., data.frame(y = trait(), draw()), robust = TRUE),
    function() moce(draw(), trait(), "ridge", weights = runif(90, 1, 2)),
    function() moce(draw(), rep(0:1, 15)[sample], family = "binomial"),
    function() moce(draw(), survival::Surv(rexp(30)[sample], rep(1, 90))),
    function() moce_scan(draw(), cbind(trait(), trait()))
  )
  for (fit in fits) expect_identical(warned(pattern, fit, 5), 1)
  declared <- function() moce(draw(), trait() + rnorm(90), cluster = sample)
  expect_identical(warned("repeat", declared), 0)
})

test_that("duplicated rows are counted among the rows that the user gave", {
  data <- simulated(50, 200, signals = 0)
  rows <- c(1, 1:50, 1:50)
  twice <- function(...) {
    suppressMessages(moce(data$x[rows, ], data$y[rows], weights = c(0, rep(1, 100)), ...))
  }
  expect_match(capture_warnings(twice()), "50 rows.*52 repeats 2, 53 repeats 3")
  expect_silent(twice(cluster = rows))
  expect_identical(warned("repeat", function() {
    drawn <- sample(100, replace = TRUE)
    moce(noise(100, 200)[drawn, ], rnorm(100)[drawn])
  }), 1)
})

test_that("equal predictors with independent errors get no warning", {
  expect_identical(warned("repeat", function() {
    x <- noise(75, 200)[c(1:75, 1:25), ]
    moce(x, x[, 1] + rnorm(100))
  }, 50), 0)
})

test_that("one spoilt sample is named, unless the errors are robust or its x explains it", {
  spoilt <- function() noise(80, 200) * c(1, 3, rep(1, 78))
  trait <- function() replace(rnorm(80), 2, 6)
  expect_gte(warned("Row 2 is an outlier.*robust", function() moce(spoilt(), trait())), 0.85)
  expect_identical(warned("outlier", function() moce(spoilt(), trait(), robust = TRUE)), 0)
  expect_identical(warned("outlier", function() moce(noise(80, 200), trait())), 0)
  expect_identical(warned("outlier", function() {
    x <- spoilt()
    moce(x, 3 * x[, 1] + rnorm(80))
  }), 0)
})

test_that("real data get no warning about their rows", {
  for (name in c("riboflavin", "nci60", "prostate", "eye", "nki70", "growth", "permeability")) {
    data <- shared_data(name)
    family <- if (name == "prostate") "binomial"
    expect_no_warning(suppressMessages(moce(data$x, data$y, family = family)))
  }
})

test_that("warnings about columns name some", {
  data <- simulated(200, 7)
  rare <- cbind(flat = 1, data$x[, 1:5], carrier = c(1, 1, numeric(198)))
  expect_warning(suppressMessages(moce(rare, exp(2 * data$x[, 7]))), "those of \"carrier\",")
})

test_that("rows that absorbed effects leave empty are no replicates", {
  data <- simulated(120, 300)
  unit <- c(rep(1:20, each = 4), 21:60)
  expect_silent(moce(data$x, data$y, absorb = unit))
  twice <- c(1:120, 1:30)
  expect_warning(moce(data$x[twice, ], data$y[twice], absorb = unit[twice]), "30 rows nearly")
})

test_that("rows that rare columns make equal by chance are no replicates", {
  rare <- function(n, p, share) (noise(n, p) > qnorm(1 - share)) + 0
  for (cases in list(function() sample(600) <= 40, function() 1:600 <= 40)) {
    independent <- function() moce(rare(600, 30, 0.015), cases(), family = "binomial")
    expect_identical(warned("repeat", independent, 5), 0)
    by_ridge <- function() moce(rare(600, 30, 0.015), cases() + 0, "ridge")
    expect_identical(warned("repeat", by_ridge, 5), 0)
  }
  twice <- function() moce(rare(60, 200, 0.05)[c(1:60, 1:60), ], rep(rnorm(60), 2))
  expect_identical(warned("repeat", twice, 5), 1)
})
