# Missing and infinite predictors: refused, filled in, or dropped with their rows.

# FALSE, "mean" or "neighbours".
checked_impute <- function(impute) {
  if (isFALSE(impute)) return(FALSE)
  if (isTRUE(impute) || isTRUE(impute %in% c("neighbours", "neighbors"))) return("neighbours")
  if (!isTRUE(impute %in% "mean")) refuse("impute", "TRUE, FALSE or \"mean\"", impute)
  "mean"
}

needs_no_survey <- function(x, impute) {
  # Genotypes hold only counts and missing calls.
  if (!is.null(samples_of(x))) return(!isFALSE(impute))
  values <- stored_values(x)
  is.atomic(values) && .Call(wrap__is_complete, values, missing_code)
}

# The columns may stand beside `genotypes`.
check_finite_columns <- function(design, what, impute, missing_remedy, genotypes = NULL) {
  if (ncol(design$x) == 0) abort(what, " has no columns. Give at least one predictor.")
  if (needs_no_survey(design$x, impute)) return()
  survey <- survey_columns(design["x"])
  check_coded_columns(design$x, survey, what, design$layout$names, genotypes = genotypes)
  columns <- function(is_bad) {
    paste0(counted(sum(is_bad), "column"), ": ", quoted(design$layout$names[is_bad]))
  }
  if (isFALSE(impute)) check_empty(design$layout$names[survey$missing == nrow(design$x)], what)
  if (isFALSE(impute) && any(survey$missing > 0)) {
    abort(
      what, " has missing values (NA) in ", columns(survey$missing > 0), ". Give `impute = TRUE` ",
      "to predict them from correlated columns, or ", missing_remedy, "."
    )
  }
  if (any(survey$is_infinite)) {
    abort(
      what, " has infinite values (Inf) in ", columns(survey$is_infinite),
      ". Remove those rows or columns, or change the transformation that made them."
    )
  }
}

check_empty <- function(names, what) {
  if (length(names) == 0) return()
  abort(
    what, " has no values at all in ", counted(length(names), "column"), ": ", quoted(names),
    ". Leave that out. A separator at the end of each line of a file makes such a column."
  )
}

# `missing` has a count for each column.
announce_fills <- function(missing, rows, impute) {
  if (sum(missing) == 0) return()
  inform(
    "Filled ", counted(sum(missing), "missing value"), " in ", counted(sum(missing > 0), "column"),
    if (impute == "mean") " with the column's mean: " else " from their neighbours: ",
    format(100 * sum(missing) / rows / length(missing), digits = 2), "% of all values."
  )
}

# An NA in `subset` gives a row that is missing throughout, through no fault of the columns.
describe_missing <- function(frame, is_predictor, impute) {
  is_chosen <- !is.na(frame[["(row)"]])
  shares <- vapply(frame, function(value) mean(as.matrix(is.na(value))[is_chosen, ]), 0)
  if (impute) shares[is_predictor] <- 0
  check_empty(names(which(shares[is_predictor] == 1)), "The model")
  worst <- names(sort(-shares[which(shares > 0)]))
  paste0(
    if (!all(is_chosen)) paste0(" `subset` is NA in ", counted(sum(!is_chosen), "row"), "."),
    if (length(worst) > 0) paste0(" Values are missing in ", quoted(worst), "."),
    if (isTRUE(any(shares[is_predictor] > 0))) " `impute = TRUE` fills in missing predictors."
  )
}

# The rows that `na_action` leaves. With `impute`, it sees only the columns that are not predictors.
complete_rows <- function(frame, na_action, is_predictor, impute) {
  checked <- if (impute) frame[!is_predictor] else frame
  # na.omit() would copy even complete data.
  if (is.null(na_action) || !anyNA(checked)) return(frame)
  note <- describe_missing(frame, is_predictor, impute)
  complete <- tryCatch(match.fun(na_action)(checked), error = function(cause) {
    abort(
      "`na.action` stopped: ", conditionMessage(cause), ".", note,
      " Use `na.action = na.omit` to drop incomplete rows."
    )
  })
  check_enough_rows(nrow(complete), note)
  lost <- nrow(frame) - nrow(complete)
  if (10 * lost > nrow(frame)) {
    inform("Dropped ", big_number(lost), " of ", counted(nrow(frame), "row"), ".", note)
  }
  if (!impute) return(complete)
  rows <- match(row.names(complete), row.names(frame))
  structure(frame[rows, , drop = FALSE], na.action = attr(complete, "na.action"))
}
