# Columns without an estimate: reporting them, and what becomes of them when they are chosen.

alias_table <- function(aliases, names) {
  list2DF(list(
    column = names[aliases$position],
    reason = aliases$reason,
    stand_in = names[aliases$stand_in],
    position = aliases$position,
    stand_in_position = aliases$stand_in
  ))
}

alias_reasons <- c(
  constant = "constant",
  absorbed = "explained by the absorbed effects, strata or risk sets",
  repeated = "repeated",
  dependent = "a linear combination of earlier columns",
  `not identified` = "not identified, being a linear combination of columns in the model"
)

# "2 constant ("a" and "b"); 1 repeated ("c")"
describe_aliases <- function(aliased, most = 3) {
  columns <- split(aliased$column, factor(aliased$reason, names(alias_reasons)), drop = TRUE)
  examples <- vapply(columns, quoted, "", most)
  paste0(
    big_number(lengths(columns)), " ", alias_reasons[names(columns)], " (", examples, ")",
    collapse = "; "
  )
}

announce_aliases <- function(aliased, where) {
  if (nrow(aliased) == 0) return()
  inform(
    "No estimate (NA) for ", counted(nrow(aliased), "column"), ": ", describe_aliases(aliased),
    ". See ", where, ".",
    if ("dependent" %in% aliased$reason) {
      paste(
        " The columns that a combination is made of are estimated relative to it, as a factor's",
        "levels are to their baseline. Among shares or log-ratios, put last one that has no effect."
      )
    }
  )
}

estimable_columns <- function(fit) which(!is.na(unname(fit$coefficients)))

# Those of the `columns` that an adjustment for multiplicity counts.
counted_columns <- function(fit, columns = estimable_columns(fit)) setdiff(columns, fit$covariates)

# Puts the column that stands for it in the place of each repeated column, and names those that
# still cannot be tested. `groups` is a list of positions.
through_stand_ins <- function(groups, fit, arg, is_testable = !is.na(fit$coefficients)) {
  aliased <- fit$aliased
  if (nrow(aliased) == 0) return(groups)
  chosen <- aliased[aliased$position %in% unlist(groups), ]
  repeated <- chosen[chosen$reason == "repeated", ]
  if (nrow(repeated) > 0) {
    pairs <- paste0("\"", repeated$stand_in, "\" stands for \"", repeated$column, "\"")
    inform("`", arg, "` has repeated columns: ", enumerate(pairs, 3), ".")
    stand_in <- replace(seq_along(fit$coefficients), repeated$position, repeated$stand_in_position)
    groups <- lapply(groups, function(group) stand_in[group])
  }
  untestable <- aliased[aliased$position %in% unlist(groups) & !is_testable[aliased$position], ]
  if (nrow(untestable) > 0) {
    warn("`", arg, "` has columns that cannot be tested: ", describe_aliases(untestable, 5), ".")
  }
  groups
}

# One position for each column in `parm`, or all the columns if it is NULL.
chosen_columns <- function(fit, parm) {
  if (is.null(parm)) return(seq_along(fit$coefficients))
  through_stand_ins(list(find_columns(parm, fit$layout, "parm")), fit, "parm")[[1]]
}

# The distinct columns of each group that can be tested.
testable_groups <- function(fit, groups, arg, is_testable) {
  groups <- through_stand_ins(groups, fit, arg, is_testable)
  lapply(groups, function(group) unique(group[is_testable[group]]))
}

# The same for one choice, which may not come out empty. NULL chooses every column.
testable_columns <- function(fit, choice, arg, is_testable = !is.na(fit$coefficients)) {
  is_testable <- unname(is_testable)
  if (is.null(choice)) return(which(is_testable))
  chosen <- find_columns(choice, fit$layout, arg)
  if (length(chosen) == 0) abort("`", arg, "` is empty. Choose at least one column.")
  aliased <- fit$aliased[fit$aliased$position %in% chosen, ]
  if (!any(is_testable[c(chosen, aliased$stand_in_position)], na.rm = TRUE)) {
    abort(
      "`", arg, "` has no column that can be tested: ", describe_aliases(aliased, 5),
      ". Choose other columns."
    )
  }
  testable_groups(fit, list(chosen), arg, is_testable)[[1]]
}
