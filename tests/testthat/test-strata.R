skip_if_not_installed("survival")
withr::local_package("survival")

lung <- transform(
  survival::lung,
  months = time %/% 30 + 1, w = 1 + age %% 3, old = as.numeric(age > 65), site = inst %% 3
)
exact <- coxph.control(eps = 1e-11)

expect_like_coxph <- function(fit, model) {
  testthat::expect_equal(coef(fit), coef(model), tolerance = 1e-6)
  testthat::expect_equal(vcov(fit), vcov(model), tolerance = 1e-6)
  testthat::expect_equal(deviance(fit), -2 * model$loglik[2])
}

# Sets of the given sizes, each with its own level of risk and of the first column.
matched <- function(sizes, p, seed = 1) {
  withr::with_seed(seed, {
    set <- rep(seq_along(sizes), sizes)
    level <- rnorm(length(sizes))[set]
    x <- matrix(rnorm(length(set) * p), ncol = p, dimnames = list(NULL, paste0("x", 1:p)))
    x[, 1] <- x[, 1] + 2 * level
    list(x = x, set = set, level = level, y = rbinom(length(set), 1, plogis(x[, 2] + level)))
  })
}

test_that("a stratified fit equals coxph()'s, with ties, weights, offsets and each kind of error", {
  formula <- Surv(months, status) ~ age + old + ph.ecog + strata(sex, site) + offset(age^2 / 1e4)
  for (weights in list(NULL, lung$w)) {
    for (robust in c(FALSE, TRUE)) {
      fit <- moce(formula, lung, weights = weights, robust = if (robust) "HC0" else FALSE)
      model <- coxph(formula, lung, weights, robust = robust, control = exact)
      expect_like_coxph(fit, model)
      expect_equal(residuals(fit), residuals(model), tolerance = 1e-6)
    }
  }
  known <- subset(lung, !is.na(inst))
  model <- coxph(formula, known, cluster = inst, control = exact)
  expect_like_coxph(moce(formula, known, cluster = ~inst, robust = "HC0"), model)
  expect_output(print(fit), "as in coxph\\(\\).*Strata: 6")
})

test_that("strata mean the same from the argument, the formula and the response", {
  skip_if_not_installed("glmnet")
  data <- lung[c("age", "old", "sex")]
  y <- Surv(lung$time, lung$status)
  layered <- glmnet::stratifySurv(y, lung$sex)
  expected <- results(moce(y ~ . + survival::strata(sex), data))
  fits <- list(
    moce(y ~ ., data, strata = sex), moce(y ~ ., data, strata = ~sex),
    moce(data, y, strata = ~sex), moce(data[1:2], y, strata = letters[lung$sex]),
    moce(data[1:2], layered), moce(layered ~ age + old, data),
    moce(y ~ age + old + strata(sex - 1, shortlabel = TRUE), data)
  )
  for (fit in fits) expect_equal(results(fit), expected)
  expect_equal(moce_scan(data[1:2], layered)$estimate, expected[, 1])
  expect_refused(moce(data[1:2], layered, strata = lung$old), "Both `strata` and the response")
  expect_refused(moce(y ~ age + strata(sex), data, strata = old), "Both `strata` and `formula`")
})

test_that("start-stop rows equal coxph()'s, and splitting a row changes nothing", {
  formula <- Surv(start, stop, event) ~ age + year + transplant + strata(surgery)
  expect_like_coxph(moce(formula, heart), coxph(formula, heart, control = exact))
  model <- coxph(formula, heart, cluster = id, control = exact)
  expect_like_coxph(moce(formula, heart, cluster = ~id, robust = "HC0"), model)
  late <- Surv(months %/% 2, months, status) ~ age + sex
  expect_like_coxph(moce(late, lung, weights = w), coxph(late, lung, w, control = exact))
  pieces <- survSplit(Surv(time, status) ~ age + sex, lung, cut = c(100, 300, 310))
  expect_equal(
    results(moce(Surv(tstart, time, status) ~ age + sex, pieces)),
    results(moce(Surv(time, status) ~ age + sex, lung))
  )
})

test_that("late entries keep their digits when hazards differ by many orders of magnitude", {
  withr::local_seed(1)
  start <- runif(200, 0, 50)
  y <- Surv(start, start + runif(200, 0.5, 3), rbinom(200, 1, 0.8))
  x <- cbind(a = rnorm(200))
  score <- function(beta) {
    gap <- function(i) {
      at_risk <- start < y[i, 2] & y[i, 2] <= y[, 2]
      x[i] - weighted.mean(x[at_risk], exp(beta * x[at_risk] + 2 * start[at_risk]))
    }
    sum(vapply(which(y[, 3] == 1), gap, 0))
  }
  best <- uniroot(score, c(-3, 3), tol = 1e-12)$root
  expect_equal(coef(moce(x, y, offset = 2 * start))[[1]], best, tolerance = 1e-6)
})

test_that("matched sets equal clogit()'s, however many cases each has", {
  formula <- case ~ spontaneous + induced + strata(stratum)
  expect_like_coxph(moce(formula, infert, family = binomial), clogit(formula, infert))
  data <- matched(c(rep(1:8, 8), 40, 90), 4)
  fit <- moce(data$x, data$y, family = "binomial", strata = data$set, offset = data$level^2)
  x <- data$x
  model <- clogit(data$y ~ x + strata(data$set) + offset(data$level^2), control = exact)
  names(model$coefficients) <- colnames(x)
  expect_like_coxph(fit, model)
  expect_equal(as.vector(rowsum(residuals(fit), data$set)), numeric(66))
  expect_output(print(fit), "as in clogit\\(\\).*Matched sets: 66")
  expect_refused(coef(fit, intercept = TRUE), "no intercept")
})

test_that("strata() stays a factor in a model that has an intercept", {
  formula <- ncases ~ as.integer(alcgp) + strata(agegp)
  expect_equal(coef(quietly(moce(formula, esoph))), coef(lm(formula, esoph))[-1])
})

test_that("a column that no risk set or matched set can see gets no estimate", {
  early <- transform(lung, time = replace(time, 1:2, 1), status = replace(status, 1:2, 1))
  early <- transform(early, first = as.numeric(time == 1), dose = age * (time > 1))
  reasons <- c(first = "absorbed", dose = "dependent")
  for (extra in names(reasons)) {
    fit <- quietly(moce(reformulate(c("age", "sex", extra), quote(Surv(time, status))), early))
    expect_identical(fit$aliased$reason, reasons[[extra]])
    expect_equal(results(fit)[1:2, ], results(moce(Surv(time, status) ~ age + sex, early)))
  }
  pieces <- survSplit(Surv(time, status) ~ age, lung, cut = 200, episode = "period")
  expect_message(moce(Surv(tstart, time, status) ~ ., pieces), "risk sets \\(\"period\"\\)")
  data <- matched(rep(2, 60), 200)
  is_mixed <- ave(data$y, data$set) == 0.5
  x <- cbind(data$x, level = data$level, unseen = (!is_mixed) * data$x[, 3])
  fit <- quietly(moce(x, data$y, family = "binomial", strata = data$set))
  expect_identical(fit$aliased$column, c("level", "unseen"))
  expect_refused(moce(c(3, 1, 4, 1, 5, 9), Surv(1:6, 1:6 == 6)), "one risk set")
})

test_that("wide fits see no effect in what their strata explain, and a scan equals them", {
  data <- matched(rep(8, 30), 300)
  start <- withr::with_seed(2, runif(240, 0, 0.1))
  life <- withr::with_seed(3, rexp(240, exp(data$x[, 2] + 2 * data$level)))
  responses <- list(binomial = data$y, cox = Surv(start, start + life, rep(1, 240)))
  for (family in names(responses)) {
    y <- responses[[family]]
    fit <- moce(data$x, y, family = family, strata = data$set)
    expect_identical(effect_sets(fit)$lead, "x2")
    expect_lt(results(moce(data$x, y, family = family))[1, 4], 0.01)
    expect_gt(results(fit)[1, 4], 0.01)
    shifted <- moce(data$x + 5 * data$level, y, family = family, strata = data$set)
    expect_equal(results(shifted), results(fit), tolerance = 1e-6)
    scan <- moce_scan(data$x, data.frame(y), family = family, strata = data$set)
    expect_equal(scan[-1], tidy(fit), ignore_attr = TRUE)
  }
})

test_that("predictions and curves equal coxph()'s", {
  new <- data.frame(age = c(50, 70), old = 0:1, ph.ecog = 1:2, sex = 2:1)
  parts <- c("time", "n.risk", "surv", "cumhaz", "std.err", "lower", "upper")
  formulas <- list(
    Surv(months, status) ~ age + old + ph.ecog, Surv(months, status) ~ age + old + strata(sex),
    Surv(months %/% 2, months, status) ~ age + old
  )
  for (formula in formulas) {
    for (robust in c(FALSE, TRUE)) {
      fit <- moce(formula, lung, weights = w, robust = if (robust) "HC0" else FALSE)
      model <- coxph(formula, lung, w, robust = robust, id = seq_along(w), control = exact)
      for (type in c("lp", "risk")) {
        expected <- unname(predict(model, type = type))
        expect_equal(unname(predict(fit, type = type)), expected, tolerance = 1e-6)
        expect_equal(predict(fit, new, type), predict(model, new, type), tolerance = 1e-6)
      }
      expect_same_curves <- function(...) {
        expected <- unclass(survfit(model, ...))[parts]
        expect_equal(unclass(survfit(fit, ...))[parts], expected, tolerance = 1e-6)
      }
      expect_same_curves()
      expect_same_curves(new, conf.int = 0.9)
      expect_same_curves(new[1:3])
    }
  }
})

test_that("a wide fit's curves follow its predictions, and have no limits", {
  data <- simulated(80, 120)
  y <- withr::with_seed(1, Surv(rexp(80, exp(data$x[, 1])), rbinom(80, 1, 0.8)))
  for (fit in list(moce(data$x, y), moce(data$x, y, lambda = 10))) {
    curves <- survfit(fit, data$x[1:2, ])
    risks <- predict(fit, data$x[1:2, ], "risk")
    expect_equal(curves$cumhaz[[40, 1]] / curves$cumhaz[[40, 2]], risks[[1]] / risks[[2]])
    expect_null(curves$lower)
  }
  expect_refused(survfit(fit, se.fit = TRUE), "Drop `se.fit`")
})

test_that("curves keep the user's `newdata`, where coxph()'s do", {
  formula <- Surv(time, status) ~ log(age) + ph.ecog + strata(sex)
  new <- data.frame(age = c(60, 70), ph.ecog = 1, sex = 1:2, label = c("a", "b"))
  expected <- survfit(coxph(formula, lung), new)$newdata
  expect_identical(survfit(moce(formula, lung), new)$newdata, expected)
  skip_if(is.null(expected), "This version of survival keeps no `newdata`")
  x <- as.matrix(lung[c("age", "sex")])
  curves <- survfit(moce(x, Surv(lung$time, lung$status)), x[1:2, 2:1])
  expect_equal(curves$newdata, as.data.frame(x[1:2, ]), ignore_attr = "row.names")
})

test_that("what strata cannot do is refused, with what to do instead", {
  data <- matched(rep(4, 15), 3)
  refused <- function(pattern, ..., y = data$y, family = "binomial", strata = data$set) {
    expect_refused(moce(data$x, y, family = family, strata = strata, ...), pattern)
  }
  refused("Use `absorb`", family = "gaussian")
  refused("not \"poisson\".*`covariates`", family = "poisson")
  refused("no `weights`", weights = rep(1:2, 30))
  refused("no `robust`", robust = TRUE)
  refused("both a case and a control", strata = data$y)
  refused("`strata` is missing in 1 row", strata = replace(data$set, 2, NA))
  refused("multinomial.*ordinal", y = gl(3, 20, ordered = TRUE))
  refused("`strata` is for", y = gl(3, 20), family = "multinomial")
  refused("each kind of event", y = Surv(1:60, gl(3, 20)), family = NULL)
  expect_refused(moce(1:6000, 1:6000 %% 2, family = "binomial", strata = rep(1, 6000)), "too large")
  expect_refused(moce(Surv(time, status) ~ age:strata(sex), lung), "within another term")
  fit <- moce(Surv(time, status) ~ age + strata(sex), lung)
  expect_refused(predict(fit, data.frame(age = 60), "lp"), "as `strata`")
  expect_refused(survfit(fit, data.frame(age = 60, sex = 3)), "no stratum \"3\"")
  expect_refused(predict(moce(mpg ~ wt, mtcars), type = "risk"), "for Cox and matched fits")
  expect_refused(survfit(moce(mpg ~ wt, mtcars)), "needs a Cox fit")
})
