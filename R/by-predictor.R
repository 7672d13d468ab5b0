# A multinomial fit as its user sees it, with a row for each sample and a column for each
# predictor. Tests of whole predictors, and searches among them, work on that view.

by_predictor <- function(fit) {
  if (!inherits(fit, "moce_multinomial")) return(fit)
  view <- replace(unclass(fit), names(fit$predictors), fit$predictors)
  view$fitted <- view$likelihood$y <- view$classes
  view$source <- c(fit$source$x$source, fit$source$x["centres"], list(weights = view$weights))
  view$inference <- NULL
  view$long <- fit
  columns <- unique(predictor_of(fit$predictor$columns, length(fit$likelihood$classes) - 1))
  needed <- intersect(columns, seq_along(view$coefficients))
  # New rows are checked, and genotypes read, for the columns that a predictor has.
  view$predictor <- list(columns = needed)
  structure(view, class = c("moce_predictors", "moce"))
}

# The fields in which the view differs. Its `coefficients` only say which predictors have any.
predictor_fields <- function(fit, input, settings) {
  count <- length(input$classes) - 1
  is_known <- colSums(!is.na(matrix(fit$coefficients, count))) > 0
  aliases <- list(
    position = predictor_of(fit$aliased$position, count), reason = fit$aliased$reason,
    stand_in = predictor_of(fit$aliased$stand_in_position, count)
  )
  aliases <- lapply(aliases, `[`, !duplicated(aliases$position) & !is_known[aliases$position])
  list(
    layout = input$layout, coefficients = ifelse(is_known, 0, NA), classes = input$y,
    aliased = alias_table(aliases, input$layout$names), weights = score_weights(NULL, input),
    kept = settings$keep, covariates = settings$covariates
  )
}

# nolint start: object_name_linter, object_length_linter. lintr cannot see the generics.

# Wald's test does not depend on the first class, and serves a fit to few columns.
#' @export
group_tests.moce_predictors <- function(fit, groups, ...) {
  long <- fit$long
  count <- length(long$likelihood$classes)
  if (!is_unpenalized(long)) {
    return(group_tests(symmetric_fit(long), lapply(groups, sibling_columns, count)))
  }
  columns <- lapply(groups, sibling_columns, count - 1)
  w1 <- zero_statistics(long, columns)
  tests <- wald_results(long, w1, lengths(columns), vapply(columns, group_df, 0, fit = long))
  list(wbs = w1, combined = tests$p.value)
}

#' @export
why_no_sets.moce_predictors <- function(fit, what) NULL

# The search has a column for each class of each predictor, and any of them counts as the predictor.
#' @export
sets_search.moce_predictors <- function(fit, window = NULL) {
  count <- length(fit$likelihood$classes)
  terms <- term_search(fit, fit$source, fit$covariates)
  owners <- terms$owners %||% seq_along(fit$coefficients)
  if (is.null(terms) && !is_unpenalized(fit$long)) {
    search <- usual_search(for_search(fit$long))
  } else {
    source <- fit$source
    if (!is.null(terms)) {
      centres <- weighted_centres(terms$source, fit$weights, fit$control)
      source <- list(x = terms$source$x, centres = centres)
    }
    searched <- for_search(fit$long, source, which(owners %in% fit$covariates))
    problem <- linear_problem(fit$long)
    problem$source$x <- searched$source$x
    search <- run_search(searched, seq_len(length(owners) * count), problem = problem)
  }
  loci <- in_terms(search, list(owners = rep(owners, each = count), units = terms$units))
  list(loci = with_frequencies(loci, fit$source, fit$control), units = terms$units)
}

#' @export
term_tests.moce_multinomial <- function(fit, groups, absent = list(NULL)) {
  table <- NextMethod()
  if (is_unpenalized(fit)) table else with_group_tests(table, fit, groups, lengths(groups) > 0)
}

#' @export
describe_kind.moce_multinomial <- function(fit) {
  view <- by_predictor(fit)
  count <- length(fit$likelihood$classes) - 1
  chosen <- lapply(fit[c("selected", "expanded")], function(one) unique(predictor_of(one, count)))
  fit[c(names(chosen), "kept", "covariates")] <- c(chosen, view[c("kept", "covariates")])
  class(fit) <- setdiff(class(fit), "moce_multinomial")
  replace(describe_kind(fit), "count", length(view$coefficients))
}

# nolint end

# The p-value of each predictor, and NA for a covariate or one without estimates.
predictor_p_values <- function(fit) {
  view <- by_predictor(fit)
  remembered(fit, "predictors", {
    columns <- searched_columns(view)
    p_values <- stats::setNames(NA * view$coefficients, view$layout$names)
    replace(p_values, columns, group_tests(view, as.list(columns))$combined)
  })
}

#' @export
summary.moce_multinomial <- function(object, adjust = "holm", ...) {
  facts <- NextMethod()
  p_values <- predictor_p_values(object)
  method <- if (facts$adjust == "stepdown") "holm" else facts$adjust
  tests <- cbind(`Pr(>test)` = p_values, `Adj. p` = adjust_present(p_values, method))
  replace(facts, "tests", list(structure(tests, adjust = method)))
}

#' @export
plot.moce_multinomial <- function(x, type = "forest", parm = NULL, ...) {
  type <- choose_one(type, eval(formals(plot.moce)$type), "type")
  if (type %in% c("cv", "path")) {
    plot.moce(if (is_unpenalized(x)) x else symmetric_fit(x), type, parm, ...)
  } else if (type == "residuals" || type == "forest" && length(c(parm, forest_rows(x, 1))) > 0) {
    plot.moce(x, type, parm, ...)
  } else {
    # Each predictor is drawn as a coefficient with the p-value of its test.
    view <- by_predictor(x)
    ones <- rep(1, length(view$coefficients))
    deviates <- stats::qnorm(pmax(predictor_p_values(x), 1e-300) / 2, lower.tail = FALSE)
    view[c("coefficients", "standard_errors", "score_ratios")] <- list(deviates, ones, ones)
    view$df <- Inf
    plot.moce(view, if (type == "qq") type else "manhattan", ...)
  }
  invisible(x)
}

#' @export
model.matrix.moce_multinomial <- function(object, ...) model.matrix(by_predictor(object), ...)

#' @export
case.names.moce_multinomial <- function(object, ...) case.names(by_predictor(object), ...)

#' @importFrom stats weights
#' @export
weights.moce_multinomial <- function(object, ...) {
  stats::napredict(object$na.action, object$predictors$weights)
}
