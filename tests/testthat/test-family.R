tight <- glm.control(epsilon = 1e-14, maxit = 100)

# A wide design with an outcome of every kind.
expect_like_glm <- function(fit, model) {
  table <- coef(summary(model))[-1, , drop = FALSE]
  expect_equal(coef(summary(fit))[, 1:4, drop = FALSE], table, tolerance = 1e-6)
  expect_equal(vcov(fit), vcov(model)[-1, -1, drop = FALSE], tolerance = 1e-6)
  expect_equal(glance(fit)$deviance, deviance(model))
  expect_equal(fitted(fit), fitted(model), tolerance = 1e-7)
  expect_equal(predict(fit), predict(model), tolerance = 1e-7)
  expect_equal(residuals(fit), residuals(model), tolerance = 1e-7)
  for (type in c("pearson", "working", "response")) {
    expect_equal(residuals(fit, type), residuals(model, type), tolerance = 1e-7)
  }
}

test_that("with few columns, the fit equals glm()'s for every form of response", {
  cancer <- transform(esoph, total = ncases + ncontrols, age = as.integer(agegp))
  births <- transform(infert, status = factor(case, labels = c("control", "case")), w = 1:4)
  calls <- alist(
    fit(case ~ spontaneous + induced + age, data = births, family = binomial),
    fit(status ~ spontaneous * age, data = births, family = "binomial", weights = w),
    fit(case > 0 ~ age + offset(parity / 5), data = births, family = quasibinomial()),
    fit(cbind(ncases, ncontrols) ~ agegp + alcgp, data = cancer, family = "binomial"),
    fit(ncases / total ~ age + tobgp, data = cancer, family = quasibinomial, weights = total),
    fit(ncases ~ agegp + alcgp, data = cancer, family = poisson, offset = log(total)),
    fit(breaks ~ wool * tension, data = warpbreaks, family = "quasipoisson", subset = -1)
  )
  for (call in calls) {
    ours <- quietly(eval(replace(call, "robust", FALSE), list(fit = moce)))
    theirs <- eval(replace(call, "control", list(tight)), list(fit = glm))
    quietly(expect_like_glm(ours, theirs))
    new <- eval(call$data)[c(3, 50), ]
    for (type in c("link", "response")) {
      expect_equal(predict(ours, new, type), predict(theirs, new, type), tolerance = 1e-7)
    }
  }
})

test_that("robust errors of a small fit equal sandwich's HC1", {
  skip_if_not_installed("sandwich")
  model <- glm(breaks ~ wool + tension, poisson, warpbreaks, control = tight)
  fit <- moce(breaks ~ wool + tension, warpbreaks, family = poisson, robust = "HC1")
  expect_equal(vcov(fit), sandwich::vcovHC(model, "HC1")[-1, -1], tolerance = 1e-6)
})

test_that("with few columns, the fit equals coxph()'s, with ties, weights and robust errors", {
  skip_if_not_installed("survival")
  lung <- transform(survival::lung, months = time %/% 30, w = 1 + age %% 3)
  formula <- survival::Surv(months, status) ~ age + factor(sex) + ph.ecog + offset(age / 100)
  control <- survival::coxph.control(eps = 1e-11)
  for (robust in c(FALSE, TRUE)) {
    for (weights in list(NULL, lung$w)) {
      fit <- moce(formula, lung, weights = weights, robust = if (robust) "HC0" else FALSE)
      model <- survival::coxph(formula, lung, weights, robust = robust, control = control)
      expect_equal(coef(fit), coef(model), tolerance = 1e-6)
      expect_equal(vcov(fit), vcov(model), tolerance = 1e-6)
      expect_equal(glance(fit)$deviance, -2 * model$loglik[2])
      expect_equal(residuals(fit), residuals(model), tolerance = 1e-6)
      expect_equal(diff(predict(fit, lung[1:9, ])), diff(predict(model, lung[1:9, ])))
    }
  }
  fit <- moce(formula, lung)
  expected <- residuals(survival::coxph(formula, lung), "deviance")
  expect_equal(residuals(fit, "deviance"), expected, tolerance = 1e-6)
  expect_equal(c(mean(predict(fit)), log(fitted(fit)[[1]])), c(0, predict(fit)[[1]]))
})

test_that("nearly dependent and kept columns leave a small fit equal to its peer's", {
  skip_if_not_installed("survival")
  data <- outcomes(300, 3)
  x <- cbind(outer(1990 + 1:300 / 10, 1:3, "^"), data$x[, 1])
  orthogonal <- cbind(poly(1:300, 3), data$x[, 1])
  models <- list(
    binomial = glm(data$binomial ~ orthogonal, binomial, control = tight),
    cox = survival::coxph(data$cox ~ orthogonal)
  )
  for (family in names(models)) {
    expect_silent(fit <- moce(x, data[[family]], keep = 4, family = family))
    # The last power and the last column mean the same in both bases.
    expected <- utils::tail(coef(models[[family]]) / sqrt(diag(vcov(models[[family]]))), 2)
    expect_equal(results(fit)[3:4, 3], unname(expected), tolerance = 1e-3)
  }
})

test_that("few columns are counted against events, not rows", {
  x <- simulated(400, 10)$x
  expect_true(is_unpenalized(moce(x, 1:400 %% 8 == 0, family = "binomial")))
  expect_false(is_unpenalized(moce(x, 1:400 %% 10 > 0, family = "binomial")))
})

test_that("each family's lasso equals glmnet's, with weights, an offset and a kept column", {
  skip_if_not_installed("glmnet")
  data <- outcomes()
  weights <- 1 + 1:120 %% 3
  std <- standardized(data$x, data$binomial, weights)
  for (family in c("binomial", "poisson", "cox")) {
    for (lambda in c(0.1, 0.04)) {
      fit <- quietly(moce(
        data$x, data[[family]],
        lambda = lambda, keep = 5, weights = weights, family = family, offset = data$offset
      ))
      expected <- tight_lasso(
        std$x / std$roots, data[[family]], lambda * 199 / 200,
        family = family, weights = weights, offset = data$offset, penalty.factor = 1:200 != 5
      )
      expect_lt(max(abs(coef(fit, type = "lasso") * std$scales - expected)), 1e-5)
      expect_identical(fit$selected, which(expected != 0))
    }
  }
})

test_that("the tail of a rare column is that of a simulation under the fitted chances", {
  withr::local_seed(1)
  x <- simulated(300, 100)$x
  x[, 1] <- 1:300 <= 12
  y <- 1:300 %in% c(1:4, seq(20, 300, 20))
  fit <- moce(x, y, lambda = 1, family = "binomial")
  w <- fit$inference$w[, 1]
  errors <- (matrix(rbinom(300 * 2e4, 1, mean(y)), 300) - mean(y)) / sqrt(mean(y) * mean(!y))
  observed <- sum(w * (y - mean(y))) / sqrt(mean(y) * mean(!y))
  simulated <- 2 * mean(crossprod(errors, w) >= observed)
  expect_lt(abs(log(results(fit)[1, 4] / simulated)), log(1.6))
  expect_lt(2 * pnorm(-observed / sqrt(sum(w^2))), simulated / 5)
})

test_that("order, units and threads change nothing, and a scan equals its fits", {
  skip_if_not_installed("survival")
  data <- outcomes()
  rows <- withr::with_seed(1, sample.int(120))
  for (family in c("binomial", "quasipoisson", "cox")) {
    y <- data[[sub("quasi", "", family)]]
    fit <- moce(data$x, y, keep = "x9", family = family, control = moce_control(threads = 1))
    expect_identical(results(update(fit, control = moce_control(threads = 2))), results(fit))
    other <- moce(1e9 * data$x[rows, 200:1], y[rows], keep = "x9", family = family)
    expect_equal(results(other)[200:1, 3], results(fit)[, 3], tolerance = 1e-6)
    both <- data.frame(a = y, b = y[rows])
    scan <- moce_scan(data$x, both, robust = TRUE, family = family, offset = data$offset)
    second <- moce(data$x, y[rows], robust = TRUE, family = family, offset = data$offset)
    expect_equal(scan[scan$response == "b", -1], tidy(second), ignore_attr = TRUE)
  }
})

test_that("every tool works on every family, and finds the strongest signal", {
  skip_if_not_installed("survival")
  data <- outcomes(300, 350)
  labels <- c(binomial = "Odds ratio", poisson = "Rate ratio", cox = "Hazard ratio")
  for (family in names(labels)) {
    fit <- moce(data$x, data[[family]], family = family, offset = data$offset)
    for (test in list(group_test, wbs_test, wald_test, max_test)) {
      expect_lt(test(fit, 1:5)$p.value, 0.01)
    }
    expect_true("x1" %in% unlist(hierarchy_test(fit)$columns))
    ratios <- tidy(fit, conf.int = TRUE, exponentiate = TRUE)
    expect_equal(cbind(ratios$conf.low, ratios$conf.high), unname(exp(confint(fit))))
    expect_equal(predict(fit, data$x, "response", offset = data$offset), fitted(fit))
    expect_refused(predict(fit, data$x), "`offset`")
    expect_equal(augment(fit)$.fitted, fitted(fit))
    expect_output(print(summary(fit)), paste0(tolower(labels[[family]]), ".*z value.*Deviance"))
    expect_true(paste(labels[[family]], "and 95% interval") %in% drawn_text(fit))
    expect_true("Corrected AIC" %in% drawn_text(fit, "cv"))
    expect_true("Deviance residual" %in% drawn_text(fit, "residuals"))
    expect_true("x1" %in% drawn_text(fit, "path"))
  }
})

test_that("a row of weight zero is no row, and a whole weight repeats one in a small fit", {
  data <- outcomes()
  weights <- rep(0:1, c(20, 100))
  fit <- moce(data$x, data$binomial, weights = weights, family = "binomial")
  without <- moce(data$x[-(1:20), ], data$binomial[-(1:20)], family = "binomial")
  expect_equal(results(fit), results(without))
  expect_equal(group_test(fit, list(1:9, 1:200)), group_test(without, list(1:9, 1:200)))
  rows <- rep(1:120, 1 + weights)
  expect_equal(
    results(quietly(moce(data$x[, 1:5], data$poisson, weights = 1 + weights, family = "poisson"))),
    results(moce(data$x[rows, 1:5], data$poisson[rows], family = "poisson"))
  )
})

test_that("the scale of sampling weights changes nothing", {
  skip_if_not_installed("survival")
  data <- outcomes()
  weights <- withr::with_seed(2, rlnorm(120, sdlog = 0.5))
  data$quasibinomial <- cbind(data$poisson, 2)
  for (family in c("binomial", "quasibinomial", "poisson", "cox")) {
    for (errors in list(list(robust = TRUE), list(cluster = 1:120 %% 30))) {
      for (p in c(4, 30, 200)) {
        answers <- lapply(c(1e-3, 1, 2000), function(scale) {
          arguments <- list(data$x[, 1:p], data[[family]], weights = scale * weights)
          said <- evaluate_promise(do.call(moce, c(arguments, family = family, errors)))
          expect_length(c(said$messages, said$warnings), 0)
          fit <- said$result
          list(results(fit), fit$selected, group_test(fit, 1:3)$p.value)
        })
        expect_equal(answers[-2], answers[c(2, 2)], tolerance = 1e-6)
      }
    }
  }
  for (family in c("binomial", "poisson", "cox")) {
    fit <- function(...) expect_silent(moce(data$x, data[[family]], family = family, ...))
    chosen <- fit(weights = weights)
    expect_match(errors_sentence(chosen), "not whole numbers")
    expect_identical(results(chosen), results(fit(weights = weights, robust = TRUE)))
    expect_false(fit(weights = rep(1:2, 60))$robust)
  }
})

test_that("a small Cox fit has the estimator that `robust` names", {
  skip_if_not_installed("survival")
  data <- outcomes(60, 3)
  fit <- function(robust) moce(data$x, data$cox, robust = robust)
  expect_equal(vcov(fit("HC1")), vcov(fit("HC0")) * 60 / 57)
  model <- survival::coxph(data$cox ~ data$x)
  leverages <- hatvalues(lm(1:60 ~ data$x, weights = fit("HC3")$likelihood$working_weights))
  expected <- crossprod(residuals(model, "dfbeta") / (1 - leverages))
  expect_equal(vcov(fit("HC3")), expected, tolerance = 1e-6, ignore_attr = TRUE)
  expect_output(print(summary(fit("HC3"))), "Standard errors: HC3")
})

test_that("on independent columns each family covers, and holds its family-wise error", {
  skip_on_cran()
  skip_if_not_installed("survival")
  measures <- sapply(1:400, function(seed) {
    data <- outcomes(200, 300, seed, alpha = 0)
    beta <- c(c(1, -0.8, 0.4) / apply(data$x[, 1:3], 2, sd), numeric(297))
    sapply(c(binomial = 1, poisson = 2, cox = 3), function(k) {
      fit <- quietly(moce(data$x, data[[k + 1]], family = names(data)[k + 1]))
      truth <- beta / c(1, 2, 1)[k]
      covered <- confint(fit)[, 1] < truth & truth < confint(fit)[, 2]
      c(mean(covered[1:3]), mean(covered[-(1:3)]), all(results(fit)[-(1:3), 5] > 0.05))
    })
  })
  expect_gte(min(rowMeans(measures) - c(0.9, 0.94, 0.93)), 0)
  expect_lte(max(rowMeans(measures)[c(2, 5, 8)]), 0.985)
})

test_that("a family has the soft method, whatever the seed", {
  data <- outcomes(60, 90)
  fit <- moce(data$x, data$binomial, family = "binomial")
  expect_identical(results(update(fit, seed = 1)), results(fit))
  linear <- quietly(moce(data$x, data$binomial))
  expect_identical(results(update(linear, family = "binomial")), results(fit))
})

test_that("an offset for a linear model is taken from the response", {
  data <- simulated(40, 90)
  fit <- moce(data$x, data$y + 1:40, offset = 1:40)
  expect_equal(results(fit), results(moce(data$x, data$y)))
  expect_like_lm(moce(mpg ~ wt, mtcars, offset = hp / 50), lm(mpg ~ wt, mtcars, offset = hp / 50))
})

test_that("bad responses and families name their cause and remedy", {
  skip_if_not_installed("survival")
  data <- outcomes(30, 40)
  refused <- function(y, family, pattern, ...) {
    expect_refused(moce(data$x, y, family = family, ...), pattern)
  }
  y <- data$binomial
  refused(y * 0, "binomial", "one class only")
  refused(rep("a", 30), "binomial", "one class only")
  refused(y, "binomial", "one class only", weights = y)
  refused(gl(3, 10), "binomial", "3 classes.*multinomial")
  refused(y + 1, "binomial", "values 1 and 2.*y == 2")
  refused(y / 3, "binomial", "fractional.*`weights`")
  refused(cbind(y, -1), "binomial", "negative")
  refused(replace(y, 4, NA), "binomial", "missing \\(NA\\) in 1 row: 4")
  refused(y - 1, "quasipoisson", "negative")
  refused(y / 2, "poisson", "fractional.*`offset`")
  refused(y * 0, "poisson", "no events")
  refused(survival::Surv(1:30, y * 0), NULL, "no events.*censored")
  refused(survival::Surv(c(NA, 2:30), y), NULL, "missing")
  refused(survival::Surv(1:30, y, type = "left"), NULL, "\"left\"")
  refused(data$cox, "poisson", "Use \"cox\"")
  refused(y, "cox", "Surv\\(time, status\\)")
  refused(y, binomial("probit"), "\"probit\".*\"logit\"")
  refused(y, Gamma, "`family` must be one of")
  refused(y, "binomial", "\"ridge\" is for the gaussian family", method = "ridge")
  refused(y, "binomial", "from folds", lambda = "min")
  refused(y, "binomial", "`sigma`", sigma = 1)
  refused(y, "poisson", "offset has missing or infinite", offset = log(0:29))
  formula <- survival::Surv(time, status) ~ age + survival::ridge(sex)
  expect_refused(moce(formula, survival::lung), "ridge\\(sex\\).*`keep`")
})

test_that("the event, two values fitted as a number, and overdispersion are pointed out", {
  data <- outcomes()
  answer <- c("no", "yes")[1 + data$binomial]
  expect_message(fit <- moce(data$x, answer, family = "binomial"), "event is \"yes\"")
  expect_identical(results(fit), results(moce(data$x, data$binomial, family = "binomial")))
  expect_output(print(fit), "for the event \"yes\"")
  expect_message(moce(data$x, data$binomial + 1), "family = \"binomial\"")
  expect_silent(moce(data$x, data$binomial, family = "gaussian"))

  spread <- withr::with_seed(1, rnbinom(120, size = 1, mu = 5))
  for (x in list(data$x, data$x[, 1:4])) {
    fit <- expect_silent(moce(x, spread, family = "poisson"))
    expect_identical(results(fit), results(moce(x, spread, family = "quasipoisson")))
    expect_match(errors_sentence(fit), "overdispersed")
    expect_match(errors_sentence(moce(x, data$poisson, family = "poisson")), "classical")
  }
})

test_that("separation gives finite results, and a warning that names the columns", {
  skip_if_not_installed("survival")
  data <- outcomes()
  x <- cbind(split = data$binomial - 0.5 + data$offset / 9, rare = 1:120 < 9, data$x)
  cases <- list(
    list(x[, -2], data$binomial, "binomial", NULL, "split"),
    list(x[, c(1, 3, 4)], data$binomial, "binomial", NULL, "split"),
    list(x[, 2:5], data$binomial * !x[, 2], "binomial", NULL, "rare"),
    list(x[, -1], data$poisson * !x[, 2], "poisson", "rare", "rare"),
    list(x[, 2:5], survival::Surv(1:120 %% 7, !x[, 2]), "cox", NULL, "rare")
  )
  for (case in cases) {
    expect_warning(
      fit <- moce(case[[1]], case[[2]], family = case[[3]], keep = case[[4]]),
      paste0("separated by \"", case[[5]], "\":")
    )
    expect_true(all(is.finite(confint(fit))) && max(abs(coef(fit))) < 100)
  }
})

test_that("classes that a large model would separate still give findings", {
  skip_if(!nzchar(system.file(package = "caret")), "caret is not installed")
  dhfr <- get(data("dhfr", package = "caret", envir = environment()))
  x <- Filter(function(values) max(table(values)) < 0.9 * 325, dhfr[-1])
  x <- x[!apply(abs(cor(x)) > 0.9 & upper.tri(cor(x)), 2, any)]
  # These compounds come in series of close analogues.
  active <- dhfr$Y == "active"
  expect_warning(fit <- moce(x, active, family = "binomial", robust = FALSE), "nearly repeat")
  expect_lt(min(results(fit)[, 5]), 0.01)
  expect_gt(nrow(hierarchy_test(fit)), 0)
})

test_that("awkward data give every family finite results", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  for (case in 1:300) {
    problem <- awkward_problem()
    ranks <- rank(problem$y, ties.method = "first")
    problem$method <- NULL
    problem$family <- sample(family_names[-1], 1)
    problem$y <- switch(sub("quasi", "", problem$family),
      binomial = ranks > sample(c(1, length(ranks) / 2), 1),
      poisson = round(10^sample(0:6, 1) * (ranks / length(ranks))^3),
      cox = survival::Surv(ranks %/% 2, ranks %% 3 > 0),
      multinomial = ranks %% max(2, min(4, length(ranks) %/% 12)),
      ordinal = ranks %/% sample(2:9, 1) %% 7 + (ranks == 1)
    )
    fit <- quietly(do.call(moce, problem))
    table <- results(fit)[!seq_along(coef(fit)) %in% fit$aliased$position, ]
    is_sound <- all(is.finite(c(table, predict(fit)))) && group_test(fit)$p.value <= 1
    expect_true(is_sound, label = paste("case", case))
  }
})

test_that("a failure under very uneven weights names them", {
  said <- vapply(1:60, function(seed) {
    data <- outcomes(40, 80, seed)
    weights <- withr::with_seed(seed, rlnorm(40, 0, 8))
    fit <- function() quietly(moce(data$x, data$cox, weights = weights, robust = FALSE))
    tryCatch(fit()$family, error = conditionMessage)
  }, "")
  expect_match(said[said != "cox"], "largest of `weights` is .* times the least")
})

test_that("least squares and maximum likelihood have no lasso, and select every fitted column", {
  data <- outcomes(1200, 6)
  x <- cbind(data$x, twin = data$x[, 2])
  fits <- quietly(list(
    moce(x, data$offset), moce(x, data$offset, "moce", lambda = 0.1), moce(x, data$cox),
    moce(x, data$binomial, family = "binomial", keep = 1)
  ))
  for (fit in fits) {
    expect_identical(fit[c("lambda", "selected")], list(lambda = NA_real_, selected = 1:6))
    expect_identical(coef(fit, "lasso"), coef(fit))
    expect_refused(plot(fit, "path"), "ran no lasso")
  }
})
