set.seed(2)
n <- 800
population <- simulated(2 * n, 120, signals = 0, alpha = 0.97)$x
x <- population[1:n, ]
y <- 0.35 * x[, 30] - 0.3 * x[, 90] + rnorm(n)
z_of <- function(x, y) apply(x, 2, function(column) coef(summary(lm(y ~ column)))[2, 3])
z <- z_of(x, y)
holds <- function(sets) vapply(sets$columns, function(set) any(c("x30", "x90") %in% set), NA)

test_that("the sample's own correlations give the sets of the fit", {
  for (columns in list(x, cbind(x, twin = -x[, 30]))) {
    ours <- summary_sets(z_of(columns, y), cor(columns), n)
    theirs <- effect_sets(quietly(moce(columns, y)))
    expect_identical(holds(ours), c(TRUE, TRUE))
    same <- c("lead", "columns", "purity", "inclusion")
    expect_equal(as.list(ours)[same], as.list(theirs)[same], tolerance = 1e-4)
    expect_equal(log(ours$adj.p.value), log(theirs$adj.p.value), tolerance = 1e-4)
    units <- unname(apply(columns[, ours$lead], 2, sd)) / sd(y)
    expect_equal(ours$estimate, theirs$estimate * units, tolerance = 1e-4)
  }
})

test_that("a reference panel is shrunk, and gives no false set", {
  panel <- cor(population[n + 1:100, ])
  sets <- summary_sets(z, panel, n)
  expect_gt(attr(sets, "shrinkage"), 1e-3)
  expect_identical(holds(sets), c(TRUE, TRUE))
})

test_that("a flipped allele is named, and changes no set", {
  wrong <- replace(z, 32, -z[32])
  expect_warning(sets <- summary_sets(wrong, cor(x), n), "flipped for \"x32\"")
  expect_identical(attr(sets, "flipped"), "x32")
  expect_identical(sets$columns, summary_sets(z, cor(x), n)$columns)
  expect_match(capture_warnings(summary_sets(unname(sample(z)), cor(x), n)), "poorly", all = FALSE)
})

test_that("variants are matched by name, and those without z are left out", {
  expected <- summary_sets(z[-5], cor(x[, -5]), n)$columns
  expect_identical(summary_sets(z[-5], as.data.frame(cor(x)[120:1, 120:1]), n)$columns, expected)
  expect_message(sets <- summary_sets(replace(z, 5, NA), cor(x), n), "\"x5\"")
  expect_identical(sets$columns, expected)
  expect_identical(summary_sets(7, matrix(1), n)$columns, list("x1"))
})

test_that("what is no correlation matrix, or disagrees with z, is refused", {
  ld <- cor(x)
  impossible <- matrix(c(1, 0.9, 0.9, 0.9, 1, -0.9, 0.9, -0.9, 1), 3)
  expect_refused(summary_sets(z, cov(2 * x), n), "diagonal is not 1")
  expect_refused(summary_sets(z, replace(ld, 2, NA), n), "missing values.*\"x2\"")
  expect_refused(summary_sets(z, ld * upper.tri(ld, TRUE), n), "not symmetric")
  expect_refused(summary_sets(1:3, impossible, n), "far from positive definite")
  expect_refused(summary_sets(c(z, rs1 = 2), ld, n), "disagree.*\"rs1\"")
  expect_refused(summary_sets(unname(z[-1]), ld, n), "120 rows.*119 values")
  expect_refused(summary_sets(z, ld[, -1], n), "square")
  expect_refused(summary_sets(replace(z, 1, Inf), ld, n), "`z`")
  expect_refused(summary_sets(z, ld, 2), "`n`")
})
