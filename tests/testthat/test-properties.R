# Random shapes, scales, ties and dependencies.
awkward_problem <- function() {
  n <- sample(c(5:12, 20, 45), 1)
  p <- sample(c(1:4, 10, 25, 80), 1)
  laws <- list(rnorm, rcauchy, function(k) rbinom(k, 1, 0.2), function(k) rpois(k, 1))
  draw <- laws[[sample.int(4, 1)]]
  x <- matrix(as.double(draw(n * p)), n)
  x[, 1] <- x[, 1] + seq_len(n) %% 2 / 3
  any_column <- function() x[, sample.int(p, 1)]
  for (j in seq_len(p)[-1]) {
    x[, j] <- switch(sample(10, 1),
      7,
      1 - 2 * any_column(),
      any_column() + any_column(),
      any_column() + 10^-sample(3:12, 1) * rnorm(n),
      seq_len(n) == sample.int(n, 1),
      x[, j], x[, j], x[, j], x[, j], x[, j]
    )
  }
  y <- x[, 1] + any_column() / 7 + sample(c(0, 1e-6, 1, 1), 1) * rnorm(n)
  list(
    x = t(t(x) * 10^runif(p, -8, 8)),
    y = if (runif(1) < 0.2) as.double(rank(y, ties.method = "first") > 2) else y,
    method = sample(c("soft", "soft", "moce", "paper", "ridge", "nodewise"), 1),
    keep = if (runif(1) < 0.3) sample.int(p, min(p, 2)),
    weights = if (runif(1) < 0.3) rexp(n),
    robust = runif(1) < 0.3
  )
}

test_that("awkward data never give NaN, or an NA that fit$aliased does not explain", {
  withr::local_seed(1)
  for (case in 1:600) {
    fit <- quietly(do.call(moce, awkward_problem()))
    table <- cbind(results(fit), confint(fit, joint = TRUE, draws = 99))
    absent <- seq_len(nrow(table)) %in% fit$aliased$position
    p_values <- c(
      wbs_test(fit)$p.value, max_test(fit, draws = 99)$p.value, group_test(fit)$p.value,
      hierarchy_test(fit)$adj.p.value
    )
    is_sound <- all(is.finite(table[!absent, ])) && all(is.na(table[absent, ])) &&
      !any(is.nan(table)) && all(is.finite(fitted(fit))) && all(p_values >= 0 & p_values <= 1)
    expect_true(is_sound, label = paste("case", case))
  }
})

test_that("the default's intervals cover signals and nulls", {
  withr::local_seed(1)
  covered <- replicate(200, {
    data <- moce_simulate(100, 500)
    interval <- confint(moce(data$x, data$y))
    tapply(interval[, 1] < data$beta & data$beta < interval[, 2], data$beta != 0, mean)
  })
  expect_gte(mean(covered["TRUE", ]), 0.9)
  expect_gte(mean(covered["FALSE", ]), 0.94)
})

test_that("robust intervals cover when the error's spread grows with the column", {
  withr::local_seed(1)
  covered <- replicate(1000, {
    x <- matrix(rnorm(100 * 500), 100)
    y <- x[, 1] + x[, 2] + x[, 3] + abs(x[, 1]) * rnorm(100)
    prod(confint(moce(x, y, robust = TRUE), 1) - 1) < 0
  })
  expect_gte(mean(covered), 0.93)
})
