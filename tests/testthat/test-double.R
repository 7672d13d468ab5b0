panel <- confounded_panel()
double <- function(..., x = cbind(d = panel$d, panel$x), keep = "d") {
  moce(x, panel$y, method = "double", keep = keep, ...)
}
both_supports <- function(x = panel$x, ...) {
  colnames(x)[sort(union(plug_in_support(x, panel$y, ...), plug_in_support(x, panel$d, ...)))]
}

test_that("it is least squares on the controls that two plug-in lassos select", {
  fit <- double()
  chosen <- both_supports()
  expect_named(fit$selected, chosen)
  peer <- lm(panel$y ~ panel$d + panel$x[, chosen])
  expect_equal(coef(summary(fit))[, 1:4], coef(summary(peer))[2, ])
  expect_equal(confint(fit), confint(peer, 2), ignore_attr = TRUE)
  expect_equal(residuals(fit), residuals(peer), ignore_attr = TRUE)
  expect_equal(c(sigma(fit), df.residual(fit)), c(sigma(peer), df.residual(peer)))
  expect_identical(tidy(fit)$term, "d")
})

test_that("loadings follow clusters, weights, covariates and absorbed effects", {
  skip_if_not_installed("estimatr")
  fit <- double(cluster = panel$firm, weights = panel$w, absorb = panel$year, covariates = "x1")
  free <- cbind(panel$x[, 1], model.matrix(~ factor(panel$year))[, -1])
  chosen <- both_supports(panel$x[, -1], free, panel$firm, panel$w)
  expect_named(fit$selected, chosen)
  expect_false(identical(chosen, both_supports(panel$x[, -1], free, weights = panel$w)))
  peer <- estimatr::lm_robust(
    panel$y ~ panel$d + free + panel$x[, chosen],
    clusters = panel$firm, weights = panel$w
  )
  expect_equal(
    unlist(tidy(fit)[c("estimate", "std.error", "df")]),
    c(peer$coefficients[2], peer$std.error[2], peer$df[2]),
    ignore_attr = TRUE
  )
})

test_that("it selects among few controls too, and takes a model without any", {
  few <- panel$x[, 1:8]
  expect_named(double(x = cbind(d = panel$d, few))$selected, both_supports(few))
  expect_equal(coef(double(x = cbind(d = panel$d))), coef(lm(y ~ d, panel))[2])
})

test_that("it matches the published estimate for growth", {
  growth <- shared_data("growth")
  fit <- moce(growth$x, growth$y, method = "double", keep = "gdpsh465", robust = TRUE)
  expect_equal(unlist(tidy(fit)[2:3]), c(-0.05, 0.0158), tolerance = 0.005, ignore_attr = TRUE)
})

test_that("every storage of x, and any scale, gives the same fit", {
  skip_if_not_installed("Matrix")
  wide <- round(cbind(d = panel$d, panel$x, confounded_panel(p = 300, seed = 2)$x))
  colnames(wide) <- make.unique(colnames(wide))
  expected <- tidy(double(x = wide, weights = replace(panel$w, 1:3, 0)))
  for (x in list(`storage.mode<-`(wide, "integer"), Matrix::Matrix(wide, sparse = TRUE))) {
    expect_equal(tidy(double(x = x, weights = replace(panel$w, 1:3, 0))), expected)
  }
  scaled <- sweep(wide, 2, 10^(seq_len(ncol(wide)) %% 9 - 1), "*")[-(1:3), ]
  fit <- moce(scaled, panel$y[-(1:3)], "double", keep = 1, weights = panel$w[-(1:3)])
  expect_equal(tidy(fit), expected)
})

test_that("several kept columns are tested together as in lm()", {
  data <- data.frame(y = panel$y, arm = gl(3, 1, 200), panel$x, d = panel$d)
  fit <- moce(y ~ ., data, method = "double", keep = c("d", "arm"))
  expect_named(coef(fit), c("arm2", "arm3", "d"))
  peer <- lm(y ~ ., data[c("y", "arm", "d", names(fit$selected))])
  expect_equal(vcov(fit), vcov(peer)[2:4, 2:4])
  expect_equal(drop1(fit)$`Pr(>F)`, drop1(peer, ~ arm + d, test = "F")$`Pr(>F)`[-1])
  expect_equal(wald_test(fit, "arm")$p.value, drop1(fit)$`Pr(>F)`[1])
  expect_equal(linear_contrast(fit, c(1, -1, 0))$estimate, coef(peer)[[2]] - coef(peer)[[3]])
  expect_equal(coef(summary(fit))[, 5], p.adjust(coef(summary(peer))[2:4, 4]))
  small <- moce(y ~ ., data[c("y", "arm", "d", names(fit$selected))])
  for (test in list(group_test, max_test, wbs_test)) {
    expect_equal(test(fit, 1:3)$p.value, test(small, 1:3)$p.value)
  }
  expect_identical(hierarchy_test(fit)$columns[[1]], "d")
  crossed <- moce(y ~ d * arm + x1 * x2, data, method = "double", keep = c("d", "d:arm"))
  expect_identical(row.names(drop1(crossed)), "d:arm")
})

test_that("a kept column without an estimate gets NA", {
  x <- cbind(panel$x, flat = 1, d = panel$d, twin = panel$x[, 1])
  expect_message(
    fit <- double(x = x, keep = c("flat", "d", "twin"), covariates = "x1"), "No estimate"
  )
  expect_identical(fit$aliased$position, c(1L, 3L))
  expect_equal(confint(fit)[2, ], confint(double(covariates = "x1"))[1, ])
  expect_true(all(is.na(confint(fit)[-2, ])))
})

test_that("what needs the other columns is refused", {
  data <- data.frame(y = panel$y, d = panel$d, panel$x)
  fit <- moce(y ~ ., data, method = "double", keep = "d")
  withr::local_pdf(NULL)
  for (type in c("forest", "qq", "residuals")) expect_no_error(plot(fit, type, standardize = TRUE))
  expect_equal(predict(fit), fitted(fit))
  expect_equal(augment(fit, data)$.resid, unname(residuals(fit)))
  expect_identical(update(fit, robust = TRUE)$method, "double")
  calls <- expression(
    predict(fit, data), predict(fit, interval = "prediction"), coef(fit, "lasso"),
    coef(fit, intercept = TRUE), plot(fit, "path"), terms(fit), model.frame(fit)
  )
  for (call in calls) expect_refused(eval(call), "estimates only the kept columns")
  expect_refused(effect_sets(fit), "no effect sets")
  expect_refused(confint(fit, type = "anderson-rubin"), "for a fit with `instruments`")
})

test_that("calls that double selection cannot serve are refused", {
  expect_refused(double(keep = NULL), "Name the treatment")
  expect_refused(double(lambda = 0.1), "Drop `lambda`")
  expect_refused(double(sigma = 1), "Drop `sigma`")
  expect_refused(moce(panel$x, panel$y > 0, "double", keep = 1, family = "binomial"), "gaussian")
  expect_refused(moce_scan(panel$x, cbind(panel$y), method = "double", keep = 1), "A scan")
  explained <- cbind(d = panel$x[, 1] + panel$x[, 2], panel$x)
  expect_refused(double(x = explained), "cannot be told from theirs")
  expect_refused(double(x = cbind(d = 1, panel$x)), "is constant")
})

test_that("with clusters, the default takes a kept column's predictors from the plug-in lasso", {
  fit <- moce(cbind(panel$x, d = panel$d), panel$y, keep = "d", cluster = panel$firm)
  predictors <- plug_in_support(panel$x, panel$d, groups = panel$firm)
  expect_gt(length(setdiff(predictors, fit$selected)), 0)
  expect_setequal(fit$expanded, c(fit$selected, predictors))
})

test_that("on abortion, the default's clustered interval is near that of double selection", {
  data <- shared_data("abortion")
  length_by <- function(method) {
    fit <- quietly(moce(data$x, data$y, method, keep = 1, cluster = data$state, absorb = data$year))
    diff(c(confint(fit, 1)))
  }
  expect_lt(length_by("soft"), 2 * length_by("double"))
})

test_that("it mends or warns of standard errors that cannot be trusted", {
  expect_match(errors_sentence(double(weights = rep(c(1, 1, 1, 50), 50))), "HC2.*precisions")
  expect_warning(double(x = cbind(d = panel$d, panel$y, panel$x)), "essentially exact")
  expect_silent(double(cluster = panel$firm))
})

test_that("the selection is the same however the kept columns are coded", {
  withr::local_seed(1)
  data <- data.frame(g = gl(4, 100), noise(400, 250))
  data$d <- rbinom(400, 1, plogis(ifelse(data$g == 1, 3 * data[[2]], 0)))
  data$y <- 0.15 * data[[2]] + data[[3]] + rnorm(400)
  controls <- function(fit) {
    grep("^X", c(names(fit$selected), names(coef(fit))[fit$expanded]), value = TRUE)
  }
  for (method in c("double", "soft")) {
    fit <- function(model, keep) moce(model, data, method = method, keep = keep, covariates = "g")
    each <- fit(y ~ g + g:d + . - d, "g:d")
    expect_true(4 %in% c(each$selected, each$expanded))
    for (level in c("1", "3")) {
      data$g <- relevel(data$g, level)
      crossed <- fit(y ~ d * g + ., c("d", "d:g"))
      expect_setequal(controls(crossed), controls(each))
      # The default's small effects of the other columns still depend a little on the coding.
      expected <- c(confint(each, paste0("g", level, ":d")))
      tolerance <- if (method == "soft") 0.01 else 1e-8
      expect_equal(c(confint(crossed, "d")), expected, tolerance = tolerance)
    }
  }
})
