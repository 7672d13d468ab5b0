#' Fit a sparse regression, with inference for every coefficient
#'
#' Gives an estimate, a standard error and a p-value for each coefficient of
#' `y = mu + x %*% beta + error`, where `x` may have far more columns than rows
#' and few coefficients are non-zero. With a `family`, it fits binary, count and survival
#' responses too.
#'
#' By default, a lasso first selects the few columns that clearly matter. Each coefficient is then
#' estimated with those columns held fixed, and with every other column allowed a small effect,
#' which is larger if it could have been selected in their place. The standard error includes the
#' omitted-variable variance that those other columns may still add to the estimate.
#'
#' @section Methods:
#' The default, `"soft"`, suits nearly all data. Pick `"moce"` to repeat an analysis
#' from moce 0.1.0, and the others to compare with published estimators.
#'
#' | `method` | What it is |
#' | --- | --- |
#' | `"soft"` | every unselected column joins the model a little; nothing is random |
#' | `"moce"` | random columns join the model, up to half the rows |
#' | `"paper"` | the estimator of Wang et al. (2019) |
#' | `"ridge"` | scores from ridge regression |
#' | `"nodewise"` | scores from a lasso for each column, after Zhang and Zhang (2014) |
#' | `"double"` | post-double-selection, for the columns in `keep` alone; see [moce-treatments] |
#'
#' Without a `method`, a call gets `getOption("moce.method")` if that is set.
#' Otherwise it gets `"moce"` if it sets what only a random fit uses: `seed`,
#' `expanded`, `lambda = "1se"` or `"min"`, or a tuning value in `control`.
#'
#' With at most half as many columns as rows, `"soft"` and `"moce"` equal [lm()].
#' `vignette("mathematics")` has the formulas, and `vignette("calibration")` the
#' measured error rates and their limits.
#'
#' @section Families:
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
#' Weights count a row that many times. With `robust`, `cluster` or `lags` they are sampling
#' weights, and their scale changes nothing, unless they are the trials of proportions.
#'
#' A Cox model breaks ties by Efron's rule. Start-stop rows give it delayed entry and columns that
#' change with time, and [survfit.moce()] draws its curves. With `strata`, `"binomial"` uses the
#' exact conditional likelihood, as `survival::clogit()` does. That has no intercept, and takes no
#' weights or robust errors. Splitting follow-up where no column changes leaves a fit as it was.
#'
#' @section Rows that are not alike, or not independent:
#' | The data | Give | The default method uses | Least squares uses |
#' | --- | --- | --- | --- |
#' | unequal variances, or sampling weights | `robust = TRUE` | HC3 | HC1 |
#' | groups of related rows | `cluster = ~ g` | CR3 | CR2 |
#' | two crossed groupings | `cluster = ~ firm + year` | CR3 | CR1 |
#' | a time series, in order | `lags = "auto"` | Newey-West | Newey-West |
#'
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
#' `absorb` gives each level of some factors an effect that is neither penalized nor
#' reported. A panel usually needs both: `moce(y ~ . | firm + year, data, cluster = ~ firm)`.
#' Columns that `cluster` or `absorb` name are left out of a `.`, and of a data frame `x`.
#' These two and `lags` need the method `"soft"` or `"double"`, and `absorb` the gaussian family.
#'
#' A fit that rests on the lasso warns of rows that repeat one sample, and of a single spoilt sample
#' that makes every column seem to matter. It cannot see dependence that `x` does not show. Any fit
#' with classical errors warns of weights that are plainly not precisions.
#'
#' When errors are skewed or heavy-tailed, one outlier can make a column with few non-zero
#' rows look significant. The default method widens the intervals of such columns; least
#' squares and the other methods warn.
#'
#' @section An exposure, and covariates:
#' Neither is penalized. Put in `keep` a column that is the question, such as a treatment. As in
#' the double selection of Belloni, Chernozhukov and Hansen (2014), a second lasso finds the columns
#' that predict it, and both selections join the model. Double selection then drops all other
#' columns; here they keep their small effects, and the interval allows for them.
#' [moce-treatments] has double selection itself, and instruments.
#'
#' Put in `covariates` what you adjust for and will not report, such as age, batch or principal
#' components. Each brings no other column with it, and so costs about one row.
#'
#' Covariates count in no adjustment for multiplicity, and in no group or tree. [coef()] has
#' their estimates, which are not protected from confounding, and a scan leaves them out. With a
#' formula, `covariates = ~ age + sex` adds any terms that the model lacks.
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
#' @param x The predictors, with a row for each of at least 5 samples and no intercept: a
#'   numeric or logical matrix, a data frame, a dense or sparse `Matrix`, or genotypes from
#'   [read_plink()]. Factors and text become dummies,
#'   dates count as numbers, and haven's missing-value codes as `NA`.
#' @param y The response: a numeric vector, what the `family` takes, or a table with PLINK's ids.
#'   [moce-samples] says how rows are paired.
#' @param method One of the methods below; by default `"soft"`.
#' @param lambda The lasso's penalty. `"gcv"` takes it from generalized
#'   cross-validation (from AIC, for a `family`), and frees
#'   strong columns from it. `"1se"` and `"min"` use
#'   folds as in `glmnet::cv.glmnet()`, and a number is on glmnet's scale. The
#'   default is `"gcv"` for `"soft"`, `"min"` for `"paper"` and `"1se"` otherwise.
#' @param expanded For `"moce"` and `"paper"`, the columns of the expanded model,
#'   in place of a random choice. The lasso's selection is added to them.
#' @param keep Columns that are never penalized, such as a treatment. Their own
#'   predictors join the model. **Name here any coefficient that is the point of
#'   the study**: coverage holds on average over coefficients, and one that is
#'   confounded by many weak effects is covered far less often unless it is kept.
#' @param weights Weights for the rows, as in [lm()].
#' @param sigma The error's standard deviation at weight 1, if it is known.
#' @param robust Whether every interval and test allows for unequal error
#'   variances. `"HC1"` or `"HC3"` names the estimator.
#' @param seed A whole number that fixes folds, random columns and later
#'   simulations, or `NA` for none. The default method needs none. Where one is
#'   needed it is drawn from R's generator, so [set.seed()] governs the fit.
#' @param control Settings from [moce_control()].
#' @param family The kind of response, given as in [glm()]: `"gaussian"`, `"binomial"`,
#'   `"poisson"`, their quasi forms, or `"cox"`.
#' @param offset A term of the linear predictor whose coefficient is 1, such as
#'   the log of an exposure time.
#' @param cluster Each row's cluster: a vector, or a formula such as `~ firm`. Errors
#'   may be correlated in any way within a cluster. Have at least 10 of them. For two ways, give a
#'   list of two vectors, or `~ firm + year`.
#' @param absorb The factors whose fixed effects are removed: a vector, a list of them,
#'   or a formula such as `~ firm + region:year`.
#' @param lags For rows in time order, how many lags the errors' covariance takes in, or
#'   `"auto"`.
#' @param impute How missing predictors are filled: `FALSE` refuses them, and `TRUE` gives each its
#'   column's mean. `"neighbours"` predicts it from the six columns most like its own among the
#'   nearest 40. Use that where neighbours are correlated, as markers are; it is the default for
#'   [read_plink()]'s genotypes.
#' @param covariates What is adjusted for and is not the question, such as age, batch or
#'   principal components: the names or positions of columns, or a matrix or data frame of further
#'   ones, which then follow those of `x`.
#' @param strata For `"cox"`, the groups that each have a baseline hazard, and for `"binomial"`, the
#'   matched sets: a vector, or a formula such as `~ site + sex`.
#' @param instruments The excluded instruments of the columns in `keep`, which are then endogenous:
#'   columns of `x`, or a matrix or data frame of further ones. The method is then `"double"`.
#' @param formula A model formula with an intercept, as in [lm()]. In `y ~ .` and `y ~ drug * .`,
#'   the dot may stand for any number of columns. It may hold `offset()` and `strata()` terms, and
#'   effects to absorb after a bar. Instruments come last, as in `y ~ x | firm | d ~ z`.
#'   `lag()` and varying slopes are refused.
#' @param data,subset,na.action As in [lm()]. Bioconductor's `DataFrame` is a data frame too. With
#'   `impute`, only a missing response is left to `na.action`.
#' @param ... For a formula, the arguments from `method` to `control`. Anything
#'   else is an error.
#' @return A list of class `moce`. It is plain data, so it survives [saveRDS()],
#'   and it holds the predictors. These fields are documented; reach the rest through the methods.
#'   A large maximum-likelihood fit finds `lambda` and `selected` when `$`, `[[` or `[` first asks.
#'   * `method`, `family`, `lambda`: the method, the family's name and the penalty.
#'   * `selected`, `expanded`: the positions in `x` of the lasso's selection, and
#'     of the expanded model (empty for `"ridge"` and `"nodewise"`).
#'   * `covariates`: the positions of the covariates, or `NULL`.
#'   * `seed`: the seed that reproduces the fit, or `NA` if it needs none.
#'   * `node_lambda`: the nodewise penalty, or `NULL`.
#'   * `aliased`: a data frame of `column`, `reason`, `stand_in`, and the
#'     positions of the two columns in `position` and `stand_in_position`.
#' @references Wang, F., Zhou, L., Tang, L. and Song, P. X.-K. (2019). Method of
#'   Contraction-Expansion (MOCE) for Simultaneous Inference in Linear Models.
#'   \doi{10.48550/arXiv.1908.01253}
#'
#'   Belloni, A., Chernozhukov, V. and Hansen, C. (2014). Inference on treatment effects after
#'   selection among high-dimensional controls. *Review of Economic Studies*, 81, 608-650.
#'
#'   Zhang, C.-H. and Zhang, S. S. (2014). Confidence intervals for low
#'   dimensional parameters in high dimensional linear models. *Journal of the
#'   Royal Statistical Society B*, 76, 217-242.
#' @seealso [summary.moce()], [effect_sets()], [confint.moce()], [group_test()],
#'   [hierarchy_test()], [plot.moce()], [predict.moce()], [moce_scan()]
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 500)
#' fit <- moce(data$x, data$y)
#' summary(fit)
#' confint(fit, fit$selected)
#' group_test(fit, 1:100)
#'
#' components <- prcomp(data$x, rank. = 3)$x
#' summary(moce(data$x, data$y, keep = "x1", covariates = components))
#'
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
#'
#' # Errors that are correlated over time.
#' drifting <- signal + c(arima.sim(list(ar = 0.5), 100, sd = 0.3))
#' moce(data$x, drifting, lags = "auto")
#'
#' # With few columns, the fit is lm()'s.
#' confint(moce(mpg ~ wt + factor(cyl), mtcars))
#' @export
moce <- function(x, ...) {
  # A named formula need not come first, as in `data |> moce(formula = y ~ .)`.
  if ("formula" %in% ...names()) UseMethod("moce", ~1)
  UseMethod("moce")
}

#' @rdname moce
#' @export
moce.default <- function(x, y, method = NULL, lambda = NULL, expanded = NULL, keep = NULL,
                         weights = NULL, sigma = NULL, robust = FALSE, seed = NULL,
                         control = moce_control(), family = NULL, offset = NULL, cluster = NULL,
                         absorb = NULL, lags = NULL, impute = FALSE, covariates = NULL,
                         strata = NULL, instruments = NULL, ...) {
  if (!missing(y) && inherits(y, "formula")) {
    abort("`y` is a formula. Give it first, as in `moce(y ~ ., data)`, or name it `formula`.")
  }
  check_no_dots(...)
  if (missing(x) || missing(y)) abort("Give both `x` and `y`, or a formula and `data`.")
  given <- match_samples(x, mget(c(row_arguments, "instruments")), family)
  input <- matrix_input(given, if (missing(impute)) default_impute(x) else impute)
  input <- with_outcome(input, given$y, family)
  choices <- fit_choices(method, lambda, expanded, keep, sigma, robust, seed, control)
  new_fit(input, fit_settings(input, choices, lags), match.call())
}

#' @rdname moce
#' @export
moce.formula <- function(formula, data = NULL, subset = NULL, weights = NULL,
                         na.action = getOption("na.action"), # nolint: object_name_linter.
                         ..., family = NULL, offset = NULL, cluster = NULL, absorb = NULL,
                         lags = NULL, impute = FALSE, covariates = NULL, strata = NULL,
                         instruments = NULL) {
  rows <- as.list(substitute(list(
    subset = subset, weights = weights, offset = offset, cluster = cluster, absorb = absorb,
    strata = strata
  )))
  choices <- fit_choices(...)
  parts <- split_instruments(formula)
  check_instruments_given_once(parts, choices$keep, instruments)
  choices$keep <- parts$endogenous %||% choices$keep
  input <- formula_input(formula, data, rows, na.action, family, impute, covariates, instruments)
  new_fit(input, fit_settings(input, choices, lags), match.call())
}
