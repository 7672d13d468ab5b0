trial <- withr::with_seed(1, {
  data <- data.frame(noise(600, 30), g = gl(3, 200, labels = c("low", "mid", "high")))
  names(data)[1:30] <- paste0("x", 1:30)
  data$d <- rbinom(600, 1, plogis(data$x1 - 0.5))
  data$y <- with(data, d * (1 + x1) + 2 * x1 + x2 + rnorm(600))
  data
})

test_that("without controls it is the difference in means, with the errors of estimatr", {
  skip_if_not_installed("estimatr")
  trial$firm <- rep_len(1:25, 600)
  trial$w <- 1 + trial$firm %% 3
  ours <- tidy(average_effect(y ~ d, trial, "d"))
  theirs <- estimatr::lm_robust(y ~ d, trial)
  expect_equal(c(ours$estimate, ours$std.error), c(coef(theirs)[[2]], theirs$std.error[[2]]))
  ours <- tidy(average_effect(y ~ 1, trial, "d", cluster = firm, weights = w))
  theirs <- estimatr::lm_robust(y ~ d, trial, clusters = firm, weights = w)
  expect_equal(c(ours$estimate, ours$std.error), c(coef(theirs)[[2]], theirs$std.error[[2]]))
})

test_that("both averages are those of glm() and a weighted lm() on the selected controls", {
  chance <- fitted(glm(d ~ x1, binomial, trial))
  for (among in c("all", "treated")) {
    effect <- average_effect(y ~ ., trial[1:33], "d", among)
    expect_named(effect$selected, c("x1", "x2"))
    expect_equal(effect$propensity, chance, tolerance = 1e-3)
    target <- if (among == "all") rep(1, 600) else trial$d
    trial$centred <- trial$x1 - weighted.mean(trial$x1, target)
    trial$w <- (if (among == "all") 1 else chance) / ifelse(trial$d == 1, chance, 1 - chance)
    weighted <- lm(y ~ d * centred + x2, trial, weights = w)
    expect_equal(coef(effect), coef(weighted)["d"], tolerance = 1e-3)

    plain <- lm(y ~ d * centred + x2, trial)
    x <- model.matrix(plain)
    scores <- (trial$w * x %*% solve(crossprod(x, trial$w * x)))[, "d"]
    gaps <- target * coef(plain)[["d:centred"]] * trial$centred / sum(target)
    terms <- scores * residuals(plain) / sqrt(1 - hatvalues(plain)) + gaps
    expect_equal(c(vcov(effect)), sum(terms^2), tolerance = 1e-3)
  }
})

test_that("the average depends on no unit, order, spelling, coding of the arms or threads", {
  expected <- tidy(average_effect(y ~ ., trial, "d", by = g), conf.int = TRUE)
  same <- function(effect) expect_equal(tidy(effect, conf.int = TRUE), expected, tolerance = 1e-6)
  x <- as.matrix(trial[1:30])
  same(average_effect(x, trial$y, trial$d == 1, by = trial$g, control = moce_control(threads = 2)))
  same(average_effect(cbind(1e6 * x[, 30:1] + 5, d = trial$d), trial$y, 31, by = trial$g))
  same(average_effect(trial[600:1, 1:32], trial$y[600:1], "d", by = "g"))
  same(average_effect(y ~ . - d, trial, "d", by = ~ g, weights = rep(7, 600)))
  same(average_effect(y ~ ., transform(trial, d = c("no", "yes")[d + 1]), "d", by = g))
  turned <- average_effect(y ~ ., transform(trial, d = 1 - d, g = relevel(g, "high")), "d", by = g)
  expect_equal(-coef(turned)[expected$term], expected$estimate, ignore_attr = TRUE)
})

test_that("subgroups are compared by their covariance, which clusters make far from zero", {
  trial$firm <- rep_len(1:30, 600)
  trial$y <- trial$y + trial$d * withr::with_seed(1, rnorm(30, sd = 2))[trial$firm]
  effect <- average_effect(y ~ ., trial, "d", by = g, cluster = firm)
  covariance <- vcov(effect)
  expect_gt(cov2cor(covariance)["low", "high"], 0.3)
  found <- linear_contrast(effect, c(high = 1, low = -1))
  expect_equal(found$std.error^2, drop(c(-1, 0, 1) %*% covariance %*% c(-1, 0, 1)))
  expect_equal(wald_test(effect, contrast = c(-1, 0, 1))$p.value, found$p.value)
  limits <- tidy(effect, TRUE, 0.9)[2, c("conf.low", "conf.high")]
  expect_equal(c(confint(effect, "mid", 0.9)), unlist(limits), ignore_attr = TRUE)
  expect_true(all(confint(effect, joint = TRUE)[, 2] > confint(effect)[, 2]))
  expect_refused(group_test(effect, 1:2), "result of moce")
})

test_that("intervals cover where one model is wrong, or one subgroup alone is confounded", {
  withr::local_seed(1)
  g <- gl(4, 250)
  covers <- replicate(60, {
    x <- noise(1000, 20)
    smooth <- rbinom(1000, 1, plogis(0.8 * x[, 1]))
    stepped <- rbinom(1000, 1, ifelse(x[, 1] > 0, 0.8, 0.2))
    partly <- rbinom(1000, 1, plogis(1.5 * x[, 1] * (g == 1)))
    ends <- rbind(
      confint(average_effect(x, smooth + 3 * tanh(2 * x[, 1]) + rnorm(1000), smooth)),
      confint(average_effect(x, stepped * (1 + x[, 1]) + x[, 1] + rnorm(1000), stepped)),
      confint(average_effect(x, partly + 0.3 * x[, 1] * (g == 1) + rnorm(1000), partly, by = g), 1)
    )
    ends[, 1] < 1 & 1 < ends[, 2] & ends[, 2] - ends[, 1] < 1
  })
  expect_true(all(rowMeans(covers) > 0.85))
})

test_that("two classes give the difference in risk", {
  trial$y <- factor(trial$y > 1, labels = c("well", "ill"))
  expect_message(effect <- average_effect(y ~ d, trial, "d"), "event is \"ill\"")
  expect_equal(coef(effect)[[1]], diff(tapply(trial$y == "ill", trial$d, mean))[[1]])
  expect_output(print(effect), "difference in risk")
})

test_that("rows without counterparts leave the average, and no overlap at all is an error", {
  trial$d[trial$g == "low"] <- 0
  trial$y <- with(trial, d * 2 + x1 + withr::with_seed(2, rnorm(600)))
  expect_message(effect <- average_effect(y ~ ., trial, "d"), "over the 3[0-9]{2} of 600 rows")
  expect_false(any(effect$is_averaged[trial$g == "low"]))
  expect_equal(coef(effect), c(d = 2), tolerance = 0.1)
  expect_output(print(summary(effect)), "hardly overlap.*averaged +effective")
  expect_true(all(c("Propensity", "Treated", "Left out") %in% drawn_text(effect)))
  expect_silent(average_effect(y ~ ., trial, "d", "treated"))

  trial$site <- factor(paste(trial$d, 1:3))
  expect_refused(average_effect(y ~ ., trial, "d"), "do not overlap")
  expect_refused(average_effect(y ~ x1, trial, "d", covariates = ~ site), "do not overlap")
  trial$d <- ifelse(trial$g == "mid", trial$x3 > 0, 1:2 == 1)
  trial$flag <- trial$g == "mid" & trial$d
  expect_refused(average_effect(y ~ flag, trial, "d", by = g), "overlap in the subgroup \"mid\"")
})

test_that("what has no average is refused with the cause", {
  refused <- function(pattern, ..., data = trial) {
    expect_refused(average_effect(..., data = data), pattern)
  }
  refused("600 values.*`keep`", formula = y ~ ., treatment = "x1")
  refused("2 columns.*`keep`", formula = y ~ ., treatment = "g")
  refused("unknown name \"z\"", formula = y ~ ., treatment = "z")
  refused("Name the `treatment`", formula = y ~ .)
  refused("`among`", formula = y ~ ., treatment = "d", among = "some")
  refused("\"d:x1\" depends on the treatment", formula = y ~ d * x1, treatment = "d")
  refused("has a bar", formula = y ~ x1 | g, treatment = "d")
  refused("`covariates` has the treatment", formula = y ~ ., treatment = "d", covariates = "d")
  refused("subgroup \".*\" has [01] row.*cut\\(\\)", formula = y ~ ., treatment = "d", by = "x1")
  refused("`by` is missing in 1 row", formula = y ~ ., treatment = "d", by = c(NA, 1:599 %% 2))
  refused("same in every row", formula = y ~ ., treatment = "d", data = trial[trial$d == 1, ])
  refused("does not vary", formula = I(2 * d) ~ d, treatment = "d")
  expect_refused(average_effect(y ~ x1, trial, "d", cluster = d), "has 1 cluster")
  x <- cbind(d = replace(trial$d, 3, NA), trial$x1)
  expect_refused(average_effect(x, trial$y, "d", impute = TRUE), "missing in 1 row: 3")
})

test_that("rows that are missing or have no weight leave the subgroups in step", {
  expected <- coef(average_effect(y ~ ., trial[-(1:50), ], "d", by = g))
  weights <- rep(0:1, c(50, 550))
  expect_equal(coef(average_effect(y ~ ., trial, "d", by = g, weights = weights)), expected)
  trial$x2[1:50] <- NA
  expect_equal(coef(average_effect(y ~ . - d, trial, trial$d, by = trial$g)), expected)
})

test_that("modelsummary has the estimates, and a short footer", {
  skip_if_not_installed("modelsummary")
  effect <- average_effect(y ~ ., trial, "d", by = g)
  table <- modelsummary::modelsummary(effect, output = "data.frame", statistic = "conf.int")
  expect_identical(table[1, "(1)"], sprintf("%.3f", coef(effect)[["low"]]))
  expect_true(all(c("low", "high", "Num.Obs.", "Std.Errors") %in% table$term))
})

test_that("a confounder that marks the reference level is selected like any other", {
  data <- withr::with_seed(1, {
    g <- factor(sample(40, 1000, TRUE, c(8, rep(1, 39))))
    d <- rbinom(1000, 1, plogis(2 * (g == 1) - 0.5))
    data.frame(g, d, y = d + 2 * (g == 1) + rnorm(1000))
  })
  turned <- transform(data, g = relevel(g, "7"))
  averages <- lapply(list(data, turned), function(one) coef(average_effect(y ~ g, one, "d")))
  expect_equal(averages[[1]], averages[[2]], tolerance = 1e-6)
  slope <- coef(moce(y ~ d + g, data, keep = "d", method = "double"))
  expect_equal(slope, coef(lm(y ~ d + I(g == 1), data))["d"], tolerance = 0.02)
  expect_equal(averages[[1]], slope, tolerance = 0.05)
})

test_that("few controls are all adjusted for, so that modest confounders leave no bias", {
  estimates <- withr::with_seed(1, replicate(30, {
    x <- noise(500, 10)
    d <- rbinom(500, 1, plogis(0.2 * rowSums(x)))
    coef(average_effect(x, d + 0.12 * rowSums(x) + rnorm(500), d))
  }))
  expect_lt(abs(mean(estimates) - 1), 0.06)
})

test_that("controls of a few clusters do not take up all of them", {
  covered <- withr::with_seed(1, replicate(40, {
    firm <- rep(1:12, each = 30)
    x <- noise(12, 5)[firm, ]
    d <- sample(rep(0:1, 6))[firm]
    y <- d + x[, 1] + 0.5 * rnorm(12)[firm] + rnorm(360)
    effect <- tryCatch(quietly(average_effect(x, y, d, cluster = firm)), moce_error = identity)
    if (inherits(effect, "error")) NA else prod(confint(effect) - 1) < 0 && abs(coef(effect)) < 5
  }))
  expect_gt(mean(covered %in% TRUE), 0.8)
})

test_that("an arm without events does not make a difference in risk look certain", {
  d <- rep(1:0, c(100, 900))
  y <- replace(numeric(1000), 101:118, 1)
  expect_gt(fisher.test(d, y)$p.value, 0.2)
  expect_gt(tidy(average_effect(y ~ 1, data.frame(y, d), "d"))$p.value, 0.1)
})

test_that("regions that were never treated leave the average, and a sharp cutoff leaves none", {
  data <- withr::with_seed(1, data.frame(g = gl(5, 200), x = rnorm(1000), d = rbinom(1000, 1, 0.5)))
  data$d[!data$g %in% 1:2] <- 0
  data$y <- data$d + data$x + withr::with_seed(2, rnorm(1000))
  expected <- coef(lm(y ~ d + x, data, subset = g %in% 1:2))["d"]
  expect_message(effect <- average_effect(y ~ ., data, "d"), "over the 400 of 1,000 rows")
  expect_equal(coef(effect), expected, tolerance = 0.02)
  expect_equal(coef(average_effect(y ~ ., data, "d", "treated")), expected, tolerance = 0.02)
  expect_refused(average_effect(y ~ ., transform(data, d = x > 0), "d"), "do not overlap")
})
