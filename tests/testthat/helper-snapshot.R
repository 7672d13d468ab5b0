# A net under changes to the code: a call of every kind, and what each fit answers.
# fixtures/snapshot.rds holds those answers, and `make snapshot` writes it again.

snapshot_calls <- function() c(wide_calls(), small_calls(), other_method_calls(), treatment_calls())

in_scope <- function(calls, scope = parent.frame()) {
  force(scope)
  lapply(calls, function(call) function() quietly(eval(call, scope)))
}

wide_calls <- function() {
  data <- outcomes(90, 200, seed = 6)
  x <- data$x
  y <- drop(scale(x[, 1:2]) %*% c(1.5, -1)) + 4 * data$offset
  group <- 1:90 %% 15
  entered <- survival::Surv(exp(-y) * (1:90 %% 3) / 4, exp(-y), data$cox[, 2])
  counts <- withr::with_seed(6, matrix(stats::rbinom(length(x), 2, 0.3), nrow(x)))
  gaps <- replace(counts, seq(7, length(x), 53), NA)
  trait <- 2 * counts[, 5] + 4 * data$offset
  rare <- (counts == 2) + 0
  skewed <- 3 * rare[, 5] + exp(4 * data$offset)
  in_scope(alist(
    plain = moce(x, y),
    narrow = moce(x[, 1:60], y),
    weighted = moce(x, y, weights = 1:90 %% 4, keep = 3, covariates = cbind(age = sin(1:90))),
    known = moce(x, y, sigma = 1, lambda = 0.3),
    robust = moce(x, y, robust = TRUE),
    clustered = moce(x, y, cluster = group, absorb = 1:90 %/% 20, keep = 3),
    two_way = moce(x, y, cluster = list(group, 1:90 %/% 8), keep = 3),
    series = moce(x, y, lags = "auto"),
    integers = moce(counts, trait),
    neighbours = moce(gaps, trait, impute = "neighbours"),
    rare = moce(rare, skewed),
    rare_robust = moce(rare, skewed, robust = TRUE),
    logistic = moce(x, y > 0, family = "binomial"),
    logistic_clustered = moce(x, y > 0, family = "binomial", cluster = group),
    matched = moce(x, y > 0, family = "binomial", strata = group),
    poisson = moce(x, data$poisson, family = "poisson", offset = data$offset, robust = TRUE),
    quasi = moce(x, data$poisson * (1 + group %% 3), family = "quasipoisson"),
    cox = moce(x, data$cox),
    stratified = moce(x, entered, strata = group %% 2),
    scan = moce_scan(x, cbind(y, replace(rev(y), 1:3, NA)), threshold = 0.01)
  ))
}

small_calls <- function() {
  data <- outcomes(160, 12, seed = 3)
  x <- data$x
  y <- drop(scale(x[, 1:2]) %*% c(0.5, -0.4)) + 4 * data$offset
  group <- 1:160 %% 20
  in_scope(alist(
    small = moce(x, y),
    small_weighted = moce(x, y, weights = 1:160 %% 3, keep = 2),
    small_robust = moce(x, y, robust = TRUE),
    small_hc3 = moce(x, y, robust = "HC3"),
    small_series = moce(x, y, lags = "auto"),
    small_panel = moce(x, y, absorb = list(1:160 %% 8, 1:160 %/% 30), cluster = 1:160 %% 16),
    small_two_way = moce(x, y, cluster = list(group, 1:160 %/% 14)),
    small_logistic = moce(x, data$binomial, family = "binomial"),
    small_matched = moce(x[, 1:5], data$binomial, family = "binomial", strata = group),
    small_poisson = moce(x, data$poisson, family = "poisson", cluster = group),
    small_quasi = moce(x, data$poisson, family = "quasipoisson"),
    small_cox = moce(x, data$cox),
    small_cox_clustered = moce(x, data$cox, cluster = group)
  ))
}

other_method_calls <- function() {
  data <- unscaled(50, 120, alpha = 0.5)
  x <- data$x
  y <- data$y
  in_scope(alist(
    moce = moce(x, y, "moce", keep = 3, seed = 1),
    listed = moce(x, y, "moce", lambda = 0.1, expanded = 1:10, sigma = 0.5, seed = 8),
    few = moce(x[, 1:12], y, "moce", seed = 2),
    paper = moce(x, y, "paper", seed = 2),
    ridge = moce(x, y, "ridge", "gcv", robust = TRUE),
    nodewise = moce(x, y, "nodewise", seed = 4)
  ))
}

treatment_calls <- function() {
  panel <- confounded_panel(20, 5, 60)
  x <- cbind(d = panel$d, panel$x)
  in_scope(alist(
    double = moce(x, panel$y, "double", keep = "d"),
    double_two_way = moce(x, panel$y, "double", keep = "d", cluster = panel[c("firm", "year")]),
    instrumented = moce(x, panel$y, keep = "d", instruments = 2:4, cluster = panel$firm),
    weak = moce(x[, c(1, 30:32)], panel$y, keep = "d", instruments = 4)
  ))
}

# What the fit answers, without the questions that it refuses.
snapshot_answers <- function(fit) {
  if (is.data.frame(fit)) return(list(table = fit))
  some <- utils::head(which(!is.na(coef(fit))), 3)
  columns <- setdiff(seq_along(coef(fit)), fit$covariates)
  questions <- alist(
    table = utils::head(tidy(fit, conf.int = TRUE), 12),
    sums = colSums(abs(tidy(fit)[c("estimate", "std.error", "statistic")]), na.rm = TRUE),
    lasso = current_fit(fit)[c("lambda", "selected")],
    fields = fit[c("expanded", "aliased")],
    covariance = vcov(fit, some),
    fitted = utils::head(unname(fitted(fit)), 5),
    intercept = tidy(fit, intercept = TRUE)[1, c("estimate", "std.error")],
    wald = wald_test(fit, some, rhs = 0.1)$p.value,
    groups = group_test(fit, list(some, utils::tail(columns, -2), columns))$p.value,
    hierarchy = as.list(hierarchy_test(fit, "position"))[c("size", "adj.p.value")],
    sets = as.list(effect_sets(fit, 0.3))[c("columns", "adj.p.value", "estimate", "std.error")],
    marginal = utils::head(marginal_tests(fit), 6),
    variance = variance_explained(fit),
    posterior = utils::head(coef(fit, "posterior"), 6)
  )
  here <- environment()
  answer <- function(question) {
    tryCatch(quietly(eval(question, here)), moce_error = function(e) NULL)
  }
  Filter(Negate(is.null), lapply(questions, answer))
}
