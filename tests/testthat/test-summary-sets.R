set.seed(2)
n <- 800
population <- simulated(2 * n, 120, signals = 0, alpha = 0.97)$x
x <- population[1:n, ]
y <- 0.35 * x[, 30] - 0.3 * x[, 90] + rnorm(n)
z_of <- function(x, y) apply(x, 2, function(column) coef(summary(lm(y ~ column)))[2, 3])
z <- z_of(x, y)
holds <- function(sets) vapply(sets$columns, function(set) any(c("x30", "x90") %in% set), NA)

likely_members <- function(sets) Map(`[`, sets$columns, lapply(sets$inclusion, `>`, 0.03))

test_that("the sample's own correlations give the sets of the fit", {
  for (columns in list(x, cbind(x, twin = -x[, 30]))) {
    ours <- summary_sets(z_of(columns, y), cor(columns), n)
    theirs <- effect_sets(quietly(moce(columns, y)))
    expect_identical(holds(ours), c(TRUE, TRUE))
    # The fit's chains may also draw a background, and so take other paths.
    expect_identical(likely_members(ours), likely_members(theirs))
    expect_equal(ours$inclusion[[1]], theirs$inclusion[[1]], tolerance = 0.02)
    expect_equal(log(ours$adj.p.value), log(theirs$adj.p.value), tolerance = 0.1)
    units <- unname(apply(columns[, ours$lead], 2, sd)) / sd(y)
    expect_equal(ours$estimate, theirs$estimate * units, tolerance = 1e-4)
  }
})

test_that("a reference panel is allowed for, and gives no false set", {
  panel <- cor(population[n + 1:100, ])
  sets <- summary_sets(z, panel, n)
  expect_gt(attr(sets, "shrinkage"), 1e-3)
  expect_identical(holds(sets), c(TRUE, TRUE))
  expect_output(print(sets), "Allowed for mismatch.*times its usual size")
  expect_output(print(summary_sets(z, cor(x), n)), "`ld` matches `z`")
})

# The statistics of a huge study with these correlations, and effects of these sizes.
drawn_z <- function(ld, causes, sizes) {
  drop(ld[, causes, drop = FALSE] %*% sizes + crossprod(chol(ld), rnorm(nrow(ld))))
}
chain <- toeplitz(0.9^(0:79))
false_sets <- function(sets, causes) {
  sum(!vapply(sets$columns, function(set) any(paste0("x", causes) %in% set), NA))
}

test_that("a panel's dispersion is the one that theory gives, and leaves a strong effect one set", {
  withr::local_seed(1)
  found <- replicate(20, {
    panel <- cor(noise(1000, 80) %*% chol(chain))
    sets <- summary_sets(drawn_z(chain, 40, 60), panel, 1e6)
    c(attr(sets, "dispersion") / (1 - attr(sets, "shrinkage")), nrow(sets), false_sets(sets, 40))
  })
  expect_equal(median(found[1, ]), 1 + 60^2 / 1000, tolerance = 0.2)
  expect_gte(min(found[2, ]), 1)
  expect_lte(sum(found[3, ]), 2)
})

test_that("the sets do not depend on n, once it is far above the largest square", {
  withr::local_seed(1)
  z <- drawn_z(chain, c(10, 35, 70), c(30, 9, -8))
  expected <- summary_sets(z, chain, 1e8)
  expect_identical(false_sets(expected, c(10, 35, 70)), 0L)
  for (n in c(1e4, 5e4, 1e6)) {
    expect_identical(likely_members(summary_sets(z, chain, n)), likely_members(expected))
  }
})

test_that("variants that half the samples lack agree with the rest once `n` says so", {
  withr::local_seed(1)
  x <- noise(6000, 80) %*% chol(chain)
  y <- 0.4 * x[, 40] + rnorm(6000)
  few <- seq(2, 80, 3)
  z <- replace(z_of(x, y), few, z_of(x[1:3000, few], y[1:3000]))
  sets <- summary_sets(z, cor(x), replace(rep(6000, 80), few, 3000))
  expect_identical(sets$columns, list("x40"))
  expect_lt(attr(sets, "shrinkage"), 0.01)
  expect_gt(attr(summary_sets(z, cor(x), 6000), "shrinkage"), 0.1)
})

test_that("each z is predicted as by its regression on the others", {
  withr::local_seed(1)
  z <- drawn_z(chain, 1, 0)
  sets <- summary_sets(z, chain, 1e8)
  expected <- vapply(1:80, function(j) sum(solve(chain[-j, -j], chain[-j, j]) * z[-j]), 0)
  expect_equal(attr(sets, "z")$predicted, expected, tolerance = 1e-5)
  expect_true("Observed z" %in% drawn_text(sets, "z"))
  expect_refused(plot(effect_sets(moce(x, y)), "z"), "summary_sets")
})

test_that("correlations give the same sets however they were saved", {
  expected <- summary_sets(z, cor(x), n)$columns
  file <- withr::local_tempfile()
  write.table(signif(cor(x), 6), file, row.names = FALSE, col.names = FALSE)
  expect_identical(summary_sets(z, read.table(file), n)$columns, expected)
  names <- paste0("1:", 1:120, ":A:G")
  write.csv(`colnames<-`(cor(x), names), file, row.names = FALSE)
  sets <- summary_sets(rev(setNames(z, names)), read.csv(file), n)
  expect_identical(lapply(sets$columns, match, names), lapply(expected, match, names(z)))
  skip_if_not_installed("Matrix")
  sparse <- Matrix::Matrix(cor(x) * (cor(x)^2 > 0.01), sparse = TRUE)
  expect_identical(holds(summary_sets(z, sparse, n)), c(TRUE, TRUE))
})

test_that("a flipped allele is named, and changes no set", {
  wrong <- replace(z, 32, -z[32])
  expect_warning(sets <- summary_sets(wrong, cor(x), n), "flipped for \"x32\"")
  expect_identical(attr(sets, "flipped"), "x32")
  expect_identical(sets$columns, summary_sets(z, cor(x), n)$columns)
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
  expect_refused(summary_sets(replace(z, 1, Inf), ld, n), "infinite for \"x1\"")
  signs <- rep(c(1, -1), 60)
  expect_refused(summary_sets(z * signs, ld, n), "squared.*same alleles")
  expect_refused(summary_sets(z, ld * outer(signs, signs), n), "almost nothing.*same alleles")
  expect_refused(summary_sets(drawn_z(chain, 40, 20), chain^2, 1e5), "squared")
  expect_refused(summary_sets(drawn_z(chain, c(5, 40, 75), c(30, 25, 20)), chain, 503), "too small")
  expect_refused(summary_sets(z, ld, c(n, n)), "each of the 120")
  expect_refused(summary_sets(z, ld, replace(rep(n, 120), 3, NA)), "`n` is missing.*x3")
  withr::with_options(list(moce.max_memory = 1e5), {
    expect_error(summary_sets(z, ld, n), class = "moce_memory_error")
  })
  expect_refused(summary_sets(z, ld, 2), "`n`")
})

test_that("correlations that were set to zero give no false set beside a strong effect", {
  withr::local_seed(1)
  for (cutoff in c(0.2, 0.45)) {
    false <- replicate(10, {
      false_sets(summary_sets(drawn_z(chain, 40, 25), chain * (chain > cutoff), 1e5), 40)
    })
    expect_lte(sum(false), 1)
  }
})

test_that("a long locus has the sets of its linked variants, and allows for all of them", {
  withr::local_seed(1)
  blocks <- noise(3000, 60)[, rep(1:60, each = 20)]
  x <- blocks + 0.5 * noise(3000, 1200)
  # The second effect is hidden from its own z by the first.
  y <- 0.25 * x[, 3] - 0.2 * x[, 4] + 0.12 * x[, 1190] + rnorm(3000)
  r <- drop(cor(x, y))
  z <- r * sqrt(2998 / (1 - r^2))
  ld <- cor(x)
  sets <- summary_sets(z, ld, 3000)
  expect_setequal(sets$lead, c("x3", "x4", "x1190"))
  near <- c(1:380, 1181:1200)
  part <- summary_sets(setNames(z[near], paste0("x", near)), ld[near, near], 3000)
  expect_equal(log(sets$adj.p.value), log(3 * part$adj.p.value), tolerance = 0.05)
  expect_identical(attr(sets, "dispersion"), 1)
  expect_false(anyNA(attr(sets, "z")$predicted))
})
