# Seeded calls that mix every argument and kind of storage, on small and awkward data.

one_of <- function(...) ...elt(sample.int(...length(), 1))

now_and_then <- function(value, share = 0.2) if (runif(1) < share) value

random_labels <- function(n) one_of(sample.int(one_of(2, 6, n), n, TRUE), ceiling(seq_len(n) / 2))

random_response <- function(family, eta) {
  n <- length(eta)
  switch(family,
    gaussian = eta + one_of(rnorm(n), rt(n, 1), 0),
    binomial = rbinom(n, 1, plogis(eta)),
    poisson = rpois(n, exp(pmin(eta, 8))),
    cox = {
      ends <- ceiling(20 * rexp(n, exp(pmin(eta, 8))))
      events <- rbinom(n, 1, 0.6)
      one_of(survival::Surv(ends, events), survival::Surv(ends %/% 2, ends + 1, events))
    }
  )
}

# Genotypes live until `frame` ends.
random_call <- function(seed, frame = parent.frame()) {
  withr::local_seed(seed)
  n <- sample(6:45, 1)
  p <- one_of(sample.int(4, 1), sample.int(90, 1), 11000 %/% n)
  counts <- matrix(rbinom(n * p, 2, one_of(0.03, 0.3)), n)
  counts <- counts[one_of(1:n, 1:n, sample.int(n, n, TRUE)), one_of(1:p, sample.int(p, p, TRUE))]
  counts <- matrix(counts, n)
  family <- one_of("gaussian", "gaussian", "binomial", "poisson", "cox")
  y <- random_response(family, one_of(0, 1, 5) * (counts[, 1] - counts[, p] / 2))
  impute <- one_of(FALSE, TRUE, "neighbours")
  if (!isFALSE(impute)) counts[runif(n * p) < one_of(0.03, 0.5)] <- NA
  x <- one_of(
    counts, counts > 0, counts + rnorm(n * p) / 9, as.data.frame(counts),
    Matrix::Matrix(counts + 0, sparse = TRUE),
    read_plink(local_plink(counts, chromosomes = sort(sample.int(3, p, TRUE)), frame = frame))
  )
  errors <- one_of(
    NULL, NULL, list(robust = TRUE), list(lags = "auto"), list(cluster = random_labels(n)),
    list(cluster = list(random_labels(n), random_labels(n)))
  )
  groups <- if (family == "gaussian") "absorb" else "strata"
  c(list(
    x = x, y = y, family = family, impute = impute, keep = now_and_then(sample.int(p, 1)),
    covariates = now_and_then(one_of(sample.int(p, 1), cbind(age = rnorm(n), sex = 1:n %% 2)), 0.3),
    weights = now_and_then(one_of(rpois(n, 2), rlnorm(n, 0, 4)))
  ), errors, now_and_then(setNames(list(random_labels(n)), groups)))
}

# What is wrong with the answers to a call. Our own refusals and warnings are no fault.
faults_of <- function(call) {
  faults <- character()
  attempt <- function(value) {
    tryCatch(
      withCallingHandlers(suppressMessages(value), moce_warning = function(cause) {
        invokeRestart("muffleWarning")
      }),
      moce_internal_error = function(cause) faults <<- c(faults, conditionMessage(cause)),
      moce_error = function(cause) NULL,
      condition = function(cause) faults <<- c(faults, conditionMessage(cause))
    )
  }
  fit <- attempt(do.call(moce, call))
  if (!inherits(fit, "moce")) return(structure(faults, fitted = FALSE))
  table <- attempt(tidy(fit, conf.int = TRUE))
  is_absent <- seq_along(coef(fit)) %in% fit$aliased$position
  numbers <- as.matrix(table[c("estimate", "std.error", "p.value", "conf.low", "conf.high")])
  p_values <- c(
    attempt(group_test(fit)$p.value), attempt(effect_sets(fit, 0.5)$adj.p.value),
    attempt(hierarchy_test(fit)$adj.p.value), attempt(max_test(fit, draws = 50)$p.value)
  )
  attempt(capture.output(summary(fit)))
  spread <- attempt(unname(sqrt(diag(vcov(fit, head(which(!is_absent), 9))))))
  excludes_zero <- table$conf.low > 0 | table$conf.high < 0
  checks <- c(
    `a number is lacking` = all(is.finite(numbers) != is_absent),
    `a p-value is wrong` = is.double(p_values) && all(abs(p_values - 0.5) <= 0.5, na.rm = TRUE),
    `an interval disagrees` = all((excludes_zero == (table$p.value < 0.05))[!is_absent]),
    `vcov() disagrees` = isTRUE(all.equal(spread, head(table$std.error[!is_absent], 9), 1e-5))
  )
  structure(c(faults, names(which(!checks))), fitted = TRUE)
}

# The share of seeds at which `fit()` gives a warning like this.
warned <- function(pattern, fit, times = 20) {
  mean(vapply(seq_len(times), function(seed) {
    any(grepl(pattern, capture_warnings(withr::with_seed(seed, suppressMessages(fit())))))
  }, NA))
}

# The share of seeded fits that took a sandwich, for a reason that matches the `pattern`.
chose <- function(pattern, fit, times = 20) {
  mean(vapply(seq_len(times), function(seed) {
    found <- withr::with_seed(seed, suppressWarnings(suppressMessages(fit())))
    found$robust && isTRUE(grepl(pattern, found$noise$reason))
  }, NA))
}

noise <- function(n, p) matrix(rnorm(n * p), n)
