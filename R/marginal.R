#' Test each column alone, in the mixed model
#'
#' The test of EMMAX and GEMMA: one column at a time, with the covariates, and with a random effect
#' of every column that allows for relatives and population structure. It asks whether a column is
#' *associated* with the response, as is any that is linked to a cause. [tidy.moce()] asks whether a
#' column has an effect *given all the others*. Meta-analysis, LD score regression and
#' colocalization need the first.
#'
#' A column's own random effect, or those of its proxies, would absorb a part of its effect. So a
#' variant's chromosome is left out of the random effects. If that has over 15% of the variants,
#' only a stretch around the variant is, since the rest must still show who is related. Of other
#' columns, each is left out of its own test. With fewer columns than rows, the random effects are
#' dropped unless the data call for them, and the tests are then those of [lm()].
#'
#' The tests have the fit's kind of errors, and allow for skewed or heavy-tailed ones where a column
#' is rare. A `family` gets a score test, with a saddlepoint approximation of its tail, so that few
#' cases or carriers give no false finding. Past a statistic of 2.5 the `estimate` is iterated to
#' that of maximum likelihood, or to Firth's if that is infinite; below, it is one Newton step. Its
#' `std.error` is the one that gives the test's p-value. Counts and proportions always get a
#' sandwich, which past 2.5 is that of the column's own fit.
#'
#' Here a missing value takes its column's mean, as in GEMMA, so that only the rows with a call bear
#' on a test.
#'
#' @param fit A fit from [moce()], by the default method or by least squares.
#' @param loco `FALSE` leaves nothing out, and takes the ratio of variances from
#'   [variance_explained()], as GEMMA does by default.
#' @return A data frame with a row for each column but the covariates: `term`, `estimate`,
#'   `std.error`, `statistic`, `p.value`, and `log10.p.value`, which does not underflow. A column
#'   that does not vary has `NA`.
#'
#'   For genotypes, `term` is followed by `chromosome`, `position`, the counted `allele`, the
#'   `other_allele`, the counted one's `frequency`, and the number `n` of samples with a call. On
#'   the chromosome X, a male counts once in that frequency.
#' @seealso [write_sumstats()] saves these for other tools, and [plot.moce()] draws them with
#'   `marginal = TRUE`.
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
  columns <- counted_columns(fit, seq_along(fit$coefficients))
  table <- with_variants(marginal_statistics(fit, loco)$table, allele_facts(fit), "term")
  list2DF(lapply(table, `[`, columns))
}

# The `table` for every column, and the degrees of freedom `df` of its statistics.
marginal_statistics <- function(fit, loco = TRUE) {
  check_has_sets(fit, "marginal tests", NULL)
  if (fit$family == "multinomial") {
    abort("A multinomial fit has no marginal tests. Fit one class against the rest.")
  }
  problem <- if (is_linear(fit)) linear_problem(fit) else outcome_problem(fit)
  settings <- list(
    observations = problem$observations, windows = NULL, leaves_out = loco,
    chromosomes = chromosome_codes(fit)
  )
  # A family's tails already guard rare columns, which a sandwich under the null could never find.
  if (!is_linear(fit) && has_chosen_sandwich(fit) && is.null(c(fit$weights, fit$errors$clusters))) {
    fit$noise$errors <- "classical"
  }
  # A value that was filled in from its neighbours would bring their effects with it.
  source <- problem$source[names(problem$source) != "neighbours"]
  if (has_random(fit)) {
    # The effects that a marginal model leaves out add to its two variances.
    source$random$ratio <- call_on_source(wrap__null_variance_ratio, fit, source, problem$y, NULL)
  }
  found <- call_on_source(wrap__marginal_tests, fit, source, problem$y, settings)
  found <- unless_failed(found[[1]])
  list(table = marginal_table(fit$layout$names, found), df = found$df)
}

# As linear_problem(). A fit's working response and weights depend on its own estimates, which a
# marginal test lacks, so this has the outcomes and their given weights.
outcome_problem <- function(fit) {
  observations <- observations_of(fit)
  if (is.null(observations)) {
    abort("This fit is from an earlier moce, and lacks its survival times. Refit it.")
  }
  source <- replace(fit$source, "weights", list(if (!is.null(fit$weights)) as.double(fit$weights)))
  list(y = observations$y, source = source, observations = observations)
}

marginal_table <- function(terms, found) {
  table <- estimate_table(terms, found$estimates, found$standard_errors, 1, found$df)
  tails <- stats::pt(-abs(table$statistic), found$df, log.p = TRUE)
  replace(table, "log10.p.value", list((tails + log(2)) / log(10)))
}

# NULL unless the columns are variants. Further columns share a code of their own.
chromosome_codes <- function(fit) {
  labels <- fit_variants(fit)$chromosome
  if (!is.null(labels)) match(labels, unique(labels))
}

# For genotypes, what a file of summary statistics says of each variant.
allele_facts <- function(fit) {
  facts <- fit_variants(fit)
  if (is.null(facts)) return(NULL)
  survey <- survey_columns(list(x = fit$source$x, weights = fit$source$weights), fit$control)
  # write.table() would write a double of 100000 as 1e+05.
  if (all(facts$position < 2^31, na.rm = TRUE)) facts$position <- as.integer(facts$position)
  c(facts, list(
    other_allele = variants_of(fit$source$x)$other_allele[seq_along(survey$mean)],
    frequency = with_haploid_males(survey$mean / 2, fit, facts$chromosome),
    n = as.integer(fit$nobs - survey$missing)
  ))
}

# A male's one X chromosome is stored as two, and counts once in a frequency, as in `plink2 --freq`.
with_haploid_males <- function(frequencies, fit, chromosomes) {
  columns <- which(bare_chromosomes(chromosomes) == "X")
  if (length(columns) == 0) return(frequencies)
  x <- main_part(fit$source$x)[, columns]
  sums <- lapply(list(TRUE, FALSE), function(is_male) {
    rows <- used_rows(fit$source) & x$samples$sex %in% 1 == is_male
    if (!any(rows)) return(0)
    survey <- survey_columns(list(x = x, weights = as.double(rows)), fit$control)
    cbind(survey$mean / 2, 1) * (sum(rows) - survey$missing) * (2 - is_male)
  })
  total <- sums[[1]] + sums[[2]]
  replace(frequencies, columns, total[, 1] / pmax(total[, 2], 1))
}
