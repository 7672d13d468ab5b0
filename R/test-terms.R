#' Test the terms of a model
#'
#' `drop1()` tests each term that no interaction contains, given all the others.
#' `anova()` of one fit adds the terms in turn, which needs a linear fit to few columns, and
#' `anova()` of two nested fits tests the columns that only the larger has. These are
#' the tests of [wald_test()], so nothing is fitted again. On least squares the F tests equal
#' [lm()]'s.
#'
#' @param object A fit from [moce()]. A matrix's columns are each a term.
#' @param scope The terms to test, as names or a formula.
#' @param test `"F"`, `"Wald"` or `"Chisq"`, or for `drop1()` `"none"`. Each is Wald's test. The
#'   first two use the F law if the fit has residual degrees of freedom, and the last never does.
#' @param ... For `anova()`, a second fit to the same rows.
#' @return A table of class `anova`. It has sums of squares if the fit is least squares
#'   with classical errors.
#' @examples
#' fit <- moce(mpg ~ wt * hp + factor(cyl), mtcars)
#' drop1(fit)
#' anova(fit)
#' anova(update(fit, . ~ wt), fit)
#' @name moce-terms
NULL

#' @rdname moce-terms
#' @export
drop1.moce <- function(object, scope = NULL, test = c("F", "Wald", "none", "Chisq"), ...) {
  object <- current_fit(object)
  check_no_dots(...)
  test <- choose_one(test, c("F", "Wald", "none", "Chisq"), "test")
  columns <- term_columns(object)
  places <- which(lengths(containing_terms(object)) == 0)
  if (!is.null(scope)) places <- term_places(object, scope, "scope")
  table <- term_tests(object, columns[places])
  if (has_sums_of_squares(object)) {
    table <- rbind(`<none>` = NA, table)
    squares <- deviance(object) + c(0, table$`Sum Sq`[-1])
    size <- object$nobs - object$df - c(0, table$Df[-1])
    table <- data.frame(
      Df = table$Df, `Sum of Sq` = table$`Sum Sq`, RSS = squares,
      AIC = object$nobs * log(squares / object$nobs) + 2 * size, table[3:4], check.names = FALSE
    )
  }
  if (test == "none") table <- table[seq_len(ncol(table) - 2)]
  if (test == "Chisq") table <- with_law(table, test)
  as_anova(table, "Wald tests of each term, given the others")
}

#' @rdname moce-terms
#' @export
anova.moce <- function(object, ..., test = c("F", "Wald", "Chisq")) {
  object <- current_fit(object)
  test <- choose_one(test, c("F", "Wald", "Chisq"), "test")
  table <- if (...length() > 0) compare_fits(object, only_other(list(...))) else in_turn(object)
  if (test == "Chisq") with_law(table, test) else table
}

in_turn <- function(object) {
  columns <- term_columns(object)
  if (!is_unpenalized(object) || !is_linear(object) || object$sigma_given) {
    abort(
      "Terms can be added in turn only to least squares with estimated errors. Use drop1(), which ",
      "tests each given the others."
    )
  }
  later <- lapply(seq_along(columns), function(place) unlist(columns[-seq_len(place)]))
  if (!has_sums_of_squares(object)) {
    table <- term_tests(object, columns, later)
    return(as_anova(table[table$Df > 0, ], "Wald tests, with terms added in turn"))
  }
  table <- with_residual_row(term_tests(object, columns, later), object)
  table <- data.frame(
    table[1:2], `Mean Sq` = table$`Sum Sq` / table$Df, table[3:4], check.names = FALSE
  )
  as_anova(table[table$Df > 0, ], "Analysis of variance, with terms added in turn")
}

has_sums_of_squares <- function(fit) {
  is_unpenalized(fit) && is_linear(fit) && !fit$robust && !fit$sigma_given && !has_random(fit)
}

term_labels <- function(fit) fit$layout[["terms"]] %||% fit$layout$names

# The estimable columns of each term.
term_columns <- function(fit) {
  labels <- term_labels(fit)
  columns <- estimable_columns(fit)
  owners <- (fit$layout$term_of_column %||% seq_along(labels))[columns]
  stats::setNames(split(columns, factor(owners, seq_along(labels))), make.unique(labels))
}

term_places <- function(fit, terms, arg) {
  if (inherits(terms, "formula")) terms <- with_dot_expanded(terms, fit)
  labels <- term_labels(fit)
  find_columns(terms, list(names = labels, terms = labels, term_of_column = seq_along(labels)), arg)
}

# The labels of a formula in which a dot is the fit's model.
with_dot_expanded <- function(formula, fit) {
  if ("." %in% all.vars(formula[[length(formula)]])) {
    formula <- stats::update.formula(stats::formula(terms(fit)), formula)
  }
  labels(stats::terms(formula))
}

# For each term, the places of the interactions that contain it.
containing_terms <- function(fit) {
  labels <- term_labels(fit)
  containing <- vector("list", length(labels))
  uses <- attr(fit$recipe[["terms"]], "factors")
  if (length(uses) == 0) return(containing)
  each <- lapply(colnames(uses), unbundled_labels, fit$recipe[["bundles"]])
  places <- split(match(unlist(each), labels), rep(seq_along(each), lengths(each)))
  for (k in seq_along(places)) {
    parts <- uses[uses[, k] > 0, , drop = FALSE]
    outer <- places[setdiff(which(colSums(parts > 0) == nrow(parts)), k)]
    if (length(outer) == 0) next
    # A term of a bundle lies only in those of its own column.
    is_single <- length(places[[k]]) == 1
    own <- if (is_single) list(unlist(outer)) else do.call(Map, c(c, outer))
    # A fit by double selection lacks the terms that were not kept.
    containing[stats::na.omit(places[[k]])] <- own[!is.na(places[[k]])]
  }
  lapply(containing, function(places) unname(places[!is.na(places)]))
}

# lm() would let another column stand in for a dropped one, and test less.
check_full_rank <- function(fit) {
  lost <- fit$aliased[fit$aliased$reason %in% c("repeated", "dependent"), ]
  if (!is_unpenalized(fit) || nrow(lost) == 0) return()
  abort(
    "The terms overlap, with columns that are ", describe_aliases(lost), ". Leave those out, and ",
    "fit again."
  )
}

# The Wald test of each of `groups`, in the model that lacks its entry of `absent`.
term_tests <- function(fit, groups, absent = list(NULL)) UseMethod("term_tests")

#' @export
term_tests.moce <- function(fit, groups, absent = list(NULL)) { # nolint: object_name_linter.
  check_full_rank(fit)
  sizes <- lengths(groups)
  absent <- rep_len(absent, length(groups))
  w1 <- nested_statistics(fit, groups, absent)
  if (anyNA(w1)) report_singular(fit, sizes[is.na(w1)], is_list = TRUE)
  w1[sizes == 0] <- NA
  tests <- wald_results(fit, w1, pmax(sizes, 1), vapply(groups, group_df, 0, fit = fit))
  table <- data.frame(Df = sizes, row.names = names(groups))
  if (has_sums_of_squares(fit)) table$`Sum Sq` <- w1 * fit$sigma^2
  if (has_column_df(fit)) table$Res.Df <- tests$df2
  headings <- if (is.finite(fit$df)) c("F value", "Pr(>F)") else c("Chisq", "Pr(>Chisq)")
  table[headings] <- tests[c("statistic", "p.value")]
  table
}

# W1 for each of `groups` in the regression without its `absent` columns. Under classical errors
# that is a difference of two W1.
nested_statistics <- function(fit, groups, absent) {
  if (!fit$robust) {
    return(pmax(zero_statistics(fit, Map(c, groups, absent)) - zero_statistics(fit, absent), 0))
  }
  is_nested <- lengths(groups) > 0 & lengths(absent) > 0
  w1 <- zero_statistics(fit, replace(groups, is_nested, list(NULL)))
  nested <- Map(sandwich_statistic, groups[is_nested], absent[is_nested], list(fit)[any(is_nested)])
  replace(w1, is_nested, as.double(nested))
}

# The smaller regression's estimates are contrasts of the larger one's: each score, less its
# projection on the scores of the `absent` columns.
sandwich_statistic <- function(group, absent, fit) {
  if (length(group) > most_restrictions(fit)) return(NA_real_)
  slopes <- qr.coef(qr(fit_scores(fit, absent), tol = 1e-12), fit_scores(fit, group))
  weights <- rbind(diag(length(group)), -slopes)
  columns <- c(group, absent)
  gaps <- crossprod(weights, fit$coefficients[columns] / fit$inference$units[columns])
  infer(wrap__wald, fit, columns, weights, gaps, singular_tolerance(fit))
}

# A fit on the lasso cannot say what a term's estimates would be without its interactions, whose own
# estimates are shrunken. So a term is tested together with those, by group_test(). That takes no
# covariates, and a term among them has the Wald test of its own columns.
term_tests_with_interactions <- function(fit, groups, interactions) {
  is_joint <- lengths(interactions) > 0 & lengths(groups) > 0
  with_group_tests(term_tests(fit, groups), fit, Map(c, groups, interactions), is_joint)
}

# The `table`, with group_test() of the `joint` columns in each row that `is_joint`.
with_group_tests <- function(table, fit, joint, is_joint) {
  is_joint <- is_joint & !vapply(joint, function(columns) any(columns %in% fit$covariates), NA)
  if (!any(is_joint)) return(table)
  view <- by_predictor(fit)
  count <- length(fit$coefficients) / length(view$coefficients)
  groups <- lapply(unname(joint[is_joint]), function(one) unique(predictor_of(one, count)))
  p_values <- group_tests(view, groups)$combined
  counts <- table$Df[is_joint] <- lengths(joint[is_joint])
  # The statistic is the one that has this p-value.
  df <- if (has_column_df(fit)) table$Res.Df[is_joint] else fit$df
  statistics <- stats::qf(p_values, counts, df, lower.tail = FALSE)
  if (is.infinite(fit$df)) statistics <- statistics * counts
  table[is_joint, ncol(table) - 1:0] <- list(statistics, p_values)
  table
}

# W1 for the hypothesis that a group's coefficients are zero.
zero_statistics <- function(fit, groups) {
  present <- lengths(groups) > 0
  replace(numeric(length(groups)), present, group_statistics(fit, unname(groups[present]), 0))
}

with_residual_row <- function(table, fit) rbind(table, Residuals = c(fit$df, deviance(fit), NA, NA))

# A table of Wald tests, referred to the law that the user names.
with_law <- function(table, law) {
  last <- ncol(table) - 1:0
  if (startsWith(names(table)[last[1]], law)) return(table)
  if (law == "F") abort("This fit has no residual degrees of freedom. Use `test = \"Chisq\"`.")
  table[[last[1]]] <- table[[last[1]]] * abs(table$Df)
  table[[last[2]]] <- stats::pchisq(table[[last[1]]], abs(table$Df), lower.tail = FALSE)
  names(table)[last] <- c("Chisq", "Pr(>Chisq)")
  table
}

as_anova <- function(table, title) {
  structure(table, heading = paste0(title, "\n"), class = c("anova", "data.frame"))
}

only_other <- function(others) {
  if (any(nzchar(names(others)))) refuse_arguments(setdiff(names(others), ""), c("object", "test"))
  if (length(others) > 1) abort("moce compares two models at a time. Give one beside the fit.")
  others[[1]]
}

# `other` is a fit whose columns are among those of `fit`, or the reverse.
compare_fits <- function(fit, other) {
  other <- current_fit(other)
  fits <- list(fit, other)
  order <- order(-vapply(fits, function(one) length(one$coefficients), 0))
  names <- lapply(fits[order], function(one) sorted_parts(one$layout$names))
  rows <- lapply(fits, function(one) {
    list(
      unname(one$likelihood[["y"]] %||% (one$fitted + one$residuals)), one$weights,
      family_of(one)$name, lapply(one$predictor[["effects"]], `[[`, "levels"), one[["strata"]],
      one[["random"]]$groups
    )
  })
  is_nested <- all(names[[2]] %in% names[[1]]) && !anyDuplicated(names[[1]])
  if (!is_nested || !isTRUE(all.equal(rows[[1]], rows[[2]]))) {
    abort(
      "The two fits are not nested: they need the same response, rows, strata and absorbed ",
      "effects, and the named columns of one among the other's. Use wald_test() on the larger."
    )
  }
  comparison(fits[[order[1]]], which(!names[[1]] %in% names[[2]]), order[1] == 1)
}

# The table of anova() for the fit, and the fit without `columns`.
comparison <- function(fit, columns, is_larger_first) {
  columns <- intersect(columns, estimable_columns(fit))
  if (length(columns) == 0) abort("The two models have the same estimates. Give one fewer terms.")
  test <- term_tests(fit, list(`2` = columns))
  sign <- if (is_larger_first) -1 else 1
  order <- if (is_larger_first) 1:2 else 2:1
  table <- data.frame(Res.Df = ((test$Res.Df %||% fit$df) + c(0, test$Df))[order])
  if (has_sums_of_squares(fit)) table$RSS <- (deviance(fit) + c(0, test$`Sum Sq`))[order]
  table$Df <- c(NA, sign * test$Df)
  if (has_sums_of_squares(fit)) table$`Sum of Sq` <- c(NA, sign * test$`Sum Sq`)
  table[sub(" value", "", utils::tail(names(test), 2))] <- rbind(NA, test[ncol(test) - 1:0])
  as_anova(table, paste("Wald test of", enumerate(fit$layout$names[columns])))
}
