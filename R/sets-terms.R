# Factors and splines as units of a search. Dummies against a reference would make one odd reference
# level look like an effect of every other, so the search has an indicator for each level. Any of a
# term's columns then counts as the term.

spline_call <- "(^|:)(ns|bs|poly)\\("

# NULL if a `model` has no such terms. That is a fit or its input, and `source` has its x. Otherwise
# the `units`, each with its columns; the `source` to search; and the `owners` of that one's columns
# in x, where a unit's first column stands for it.
term_search <- function(model, source, covariates) {
  layout <- model$layout
  if (is.null(layout[["terms"]])) return(NULL)
  owner <- layout$term_of_column
  blocks <- indicator_blocks(model, source)
  is_spline <- grepl(spline_call, layout$terms) & tabulate(owner, length(layout$terms)) > 1
  is_unit <- is_spline | layout$terms %in% names(blocks)
  places <- setdiff(which(is_unit & !layout$terms %in% matrix_terms(model)), owner[covariates])
  if (length(places) == 0) return(NULL)
  units <- stats::setNames(split(seq_along(owner), factor(owner, places)), layout$terms[places])
  owners <- seq_along(owner)
  owners[unlist(units)] <- rep(leads_of(units), lengths(units))
  blocks <- blocks[intersect(names(blocks), names(units))]
  others <- setdiff(seq_along(owner), unlist(units[names(blocks)]))
  parts <- c(list(filled_columns(on_all_rows(source), others)), lapply(blocks, with_means))
  list(
    units = units,
    source = list(
      x = do.call(cbind, parts), weights = source$weights, factors = source$factors,
      random = source[["random"]]
    ),
    owners = c(owners[others], rep(leads_of(units[names(blocks)]), vapply(blocks, ncol, 0L)))
  )
}

with_means <- function(x) ifelse(is.na(x), rep(colMeans(x, na.rm = TRUE), each = nrow(x)), x)

# The labels of the terms that hold a plain matrix, whose columns are each a predictor.
matrix_terms <- function(model) {
  uses <- attr(model$recipe[["terms"]], "factors")
  widths <- Filter(is.numeric, model$recipe[["compound_codings"]])
  names <- grep(spline_call, names(widths)[widths > 1], invert = TRUE, value = TRUE)
  rows <- without_backticks(rownames(uses)) %in% without_backticks(names)
  if (any(rows)) colnames(uses)[colSums(uses[rows, , drop = FALSE]) > 0]
}

# For each term whose columns depend on a reference level, those that it has without one. The
# indicators of two levels are one column, so such a factor needs none but in an interaction.
indicator_blocks <- function(model, source) {
  c(lapply(many_level_factors(model), level_indicators, source$x), interaction_blocks(model))
}

interaction_blocks <- function(model) {
  recipe <- model$recipe
  frame <- model[["frame"]]
  factors <- names(Filter(has_all_contrasts, recipe[["compound_codings"]]))
  if (length(factors) == 0 || is.null(frame)) return(list())
  if (all(attr(recipe$terms, "order") == 1)) return(list())
  recipe$compound_codings[factors] <- lapply(recipe$compound_codings[factors], function(coding) {
    replace(coding, "contrasts", list(diag(length(coding$levels))))
  })
  compound <- seq_len(length(attr(recipe$terms, "variables")) - 1) + 1
  full <- formula_design(recipe, frame[compound], as.list(frame)[names(recipe$codings)])
  columns <- split(seq_len(ncol(full$x)), full$layout$term_of_column)
  names(columns) <- full$layout$terms
  is_alone <- without_backticks(names(columns)) %in% without_backticks(factors)
  is_wider <- lengths(columns) > tabulate(model$layout$term_of_column, length(columns))
  lapply(columns[is_wider & !is_alone], function(some) full$x[, some, drop = FALSE])
}

in_whole_units <- function(columns, units) {
  union(columns, unlist(Filter(function(unit) any(unit %in% columns), units)))
}

# The loci of a `search` of `terms`, in the columns of x. A unit's members are joined, and of the
# loci that it leads only the clearest stays.
in_terms <- function(search, terms) {
  # Sets list the repeats among other columns later, as for any fit.
  is_in_unit <- function(columns) terms$owners[columns] %in% unlist(terms$units)
  aliases <- search[["aliases"]] %||% list(reason = "", position = 0, stand_in = 0)
  is_own <- is_in_unit(aliases$position) | is_in_unit(aliases$stand_in)
  repeats <- list2DF(list(
    reason = aliases$reason, position = aliases$position, stand_in_position = aliases$stand_in
  ))[is_own & aliases$reason == "repeated", ]
  joined <- lapply(search$loci, function(locus) {
    members <- with_repeats(list(locus$members), list(aliased = repeats))[[1]]
    places <- cumsum(members %in% locus$members)
    locus[c("members", "probabilities", "correlations")] <- list(
      members, shared_probabilities(locus, members, repeats), locus$correlations[places]
    )
    owners <- terms$owners[locus$members]
    members <- unique(owners)
    sums <- as.vector(rowsum(locus$probabilities, match(owners, members)))
    order <- c(1, 1 + order(-sums[-1]))
    locus[c("members", "probabilities", "correlations")] <- list(
      members[order], sums[order], locus$correlations[match(members, owners)][order]
    )
    locus
  })
  joined[!duplicated(leads_of(lapply(joined, `[[`, "members")))]
}

# A fit's `aliased` columns, with each of a unit's as a repeat of its first, which it follows in a
# set.
with_unit_repeats <- function(aliased, units) {
  columns <- unlist(units, use.names = FALSE)
  firsts <- rep(leads_of(units), lengths(units))
  is_apart <- !aliased$position %in% columns & !aliased$stand_in_position %in% columns
  own <- data.frame(reason = rep("repeated", length(columns)), position = columns)
  rbind(
    aliased[is_apart, c("reason", "position", "stand_in_position")],
    cbind(own, stand_in_position = firsts)[columns != firsts, ]
  )
}

# For each of the `columns`, how many share its unit.
unit_sizes <- function(columns, units) {
  sizes <- rep(lengths(units, use.names = FALSE), lengths(units))[match(columns, unlist(units))]
  replace(sizes, is.na(sizes), 1)
}

# The columns' `names`, with its term's label for each of a unit's.
unit_labels <- function(names, units) {
  replace(names, unlist(units), rep(names(units), lengths(units)))
}
