# Small and awkward inputs through the fits and their results. A refusal by moce is no fault.
#
#   Rscript tools/dev/random-inputs.R COUNT [FIRST]
#
# To repeat one case, source this file and call faults_of(number).
library(moce)
options(moce.threads = 1, moce.progress = FALSE)

any_of <- function(...) ...elt(sample.int(...length(), 1))

sometimes <- function(share) stats::runif(1) < share

awkward_columns <- function(n, p) {
  count <- n * p
  x <- matrix(any_of(
    stats::rnorm(count), stats::rnorm(count), stats::rbinom(count, 2, 0.3), stats::rcauchy(count),
    stats::rbinom(count, 1, 0.06), stats::rnorm(n) + 0.1 * stats::rnorm(count)
  ), n, dimnames = list(NULL, paste0("v", seq_len(p))))
  for (j in sample.int(p, stats::rbinom(1, min(p, 3), 0.2))) {
    x[, j] <- any_of(3, -x[, 1], x[, 1] + x[, p], seq_len(n) == 2, 1e9 + x[, j], 1e-12 * x[, j])
  }
  x
}

awkward_response <- function(family, eta) {
  n <- length(eta)
  classes <- sample(2:5, 1)
  switch(sub("quasi", "", family),
    gaussian = eta + any_of(stats::rnorm(n), stats::rnorm(n), stats::rlnorm(n, 0, 2), 0),
    binomial = stats::rbinom(n, 1, stats::plogis(eta - any_of(0, 2))),
    poisson = stats::rpois(n, exp(eta + any_of(-2, 0, 4))),
    cox = survival::Surv(ceiling(stats::rexp(n, exp(eta)) * 20), stats::rbinom(n, 1, 0.7)),
    ordinal = findInterval(eta + stats::rlogis(n), sort(stats::rnorm(classes - 1))),
    multinomial = letters[max.col(outer(eta, stats::rnorm(classes)) + stats::rlogis(n * classes))]
  )
}

# Each argument of moce() that may be given, with its chance.
awkward_arguments <- function(family, n, p) {
  groups <- function() any_of(sample.int(any_of(2, 6, n), n, TRUE), (1:n) %/% any_of(2, 4))
  is_linear <- family == "gaussian"
  all <- list(
    weights = list(0.2, any_of(stats::rbinom(n, 4, 0.6), stats::rlnorm(n, 0, 2))),
    keep = list(0.2, sample.int(p, min(p, any_of(1, 3)))),
    covariates = list(0.2, data.frame(age = stats::rnorm(n), site = gl(2, 1, n))),
    offset = list(0.05, stats::rnorm(n)),
    robust = list(0.15, any_of(TRUE, FALSE, "HC1")),
    cluster = list(0.15, groups()),
    lags = list(0.04, any_of("auto", 2)),
    absorb = list(0.1 * is_linear, groups()),
    random = list(0.3 * is_linear, groups()),
    strata = list(0.3 * family %in% c("cox", "binomial"), groups()),
    method = list(0.1 * is_linear, any_of("moce", "paper", "ridge", "nodewise", "double"))
  )
  lapply(Filter(function(one) sometimes(one[[1]]), all), `[[`, 2)
}

awkward_case <- function(number) {
  set.seed(number)
  n <- any_of(sample(5:15, 1), sample(16:60, 1), sample(16:60, 1))
  p <- any_of(sample.int(4, 1), sample.int(n, 1), sample.int(100, 1))
  x <- awkward_columns(n, p)
  eta <- pmin(pmax(any_of(0, 1, 5) * (x[, 1] - stats::median(x[, 1])), -10), 10)
  family <- any_of(
    "gaussian", "gaussian", "gaussian", "binomial", "quasibinomial", "poisson", "quasipoisson",
    "cox", "ordinal", "multinomial"
  )
  more <- c(awkward_arguments(family, n, p), family = family)
  if (sometimes(0.1)) {
    x[sample.int(n * p, ceiling(n * p / 20))] <- NA
    more$impute <- TRUE
  }
  list(x = x, y = awkward_response(family, eta), more = more)
}

# Each takes a case's fit and the case, and returns some p-values or NULL.
uses_of_a_fit <- list(
  summary = function(fit, case) {
    facts <- summary(fit)
    utils::capture.output(print(facts), print(fit))
    c(stats::coef(facts)[, 4], facts$tests)
  },
  intervals = function(fit, case) stopifnot(!is.nan(stats::confint(fit))),
  predictions = function(fit, case) {
    rows <- case$more[intersect(names(case$more), c("offset", "absorb", "covariates", "random"))]
    stopifnot(!is.nan(do.call(stats::predict, c(list(fit, case$x), rows))))
    stopifnot(!is.nan(stats::fitted(fit)), !is.nan(stats::deviance(fit)))
  },
  groups = function(fit, case) group_test(fit, seq_len(sample.int(ncol(case$x), 1)))$p.value,
  terms = function(fit, case) rev(stats::drop1(fit, 1))[[1]],
  sets = function(fit, case) effect_sets(fit, 0.5)$adj.p.value,
  hierarchy = function(fit, case) hierarchy_test(fit)$adj.p.value,
  marginal = function(fit, case) marginal_tests(fit)$p.value,
  variance = function(fit, case) stopifnot(!is.nan(variance_explained(fit)$estimate))
)

with_some <- function(case, f, names, ...) {
  do.call(f, c(list(...), case$more[intersect(names(case$more), names)]))
}

uses_of_a_case <- list(
  scan = function(case) {
    y <- data.frame(one = case$y)
    with_some(case, moce_scan, names(case$more), case$x, y, sets = sometimes(0.5))$p.value
  },
  average = function(case) {
    n <- nrow(case$x)
    tidy(with_some(
      case, average_effect, c("covariates", "weights", "cluster", "impute"), case$x, case$y,
      stats::rbinom(n, 1, 0.4), any_of("all", "treated"), by = any_of(NULL, gl(2, 1, n))
    ))$p.value
  },
  instruments = function(case) {
    z <- cbind(z = case$x[, 1] + stats::rnorm(nrow(case$x)))
    tidy(with_some(case, moce, "cluster", case$x, case$y, keep = 1, instruments = z))$p.value
  },
  locus = function(case) {
    ld <- suppressWarnings(stats::cor(case$x))
    z <- any_of(3, 30) * ld[, 1] + stats::rnorm(ncol(ld), sd = any_of(0, 0.1, 1))
    summary_sets(z, round(ld, any_of(2, 15)), any_of(50, 1e5))$adj.p.value
  }
)

# What is wrong with the p-values that `work` gives, or with how it ends.
faults_in <- function(work) {
  faults <- character()
  note <- function(condition) {
    text <- conditionMessage(condition)
    is_ours <- inherits(condition, c("moce_error", "moce_warning"))
    if (!is_ours || grepl("panic|internal error|damaged", text)) faults <<- c(faults, text)
    tryInvokeRestart("muffleWarning")
  }
  p_values <- tryCatch(withCallingHandlers(suppressMessages(work), warning = note), error = note)
  is_impossible <- is.numeric(p_values) && any(is.nan(p_values) | abs(p_values - 0.5) > 0.5)
  c(faults, if (isTRUE(is_impossible)) "an impossible p-value")
}

faults_of <- function(number) {
  case <- awkward_case(number)
  fit <- NULL
  faults <- list(fit = faults_in(fit <- with_some(case, moce, names(case$more), case$x, case$y)))
  for (use in if (!is.null(fit)) c("summary", sample(names(uses_of_a_fit)[-1], 3))) {
    faults[[use]] <- faults_in(uses_of_a_fit[[use]](fit, case))
  }
  use <- sample(names(uses_of_a_case), 1)
  faults[[use]] <- faults_in(uses_of_a_case[[use]](case))
  faults <- unlist(faults)
  structure(sprintf("%s: %s", names(faults), faults), is_fitted = !is.null(fit))
}

if (sys.nframe() == 0) {
  given <- c(as.integer(commandArgs(TRUE)), 1)
  numbers <- seq(given[2], length.out = given[1])
  found <- lapply(numbers, faults_of)
  kinds <- split(rep(numbers, lengths(found)), substr(gsub("[0-9]+", "_", unlist(found)), 1, 150))
  for (kind in names(kinds)) cat(kind, " [", toString(utils::head(kinds[[kind]])), "]\n", sep = "")
  fitted <- sum(vapply(found, attr, NA, "is_fitted"))
  cat(length(numbers), "cases,", fitted, "fitted,", sum(lengths(found) > 0), "with a fault\n")
  quit(status = as.integer(length(kinds) > 0))
}
