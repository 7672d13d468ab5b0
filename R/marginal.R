#' Test each column alone, in the mixed model
#'
#' The test of EMMAX and GEMMA: one column at a time, with the covariates, and with a random effect
#' of every column that allows for relatives and population structure. It asks whether a column is
#' *associated* with the response, as is any that is linked to a cause. [tidy.moce()] asks whether a
#' column has an effect *given all the others*. Meta-analysis, LD score regression and
#' colocalization need the first.
#'
#' The ratio of the two variances is that of [variance_explained()], and is the same for every
#' column. Like those of other tools, these tests take the errors of a numeric response as normal:
#' transform a skewed one before you test rare variants.
#'
#' Two classes get a logistic score test, with a saddlepoint approximation of its tail, so that few
#' cases or carriers do no harm. The linear mixed model weighs the rows. The `estimate` is one
#' Newton step from a log odds ratio of zero, so it is rough for a large effect, and its `std.error`
#' is the one that gives the test's p-value.
#'
#' @param fit A fit from [moce()], by the default method or by least squares, and without `robust`,
#'   `cluster` or `lags`. Its response is numeric, or two classes without weights or `strata`.
#' @param loco For genotypes on several chromosomes, whether each variant's own chromosome is left
#'   out of the random effects. They would otherwise absorb a part of its effect.
#' @return A data frame with a row for each column but the covariates: `term`, `estimate`,
#'   `std.error`, `statistic` and `p.value`. A column that does not vary has `NA`.
#'
#'   For genotypes, `term` is followed by `chromosome`, `position`, the counted `allele`, the
#'   `other_allele`, the counted one's `frequency`, and the number `n` of samples with a call. So
#'   [write.table()] of the result is a file of summary statistics.
#' @seealso [plot.moce()] draws these with `marginal = TRUE`.
#' @examples
#' cohort <- read_plink(file.path(system.file("extdata", package = "moce"), "cohort"))
#' set.seed(1)
#' y <- 0.6 * as.matrix(cohort[, "m520"])[, 1] + rnorm(nrow(cohort))
#' tests <- marginal_tests(moce(cohort, y))
#' head(tests[order(tests$p.value), ])
#' @export
marginal_tests <- function(fit, loco = TRUE) {
  fit <- current_fit(fit)
  check_flag(loco, "loco")
  tests <- marginal_statistics(fit, loco)
  columns <- counted_columns(fit, seq_along(fit$coefficients))
  table <- with_variants(tests$table, allele_facts(fit), "term")
  list2DF(lapply(table, `[`, columns))
}

# The `table` for every column, and the degrees of freedom `df` of its statistics.
marginal_statistics <- function(fit, loco = TRUE) {
  check_has_sets(fit, "marginal tests", NULL)
  check_marginal_family(fit)
  problem <- linear_problem(fit)
  settings <- list(
    ratio = known_ratio(fit), observations = problem$observations, windows = NULL,
    chromosomes = if (loco) chromosome_codes(fit)
  )
  if (!is_linear(fit)) {
    # A fit's working response and weights depend on its own estimates, which a marginal test lacks.
    problem$y <- problem$observations$y
    problem$source["weights"] <- list(NULL)
  }
  result <- call_on_source(wrap__marginal_tests, fit, problem$source, problem$y, settings)
  result <- unless_failed(result[[1]])
  table <- estimate_table(fit$layout$names, result$estimates, result$standard_errors, 1, result$df)
  list(table = table, df = result$df)
}

check_marginal_family <- function(fit) {
  check_mixed_family(fit, "marginal tests", c("gaussian", "binomial"), paste(
    "the mixed model is for numbers and for two classes. Fit the gaussian family to a transformed",
    "response, or to the residuals of a model with the covariates alone."
  ))
  check_classical_errors(fit, "marginal tests")
  if (!is_linear(fit) && (is_matched(fit) || !is.null(fit$weights))) {
    abort(
      "A binomial fit with `strata`, `weights` or trials gives no marginal tests, since the mixed ",
      "model takes each row as one sample of one class. Refit without them."
    )
  }
}

# The ratio of the variances, if a search has found it already. The core would find the same.
known_ratio <- function(fit) {
  fit$searches$usual$variance$ratio %||% fit$searches$of_all$variance$ratio
}

# NULL unless there are several chromosomes. Further columns share a code of their own.
chromosome_codes <- function(fit) {
  labels <- fit_variants(fit)$chromosome
  if (length(unique(labels[!is.na(labels)])) > 1) match(labels, unique(labels))
}

# For genotypes, what a file of summary statistics says of each variant.
allele_facts <- function(fit) {
  facts <- fit_variants(fit)
  if (is.null(facts)) return(NULL)
  survey <- survey_columns(list(x = fit$source$x, weights = fit$source$weights), fit$control)
  c(facts, list(
    other_allele = variants_of(fit$source$x)$other_allele[seq_along(survey$mean)],
    frequency = survey$mean / 2, n = as.integer(fit$nobs - survey$missing)
  ))
}
