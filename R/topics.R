# The help pages that describe a topic, and no one function.

#' Binary, count and survival responses
#'
#' What the `family` of [moce()] may be, and what each one takes.
#'
#' | `family` | The response | `exp()` of a coefficient |
#' | --- | --- | --- |
#' | `"gaussian"`, the default | numbers | |
#' | `"binomial"` | two classes, or successes and failures | odds ratio |
#' | `"poisson"` | counts | rate ratio |
#' | `"quasibinomial"`, `"quasipoisson"` | the same, with their dispersion estimated | the same |
#' | `"cox"`, which a `Surv` implies | right-censored or start-stop `Surv` | hazard ratio |
#'
#' Two classes may be 0 and 1, logical, or a factor or text whose second level is the
#' event. Counts of them are `cbind(successes, failures)`, or proportions with `weights`.
#'
#' Links are canonical, and the method is `"soft"`. The fit equals that of [glm()] or
#' `survival::coxph()` with at least five events for each column, or at most three
#' columns, and at least two rows for each. If columns separate the outcomes, a weak
#' penalty holds them finite and a warning names them.
#'
#' @section Wide fits:
#' In a wide fit, Wald's test fails as effects grow. So groups and strong columns are tested at the
#' fit that lacks them. Such a column's z can exceed its estimate over its standard error, and its
#' interval is then shorter on the side of zero. [vcov()], contrasts of several columns and
#' [confidence_region()] stay Wald's. Where outcomes are nearly separated, trust an effect's sign
#' and p-value, but not its size.
#'
#' Read counts and methylation are more overdispersed in the rows with larger means or more trials.
#' A wide quasi fit tests for that, and then gives those rows less weight, as a negative binomial or
#' beta-binomial model would. Its dispersion is then that of a typical row. A fit that equals
#' `glm()`'s warns of it.
#'
#' @section Weights, survival and matched sets:
#' Weights count a row that many times. With `robust`, `cluster` or `lags` they are sampling
#' weights, and their scale changes nothing, unless they are the trials of proportions.
#'
#' A Cox model breaks ties by Efron's rule. Start-stop rows give it delayed entry and columns that
#' change with time, and [survfit.moce()] draws its curves. With `strata`, `"binomial"` uses the
#' exact conditional likelihood, as `survival::clogit()` does. That has no intercept, and takes no
#' weights or robust errors. Splitting follow-up where no column changes leaves a fit as it was.
#'
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 500)
#' signal <- drop(data$x %*% data$beta)
#' cases <- rbinom(100, 1, plogis(3 * signal))
#' moce(data$x, cases, family = "binomial")
#' counts <- rpois(100, exp(signal))
#' moce(data$x, counts, family = "poisson")
#' moce(data$x, counts, family = "quasipoisson")
#' successes <- rbinom(100, 10, plogis(signal))
#' moce(data$x, cbind(successes, 10 - successes), family = "quasibinomial")
#' if (requireNamespace("survival", quietly = TRUE)) {
#'   deaths <- survival::Surv(rexp(100, exp(2 * signal)), rbinom(100, 1, 0.8))
#'   moce(data$x, deaths, strata = gl(2, 50))
#' }
#' @name moce-families
NULL

#' Unequal variances, clusters, time series and panels
#'
#' Which argument of [moce()] to give when rows are not alike, or not independent.
#'
#' | The data | Give | The default method uses | Least squares uses |
#' | --- | --- | --- | --- |
#' | unequal variances, or sampling weights | `robust = TRUE` | HC3 | HC1 |
#' | groups of related rows | `cluster = ~ g` | CR3 | CR2 |
#' | two crossed groupings | `cluster = ~ firm + year` | CR3 | CR1 |
#' | a time series, in order | `lags = "auto"` | Newey-West | Newey-West |
#'
#' @section The estimators:
#' Every interval and test uses that covariance. Under CR2, CR3 and the default method's
#' HC3, each column has degrees of freedom of its own, which `tidy()` reports. A fit that equals
#' `coxph()`'s has its sandwich, with no correction unless `robust` names one. Newey-West
#' errors are prewhitened, unless a least-squares fit is given a number of `lags`.
#'
#' With few columns the sandwich is the usual one, which is too small where a few rows or clusters
#' carry a column. The fit warns if that would double the family-wise error.
#'
#' With two ways of clusters, a fit that equals `lm()`'s, `glm()`'s or `coxph()`'s has the
#' covariance of `sandwich::vcovCL()`, and the fewer clusters less one as its degrees of freedom.
#' Absorbed effects within a cluster cost none, as in fixest. Wherever that covariance is negative,
#' the larger one-way variance stands.
#'
#' In a wide linear fit, the rows of a cluster that agree in every column, such as the plots of one
#' line, are fitted by their mean.
#'
#' @section Fixed effects:
#' `absorb` gives each level of some factors an effect that is neither penalized nor
#' reported. A panel usually needs both: `moce(y ~ . | firm + year, data, cluster = ~ firm)`.
#' Columns that `cluster` or `absorb` name are left out of a `.`, and of a data frame `x`.
#' These two and `lags` need the method `"soft"` or `"double"`, and `absorb` the gaussian family.
#'
#' @section Warnings:
#' A fit that rests on the lasso warns of rows that repeat one sample, and of a single spoilt sample
#' that makes every column seem to matter. It cannot see dependence that `x` does not show. Any fit
#' with classical errors warns of weights that are plainly not precisions.
#'
#' When errors are skewed or heavy-tailed, one outlier can make a column with few non-zero
#' rows look significant. The default method widens the intervals of such columns; least
#' squares and the other methods warn.
#'
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 500)
#' signal <- drop(data$x %*% data$beta)
#' firm <- gl(25, 4)
#' moce(data$x, signal + rnorm(25)[firm] + rnorm(100, sd = 0.3), absorb = firm, cluster = firm)
#'
#' # Errors that are correlated over time.
#' drifting <- signal + c(arima.sim(list(ar = 0.5), 100, sd = 0.3))
#' moce(data$x, drifting, lags = "auto")
#' @name moce-errors
NULL

#' Choosing columns, and columns without an estimate
#'
#' How the functions of this package take a choice of columns, and what [moce()] does with those
#' that it cannot estimate. [moce-samples] says how rows are paired, and `impute` fills in missing
#' values.
#'
#' @section Choosing columns:
#' Wherever columns are chosen, give their names, their positions (or negative
#' positions, to leave columns out), a logical vector, or the names of a
#' formula's terms. A factor's name means all its columns. Backticks are optional.
#'
#' @section Columns without an estimate:
#' These get `NA`, one message, and a row in `fit$aliased` with the `reason`:
#' * `"constant"`: constant, or so but for rounding.
#' * `"absorbed"`: explained by the effects in `absorb` or `strata`, or constant in every risk set.
#' * `"repeated"`: equal to an earlier or kept column up to shift, scale and
#'   sign. That column, the `stand_in`, carries the effect of both, and takes
#'   this one's place in a `group` or `parm`.
#' * `"dependent"`: a linear combination of earlier columns, as in [lm()]. This
#'   is checked among kept columns, and among all if there are at most `n / 2`.
#' * `"not identified"`: outside the expanded model (the selected one, for
#'   `"ridge"` and `"nodewise"`), but a linear combination of its columns. Those
#'   columns carry its effect. On a default fit, [group_test()] can test it with them.
#'
#' @examples
#' fit <- moce(mpg ~ wt + I(2 * wt) + factor(cyl), mtcars)
#' fit$aliased
#' confint(fit, "factor(cyl)")
#' @name moce-input
NULL
