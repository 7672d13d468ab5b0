#' Whose row is whose
#'
#' How [moce()], [moce_scan()] and [predict.moce()] pair the rows of `x` with those of `y`,
#' `covariates`, `instruments`, `weights`, `offset`, `cluster`, `absorb`, `random` and `strata`.
#'
#' Rows are matched **by id** if `x` is genotypes, or if any table has PLINK's column `IID` or
#' `#IID`. Otherwise they are paired by position, and names that disagree with that are an error.
#'
#' | When rows are matched by id | Its rows are found by |
#' | --- | --- |
#' | a table with `FID`, `IID` or both | those columns, which are never fitted |
#' | a vector or table with names | its names, among the row names of `x` |
#' | anything else | position, in the order of `x` |
#'
#' Samples that lack a row, a response or a covariate are left out, and a message says which.
#' `predict()` gives `NA` for a sample that lacks a row. With a formula, a table of `covariates` is
#' matched to `data` in the same way, and a `.` leaves out the ids.
#'
#' An order that is in doubt is an error, and an `IID` column settles it:
#' * Names such as 1, 2, 3 may be ids, or the row numbers that R gives to a sorted data frame and to
#'   residuals. Remove mere row numbers with
#'   `unname()`, or with `rownames(table) <- NULL`.
#' * A value without ids, beside one in an order of its own, could be in either order.
#' * A table has ids, but `x` has none.
#'
#' @section Missing codes:
#' In a `.fam` file or a table with `IID`, these are missing: -9, `.`, and `NA`, `NAN` or `N/A` in
#' any case, and the category `NONE`. A response of only 0, 1 and 2 there is PLINK's status: 2 is a
#' case, 1 a control and 0 missing, unless the family is for counts. If it has a 0 and the family is
#' not for two classes, that is in doubt and an error. Elsewhere -9 is a value, with a warning if it
#' lies far from the rest of its column. That is an error among allele counts, and beside genotypes.
#' @examples
#' cohort <- read_plink(system.file("extdata", "cohort.bed", package = "moce"))
#' traits <- read.table(system.file("extdata", "cohort.pheno", package = "moce"), header = TRUE)
#' head(traits, 3)
#' fit <- moce(cohort, traits[c("FID", "IID", "height")])
#' @name moce-samples
NULL

# The arguments that may have a value for each row.
row_arguments <- c("y", "covariates", "weights", "offset", label_arguments)

# `x` and those `arguments`, with their rows in its order. If they were matched by id, `rows` says
# which of the `data_rows` of `x` are left. A scan takes `many` responses.
match_samples <- function(x, arguments, family = NULL, many = FALSE) {
  x <- plain_table(x, "x")
  values <- row_values(arguments)
  is_genotypes <- !is.null(samples_of(x))
  if (!is_genotypes && !has_ids(x) && !any(unlist(Map(is_keyed, values, names(values))))) {
    return(c(arguments, list(x = x)))
  }
  if (!is_genotypes && has_ids(x)) x <- as_plink_table(x, "x")
  if (!is.null(response_strata(values$y))) {
    abort("With samples matched by id, give the strata as `strata`, and `y` as a plain `Surv`.")
  }
  # A formula of a data frame's own columns is evaluated later, on the rows that are left.
  values <- Filter(function(value) !is.data.frame(x) || !is_formula_of(value, x), values)
  found <- Map(find_samples, values, names(values), list(x))
  check_one_order(found)
  if (!is.null(values$y)) {
    found$y$value <- decoded_response(found$y$value, values$y, is_genotypes, family, many)
  }
  values <- lapply(found, function(one) take_rows(one$value, one$places))
  rows <- known_rows(found, values, x)
  arguments[names(values)] <- lapply(values, function(value) without_names(take_rows(value, rows)))
  given <- list(x = x, rows = rows, data_rows = nrow(x))
  if (length(rows) < nrow(x)) given$x <- take_rows(x, rows)
  c(arguments, given)
}

# The `value` that was found in the `given` response, with PLINK's codes read if it may have them.
decoded_response <- function(value, given, is_genotypes, family, many) {
  if (has_ids(given, c("id", "family"))) return(plink_responses(value, family, many))
  is_coded <- is_genotypes && is_case_control(value) && takes_classes(family)
  if (is_coded) plink_responses(list(y = value), family)$y else value
}

# A vector of `covariates` or `instruments` chooses columns, and so has no rows.
row_values <- function(arguments) {
  values <- Filter(Negate(is.null), arguments)
  values[!names(values) %in% role_arguments | vapply(values, is_table, NA)]
}

# Whether the rows of a `value` are to be found by its columns of these `kinds`. Among labels, FID
# and an IID that repeats may be the groups themselves, as in `cluster = visits[c("IID", "year")]`.
is_keyed <- function(value, arg, kinds = "id") {
  if (!arg %in% label_arguments) return(has_ids(value, kinds))
  has_ids(value) && !all(colnames(value) %in% unlist(id_headings)) &&
    !anyDuplicated(list2DF(table_ids(as.data.frame(value))))
}

is_formula_of <- function(value, table) {
  inherits(value, "formula") && all(all.vars(value) %in% names(table))
}

# The `value` as a vector or a table without ids, the `places` in it of the rows of `x`, and what
# they were found `by`: "columns", "names", "position", or "x" for a part of its own table.
find_samples <- function(given, arg, x) {
  own <- samples_of(x) %||% if (is.data.frame(x)) x
  value <- sample_values(given, arg, own)
  if (!inherits(given, "formula") && is_keyed(value, arg, c("id", "family"))) {
    return(find_by_columns(as_plink_table(value, arg), arg, x))
  }
  if (arg %in% c("y", role_arguments)) check_unmarked_ids(value, arg, row_ids(x))
  found <- c(list(value = value), places_by_names(value, arg, x))
  is_own <- found$by == "position" && (is_formula_of(given, own) || is_part_of(value, own))
  if (is_own) replace(found, "by", "x") else found
}

find_by_columns <- function(table, arg, x) {
  value <- table[!names(table) %in% unlist(id_headings)]
  if (length(value) == 0) abort("`", arg, "` has only ids. Give it a column of values too.")
  if (length(value) == 1 && arg %in% c("weights", "offset")) value <- value[[1]]
  c(list(value = value), places_by_columns(table_ids(table), arg, x))
}

is_part_of <- function(value, table) {
  is_column <- function(column) any(vapply(table, identical, NA, column))
  all(vapply(if (is.data.frame(value)) value else list(value), is_column, NA))
}

# A vector or a table. A formula of labels may name columns of the `samples`.
sample_values <- function(value, arg, samples) {
  if (inherits(value, "formula")) value <- label_variables(value, arg, samples)
  value <- plain_table(value, arg)
  if (is.data.frame(value)) return(plain_data(value))
  if (is_table(value) && !is.atomic(value)) return(as_numeric_matrix(value, arg))
  if (is.list(value) && !is.object(value)) list_as_table(value, arg) else plain_values(value)
}

list_as_table <- function(value, arg) {
  if (length(unique(lengths(value))) != 1) refuse(arg, "a list of equal lengths", value)
  names <- unique(Filter(Negate(is.null), lapply(value, names)))
  if (length(names) > 1) abort("The vectors in `", arg, "` differ in their names. Align them.")
  table <- list2DF(stats::setNames(value, complete_names(names(value), length(value), arg)))
  if (length(names) == 1) structure(table, row.names = names[[1]]) else table
}

# Beside a value in an order of its own, one without ids could be in either order.
check_one_order <- function(found) {
  by <- vapply(found, `[[`, "", "by")
  is_moved <- !vapply(found, function(one) identical(one$places, seq_along(one$places)), NA)
  doubtful <- names(which(by == "position"))
  if (!any(is_moved) || length(doubtful) == 0) return()
  abort(
    "`", names(which(is_moved))[1], "` is matched to the samples by id, but `",
    utils::tail(doubtful, 1), "` has no names or ids, so its order is in doubt. Name it by the ",
    "row names of `x`, or give it in a table with IID."
  )
}

# The rows of `x` that have every value. A prediction has no `y`, and fills in missing covariates.
known_rows <- function(found, values, x) {
  is_unknown <- lapply(found, function(one) is.na(one$places))
  if (!is.null(values$y)) {
    is_unknown$y <- rowSums(!as.matrix(is.na(values$y))) == 0
    if (all(is_unknown$y)) {
      abort(
        "The response `y` is missing for every sample. Many .fam files hold only the code -9: ",
        "give the table of a phenotype file, with its columns FID and IID."
      )
    }
    for (arg in intersect(role_arguments, names(values))) {
      is_unknown[[arg]] <- rowSums(is.na(values[[arg]])) > 0
    }
  }
  is_left_out <- Reduce(`|`, is_unknown, logical(nrow(x)))
  if (any(is_left_out)) {
    lacking <- paste0("`", names(Filter(any, is_unknown)), "`", collapse = " or ")
    inform(
      if (is.null(values$y)) "No prediction (NA) for " else "Left out ",
      big_number(sum(is_left_out)), " of ", counted(nrow(x), "sample"), ", for lack of a value in ",
      lacking, ": ", quoted((row_ids(x)$name %||% seq_len(nrow(x)))[is_left_out], 3), "."
    )
  }
  unname(which(!is_left_out))
}

take_rows <- function(value, rows) {
  if (is_table(value)) value[rows, , drop = FALSE] else value[rows]
}

# Once rows are in order, their old names would only mislead later checks.
without_names <- function(value) if (is_table(value)) `rownames<-`(value, NULL) else unname(value)

# A `table` in the order of a formula's `data`, if the two are matched by id. A row that it lacks
# is NA.
matched_to_data <- function(table, arg, data) {
  table <- plain_table(table, arg)
  if (!is_keyed(table, arg) && !(arg %in% role_arguments && has_ids(data))) return(table)
  if (!is.data.frame(data)) {
    abort("`", arg, "` has a column IID to match on. Give `data` as a data frame with one too.")
  }
  found <- find_samples(table, arg, data)
  without_names(take_rows(found$value, found$places))
}
