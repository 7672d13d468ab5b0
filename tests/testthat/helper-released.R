# Calls whose numbers are promised to stay. Each fixtures/released-<version>.rds holds what
# `released_answers()` gave for them in that release. Never write one again.

calls_of_first_release <- function() {
  wide <- unscaled(50, 120, alpha = 0.5)
  tall <- unscaled(70, 50, seed = 2)
  x <- wide$x
  y <- wide$y
  weights <- c(0, 1 + 1:49 %% 4)
  frame <- data.frame(y, site = rep(c("a", "b", "c"), length.out = 50), x, twin = -x[, 1])
  frame$x9[4] <- NA
  seeded <- function(fit) withr::with_seed(7, fit)
  list(
    seeded = function() moce(x, y, seed = 1),
    named = function() seeded(moce(x, y, "moce")),
    paper = function() moce(x, y, "paper", seed = 2),
    ridge = function() seeded(moce(x, y, "ridge", keep = 3)),
    nodewise = function() moce(x, y, "nodewise", seed = 4),
    uncalibrated = function() moce(x, y, "nodewise", seed = 4, control = list(calibrate = FALSE)),
    formula = function() moce(y ~ . + x1:x2, frame, keep = "site", seed = 5),
    weighted = function() moce(x, y, weights = weights, lambda = "min", seed = 6),
    robust = function() moce(x, y, keep = 1:2, robust = TRUE, seed = 7),
    known = function() moce(x, y, lambda = 0.1, expanded = 1:10, sigma = 0.5, seed = 8),
    folds = function() seeded(moce(x, y, control = moce_control(nfolds = 5, size = 12))),
    tall = function() moce(tall$x, tall$y, seed = 9),
    tall_ridge = function() moce(tall$x, tall$y, "ridge", robust = TRUE, seed = 10),
    least_squares = function() moce(x[, 1:12], y, weights = weights, robust = TRUE, seed = 11),
    scan = function() moce_scan(x, cbind(y, y + x[, 5]), seed = 12),
    ridge_scan = function() seeded(moce_scan(x, cbind(y, -y), "ridge", threshold = 0.2))
  )
}

# Least squares and maximum likelihood with each kind of error, and the other methods after GCV.
calls_of_second_release <- function() {
  data <- unscaled(160, 12, alpha = 0.5, seed = 3)
  wide <- unscaled(50, 120, alpha = 0.5, seed = 4)
  eta <- drop(scale(data$y)) / 2
  outcomes <- withr::with_seed(5, list(
    gaussian = data$y, binomial = stats::rbinom(160, 1, stats::plogis(eta)),
    poisson = stats::rpois(160, exp(eta)), quasipoisson = stats::rpois(160, 2 * exp(eta)),
    cox = survival::Surv(round(stats::rexp(160, exp(eta)), 2), stats::rbinom(160, 1, 0.8))
  ))
  errors <- list(
    classical = list(), weighted = list(weights = 1:160 %% 3, keep = 2),
    robust = list(robust = TRUE), hc3 = list(robust = "HC3"), series = list(lags = "auto"),
    lags = list(lags = 3), clustered = list(cluster = 1:160 %% 20), known = list(sigma = 2),
    absorbed = list(absorb = list(1:160 %% 8, 1:160 %/% 30), cluster = 1:160 %% 16)
  )
  cases <- expand.grid(errors = names(errors), family = names(outcomes), stringsAsFactors = FALSE)
  cases <- cases[!(cases$family != "gaussian" & cases$errors %in% c("known", "absorbed")), ]
  cases <- cases[!(cases$family == "cox" & cases$errors %in% c("hc3", "series", "lags")), ]
  few <- Map(function(kind, family) {
    function() do.call(moce, c(list(data$x, outcomes[[family]], family = family), errors[[kind]]))
  }, cases$errors, cases$family)
  others <- sapply(c("moce", "paper", "ridge", "nodewise"), function(method) {
    function() moce(wide$x, wide$y, method, "gcv", keep = 2:3, seed = 1)
  })
  c(stats::setNames(few, paste(cases$family, cases$errors)), others)
}

# Wide default fits in every family and with each kind of error, and the small fits that were new.
calls_of_third_release <- function() {
  data <- outcomes(90, 200, seed = 6)
  x <- data$x
  y <- drop(scale(x[, 1:2]) %*% c(1.5, -1)) + 4 * data$offset
  group <- 1:90 %% 15
  entered <- survival::Surv(exp(-y) * (1:90 %% 3) / 4, exp(-y), data$cox[, 2])
  counts <- withr::with_seed(6, replace(x, TRUE, stats::rbinom(length(x), 2, 0.3)))
  storage.mode(counts) <- "integer"
  gaps <- replace(counts, seq(7, length(x), 53), NA)
  trait <- 2 * counts[, 5] + 4 * data$offset
  alist(
    plain = moce(x, y),
    narrow = moce(x[, 1:60], y),
    weighted = moce(x, y, weights = 1:90 %% 4, keep = 3, covariates = cbind(age = sin(1:90))),
    known = moce(x, y, sigma = 1, lambda = 0.3),
    robust = moce(x, y, robust = TRUE),
    clustered = moce(x, y, cluster = group, absorb = 1:90 %/% 20),
    two_way = moce(x, y, cluster = list(group, 1:90 %/% 8)),
    series = moce(x, y, lags = "auto"),
    integers = moce(counts, trait),
    means = moce(gaps, trait, impute = TRUE),
    neighbours = moce(gaps, trait, impute = "neighbours"),
    logistic = moce(x, y > 0, family = "binomial"),
    matched = moce(x, y > 0, family = "binomial", strata = group),
    poisson = moce(x, data$poisson, family = "poisson", offset = data$offset, robust = TRUE),
    cox = moce(x, data$cox),
    stratified = moce(x, entered, strata = group %% 2),
    small_two_way = moce(x[, 1:12], y, cluster = list(group, 1:90 %/% 8)),
    small_matched = moce(x[, 1:3], data$binomial, family = "binomial", strata = group),
    small_stratified = moce(x[, 1:3], entered, strata = group %% 2, robust = "HC1"),
    scan = moce_scan(x, cbind(y, replace(rev(y), 1:3, NA)), threshold = 0.05)
  ) |> lapply(function(call) function() eval(call))
}

# What a fit of the third release is asked. Its sets are not among the numbers that stay.
third_answers <- function(fit) {
  if (is.data.frame(fit)) return(fit)
  columns <- counted_columns(fit)
  shown <- utils::head(seq_along(coef(fit)), 25)
  has_intercept <- !inherits(try(coef(fit, intercept = TRUE), silent = TRUE), "try-error")
  quietly(list(
    table = results(fit)[shown, ], sums = colSums(abs(results(fit)), na.rm = TRUE),
    fields = fit[c("lambda", "selected", "expanded", "covariates", "aliased")],
    covariance = vcov(fit, 1:3), fitted = utils::head(unname(fitted(fit)), 10),
    intercept = if (has_intercept) tidy(fit, intercept = TRUE)[1, c("estimate", "std.error")],
    groups = group_test(fit, list(1:2, utils::tail(columns, -2), columns))$p.value,
    hierarchy = as.list(hierarchy_test(fit, "position"))[c("size", "adj.p.value")]
  ))
}

released_answers <- function(call) {
  quietly({
    fit <- call()
    if (is.data.frame(fit)) fit else fit_answers(fit)
  })
}

fit_answers <- function(fit) {
  groups <- list(1:3, 4:12)
  list(
    exact = list(
      table = results(fit),
      lasso = unname(coef(fit, type = "lasso")),
      covariance = vcov(fit, 1:4),
      fitted = unname(fitted(fit)),
      glance = glance(fit)[1:10],
      fields = fit[c("lambda", "selected", "expanded", "seed", "node_lambda", "aliased")],
      wbs = wbs_test(fit, c(groups, list(seq_along(coef(fit))))),
      wald = wald_test(fit, groups),
      contrast = linear_contrast(fit, c(x1 = 1, x2 = -1)),
      region = confidence_region(fit, 1:2)[c("estimate", "covariance", "critical")]
    ),
    # Draws are in single precision, so another processor may move one across a statistic.
    drawn = list(
      max = max_test(fit, groups)$p.value,
      joint = unname(confint(fit, 1:5, joint = TRUE)),
      stepdown = unname(coef(summary(fit, "stepdown"))[, 5])
    )
  )
}

# What a fit of the second release works out later from its released scores.
searched_answers <- function(fit) {
  columns <- seq_along(coef(fit))
  groups <- list(1, 5, 1:3, 4:12, columns[columns %% 4 > 0], columns)
  quietly(list(
    groups = group_test(fit, groups), wbs = wbs_test(fit, groups),
    hierarchy = plain_findings(hierarchy_test(fit)),
    halves = plain_findings(hierarchy_test(fit, "position", 0.2))
  ))
}

# Earlier releases gave the list of names no class.
plain_findings <- function(findings) {
  table <- tidy(findings)
  replace(table, "columns", list(unclass(table$columns)))
}

expect_answers <- function(now, then, label) {
  testthat::expect_equal(now$exact, then$exact, tolerance = 1e-7, label = label)
  testthat::expect_equal(now$drawn, then$drawn, tolerance = 1e-3, label = label)
}
