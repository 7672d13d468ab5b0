#' Find where the effects are
#'
#' A column that cannot be told from its proxies is not significant alone, though one of them
#' clearly matters. This finds each such *locus*, tests whether it has an effect, and gives the
#' fewest columns that are likely to hold it.
#'
#' The sets come from draws of a Bayesian model with a few large effects and a polygenic background.
#' The draws need no seed, and do not depend on the threads or on the order of the columns.
#'
#' * **Whether.** A locus's *lead* is its likeliest column. It is tested beside the other columns of
#'   the draws, with the fit's own family and kind of errors, and its p-value is multiplied by the
#'   number of columns. That evidence does not depend on `alpha`.
#' * **Where.** A set takes the likeliest columns until the chance of missing the effect is at most
#'   `alpha`, divided by the number of sets unless `error = "fdr"`.
#'
#' `vignette("calibration")` has the measured error rates.
#'
#' A factor, a spline from `ns()`, `bs()` or `poly()`, and their interactions are each one member of
#' a set, under the term's name and with all its columns. The search has an indicator for every
#' level, so the reference level does not matter. It finds a term by its clearest level or column;
#' [drop1()] tests all of them together.
#'
#' No two sets overlap, and covariates are in none. A column that repeats another is listed after
#' that one, and they share their probability. Many small effects go to the background and give no
#' set; [hierarchy_test()] can find where they are.
#'
#' A fit to a PLINK file finds its loci at once, so that it prints without its file. Any other finds
#' them when it is first printed or asked. It then keeps them. A fit that moce 0.3.0 saved keeps
#' the sets that it stored, which have `NA` in the columns from `estimate` on.
#'
#' @param fit A fit from [moce()], by the default method or by least squares.
#' @param alpha The error rate.
#' @param error What `alpha` bounds: `"fwer"`, the chance that any set holds no effect, or `"fdr"`,
#'   the expected share of such sets.
#' @param x The result of `effect_sets()`.
#' @param digits The number of significant digits to print.
#' @param type What to plot: the `"sets"`, or for [summary_sets()] each `"z"` against its
#'   prediction.
#' @param ... For `plot()`, arguments of [plot.default()].
#' @return A data frame of class `moce_sets`, with a row for each set from the smallest p-value up:
#'   * `size`, and the names of its `columns` in a list, the lead's first and then the likeliest.
#'   * `lead`: the name of the likeliest column, or of its term.
#'   * `adj.p.value`: Bonferroni's, or Benjamini and Hochberg's for `"fdr"`.
#'   * `estimate`, `std.error`: the lead's, given the other significant leads and the background. A
#'     term has none, and a family's are given those leads alone.
#'     They do not allow for the lead having been chosen.
#'   * `purity`: the least absolute correlation of a member with the lead.
#'   * `inclusion`: a list of each member's probability of holding the effect. Each of a term's
#'     columns has that of the whole term.
#'   * `resolved`: `FALSE` if the locus is significant, but no 100 columns are likely enough to hold
#'     it. Its `columns` then only show where to look.
#'   * For genotypes: the lead's `chromosome`, `position`, counted `allele` and its `frequency`, and
#'     the `start` and `end` of the members that have a position on that chromosome.
#'
#'   `tidy()` gives a plain data frame, which also names the columns in `term`, and which
#'   [write.csv()] can save. `plot()` shows the members' probabilities along the columns or the
#'   genome.
#' @seealso [summary_sets()] for summary statistics, and [moce_scan()] for many responses.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300, alpha = 0.95)
#' sets <- effect_sets(moce(data$x, data$y))
#' sets
#' which(data$beta != 0)
#' plot(sets)
#' @order 1
#' @export
effect_sets <- function(fit, alpha = 0.05, error = c("fwer", "fdr")) {
  fit <- by_predictor(current_fit(fit))
  check_level(alpha, "alpha")
  error <- choose_one(error, c("fwer", "fdr"), "error")
  check_has_sets(fit)
  stored <- stored_sets(fit, alpha, error)
  if (!is.null(stored)) return(sets_table(stored, fit, alpha, error))
  search <- remembered(fit, "sets", sets_search(fit)[c("loci", "units")])
  sets_table(choose_sets(search$loci, alpha, error), fit, alpha, error, search[["units"]])
}

has_sets <- function(fit) is.null(why_no_sets(fit, "")) && !is.null(fit[["source"]])

# `what` is the result that needs the sets' model.
check_has_sets <- function(fit, what = "effect sets", other_remedy = ", or use hierarchy_test()") {
  refusal <- why_no_sets(fit, what)
  if (!is.null(refusal)) abort(refusal, other_remedy, ".")
  check_has_source(fit, paste("the columns needed for", what))
}

# The significant `loci`, each cut down to the members of its set.
choose_sets <- function(loci, alpha, error) {
  sets <- unless_failed(.Call(wrap__choose_sets, loci, alpha, error == "fdr"))
  Map(function(set, locus) {
    c(set$locus, set["resolved"], frequency = locus[["frequency"]])
  }, sets, loci[seq_along(sets)])
}

leads_of <- function(lists) vapply(lists, `[`, 0L, 1)

# `fit` needs only its columns' names, `covariates`, `aliased` columns and any variants. A
# member that is the first column of one of the `units` stands for them all.
sets_table <- function(sets, fit, alpha, error, units = NULL) {
  labels <- fit$layout$names
  if (!is.null(units)) {
    fit$aliased <- with_unit_repeats(fit$aliased, units)
    labels <- unit_labels(labels, units)
  }
  field <- function(name, type = 0) vapply(sets, `[[`, type, name)
  members <- lapply(sets, `[[`, "members")
  positions <- with_repeats(members, fit)
  leads <- leads_of(positions)
  is_term <- leads %in% unlist(units) | inherits(fit, "moce_predictors")
  variants <- fit_variants(fit, leads)
  details <- c(list(lead = labels[leads]), variants)
  more <- list(
    estimate = replace(field("estimate"), is_term, NA),
    std.error = replace(field("standard_error"), is_term, NA),
    purity = vapply(sets, function(set) min(abs(set$correlations), 1), 0),
    inclusion = Map(function(set, columns) {
      shared_probabilities(set, columns, fit$aliased) * unit_sizes(columns, units)
    }, sets, positions),
    resolved = field("resolved", NA)
  )
  if (!is.null(variants)) {
    more <- c(more, extents(fit, positions), list(frequency = field("frequency")))
  }
  table <- new_findings(positions, field("p_value"), fit, alpha, "moce_sets", details, more, error)
  if (!is.null(units)) attr(table, "search")[c("labels", "is_ordered")] <- list(labels, FALSE)
  table
}

# For the `positions` of a set with its repeats, which have equal shares with the member they
# repeat.
shared_probabilities <- function(set, positions, aliased) {
  repeated <- aliased$stand_in_position[match(positions, aliased$position)]
  places <- match(ifelse(is.na(repeated), positions, repeated), set$members)
  set$probabilities[places] / tabulate(places)[places]
}

# The first and last position of each group's variants on the chromosome of its first. A position
# of zero or less is unknown.
extents <- function(fit, groups) {
  ends <- vapply(groups, function(columns) {
    variants <- fit_variants(fit, columns)
    is_placed <- variants$chromosome %in% variants$chromosome[1] & variants$position > 0
    if (any(is_placed)) range(variants$position[is_placed]) else c(NA_real_, NA_real_)
  }, c(0, 0))
  list(start = ends[1, ], end = ends[2, ])
}
