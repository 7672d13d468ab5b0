#' Fit a sparse regression, with inference for every coefficient
#'
#' Gives an estimate, a standard error and a p-value for each coefficient of
#' `y = mu + x %*% beta + error`, where `x` may have far more columns than rows
#' and few coefficients are non-zero. With a `family`, it fits classes, counts and survival
#' times too.
#'
#' By default, a lasso first selects the few columns that clearly matter. Each coefficient is then
#' estimated with those columns held fixed, and with every other column allowed a small effect,
#' which is larger if it could have been selected in their place. The standard error includes the
#' omitted-variable variance that those other columns may still add to the estimate.
#'
#' | For | See |
#' | --- | --- |
#' | binary, count and survival responses | [moce-families] |
#' | ordered or unordered classes | [moce-classes] |
#' | unequal variances, clusters, time series and panels | [moce-errors] |
#' | repeated measures | [moce-random] |
#' | choosing columns, and those without an estimate | [moce-input] |
#' | how rows are paired, and PLINK's tables | [moce-samples] |
#' | double selection and instruments | [moce-treatments] |
#' | the average effect of a binary treatment | [average_effect()] |
#'
#' @section Methods:
#' The default, `"soft"`, suits nearly all data. It is this package's variant of the method of Wang
#' et al. (2019), and its evidence is simulation. The others are there to compare with published
#' estimators. Only `method` and `instruments` choose among them.
#'
#' | `method` | What it is |
#' | --- | --- |
#' | `"soft"` | every unselected column joins the model a little; nothing is random |
#' | `"moce"` | the paper's estimator, calibrated: random columns join, up to half the rows |
#' | `"paper"` | the estimator of Wang et al. (2019) |
#' | `"ridge"` | scores from ridge regression |
#' | `"nodewise"` | scores from a lasso for each column, after Zhang and Zhang (2014) |
#' | `"double"` | post-double-selection, for the columns in `keep` alone; see [moce-treatments] |
#'
#' With at most half as many columns as rows, `"soft"` is least squares and has no use for `lambda`.
#' It equals [lm()] unless the residuals call for other errors.
#' So does `"moce"`, unless it is given a smaller expanded model.
#' `vignette("mathematics")` has the formulas, and `vignette("calibration")` the
#' measured error rates and their limits.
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
#' @param weights Weights for the rows, as in [lm()], or a formula such as `~ w`.
#' @param sigma The error's standard deviation at weight 1, if it is known.
#' @param robust Whether every interval and test allows for unequal error variances. By default
#'   the residuals choose, and the fit prints why. `"HC0"`, `"HC1"`, `"HC3"` or `"CR2"` names a
#'   textbook estimator. See [moce-errors].
#' @param seed A whole number that fixes folds, random columns and later
#'   simulations, or `NA` for none. The default method needs one only if `lambda` uses folds.
#'   Where one is needed it is drawn from R's generator, so [set.seed()] governs the fit.
#' @param control Settings from [moce_control()].
#' @param family The kind of response, given as in [glm()]: `"gaussian"`, `"binomial"`,
#'   `"poisson"`, their quasi forms, `"cox"`, `"multinomial"` or `"ordinal"`.
#' @param offset A term of the linear predictor whose coefficient is 1, such as
#'   the log of an exposure time.
#' @param cluster Each row's cluster: a vector, or a formula such as `~ firm`. Errors
#'   may be correlated in any way within a cluster. Have at least 10 of them. For two ways, give a
#'   list of two vectors, or `~ firm + year`.
#' @param absorb The factors whose fixed effects are removed: a vector, a list of them,
#'   or a formula such as `~ firm + region:year`, in which `region^year` is the same.
#' @param lags For rows in time order, how many lags the errors' covariance takes in, or
#'   `"auto"`.
#' @param impute How missing predictors are filled. `FALSE` refuses them. `TRUE` or `"neighbours"`
#'   predicts each from up to six of the 40 columns nearest to its own, and is the default
#'   for [read_plink()]'s genotypes. `"mean"` takes the column's mean, which gives false findings
#'   where columns are correlated.
#' @param covariates What is adjusted for and is not the question, such as age, batch or
#'   principal components: the names or positions of columns, or a matrix or data frame of further
#'   ones, which then follow those of `x`.
#' @param strata For `"cox"`, the groups that each have a baseline hazard, and for `"binomial"`, the
#'   matched sets: a vector, or a formula such as `~ site + sex`.
#' @param instruments The excluded instruments of the columns in `keep`, which are then endogenous:
#'   columns of `x`, or a matrix or data frame of further ones. The method is then `"double"`.
#' @param random Each row's group, which gets a random intercept: a vector, or a formula such as
#'   `~ id`. In a formula it may be the term `(1 | id)`.
#' @param formula A model formula with an intercept, as in [lm()]. In `y ~ .` and `y ~ drug * .`,
#'   the dot may stand for any number of columns. It may hold `offset()` and `strata()` terms, and
#'   effects to absorb after a bar. Instruments come last, as in `y ~ x | firm | d ~ z`.
#'   `lag()`, varying slopes, and a power without `I()` are refused.
#' @param data,subset,na.action As in [lm()]. Bioconductor's `DataFrame` is a data frame too. With
#'   `impute`, only a missing response is left to `na.action`.
#' @param ... For a formula, the arguments from `method` to `control`. Anything
#'   else is an error.
#' @return A list of class `moce`. It survives [saveRDS()], and holds the predictors and what its
#'   search for sets has found, so compare fits by [all.equal()] and not [identical()].
#'   These fields are documented; reach the rest through the methods.
#'   * `method`, `family`, `lambda`: the method, the family's name and the penalty.
#'   * `selected`, `expanded`: the positions in `x` of the lasso's selection, and
#'     of the expanded model (empty for `"ridge"` and `"nodewise"`). Least squares and maximum
#'     likelihood run no lasso: `lambda` is `NA`, and both have every fitted column.
#'   * `covariates`: the positions of the covariates, or `NULL`.
#'   * `random`: with a random intercept, its `variances` and `effects`.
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
                         weights = NULL, sigma = NULL, robust = NULL, seed = NULL,
                         control = moce_control(), family = NULL, offset = NULL, cluster = NULL,
                         absorb = NULL, lags = NULL, impute = FALSE, covariates = NULL,
                         strata = NULL, instruments = NULL, random = NULL, ...) {
  if (!missing(y) && inherits(y, "formula")) {
    abort("`y` is a formula. Give it first, as in `moce(y ~ ., data)`, or name it `formula`.")
  }
  check_no_dots(...)
  if (missing(x) || missing(y)) abort("Give both `x` and `y`, or a formula and `data`.")
  given <- match_samples(x, mget(c(row_arguments, "instruments")), family)
  input <- matrix_input(given, if (missing(impute)) default_impute(x) else impute)
  input <- with_outcome(input, given$y, family)
  choices <- fit_choices(method, lambda, expanded, keep, sigma, robust, seed, control)
  family_of(input)$fit(input, fit_settings(input, choices, lags), match.call())
}

#' @rdname moce
#' @export
moce.formula <- function(formula, data = NULL, subset = NULL, weights = NULL,
                         na.action = getOption("na.action"), # nolint: object_name_linter.
                         ..., family = NULL, offset = NULL, cluster = NULL, absorb = NULL,
                         lags = NULL, impute = FALSE, covariates = NULL, strata = NULL,
                         instruments = NULL, random = NULL) {
  rows <- as.list(substitute(list(
    subset = subset, weights = weights, offset = offset, cluster = cluster, absorb = absorb,
    strata = strata, random = random
  )))
  choices <- fit_choices(...)
  parts <- split_instruments(formula)
  check_instruments_given_once(parts, choices$keep, instruments)
  choices$keep <- parts$endogenous %||% choices$keep
  input <- formula_input(formula, data, rows, na.action, family, impute, covariates, instruments)
  family_of(input)$fit(input, fit_settings(input, choices, lags), match.call())
}
