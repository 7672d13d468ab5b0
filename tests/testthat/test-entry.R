# On many rows, GCV and the AIC alone would leave out effects that a t test finds easily.

set.seed(1)
n <- 900
x <- matrix(rnorm(n * 480), n)
x[, c(FALSE, TRUE)] <- x[, c(TRUE, FALSE)] + 0.3 * x[, c(FALSE, TRUE)]
effects <- c(11, 120, 305)
signal <- rowSums(x[, effects]) * 5.5 / sqrt(n)
pair <- function(columns) (columns + 1) %/% 2

# The least p-value of a column that is added to the fit's selection, times the number of columns.
least_added <- function(fit, y, weights = rep(1, n)) {
  rest <- lm.wfit(cbind(1, x[, fit$selected]), cbind(y, x[, -fit$selected]), weights)$residuals
  rest <- rest * sqrt(weights)
  r <- crossprod(rest[, 1], rest[, -1]) / sqrt(sum(rest[, 1]^2) * colSums(rest[, -1]^2))
  df <- n - length(fit$selected) - 2
  2 * pt(-max(abs(r) / sqrt(1 - r^2)) * sqrt(df), df) * ncol(x)
}

test_that("no column that least squares would find significant stays outside the model", {
  for (seed in 2:5) {
    set.seed(seed)
    weights <- if (seed > 3) runif(n, 0.5, 2) else rep(1, n)
    y <- signal + rnorm(n) / sqrt(weights)
    expect_gt(least_added(moce(x, y, weights = weights), y, weights), 0.05)
  }
})

test_that("the same holds for a likelihood's score tests", {
  set.seed(2)
  y <- rpois(n, exp(1 + 0.5 * signal))
  fit <- moce(x, y, family = "quasipoisson")
  model <- glm(y ~ x[, fit$selected], poisson)
  expect_gt(least_added(fit, residuals(model, "working"), fitted(model)), 0.05)
  y <- rbinom(n, 1, plogis(2.5 * signal))
  expect_contains <- function(fit) expect_true(all(pair(effects) %in% pair(fit$selected)))
  expect_contains(moce(x, y, family = "binomial"))
  skip_if_not_installed("survival")
  expect_contains(moce(x, survival::Surv(rexp(n, exp(1.2 * signal)), rep(1, n))))
})

test_that("a column that is significant only if clusters are ignored does not enter", {
  set.seed(3)
  groups <- gl(30, 30)
  shared <- cbind(x, rnorm(30)[groups] + rnorm(n))
  shocks <- rnorm(30)[groups]
  # This leaves t = 5.5 among independent rows, which GCV alone does not select.
  y <- resid(lm(shocks + 2 * rnorm(n) ~ shared[, 481]))
  y <- y + 5.5 * sd(y) * scale(shared[, 481])[, 1] / sqrt(n)
  expect_true(481 %in% quietly(moce(shared, y))$selected)
  expect_false(481 %in% moce(shared, y, cluster = groups)$selected)
})

test_that("among matched sets, a column enters only if its conditional score test is significant", {
  for (size in 2:3) {
    sets <- gl(n / size, size)
    y <- rep(c(1, numeric(size - 1)), n / size)
    # Each set's case is its first row, and under the null it could as well be any other.
    score_z <- function(columns) {
      centred <- columns - apply(columns, 2, ave, sets)
      colSums(centred[y == 1, , drop = FALSE]) / sqrt(colSums(centred^2) / size)
    }
    with_z <- function(z) {
      column <- function(shift) cbind(x[, 1] + shift * y)
      column(uniroot(function(shift) score_z(column(shift)) - z, c(-2, 2))$root)
    }
    selected <- function(z) {
      moce(cbind(with_z(z), x[, -(1:2)]), y, family = "binomial", strata = sets)$selected
    }
    limit <- qnorm(0.025 / (ncol(x) - 1), lower.tail = FALSE)
    expect_lt(max(abs(score_z(x))), limit)
    expect_length(selected(limit - 0.2), 0)
    expect_true(1 %in% selected(limit + 0.2))
  }
})
