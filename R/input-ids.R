# The ids of rows: PLINK's columns FID and IID, or else row names.

# A heading as PLINK writes it, and as read.table() renames it. Outside a UTF-8 locale, that keeps
# the three bytes of an editor's byte order mark, as dots or as Latin-1 letters.
spellings_of <- function(heading) {
  paste0(c("", "#", "X.", "X...", "X....", "\u00ef..", "\u00ef..."), heading)
}

id_headings <- list(
  family = spellings_of("FID"), id = spellings_of("IID"), others = c("SID", "PAT", "MAT")
)

has_ids <- function(value, kinds = "id") {
  is_table(value) && any(colnames(value) %in% unlist(id_headings[kinds]))
}

# The names of the columns that identify the rows of a table, which are never fitted.
id_columns <- function(table) if (has_ids(table)) intersect(colnames(table), unlist(id_headings))

# A list of the `family` and the `id`, of which a table may lack one.
table_ids <- function(table) {
  places <- lapply(id_headings[c("family", "id")], function(own) which(names(table) %in% own))
  lapply(Filter(length, places), function(place) plain_labels(table[[place[1]]]))
}

# The ids of the rows of `x` or `data`, with the `name` that a named value would give each. NULL if
# they have none.
row_ids <- function(x) {
  samples <- samples_of(x)
  if (!is.null(samples)) {
    return(c(samples[intersect(c("family", "id"), names(samples))], list(name = rownames(x))))
  }
  if (is.data.frame(x) && has_ids(x)) {
    ids <- table_ids(x)
    return(c(ids, list(name = sample_names(lapply(ids, id_text)))))
  }
  names <- row_names_of(x)
  if (!is.null(names)) list(name = names)
}

# as.character() would write 100000 as "1e+05".
id_text <- function(ids) if (is.numeric(ids)) sprintf("%.15g", ids) else paste(ids)

sample_names <- function(ids) {
  if (!anyDuplicated(ids$id)) return(ids$id)
  make.unique(if (is.null(ids$family)) ids$id else paste(ids$family, ids$id, sep = "_"))
}

# Text that is equal where a table's row and one of the `samples` are the same sample.
id_keys <- function(ids, samples) {
  if (is.null(samples$id)) {
    # The rows of as.matrix(genotypes) are named by their ids, or else by family and id.
    joined <- do.call(paste, c(lapply(ids, id_text), sep = "_"))
    is_joined <- length(ids) == 2 && any(joined %in% samples$name)
    ids <- list(name = if (is_joined) joined else ids[[length(ids)]])
  }
  fields <- intersect(names(ids), names(samples))
  if (length(fields) == 0) abort("A table has FID but no IID, and the samples no FID. Add IID.")
  pairs <- Map(comparable_ids, ids[fields], samples[fields])
  keys <- function(side) do.call(paste, lapply(unname(pairs), `[[`, side))
  list(table = keys(1), samples = keys(2))
}

# Ids that were read as numbers have lost their leading zeros, so both sides become numbers.
comparable_ids <- function(first, second) {
  as_numerals <- function(ids) {
    numbers <- suppressWarnings(as.numeric(ids))
    ifelse(is.na(numbers), paste(ids), sprintf("%.17g", numbers))
  }
  lapply(list(first, second), if (is.numeric(first) || is.numeric(second)) as_numerals else paste)
}

# R names rows by their numbers in a data frame, and those survive sorting, subsetting and lm().
# `count` is the size of the data, of which such a frame is taken to be at most ten times as long.
may_be_row_numbers <- function(names, count) {
  all(grepl("^[1-9][0-9]*$", names, useBytes = TRUE)) && all(as.double(names) <= 10 * count)
}

# A file without a header, or with another one, has its ids in one of its first two columns.
check_unmarked_ids <- function(table, arg, samples) {
  if (!is.data.frame(table)) return()
  ids <- samples$id %||% samples$name
  for (k in seq_len(min(2, length(table)))) {
    column <- table[[k]]
    if (!is.atomic(column) || is_table(column) || anyDuplicated(column)) next
    keys <- comparable_ids(plain_labels(column), ids)
    if (mean(keys[[1]] %in% keys[[2]]) <= 0.5) next
    abort(
      "The column \"", names(table)[k], "\" of `", arg, "` seems to hold the samples' ids. Name ",
      "it IID, and any families FID, so that rows are matched on them and they are not fitted. If ",
      "it is to be fitted, add a column IID beside it."
    )
  }
}
