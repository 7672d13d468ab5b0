# Calls whose numbers are promised to stay. fixtures/released-0.1.0.rds holds what
# `lapply(released_calls(), released_answers)` gave in that release. Never write it again.

released_calls <- function() {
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
