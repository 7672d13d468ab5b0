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
#' | `"multinomial"`, `"ordinal"` | [several classes][moce-classes] | odds ratio |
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
#' beta-binomial model would. Its dispersion is then that of a typical row. With few columns the fit
#' then takes a sandwich. Overdispersed counts get all this under `"poisson"` and `"binomial"` too.
#'
#' @section Weights, survival and matched sets:
#' Whole weights count a row that many times. Others are sampling weights, whose scale changes
#' nothing. So are any with `robust = TRUE`, `cluster` or `lags`, but for the trials of proportions.
#'
#' A Cox model breaks ties by Efron's rule. Start-stop rows give it delayed entry and columns that
#' change with time, and [survfit.moce()] draws its curves. With `strata`, `"binomial"` uses the
#' exact conditional likelihood, as `survival::clogit()` does. That has no intercept, and takes no
#' weights or robust errors. Splitting follow-up where no column changes leaves a fit as it was,
#' except under a sandwich, which needs the subjects as `cluster`.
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
#' Tell [moce()] how the rows are related, and it chooses the errors. Its printed header says which
#' it used, and why. Every interval and test uses that covariance.
#'
#' | The data | Give | The errors |
#' | --- | --- | --- |
#' | independent rows | nothing | classical, or HC2 if the residuals call for it |
#' | groups of related rows | `cluster = ~ g` | CR2 |
#' | repeated measures | `random = ~ id` | those of a [random intercept][moce-random] |
#' | two crossed groupings | `cluster = ~ firm + year` | CR2 |
#' | a time series, in order | `lags = "auto"` | Newey-West, prewhitened |
#'
#' @section Errors that the data choose:
#' A fit keeps classical errors unless the data contradict them by enough to mislead some column's
#' test. With few columns it then equals `lm()`, `glm()` or `coxph()`. Otherwise it is made again.
#'
#' | The fit finds | It takes |
#' | --- | --- |
#' | residuals whose spread follows the weights or a column | HC2 |
#' | with few columns, a spread that follows the mean or the leverage | HC2 |
#' | with few columns, skewed or heavy tails, and a column that few rows carry | HC2 |
#' | with few columns, a rare one that an unweighted Cox model finds significant | HC2 |
#' | in a wide fit, one row that makes every column seem to matter | HC2 |
#' | sampling weights in a [family][moce-families] | HC2 |
#' | overdispersed counts or proportions | the quasi family, whose residuals are checked in turn |
#' | in a wide fit, rows that repeat one sample | CR2, with those rows as clusters |
#'
#' `robust = TRUE`, or `"HC2"`, takes HC2 whatever the residuals show. Give it if you know that
#' variances differ, since a few dozen rows often cannot show that. `robust = FALSE` turns the
#' choice off, as do a given `sigma`, matched sets and the method `"paper"`. A scan chooses for each
#' response, except that its sets of numeric responses take the errors that are given.
#' [variance_explained()] takes no sandwich, even where the fit chose one.
#'
#' A wide default fit needs no sandwich for heavy tails: it widens its rare columns' intervals.
#' No fit can see dependence that `x` does not show, so give `cluster` or `lags` yourself.
#'
#' @section The estimators:
#' Under these sandwiches each column has degrees of freedom of its own, which `tidy()` reports.
#' With many rows the errors are the textbook's. A column that a few rows or clusters carry has few
#' degrees of freedom, and weakens any Wald test that includes it, so merge rare levels.
#'
#' To match other software exactly, name its estimator in `robust`. These give false findings where
#' a column is rare, or there are few rows or clusters for each.
#'
#' | `robust` | Alone | With `cluster` | With `lags` |
#' | --- | --- | --- | --- |
#' | `"HC0"` | White's, and `coxph()`'s | one way: plain sums, as in `coxph()` | |
#' | `"HC1"` | Stata's | one or two ways: CR1, as in fixest | adjusted, and not prewhitened |
#' | `"HC3"` | `sandwich::vcovHC()`'s | | |
#' | `"CR2"` | | one way: estimatr's | |
#'
#' Under HC3, a row that is fitted exactly counts the classical variance. `lags = "auto"` always
#' prewhitens. Under CR1, absorbed effects within a cluster cost no degrees of freedom, and a
#' negative two-way variance gives way to the larger one-way one. A wide fit has only the default
#' for two ways.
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
#' @examples
#' moce(breaks ~ wool + tension, warpbreaks, family = "poisson")
#'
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
