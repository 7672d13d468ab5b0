test_that("awkward data never give NaN, or an NA that fit$aliased does not explain", {
  skip_on_cran()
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

test_that("the default's intervals cover signals and nulls, and are not too wide", {
  withr::local_seed(1)
  covered <- replicate(200, {
    data <- moce_simulate(100, 500)
    interval <- confint(moce(data$x, data$y))
    tapply(interval[, 1] < data$beta & data$beta < interval[, 2], data$beta != 0, mean)
  })
  expect_between(mean(covered["TRUE", ]), 0.9, 0.98)
  expect_between(mean(covered["FALSE", ]), 0.94, 0.975)
})

test_that("robust intervals cover when the error's spread grows with the column", {
  skip_on_cran()
  withr::local_seed(1)
  covered <- replicate(3000, {
    x <- matrix(rnorm(100 * 500), 100)
    y <- x[, 1] + x[, 2] + x[, 3] + abs(x[, 1]) * rnorm(100)
    prod(confint(quietly(moce(x, y, robust = TRUE)), 1) - 1) < 0
  })
  expect_between(mean(covered), 0.93, 0.98)
})

test_that("random calls of every kind give sound answers, or a refusal of our own", {
  skip_on_cran()
  skip_if_not_installed("Matrix")
  skip_if_not_installed("survival")
  faults <- lapply(1:400, function(seed) faults_of(random_call(seed)))
  expect_identical(sprintf("%d: %s", rep(1:400, lengths(faults)), unlist(faults)), character())
  expect_gt(mean(vapply(faults, attr, NA, "fitted")), 0.6)
})
