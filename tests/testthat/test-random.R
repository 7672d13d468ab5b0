# Groups of these `sizes`, with columns that vary within them, between them, and both.
visits <- function(sizes, columns = 0, seed = 1) {
  withr::local_seed(seed)
  id <- rep(seq_along(sizes), sizes)
  n <- length(id)
  data <- data.frame(
    id = paste0("s", id), time = sequence(sizes), arm = gl(3, 1, length(sizes))[id],
    both = rnorm(n) + rnorm(length(sizes))[id], w = runif(n, 0.5, 2)
  )
  data$y <- 0.3 * data$time + 0.7 * data$both + (data$arm == 2) + rnorm(n) + 1.5 * rnorm(n)[id]
  if (columns > 0) data$x <- noise(n, columns) + noise(length(sizes), columns)[id, ]
  data
}

uneven <- rep(c(1, 2, 4, 9), 8)

test_that("with few columns it is lmer(), balanced or not, and with weights", {
  skip_if_not_installed("lme4")
  model <- y ~ time * arm + both + (1 | id)
  control <- lme4::lmerControl(optimizer = "bobyqa")
  for (sizes in list(rep(4, 30), uneven)) {
    for (is_weighted in c(FALSE, TRUE)) {
      data <- visits(sizes)
      if (!is_weighted) data$w <- 1
      fit <- moce(model, data, weights = w, robust = FALSE)
      peer <- lme4::lmer(model, data, weights = w, control = control)
      expect_equal(coef(fit, intercept = TRUE), lme4::fixef(peer), tolerance = 1e-5)
      expect_equal(vcov(fit, intercept = TRUE), as.matrix(vcov(peer)), tolerance = 1e-5)
      variances <- as.data.frame(lme4::VarCorr(peer))$vcov
      expect_equal(unname(fit$random$variances), variances, tolerance = 1e-5)
      expect_equal(residuals(fit), residuals(peer), tolerance = 1e-5)
      new <- transform(data[c(1, 9, 20), ], id = c("s7", "stranger", "s1"))
      expected <- predict(peer, new, allow.new.levels = TRUE)
      expect_equal(predict(fit, new), expected, tolerance = 1e-5)
      expected <- predict(peer, new, re.form = NA)
      expect_equal(predict(fit, new, random = NA), expected, tolerance = 1e-5)
    }
  }
})

test_that("balanced groups have the tests of a split plot, even if they do not differ", {
  data <- visits(rep(4, 18))
  fit <- moce(y ~ arm + factor(time) + (1 | id), data, robust = FALSE)
  strata <- summary(aov(y ~ arm + factor(time) + Error(id), data))
  expect_equal(tidy(fit)$df, rep(c(15, 51), 2:3))
  expected <- c(strata[[1]][[1]][1, "F value"], strata[[2]][[1]][1, "F value"])
  # Hotelling's law takes a little from a statistic of several columns.
  expect_equal(drop1(fit)$`F value`, expected * c(14 / 15, 49 / 51))
  expect_named(anova(fit), c("Df", "Res.Df", "F value", "Pr(>F)"))
  expect_lte(tidy(fit, intercept = TRUE)$df[1], 17)
  data$y <- data$y - 0.9 * ave(data$y, data$id)
  fit <- moce(y ~ arm + time + (1 | id), data, robust = FALSE)
  expect_identical(fit$random$variances[["id"]], 0)
  expect_equal(tidy(fit)$df[1], 15)
})

test_that("intervals of predictions are those of the mixed model's equations", {
  data <- visits(uneven)
  fit <- moce(y ~ both + (1 | id), data, robust = FALSE)
  design <- cbind(1, data$both, outer(data$id, unique(data$id), "=="))
  ridge <- diag(rep(c(0, 1 / fit$random$variances[[1]]), c(2, 32)))
  covariance <- solve(crossprod(design) / sigma(fit)^2 + ridge)
  reach <- function(...) {
    limits <- predict(fit, ...)
    unname(limits[, 3] - limits[, 1])^2 / qt(0.975, tidy(fit)$df)^2
  }
  expect_equal(reach(interval = "confidence"), rowSums(design %*% covariance * design))
  expected <- drop(c(1, 2) %*% covariance[1:2, 1:2] %*% c(1, 2)) + sum(fit$random$variances)
  expect_equal(reach(data.frame(both = 2, id = "new"), interval = "prediction"), expected)
})

test_that("a wide fit depends on no order, unit, spelling or storage", {
  data <- visits(uneven, 300)
  data$y <- data$y + data$x[, 7]
  x <- round(data$x)
  fit <- moce(x, data$y, random = data$id)
  same <- function(other, unit = 1) {
    expect_equal(tidy(other)$p.value, tidy(fit)$p.value, tolerance = 1e-4)
    expect_equal(other$random$variances / unit^2, fit$random$variances, ignore_attr = TRUE)
  }
  rows <- rev(seq_len(nrow(x)))
  same(moce(1e3 * x[rows, ] + 5, 10 * data$y[rows], random = factor(data$id[rows])), 10)
  same(moce(y ~ (1 | id) + ., data.frame(data[c("y", "id")], x)))
  same(moce(y ~ ., data.frame(data[c("y", "id")], x), random = id, weights = rep(1, nrow(x))))
  same(moce(`storage.mode<-`(x, "integer"), data$y, random = data$id))
  same(unserialize(serialize(update(fit, control = moce_control(threads = 2)), NULL)))
  expect_true("x7" %in% effect_sets(fit)$lead)
  expect_equal(predict(fit, x, random = data$id), fitted(fit))
  scanned <- moce_scan(x, cbind(y = data$y, other = data$both), random = data$id)
  expect_equal(scanned$p.value[1:300], tidy(fit)$p.value)
  sets <- moce_scan(x, cbind(y = data$y), random = data$id, sets = TRUE)
  expect_equal(sets$adj.p.value, effect_sets(fit)$adj.p.value)
})

test_that("many columns that are constant within few groups give no false finding", {
  withr::local_seed(1)
  id <- gl(24, 8)
  erring <- replicate(40, {
    # So few columns would be least squares, but for the groups.
    x <- noise(24, 60)[id, ]
    fit <- quietly(moce(x, 2 * rnorm(24)[id] + rnorm(192), random = id))
    least <- c(min(tidy(fit)$p.value, na.rm = TRUE), min(marginal_tests(fit)$p.value))
    c(60 * least < 0.05, nrow(effect_sets(fit)) > 0, group_test(fit)$p.value < 0.05)
  })
  expect_true(all(rowSums(erring) <= 5))
})

test_that("clusters on the groups allow for random slopes", {
  withr::local_seed(1)
  id <- gl(30, 8)
  time <- rep(1:8, 30)
  p_values <- replicate(60, {
    y <- rnorm(30)[id] + 0.5 * rnorm(30)[id] * (time - 4.5) + rnorm(240)
    p_value <- function(...) tidy(moce(cbind(time), y, random = id, ...))$p.value
    c(p_value(cluster = id), p_value(robust = FALSE))
  })
  expect_lte(sum(p_values[1, ] < 0.05), 7)
  expect_gt(sum(p_values[2, ] < 0.05), 12)
})

test_that("genotypes with repeated visits give the fit of their matrix", {
  data <- some_genotypes(150, 400, missing = 0)
  genotypes <- read_plink(local_plink(data$x))
  ids <- rep(rownames(genotypes), 3)
  y <- rep(data$y, 3) + withr::with_seed(3, rnorm(450))
  fit <- quietly(moce(genotypes[ids, ], y, random = ids))
  plain <- quietly(moce(unname(data$x[ids, ]) + 0, y, random = ids))
  expect_equal(statistics(tidy(fit)), statistics(tidy(plain)), tolerance = 1e-4)
  expect_true(all(c("v20", "v120") %in% unlist(effect_sets(fit)$columns)))
  expect_lt(marginal_tests(fit)$p.value[20], 1e-6)
  expect_equal(predict(fit, genotypes[1:3, ], random = ~ id), fitted(fit)[1:3])
  expect_refused(moce(genotypes, data.frame(IID = ids, y)), "repeated measures")
})

test_that("what a random intercept cannot do is refused with the nearest thing that works", {
  data <- transform(visits(uneven), site = arm, row = seq_len(128))
  refused <- function(pattern, ...) expect_refused(moce(..., data = data), pattern)
  refused("Write `\\(1 \\| id\\)`.*`cluster = ~ id`", formula = y ~ both + (time | id))
  refused("a second one", formula = y ~ both + (1 | id) + (1 | site))
  refused("a second one", formula = y ~ both + (1 | site / id))
  refused("\"binomial\".*`cluster = ~ id`", formula = y > 0 ~ both + (1 | id), family = "binomial")
  refused("`absorb`.*`covariates`", formula = y ~ both + (1 | id) | time)
  refused("`lags`", formula = y ~ both + (1 | id), lags = 1)
  refused("\"double\"", formula = y ~ both + time + (1 | id), keep = "both", method = "double")
  refused("\"paper\". Drop `method`", formula = y ~ both + time + (1 | id), method = "paper")
  refused("splits groups", formula = y ~ both + (1 | id), cluster = ~ time)
  refused("Both `random` and", formula = y ~ both + (1 | id), random = ~ id)
  refused("one row in each", formula = y ~ both + (1 | row))
  refused("2 groups.*`covariates`", formula = y ~ both + (1 | time > 2))
  refused("constant within", formula = as.numeric(arm) ~ both + (1 | id))
  refused("only name the groups", formula = y ~ both + (1 | id), covariates = ~ factor(id))
  fit <- moce(y ~ both + (1 | id), data)
  expect_refused(predict(fit, data["both"]), "`random = NA`")
  expect_refused(variance_explained(fit), "random intercept")
})

test_that("update() removes the intercepts, and mice pools on the groups' degrees of freedom", {
  data <- visits(rep(15, 9))
  fit <- moce(y ~ arm + both + (1 | id), data)
  expect_equal(coef(update(fit, . ~ . - (1 | id))), coef(moce(y ~ arm + both, data)))
  skip_if_not_installed("mice")
  other <- update(fit, data = transform(data, y = y + sin(time) / 10))
  expect_lt(summary(mice::pool(mice::as.mira(list(fit, other))))$df[1], 8)
})
