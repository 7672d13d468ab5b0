# nolint start: object_name_linter. The generics fix these names.

#' @exportS3Method car::linearHypothesis
linearHypothesis.moce <- function(model, hypothesis.matrix, rhs = NULL,
                                  test = if (is.finite(model$df)) "F" else "Chisq",
                                  singular.ok = TRUE, ..., white.adjust = FALSE) {
  model <- current_fit(model)
  if (!isFALSE(white.adjust)) check_foreign_dots(white.adjust = white.adjust)
  given <- list(...)
  known <- c("", names(formals(car::linearHypothesis.default)))
  do.call(check_foreign_dots, given[!names(given) %in% known])
  # car wants a matrix over the coefficients that have estimates.
  p <- length(model$coefficients)
  if (is.numeric(hypothesis.matrix) && ncol(rbind(hypothesis.matrix)) == p) {
    rows <- contrast_matrix(hypothesis.matrix)
    check_estimable(model, which(colSums(rows != 0) > 0), "`hypothesis.matrix`")
    hypothesis.matrix <- rows[, estimable_columns(model), drop = FALSE]
  }
  table <- car::linearHypothesis.default(
    model, hypothesis.matrix,
    rhs = rhs, test = test, singular.ok = singular.ok, ...
  )
  is_own <- "F" %in% names(table) && !any(c("vcov.", "error.df") %in% names(given))
  if (is_own) with_own_law(table, model, hypothesis.matrix) else table
}

#' @exportS3Method car::Anova
Anova.moce <- function(mod, type = 2, test.statistic = NULL, ...) {
  mod <- current_fit(mod)
  check_foreign_dots(...)
  is_third <- choose_type(type) == 3
  groups <- term_columns(mod)
  absent <- lapply(containing_terms(mod), function(places) if (!is_third) unlist(groups[places]))
  has_squares <- has_sums_of_squares(mod)
  if (is_third && has_squares && is.null(mod$predictor[["effects"]])) {
    mod <- with_intercept(mod)
    groups <- c(list(`(Intercept)` = length(mod$coefficients)), groups)
  }
  is_joint <- inherits(mod, "moce_lasso") & any(lengths(absent) > 0)
  table <- (if (is_joint) term_tests_with_interactions else term_tests)(mod, groups, absent)
  if (has_squares) table <- with_residual_row(table, mod)[c(2, 1, 3, 4)]
  if (!is.null(test.statistic)) {
    law <- choose_one(test.statistic, c("F", "Chisq", "Wald"), "test.statistic")
    if (law != "Wald") table <- with_law(table, law)
  }
  title <- paste("Type", strrep("I", choose_type(type)), "Wald tests")
  as_anova(table, if (is_joint) "Tests of each term, together with its interactions" else title)
}

# nolint end

choose_type <- function(type) {
  types <- c(II = 2, III = 3, `2` = 2, `3` = 3)
  if (!isTRUE(type %in% names(types))) refuse("type", "2, 3, \"II\" or \"III\"", type)
  types[[as.character(type)]]
}

# car refers every F to the fit's one number of degrees of freedom.
with_own_law <- function(table, fit, hypothesis) {
  columns <- estimable_columns(fit)
  if (is.character(hypothesis)) {
    hypothesis <- car::makeHypothesis(fit$layout$names[columns], hypothesis)
  }
  is_used <- colSums(rbind(hypothesis) != 0)[seq_along(columns)] > 0
  count <- table$Df[2]
  check_restrictions(fit, count)
  test <- wald_results(fit, count * table$F[2], count, group_df(fit, columns[is_used]))
  if (is.null(test$df2)) return(table)
  table$Res.Df <- test$df2 + c(count, 0)
  table[2, c("F", "Pr(>F)")] <- test[c("statistic", "p.value")]
  table
}
