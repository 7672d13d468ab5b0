lasso_means <- function(fit) fitted(fit, coefficients = "lasso")

skip_if_not_installed("survival")

# The soft method on two classes as numbers, with the noise that the logistic lasso leaves.
dense_classes <- function(fit, x, y) {
  f <- cbind(1, x[, fit$selected])
  left <- y - lasso_means(fit)
  squares <- sum(residual_on(f, y)^2) + sum((left - residual_on(f, left))^2)
  dense_soft(fit, list(x = x, y = y), sigma = sqrt(squares / (nrow(x) - ncol(f))))
}

# A logistic fit under a normal prior of standard deviation 5, by a general optimizer.
null_means <- function(x, y) {
  f <- cbind(1, x)
  means <- function(beta) plogis(drop(f %*% beta))
  loss <- function(beta) sum(beta[-1]^2) / 50 - sum(dbinom(y, 1, means(beta), log = TRUE))
  slope <- function(beta) c(0, beta[-1]) / 25 - drop(crossprod(f, y - means(beta)))
  control <- list(reltol = 1e-15, maxit = 1e4)
  means(optim(numeric(ncol(f)), loss, slope, method = "BFGS", control = control)$par)
}

# The statistics and terms of a group under the null, before any allowance for skew.
dense_null <- function(dense, y, group) {
  reduced <- dense_reduced(dense, group)
  scores <- reduced$terms / dense$sigma
  kappa <- (drop(crossprod(scores, dense$std$y)) / reduced$s)^2
  others <- dense$std$x[, setdiff(dense$model, group), drop = FALSE]
  means <- null_means(others, y)
  roots <- sqrt(means * (1 - means))
  terms <- residual_on(roots * cbind(1, others), roots * scores)
  list(s = drop(crossprod(terms, (y - means) / roots)) / sqrt(kappa), terms = terms)
}

# The cumulant generating function of y less its mean, and its first two derivatives.
count_cumulants <- function(means) {
  function(s) means * cbind(exp(s) - 1 - s, exp(s) - 1, exp(s))
}

class_cumulants <- function(means) {
  function(s) {
    tilted <- plogis(qlogis(means) + s)
    cbind(log(1 - means + means * exp(s)) - means * s, tilted - means, tilted * (1 - tilted))
  }
}

# What multiplies the standard error of each column of `w`, by Barndorff-Nielsen's deviate at `t`.
tail_factors <- function(w, t, cumulants) {
  spreads <- sqrt(cumulants(numeric(nrow(w)))[, 3])
  vapply(seq_along(t), function(j) {
    if (abs(t[j]) <= 1.6) return(1)
    slopes <- sign(t[j]) * w[, j] / sqrt(sum(w[, j]^2)) / spreads
    at <- function(s) colSums(cumulants(s * slopes) * cbind(1, slopes, slopes^2))
    s <- uniroot(function(s) at(s)[2] - abs(t[j]), c(0, 4), extendInt = "upX", tol = 1e-12)$root
    root <- sqrt(2 * (s * abs(t[j]) - at(s)[1]))
    max(1, abs(t[j]) / (root + log(s * sqrt(at(s)[3]) / root) / root))
  }, 0)
}

three_effects <- function(size, seed, n = 100, p = 500) {
  x <- simulated(n, p, seed = seed)$x
  eta <- size * drop(x[, 1:3] %*% c(1, -1, 1))
  withr::with_seed(seed + 100, list(
    x = x, binomial = rbinom(n, 1, plogis(eta)),
    cox = survival::Surv(rank(rexp(n) / exp(eta)), rbinom(n, 1, 0.7))
  ))
}

test_that("a wide fit of counts is the soft method on the working response", {
  for (p in c(200, 80)) {
    data <- outcomes(p = p)
    fit <- moce(data$x, data$poisson, family = "poisson")
    v <- lasso_means(fit)
    working <- list(x = data$x, y = log(v) + (data$poisson - v) / v)
    dense <- dense_soft(fit, working, weights = v)
    pearson <- mean(v) * dense$sigma^2
    errors <- sqrt(diag(dense$covariance) * max(1, 1 / pearson))
    is_near <- abs(dense$estimates / errors) < 1.6 & !1:p %in% fit$selected
    expect_gt(mean(is_near), 0.8)
    expect_lt(max(abs(coef(fit) - dense$estimates)[is_near] / errors[is_near]), 1e-5)
    factors <- tail_factors(dense$w, dense$estimates / errors, count_cumulants(v / max(1, pearson)))
    expect_gt(max(factors), 1.005)
    expect_between(standard_errors(fit) / (errors * factors), 1 - 1e-5, 1 + 1e-5)
  }
})

test_that("two classes take one Newton step, with the linear fit's scores as instruments", {
  for (p in c(200, 80)) {
    data <- three_effects(1.5, 1, 120, p)
    fit <- moce(data$x, data$binomial, family = "binomial")
    dense <- dense_classes(fit, data$x, data$binomial)
    roots <- sqrt(lasso_means(fit) * (1 - lasso_means(fit)))
    model <- roots * cbind(1, data$x[, fit$selected])
    steps <- vapply(1:p, function(j) {
      a <- residual_on(model[, c(TRUE, fit$selected != j), drop = FALSE], roots * dense$w[, j])
      a <- a / sum(a * roots * data$x[, j]) * if (j %in% fit$selected) 1 else dense$overfitting
      c(sum(a * (data$binomial - lasso_means(fit)) / roots), sqrt(sum(a^2) * dense$kappa[j]), a)
    }, numeric(122))
    estimates <- coef(fit, type = "lasso") + steps[1, ]
    expect_gt(length(fit$selected), 1)
    expect_lt(max(abs(coef(fit) - estimates) / steps[2, ]), 1e-5)
    cumulants <- class_cumulants(lasso_means(fit))
    factors <- tail_factors(steps[-(1:2), ], estimates / steps[2, ], cumulants)
    expect_gt(max(factors), 1.005)
    expect_between(standard_errors(fit) / (steps[2, ] * factors), 1 - 1e-5, 1 + 1e-5)
  }
})

test_that("columns and groups are tested at the fit that lacks them", {
  data <- three_effects(4, 1)
  fit <- moce(data$x, data$binomial, family = "binomial")
  dense <- dense_classes(fit, data$x, data$binomial)
  for (j in 1:3) {
    null <- dense_null(dense, data$binomial, j)
    expect_equal(results(fit)[j, 3], null$s / sqrt(sum(null$terms^2)), tolerance = 1e-5)
    expect_gt(abs(results(fit)[j, 3]), abs(coef(fit)[j] / standard_errors(fit)[j]))
  }
  # The last two are large, and take the other route.
  for (group in list(c(1, 7, 8), c(2, 3), c(1, 101:250), 1:500)) {
    null <- dense_null(dense, data$binomial, group)
    v <- crossprod(null$terms)
    squares <- sum(diag(v)) + unname(wbs_test(fit, group)$statistic) * sqrt(2 * sum(v^2))
    # An allowance for skew can only lower the statistics.
    expect_between(squares / sum(null$s^2), 0.98, 1 + 1e-5)
  }
})

test_that("larger effects are found no less often", {
  for (family in c("binomial", "cox")) {
    for (size in c(4, 10)) {
      found <- vapply(1:10, function(seed) {
        data <- three_effects(size, seed)
        fit <- quietly(moce(data$x, data[[family]], family = family))
        is_found <- results(fit)[, 5] < 0.05
        c(mean(is_found[1:3]), any(is_found[-(1:3)]), group_test(fit)$p.value < 0.05)
      }, numeric(3))
      expect_gte(mean(found[1, ]), 0.9)
      expect_lte(sum(found[2, ]), 2)
      expect_gte(mean(found[3, ]), 0.9)
    }
  }
})

test_that("intervals, p-values and joint tests agree where Wald's test has collapsed", {
  data <- three_effects(10, 2)
  for (robust in c(FALSE, TRUE)) {
    fit <- moce(data$x, data$binomial, family = "binomial", robust = robust)
    table <- tidy(fit, conf.int = TRUE)
    expect_gt(min(table$statistic[1:3] / (table$estimate / table$std.error)[1:3]), 1.2)
    expect_equal(unname(confint(fit)), cbind(table$conf.low, table$conf.high))
    expect_equal(unname(diag(vcov(fit))), table$std.error^2)
    expect_equal(group_test(fit, as.list(1:500))$p.value, table$p.value, tolerance = 1e-5)
    contrast <- linear_contrast(fit, c(x2 = 1))[-1]
    expect_equal(contrast, table[2, names(contrast)], ignore_attr = TRUE)
    for (j in 1:3) {
      expect_equal(wald_test(fit, j)$p.value, table$p.value[j])
      expect_lt(min(abs(confint(fit, j, level = 1 - table$p.value[j]))), 1e-4)
      for (end in confint(fit, j)) expect_equal(wald_test(fit, j, rhs = end)$p.value, 0.05)
    }
    expect_equal(unname(max_test(fit, 1:5)$statistic), max(abs(table$statistic[1:5])))
    scan <- moce_scan(data$x, cbind(y = data$binomial), family = "binomial", robust = robust)
    expect_equal(scan$p.value, table$p.value)
  }
})

# Twice the squared mean of a sandwich over its variance, on simulated normal errors. Row i of a
# column of `z` enters its estimate as weights[i] * z[i] times an error of variance v[i].
simulated_df <- function(z, weights, v, labels) {
  errors <- matrix(rnorm(length(v) * 4000, sd = sqrt(v)), length(v))
  apply(z, 2, function(one) {
    sandwiches <- colSums(rowsum(weights * one * errors, labels)^2)
    2 * mean(sandwiches)^2 / var(sandwiches)
  })
}

test_that("a sandwich has the degrees of freedom that its spread over simulated errors implies", {
  x <- simulated(120, 400)$x
  withr::local_seed(1)
  weights <- runif(120, 0.3, 3)
  outcomes <- list(
    cox = survival::Surv(rexp(120, exp(x[, 1])), rbinom(120, 1, 0.6)),
    poisson = rpois(120, exp(x[, 1])), binomial = rbinom(120, 1, plogis(2 * x[, 1]))
  )
  columns <- seq(10, 400, by = 10)
  for (family in names(outcomes)) {
    for (labels in list(NULL, rep(1:40, 3))) {
      y <- outcomes[[family]]
      fit <- moce(x, y, family = family, weights = weights, robust = TRUE, cluster = labels)
      v <- switch(family,
        cox = pmax(y[, "status"] - residuals(fit, coefficients = "lasso"), 1e-8),
        poisson = lasso_means(fit), binomial = lasso_means(fit) * (1 - lasso_means(fit))
      )
      z <- fit_scores(fit, columns) / sqrt(weights * v)
      ratios <- tidy(fit)$df[columns] / simulated_df(z, weights, v, labels %||% 1:120)
      expect_between(ratios, 0.85, 1.15)
      expect_between(mean(ratios), 0.95, 1.05)
    }
  }
})

test_that("with a sandwich, a group shows its own columns' effects and no others", {
  x <- simulated(120, 400)$x
  null_groups <- split(c(21:180, 221:380), rep(1:8, each = 40))
  for (errors in list(list(robust = TRUE), list(cluster = rep(1:60, 2)))) {
    p_values <- withr::with_seed(1, replicate(10, {
      counts <- rpois(120, exp(0.8 * (x[, 1] + x[, 200])))
      fit <- suppressWarnings(do.call(moce, c(list(x, counts, family = "poisson"), errors)))
      alone <- names(coef(fit))[p.adjust(tidy(fit)$p.value, "bonferroni") < 0.05]
      expect_true(all(alone %in% unlist(hierarchy_test(fit)$columns)))
      c(group_test(fit)$p.value, group_test(fit, null_groups)$p.value)
    }))
    expect_gte(mean(p_values[1, ] < 0.05), 0.7)
    # Of 80 valid tests at 5%, more than ten reject once in 500 times.
    expect_lte(sum(p_values[-1, ] < 0.05), 10)
    expect_between(median(p_values[-1, ]), 0.25, 0.85)
  }
})

test_that("a fit selects no more columns than its events bear", {
  x <- simulated(200, 60)$x
  eta <- drop(x[, 1:30] %*% rep(1, 30))
  is_event <- rank(-eta) <= 24
  expect_lte(length(moce(x, is_event, family = "binomial")$selected), 8)
  expect_lte(length(moce(x, survival::Surv(rank(-eta), is_event))$selected), 8)
})

test_that("a treatment that starts during follow-up is estimated without bias", {
  errors <- withr::with_seed(1, replicate(30, {
    x <- matrix(rnorm(200 * 300), 200)
    times <- rexp(200, exp(x[, 1] / 2))
    starts <- rexp(200)
    later <- which(starts < times)
    y <- survival::Surv(
      c(numeric(200), starts[later]), c(pmin(times, starts), times[later]),
      c(times < starts, rep(TRUE, length(later)))
    )
    results(moce(rbind(cbind(0, x), cbind(1, x[later, ])), y, keep = 1))[1, 3]
  }))
  expect_lt(abs(mean(errors)), 0.6)
  expect_between(sd(errors), 0.6, 1.4)
})

test_that("tumours and survival depend on expression as a whole", {
  prostate <- shared_data("prostate")
  expect_lt(group_test(moce(prostate$x, prostate$y, family = "binomial"))$p.value, 1e-4)
  nki70 <- shared_data("nki70")
  expect_lt(group_test(moce(nki70$x, nki70$y))$p.value, 0.05)
  sizes <- vapply(1:40, function(row) length(moce(nki70$x[-row, ], nki70$y[-row])$selected), 0)
  expect_between(sizes, 1, 8)
})

test_that("a rare column whose carriers die first leaves a Cox model's tests finite", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  x <- matrix(rnorm(800 * 5), 800)
  times <- rexp(800, exp(x[, 2]))
  x[, 1] <- rank(times) == 1
  sets <- quietly(effect_sets(moce(x, survival::Surv(times), covariates = 1)))
  expected <- quietly(coef(survival::coxph(survival::Surv(times) ~ x[, 2], subset = x[, 1] == 0)))
  expect_identical(sets$lead, "x2")
  expect_equal(sets$estimate, unname(expected), tolerance = 0.01)
})
