simulated <- function(n, p, ..., seed = 1) withr::with_seed(seed, moce_simulate(n, p, ...))

# Columns in different units and with different means.
unscaled <- function(n, p, ..., seed = 1) {
  data <- simulated(n, p, ..., seed = seed)
  data$x[] <- t(t(data$x) * (1 + seq_len(p) %% 7) + seq_len(p) %% 3)
  data
}

# The exposure `d` has effect 0.5, and shares many weak causes with the response.
confounded <- function() {
  z <- moce_simulate(100, 200, alpha = 0.5)$x
  m <- drop(z %*% (1 / (1:200)^2))
  d <- 1.6 * m + rnorm(100)
  list(x = cbind(d, z), y = 0.5 * d + m + rnorm(100))
}

# Random shapes, scales, ties and dependencies.
awkward_problem <- function() {
  n <- sample(c(5:12, 20, 45), 1)
  p <- sample(c(1:4, 10, 25, 80), 1)
  laws <- list(rnorm, rcauchy, function(k) rbinom(k, 1, 0.2), function(k) rpois(k, 1))
  draw <- laws[[sample.int(4, 1)]]
  x <- matrix(as.double(draw(n * p)), n)
  x[, 1] <- x[, 1] + seq_len(n) %% 2 / 3
  any_column <- function() x[, sample.int(p, 1)]
  for (j in seq_len(p)[-1]) {
    x[, j] <- switch(sample(10, 1),
      7,
      1 - 2 * any_column(),
      any_column() + any_column(),
      any_column() + 10^-sample(3:12, 1) * rnorm(n),
      seq_len(n) == sample.int(n, 1),
      x[, j], x[, j], x[, j], x[, j], x[, j]
    )
  }
  y <- x[, 1] + any_column() / 7 + sample(c(0, 1e-6, 1, 1), 1) * rnorm(n)
  list(
    x = t(t(x) * 10^runif(p, -8, 8)),
    y = if (runif(1) < 0.2) as.double(rank(y, ties.method = "first") > 2) else y,
    method = sample(c("soft", "soft", "moce", "paper", "ridge", "nodewise"), 1),
    keep = if (runif(1) < 0.3) sample.int(p, min(p, 2)),
    weights = if (runif(1) < 0.3) rexp(n),
    robust = runif(1) < 0.3
  )
}

shared_data <- function(name) {
  folder <- Sys.getenv("MOCE_DATA")
  testthat::skip_if(!nzchar(folder), "MOCE_DATA is not set")
  readRDS(file.path(folder, paste0(name, ".rds")))
}

quietly <- function(value) suppressMessages(suppressWarnings(value))

# The table of summary(), without the search for sets that summary() would run.
results <- function(fit) {
  columns <- c("estimate", "std.error", "statistic", "p.value", "adj.p.value")
  unname(as.matrix(tidy(fit, adjust = "holm")[columns]))
}

standard_errors <- function(fit) tidy(fit)$std.error

expect_refused <- function(value, pattern) {
  testthat::expect_error(value, pattern, class = "moce_error")
}

expect_between <- function(values, low, high) {
  testthat::expect_gte(min(values), low)
  testthat::expect_lte(max(values), high)
}

expect_like_lm <- function(fit, model, tolerance = 1e-8) {
  testthat::expect_equal(confint(fit), confint(model)[-1, , drop = FALSE], tolerance = tolerance)
  testthat::expect_equal(sigma(fit), sigma(model), tolerance = tolerance)
  testthat::expect_equal(df.residual(fit), df.residual(model))
  testthat::expect_equal(nobs(fit), nobs(model))
  testthat::expect_equal(fitted(fit), fitted(model), tolerance = tolerance)
  testthat::expect_equal(residuals(fit), residuals(model), tolerance = tolerance)
}

# The text on a plot.
drawn_text <- function(...) {
  path <- withr::local_tempfile()
  withr::with_pdf(path, plot(...), compress = FALSE, useKerning = FALSE)
  lines <- grep(" Tj$", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE)
  trimws(sub(".* Tm \\((.*)\\) Tj$", "\\1", lines))
}

# Runs R code in a new process that sees the installed package, and returns its output.
run_script <- function(code, prefix = "") {
  testthat::skip_on_os("windows")
  script <- withr::local_tempfile(lines = c("library(moce)", deparse(substitute(code))))
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = ":"), R_TESTS = "")
  system(paste(prefix, shQuote(file.path(R.home("bin"), "Rscript")), script, "2>&1"), intern = TRUE)
}

outcomes <- function(n = 120, p = 200, seed = 1, alpha = 0.4) {
  data <- unscaled(n, p, signals = 0, alpha = alpha, seed = seed)
  eta <- drop(scale(data$x[, 1:3]) %*% c(1, -0.8, 0.4))
  withr::with_seed(seed, list(
    x = data$x, binomial = rbinom(n, 1, plogis(eta)), poisson = rpois(n, exp(eta / 2)),
    cox = survival::Surv(rexp(n) / exp(eta), rbinom(n, 1, 0.7)), offset = rnorm(n) / 4
  ))
}

# What each method says of a fit to `x` with at least 150 columns, or why it refuses.
every_answer <- function(fit, x) {
  some <- head(setdiff(which(!is.na(coef(fit))), fit$covariates), 5)
  further <- if (!is.null(fit$recipe$covariates)) model.matrix(fit)[, fit$covariates, drop = FALSE]
  answers <- alist(
    table = coef(summary(fit, "stepdown", draws = 300)),
    aliased = fit$aliased,
    joint = confint(fit, some, joint = TRUE, draws = 300),
    covariance = vcov(fit, some),
    intercept = tidy(fit, intercept = TRUE)[1, c("estimate", "std.error")],
    groups = group_test(fit, list(some, 4:30, 20:150))$p.value,
    wbs = wbs_test(fit)$p.value,
    wald = wald_test(fit, some)$p.value,
    contrast = linear_contrast(fit, ifelse(is.na(unname(coef(fit))), 0, sin(seq_along(coef(fit))))),
    region = in_region(confidence_region(fit, some[1:2]), rbind(0, unname(coef(fit)[some[1:2]]))),
    sets = as.list(effect_sets(fit, 0.3))[c("adj.p.value", "columns")],
    hierarchy = as.list(hierarchy_test(fit, "position"))[c("adj.p.value", "columns")],
    fitted = unname(fitted(fit)),
    predictions = unname(predict(fit, x, covariates = further)),
    design = unname(model.matrix(fit)[, 1:9] + 0)
  )
  here <- environment()
  lapply(answers, function(answer) {
    tryCatch(quietly(eval(answer, here)), moce_error = conditionMessage)
  })
}

# Relatives in 20 families, and a trait with a small effect of every marker and one `large` one.
related <- function(n, p, large = 1.2) {
  withr::local_seed(n + p)
  shared <- matrix(rnorm(20 * p), 20)[rep_len(1:20, n), ]
  strand <- function() shared + matrix(rnorm(n * p), n) > 0.7
  x <- strand() + strand()
  colnames(x) <- paste0("m", seq_len(p))
  age <- rnorm(n)
  y <- drop(scale(x) %*% sample(c(-1, 1), p, TRUE)) / sqrt(p) + large * x[, 5] + age + rnorm(n)
  list(x = x, y = y, age = cbind(age))
}

# The standardized markers' kinship. The covariate counts as one more column.
kinship <- function(x, columns = seq_len(ncol(x))) {
  tcrossprod(scale(x)[, columns]) * nrow(x) / (nrow(x) - 1) / (ncol(x) + 1)
}
