# Where each row of `x` is in another value. Each function gives those `places`, with NA for a row
# that the value lacks, and what they were found `by`.

places_by_columns <- function(ids, arg, x) {
  samples <- row_ids(x)
  if (is.null(samples)) {
    abort(
      "`", arg, "` has ids, but the predictors have none to match them to. Give the predictors ",
      "their ids, as row names or in a column IID. If the rows are in one order, drop the ids."
    )
  }
  keys <- id_keys(ids, samples)
  if (!is.null(samples$id)) check_distinct_keys(keys$samples, samples, arg)
  if (!any(keys$table %in% keys$samples) && length(ids) == 2) check_families(ids, samples, arg)
  places <- match_keys(keys$table, keys$samples, arg)
  is_moved <- !identical(places, seq_along(places))
  if (is_moved && is.null(samples$id) && may_be_row_numbers(samples$name, nrow(x))) {
    abort(
      "The predictors' row names may be the ids in `", arg, "`, or mere row numbers. Give the ",
      "predictors their ids in a column IID, or put the rows of `", arg, "` in their order."
    )
  }
  announce_matches(places, keys$table, arg)
  list(places = places, by = "columns")
}

check_distinct_keys <- function(keys, samples, arg) {
  is_confused <- duplicated(keys) & !duplicated(paste(samples$family, samples$id))
  if (any(is_confused)) {
    abort(
      "The ids in `", arg, "` cannot tell apart the samples that share ",
      quoted(unique(keys[is_confused]), 3), ". Give it both FID and IID, and read them as text, ",
      "with `colClasses = c(FID = \"character\", IID = \"character\")`."
    )
  }
}

check_families <- function(ids, samples, arg) {
  keys <- id_keys(ids["id"], samples)
  first <- match(TRUE, keys$table %in% keys$samples)
  if (is.na(first)) return()
  abort(
    "`", arg, "` has the samples' IID, but other families: \"", keys$table[first], "\" has FID \"",
    ids$family[first], "\" there, and \"", samples$family[match(keys$table[first], keys$samples)],
    "\" among the samples. If they are the same people, drop the column FID."
  )
}

places_by_names <- function(value, arg, x) {
  names <- row_names_of(value)
  samples <- row_ids(x)$name
  if (is.null(names) || is.null(samples)) return(places_by_position(value, arg, x))
  if (identical(names, samples)) return(list(places = seq_along(samples), by = "names"))
  is_shared <- names %in% samples
  if (!any(is_shared)) check_not_transposed(value, arg, x)
  if (has_row_numbers(value, is_shared, length(samples))) {
    if (any(is_shared)) refuse_row_numbers(names, arg)
    return(places_by_position(value, arg, x))
  }
  places <- match_keys(names, samples, arg)
  if (may_be_row_numbers(names, max(length(names), length(samples)))) refuse_row_numbers(names, arg)
  if (!setequal(names, samples)) announce_matches(places, names, arg)
  list(places = places, by = "names")
}

# Whether a value's names are far likelier to be R's row numbers than ids. They must look as R's
# do, and either match no sample, or run from 1 to the `count` of samples when the ids do not.
has_row_numbers <- function(value, is_shared, count) {
  names <- row_names_of(value)
  numbers <- as.character(seq_len(count))
  is_numbered <- is.integer(attr(value, "row.names")) || identical(names, numbers)
  is_numbered && (!any(is_shared) || setequal(names, numbers) && !all(is_shared))
}

refuse_row_numbers <- function(names, arg) {
  abort(
    "The names of `", arg, "` (", quoted(names, 3), ") may be R's row numbers or the samples' ",
    "ids, and the two would pair the rows differently. If its rows ",
    "are in the samples' order, remove them with unname() or `rownames(table) <- NULL`. If they ",
    "are ids, give them in a column IID."
  )
}

places_by_position <- function(value, arg, x) {
  if (NROW(value) != nrow(x)) {
    check_not_transposed(value, arg, x)
    abort(
      "`", arg, "` has ", counted(NROW(value), "row"), ", but there are ",
      counted(nrow(x), "sample"), ". Give one for each, or give both their ids to match on."
    )
  }
  list(places = seq_len(nrow(x)), by = "position")
}

check_not_transposed <- function(value, arg, x) {
  is_named_across <- any(colnames(value) %in% row_ids(x)$name)
  if (is_table(value) && (is_named_across || ncol(value) == nrow(x) && nrow(value) != nrow(x))) {
    abort("`", arg, "` seems to have its samples in columns. Transpose it with t().")
  }
}

match_keys <- function(keys, samples, arg) {
  if (identical(keys, samples)) return(seq_along(samples))
  if (length(keys) == 0) abort("`", arg, "` has no rows. Give it one for each sample.")
  twice <- intersect(keys[duplicated(keys)], samples)
  if (length(twice) > 0) {
    abort(
      "`", arg, "` names ", quoted(twice), " twice. Give each once. For repeated measures, give ",
      "each visit its row, as in `moce(x[ids, ], y, random = ids)`."
    )
  }
  if (!any(keys %in% samples)) {
    abort(
      "`", arg, "` has ids such as ", quoted(keys[1]), ", but the samples have ids such as ",
      quoted(samples[1]), ". Give it the samples' ids, or none if it is in their order."
    )
  }
  match(samples, keys)
}

announce_matches <- function(places, keys, arg) {
  others <- keys[!seq_along(keys) %in% places]
  rest <- paste0(" No sample matches ", big_number(length(others)), " of its rows: ")
  inform(
    "Matched ", big_number(sum(!is.na(places))), " of ", counted(length(places), "sample"), " to `",
    arg, "`.", if (length(others) > 0) paste0(rest, quoted(others, 3), ".")
  )
}
