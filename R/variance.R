#' The share of the variance that all the columns explain
#'
#' For genotypes this is the heritability that the markers capture. For expression or spectra it
#' says how much of the response all the columns together could explain, were their effects known.
#'
#' Each standardized column has a random effect of one variance, which is estimated by restricted
#' maximum likelihood (REML), as in GCTA and GEMMA. The share is of the variance that covariates and
#' absorbed effects leave. Among relatives it includes any environment that they share.
#'
#' The interval is from the profile likelihood. A few large effects make that too short, so it also
#' covers the profile's interval with the leads of the [effect_sets()] as fixed effects. With few
#' rows and weakly correlated columns it may run from 0 to 1.
#'
#' The leads' share is estimated with them as fixed effects, so with few columns it may pass the
#' estimate of the whole. Its interval is Wald's, and does not allow for their having been chosen,
#' so it is too high for loci at the edge of significance.
#'
#' @section Cases and controls:
#' For two classes the share is of the *liability*: a normal variable that makes a case where it
#' passes a threshold. That can be compared between studies, which the share of the classes as
#' numbers cannot. It is REML's share times the factor of Lee et al. (2011), allowing for the
#' covariates.
#'
#' If cases were sought out, give the population's `prevalence`. REML then gives far too little. So
#' where the sample's share of cases is over three standard errors from the prevalence, the estimate
#' is from the regression of pairs' likeness on their kinship, as in PCGC (Golan et al., 2014).
#' Its interval is longer among relatives. Give principal components as `covariates` if the cases
#' and controls may differ in ancestry.
#'
#' @param fit A fit from [moce()] to a number or to two classes, by the default method, and without
#'   `robust`, `cluster`, `lags` or `random`.
#' @param level The confidence level.
#' @param prevalence For two classes, the share of cases in the population. By default it is the
#'   sample's.
#' @return A data frame with the rows `"all columns"` and `"leads of the sets"` in `term`, and their
#'   `estimate`, `std.error`, `conf.low` and `conf.high`. Without a set, the leads explain 0.
#' @seealso [marginal_tests()] and [predict.moce()], which use the same model.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(300, 400)
#' variance_explained(moce(data$x, data$y))
#' var(data$x %*% data$beta) / var(data$y)
#'
#' is_ill <- data$y > quantile(data$y, 0.7)
#' variance_explained(moce(data$x, is_ill, family = "binomial"))
#' @export
variance_explained <- function(fit, level = 0.95, prevalence = NULL) {
  fit <- current_fit(fit)
  check_level(level)
  check_has_variance(fit)
  if (is_linear(fit) && !is.null(prevalence)) {
    abort("`prevalence` is for two classes. Fit them with `family = \"binomial\"`.")
  }
  variance <- if (is_linear(fit)) {
    search_with(fit, function(search) search[["variance"]])$variance
  } else {
    liability_explained(fit, level, prevalence)
  }
  leads <- variance[["leads"]] %||% list(estimate = 0, standard_error = NA_real_)
  profiles <- list(variance[["profile"]], variance[["profile_given_leads"]])
  limits <- rbind(
    range(unlist(lapply(profiles, profile_limits, level))),
    leads$estimate + c(-1, 1) * t_critical(Inf, level) * leads$standard_error
  )
  limits <- pmin(pmax(limits, 0), 1)
  data.frame(
    term = c("all columns", "leads of the sets"),
    estimate = c(variance$all$estimate, leads$estimate),
    std.error = c(variance$all$standard_error, leads$standard_error),
    conf.low = limits[, 1], conf.high = limits[, 2]
  )
}

check_has_variance <- function(fit) {
  check_has_sets(fit, "variance explained", NULL)
  if (!is_linear(fit)) check_has_liability(fit)
  if (has_random(fit)) {
    abort(
      "A fit with a random intercept gives no variance explained, since it has two variances to ",
      "explain. Fit each group's mean, or one visit."
    )
  }
  if (!fit$robust || has_chosen_sandwich(fit)) return()
  abort(
    "A fit with `robust`, `cluster` or `lags` gives no variance explained, since the mixed model ",
    "has independent errors of one variance. It allows for relatives itself: refit without that ",
    "argument, and `absorb` any groups."
  )
}

check_has_liability <- function(fit) {
  obstacle <- if (family_of(fit)$response != "classes") {
    paste0("The family \"", fit$family, "\" gives")
  } else if (!is.null(fit[["strata"]])) {
    "Matched sets give"
  } else if (!all(c(fit$likelihood$y, fit$weights) %in% 0:1)) {
    "Weights and proportions give"
  }
  if (is.null(obstacle)) return()
  abort(
    obstacle, " no variance explained, which needs a number or one of two classes in each row. ",
    "Fit the response as numbers for the share on its observed scale."
  )
}

liability_explained <- function(fit, level, prevalence) {
  if (level < 0.5 && is.null(prevalence)) {
    abort("`level` is ", level, ". If that is the disease's frequency, name it `prevalence`.")
  }
  if (!is.null(prevalence)) check_level(prevalence, "prevalence")
  problem <- outcome_problem(fit)
  found <- call_on_source(wrap__liability_explained, fit, problem$source, problem$y, list(
    observations = problem$observations, prevalence = prevalence,
    leads = leads_of(finding_positions(effect_sets(fit)))
  ))
  if (found$are_sought_out) {
    inform(
      "The share of cases is far from `prevalence`, so the estimate is by the regression of pairs ",
      "(PCGC), and not by REML."
    )
  }
  found$explained
}

# The least and greatest share that a likelihood ratio test would not reject. Whatever deviance a
# point of the `profile` leaves unused is spent on the share's error at that point.
profile_limits <- function(profile, level) {
  if (is.null(profile)) return(NULL)
  # The root of the deviance is nearly linear between the points.
  points <- seq(1, length(profile$shares), by = 1 / 64)
  finer <- function(values) stats::approx(values, xout = points)$y
  unused <- stats::qchisq(level, 1) - finer(sqrt(pmin(profile$deviances, 1e6)))^2
  inside <- unused >= 0
  reach <- sqrt(unused[inside]) * finer(profile$errors)[inside]
  shares <- finer(profile$shares)[inside]
  range(shares - reach, shares + reach, if (inside[length(inside)]) 1)
}
