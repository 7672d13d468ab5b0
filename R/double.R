#' Treatment effects: double selection and instruments
#'
#' `moce(x, y, method = "double", keep = "d")` is the post-double-selection of Belloni, Chernozhukov
#' and Hansen (2014). One lasso finds the controls that predict `y`, and one those that predict each
#' kept column, or any combination of them, so that their coding does not matter. The fit is least
#' squares on all that they find. It estimates only the kept columns, and its tables have only
#' those.
#'
#' The lassos have the plug-in penalty, with loadings that allow for unequal variances, and for
#' `cluster` or `lags` if given. They run however few the controls are. Controls in `covariates`
#' and effects in `absorb` always stay. Standard errors are those in [moce-errors] for least
#' squares.
#'
#' Where the effect varies, a coefficient is an average that counts most the rows whose treatment is
#' least predictable. [average_effect()] gives the plain average of a binary treatment.
#'
#' Report this method where readers expect it, or will check it against hdm or pdslasso. The default
#' method with `keep` has longer intervals, which cover better when many controls matter a little.
#' `vignette("treatments")` compares them.
#'
#' @section Instruments:
#' With `instruments`, the kept columns are endogenous, and the fit is two-stage least squares on
#' the selected controls and instruments. A formula has fixest's notation: `y ~ x | d ~ z1 + z2`, or
#' `y ~ x | firm + year | d ~ z1 + z2` with effects to absorb. Its `.` leaves out `d` and the `z`.
#' A term such as `x:d` is endogenous too, and needs an instrument: `y ~ x | d + x:d ~ z + x:z`.
#'
#' | With n rows | At most `sqrt(n)` | More |
#' | --- | --- | --- |
#' | controls, besides `covariates` | all are used | selected, for the instruments too |
#' | instruments | all are used | selected, for each endogenous column |
#'
#' So a small model equals `AER::ivreg()`. To select only instruments, give the controls as
#' `covariates`.
#'
#' The first stage's F is the effective F of Montiel Olea and Pflueger (2013), which under classical
#' errors is the usual one. Each of several endogenous columns has its own, given the others. The
#' fit warns if it is under 9 plus the number of instruments, or a higher limit if they were
#' selected. If the lasso selects none, the fit takes the strongest and warns too. [confint()] and
#' [tidy()] then give the range of the Anderson-Rubin set. Standard errors and tests stay Wald's.
#'
#' `confint(fit, type = "anderson-rubin")` gives the set itself, for any fit with one endogenous
#' column. It runs a lasso for each instrument, which is slow if thousands of them meet thousands of
#' controls.
#'
#' @section What a fit has:
#' * `selected`: the positions in `x` of the controls that were used, with their names.
#' * `first_stage`: with instruments, a list that has the `instruments` used, each endogenous
#'   column's F as `statistic`, and whether the fit warned, as `is_weak`.
#'
#' [fitted()] and [residuals()] are those of the final regression. Positions in `parm` or `group`
#' count the kept columns. There is no intercept, lasso path or effect set, nor any prediction of
#' new rows, and the family must be gaussian.
#' @references Belloni, A., Chernozhukov, V. and Hansen, C. (2014). Inference on treatment effects
#'   after selection among high-dimensional controls. *Review of Economic Studies*, 81, 608-650.
#'
#'   Belloni, A., Chen, D., Chernozhukov, V. and Hansen, C. (2012). Sparse models and methods for
#'   optimal instruments with an application to eminent domain. *Econometrica*, 80, 2369-2429.
#'
#'   Montiel Olea, J. L. and Pflueger, C. (2013). A robust test for weak instruments. *Journal of
#'   Business and Economic Statistics*, 31, 358-369.
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(150 * 200), 150)
#' z <- matrix(rnorm(150 * 60), 150)
#' d <- x[, 1] + z[, 1] + rnorm(150)
#' y <- 0.5 * d + x[, 1] + x[, 2] + rnorm(150)
#' moce(cbind(d, x), y, method = "double", keep = "d", robust = TRUE)
#'
#' fit <- moce(cbind(d, x), y, keep = "d", instruments = z)
#' summary(fit)
#' confint(fit, type = "anderson-rubin")
#'
#' moce(mpg ~ am | wt ~ disp + drat, mtcars)
#' @name moce-treatments
NULL

# Post-double-selection. Its fit has only the kept columns, so that every table and test of a fit
# applies to it as it stands. What it knows of the other columns is in `selected` and `first_stage`.

check_double_choices <- function(choices, keep, instruments) {
  if (length(keep) == 0) {
    abort(
      if (is.null(instruments)) "Method \"double\" estimates only the columns in `keep`. ",
      if (!is.null(instruments)) "With `instruments`, `keep` has the endogenous columns. ",
      "Name the treatment there."
    )
  }
  is_given <- c(
    lambda = !is.null(choices$lambda), sigma = !is.null(choices$sigma),
    calibrate = isFALSE(choices$control$calibrate)
  )
  if (any(is_given)) {
    abort(
      "Method \"double\" has the plug-in penalty, and the errors of least squares. Drop `",
      names(which(is_given))[1], "`."
    )
  }
}

new_double_fit <- function(run) {
  result <- run$result
  settings <- run$settings
  layout <- run$input$layout
  kept <- settings$keep
  aliased <- alias_table(result$aliases, layout$names)
  announce_unused_columns(aliased, kept, settings$instruments)
  inference <- with_scores(result$inference, NULL, result$w)
  inference$centre$x <- inference$centre$x[kept]
  fit <- fit_of_kind("double", run, list(
    layout = kept_layout(layout, kept),
    score_ratios = rep(1, length(kept)),
    lambda = NA_real_,
    selected = stats::setNames(result$selected, layout$names[result$selected]),
    expanded = integer(),
    kept = seq_along(kept),
    adjusted_for = covariate_labels(list(layout = layout, covariates = settings$covariates)),
    control_count = run$input$control_count,
    aliased = kept_aliases(aliased, kept),
    source = list(
      x = filled_columns(on_all_rows(run$source), kept, settings$control),
      weights = score_weights(NULL, run$input), factors = settings$factors
    ),
    inference = inference
  ))
  # The other coefficients serve only the fitted values, and refer to columns that the fit lacks.
  fit$predictor <- fit$predictor[names(fit$predictor) == "effects"]
  if (is.null(result$first_stage)) fit else new_instrumented_fit(fit, run)
}

kept_layout <- function(layout, kept) {
  if (is.null(layout[["terms"]])) return(list(names = layout$names[kept]))
  owners <- layout$term_of_column[kept]
  terms <- sort(unique(owners))
  list(
    names = layout$names[kept], terms = layout$terms[terms], term_of_column = match(owners, terms)
  )
}

# A kept column that repeats a covariate has no stand-in among the kept ones.
kept_aliases <- function(aliased, kept) {
  aliased <- aliased[aliased$position %in% kept, ]
  aliased$position <- match(aliased$position, kept)
  aliased$stand_in_position <- match(aliased$stand_in_position, kept)
  is_lost <- aliased$reason == "repeated" & is.na(aliased$stand_in_position)
  aliased$reason[is_lost] <- "dependent"
  aliased$stand_in[is_lost] <- NA
  `row.names<-`(aliased, NULL)
}

# A constant control changes nothing. Any other that is set aside may change what is estimated.
announce_unused_columns <- function(aliased, kept, instruments) {
  is_idle <- aliased$reason %in% c("constant", "absorbed") & !aliased$position %in% instruments
  unused <- aliased[!is_idle & !aliased$position %in% kept, ]
  if (nrow(unused) == 0) return()
  inform("Left out of the controls and instruments: ", describe_aliases(unused), ".")
}

# nolint start: object_name_linter. lintr cannot see the generics.

#' @export
check_full_model.moce_double <- function(fit, what) {
  abort(
    "Method \"double\" estimates only the kept columns, so it has no ", what, ". Use coef(), ",
    "confint() or linear_contrast(), or fit again by the default method without instruments."
  )
}

#' @export
describe_kind.moce_double <- function(fit) {
  controls <- paste0("Controls: ", some_of(fit$selected, fit$control_count))
  list(noun = "kept column", lines = controls[fit$control_count > 0])
}

# nolint end

# "2 of 60 (a and b)", or only the names if all of the `count` are among the `columns`.
some_of <- function(columns, count) {
  if (length(columns) >= count) return(enumerate(utils::head(names(columns), count)))
  paste0(
    big_number(length(columns)), " of ", big_number(count),
    if (length(columns) > 0) paste0(" (", enumerate(names(columns)), ")")
  )
}
