#' The average effect of a treatment
#'
#' The mean difference that a binary treatment makes to the outcome, over all the rows or over the
#' treated, with any number of controls. For an outcome of two classes it is the difference in risk.
#' A treatment's coefficient in [moce()] is another average, which counts most the rows whose
#' treatment is least predictable.
#'
#' Lassos with the plug-in penalty select the controls that predict the outcome or the treatment,
#' and those whose slope differs by arm or by subgroup. If the controls number at most the square
#' root of the rows or clusters, the outcome's model takes them all. A logistic regression then
#' gives each row's *propensity*, its chance of treatment. The outcome is regressed on the treatment
#' and the controls, with the inverse chances as weights. The estimate is *doubly robust*: it is
#' right if either model is. Nothing is random.
#'
#' The controls must hold every confounder, and nothing that the treatment affects. Both models are
#' linear in them, so give any squares and products that may matter. Errors always allow for unequal
#' variances. Among many controls, a lasso can miss several modest confounders that add up: put
#' those that you know of in `covariates`. `vignette("treatments")` has a worked example, and
#' `vignette("calibration")` the coverage.
#'
#' @section Overlap:
#' Rows that have no counterpart in the other arm say nothing of the effect. If they are a quarter
#' of the rows, or so many that they could bias the average by two standard errors, it is taken over
#' the other rows, as in Crump et al. (2009). A message and the printout then say which. If the arms
#' do not overlap at all, that is an error. `plot()` draws the propensities of both arms.
#' `summary()` gives each arm's *effective size*: the number of equally weighted rows that would be
#' as precise.
#'
#' @inheritParams moce
#' @param x The controls and perhaps the treatment, as for [moce()].
#' @param y The outcome: numbers, or two classes, of which the second is the event.
#' @param treatment The name or position of a column with two values, or a vector of them. The
#'   treated have `TRUE`, the larger number or the second level.
#' @param among Whether the average is over `"all"` the rows, or over the `"treated"`.
#' @param by The subgroups, each of which gets its own average: a vector, a column's name, or a
#'   formula such as `~ sex + region`. Each needs 5 rows in each arm.
#' @param covariates Controls that are in both models without selection, given as for [moce()].
#' @param weights Sampling weights.
#' @param formula A formula such as `y ~ .`, whose terms are the controls and perhaps the treatment.
#' @param data,subset,na.action As in [lm()].
#' @param ... Not used.
#' @return A list of class `moce_average`, with an estimate for the treatment or for each subgroup.
#'   [wald_test()] and [linear_contrast()] compare the subgroups by a `contrast`, and
#'   [moce-averages] has its methods. Its fields include:
#'   * `propensity`: each row's chance of treatment.
#'   * `is_averaged`: whether each row is in the population of the average.
#'   * `selected`: the positions in `x` of the selected controls, with their names. A reference
#'     level is a control too, and comes after the last column.
#' @references Belloni, A., Chernozhukov, V., Fernandez-Val, I. and Hansen, C. (2017). Program
#'   evaluation and causal inference with high-dimensional data. *Econometrica*, 85, 233-298.
#'
#'   Crump, R. K., Hotz, V. J., Imbens, G. W. and Mitnik, O. A. (2009). Dealing with limited overlap
#'   in estimation of average treatment effects. *Biometrika*, 96, 187-199.
#'
#'   Farrell, M. H. (2015). Robust inference on average treatment effects with possibly more
#'   covariates than observations. *Journal of Econometrics*, 189, 1-23.
#' @examples
#' set.seed(1)
#' data <- data.frame(matrix(rnorm(1000 * 50), 1000), sex = gl(2, 500, labels = c("f", "m")))
#' data$d <- rbinom(1000, 1, plogis(data$X1))
#' data$y <- with(data, d * ifelse(sex == "f", 1, 2) + X1 + X2 + rnorm(1000))
#' effect <- average_effect(y ~ ., data, "d")
#' summary(effect)
#' plot(effect)
#'
#' each <- average_effect(y ~ ., data, "d", by = sex)
#' confint(each)
#' linear_contrast(each, c(m = 1, f = -1))
#' wald_test(each, contrast = c(m = 1, f = -1))
#' @export
average_effect <- function(x, ...) {
  if ("formula" %in% ...names()) UseMethod("average_effect", ~1)
  UseMethod("average_effect")
}

#' @rdname average_effect
#' @export
average_effect.default <- function(x, y, treatment, among = c("all", "treated"), by = NULL, ...,
                                   covariates = NULL, weights = NULL, cluster = NULL,
                                   impute = FALSE, control = moce_control()) {
  check_no_dots(...)
  if (missing(x) || missing(y) || missing(treatment)) {
    abort("Give `x`, `y` and `treatment`, or a formula, `data` and `treatment`.")
  }
  given <- match_samples(x, mget(c("y", "covariates", "weights", "cluster")), outcome_family(y))
  input <- matrix_input(given, if (missing(impute)) default_impute(x) else impute)
  input <- with_outcome(input, given$y, outcome_family(given$y))
  new_average(with_arms(input, treatment, by, x), among, control, match.call())
}

#' @rdname average_effect
#' @export
average_effect.formula <- function(formula, data = NULL, treatment, among = c("all", "treated"),
                                   by = NULL, ..., covariates = NULL, weights = NULL,
                                   cluster = NULL, subset = NULL,
                                   na.action = getOption("na.action"), # nolint: object_name_linter.
                                   impute = FALSE, control = moce_control()) {
  check_no_dots(...)
  if (missing(treatment)) abort("Name the `treatment`, as in `treatment = \"d\"`.")
  rows <- as.list(substitute(list(subset = subset, weights = weights, cluster = cluster)))
  table <- formula_data(data)
  evaluate <- function(value, arg) explaining(eval(value, table, environment(formula)), arg)
  # A column's bare name stands for that column, which a dot must not repeat among the controls.
  written <- deparse1(substitute(treatment))
  if (written %in% names(table) && !exists(written, parent.frame(), mode = "character")) {
    treatment <- written
  }
  if (inherits(treatment, "formula")) treatment <- deparse1(treatment[[length(treatment)]])
  formula <- with_treatment_term(formula, treatment, table)
  family <- outcome_family(evaluate(formula[[2]], "formula"))
  input <- formula_input(formula, data, rows, na.action, family, impute, covariates, NULL)
  input <- with_arms(input, treatment, evaluate(substitute(by), "by"), table)
  new_average(input, among, control, match.call())
}

new_average <- function(input, among, control, call) {
  among <- choose_one(among, c("all", "treated"), "among")
  settings <- average_settings(input, among, as_control(control))
  input <- with_hidden_levels(input, c(settings$keep, settings$covariates))
  # The core knows a subgroup only by its number.
  naming <- function(cause) {
    place <- cause$failure$detail
    name <- if (length(place) == 1) levels(input$subgroups)[place]
    raise_failure(list(kind = cause$failure$kind, detail = name))
  }
  run <- tryCatch(
    run_core(wrap__average_effect, input, settings, call),
    moce_no_overlap_error = naming, moce_uniform_outcome_error = naming
  )
  result <- run$result
  call[[1]] <- quote(average_effect)
  names <- levels(input$subgroups) %||% input$treatment$name
  on_all <- function(...) stats::setNames(with_unused_rows(input, ...), names(input$y))
  # The fields from `coefficients` to `control` are those that the tests of a fit read.
  effect <- structure(class = "moce_average", list(
    coefficients = stats::setNames(result$estimates, names),
    standard_errors = result$standard_errors, score_ratios = rep(1, length(names)),
    layout = list(names = names), aliased = alias_table(result$aliases, input$layout$names)[0, ],
    df = result$inference$df, robust = TRUE, errors = describe_errors(settings, result),
    inference = with_scores(result$inference, NULL, result$w), seed = NA_integer_,
    control = settings$control[c("threads", "progress")],
    call = call, among = among, treatment = input$treatment$name, nobs = sum(input$used),
    is_risk = all(input$y %in% 0:1), na.action = input$na_action,
    selected = stats::setNames(result$selected, input$layout$names[result$selected]),
    control_count = input$control_count,
    adjusted_for = covariate_labels(list(layout = input$layout, covariates = settings$covariates)),
    propensity = on_all(result$propensities, NA), is_averaged = on_all(result$weights > 0, FALSE),
    rows = data.frame(
      subgroup = (input$subgroups %||% gl(1, length(input$y), labels = names))[input$used],
      is_treated = settings$arms > 0, propensity = result$propensities, weight = result$weights
    )
  ))
  announce_average(effect, run)
  effect
}

average_settings <- function(input, among, control) {
  used <- input$used
  check_fit_memory(sum(used), ncol(input$x), 8 * 3 * sum(used) * as.double(ncol(input$x)))
  if (input$treatment$column %in% role_columns(input, "covariates")) {
    abort("`covariates` has the treatment \"", input$treatment$name, "\". Leave that out.")
  }
  noise <- noise_settings(input, NULL, TRUE, NULL)
  check_arms(input, noise$clusters)
  c(noise, list(
    arms = as.double(input$treatment$is_treated[used]), among_treated = among == "treated",
    keep = input$treatment$column, covariates = role_columns(input, "covariates"),
    factors = if (nlevels(input$subgroups) > 1) list(as.integer(input$subgroups[used])) else list(),
    weights = if (!is.null(input$weights)) as.double(input$weights[used]),
    offset = NULL, strata = NULL, is_on_demand = FALSE, control = control
  ))
}

announce_average <- function(effect, run) {
  input <- run$input
  announce_fills(run$source$missing, effect$nobs, input$impute)
  announce_unused_columns(alias_table(run$result$aliases, input$layout$names), NULL, NULL)
  announce_outcome(input, TRUE)
  announce_few_clusters(effect$errors$clusters)
  for (line in population_lines(effect)) inform("The arms hardly overlap. ", line, ".")
}
