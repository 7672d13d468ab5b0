# Choosing columns by name, term, position or logical vector. A layout has the columns' `names`
# and, for data frames and formulas, the `terms` and each column's term. If a table of covariates or
# instruments follows the columns of `x`, it also has the `own_count` of those.

# Positions in x, in the order given.
find_columns <- function(choice, layout, arg) find_groups(list(choice), layout, arg)[[1]]

# The same for each of a list of choices. All their names are looked up together. A lenient search
# drops unknown and repeated names, which published gene sets are full of.
find_groups <- function(choices, layout, arg, is_lenient = FALSE) {
  choices <- lapply(choices, function(choice) {
    if (inherits(choice, "formula")) return(labels(stats::terms(choice, allowDotAsName = TRUE)))
    if (is.factor(choice)) as.character(choice) else choice
  })
  by_name <- vapply(choices, is.character, NA)
  choices[!by_name] <- lapply(choices[!by_name], find_positions, layout, arg)
  if (!any(by_name)) return(choices)
  names <- unlist(choices[by_name], use.names = FALSE)
  owner <- rep(seq_len(sum(by_name)), lengths(choices[by_name]))
  distinct <- unique(names)
  index <- match(names, distinct)
  is_repeat <- duplicated(index + as.double(length(distinct)) * owner)
  if (any(is_repeat) && !is_lenient) {
    twice <- unique(names[is_repeat])
    abort("`", arg, "` has the repeated name ", quoted(twice), ". Give each once.")
  }
  found <- find_names(distinct, layout, arg, is_lenient)
  announce_dropped_names(distinct[lengths(found) == 0], sum(is_repeat), arg)
  found <- found[index[!is_repeat]]
  # factor() would turn every number into text first.
  levels <- as.character(seq_len(sum(by_name)))
  owner <- structure(rep(owner[!is_repeat], lengths(found)), levels = levels, class = "factor")
  choices[by_name] <- split(as.integer(unlist(found)), owner)
  choices
}

announce_dropped_names <- function(unknown, repeats, arg) {
  dropped <- c(
    if (length(unknown) > 0) {
      paste0(counted(length(unknown), "name"), " not among the columns (", quoted(unknown, 3), ")")
    },
    if (repeats > 0) paste(counted(repeats, "repeat"), "within a group")
  )
  if (length(dropped) > 0) inform("Dropped from `", arg, "`: ", enumerate(dropped), ".")
}

find_positions <- function(choice, layout, arg) {
  p <- length(layout$names)
  if (is.logical(choice)) {
    if (!length(choice) %in% c(p, layout[["own_count"]]) || anyNA(choice)) {
      refuse(arg, paste("TRUE or FALSE for each of the", counted(p, "column")), choice)
    }
    return(unname(which(choice)))
  }
  if (!is.numeric(choice)) refuse(arg, "column names, positions or a logical vector", choice)
  excludes <- length(choice) > 0 && isTRUE(all(choice < 0))
  sizes <- if (excludes) -choice else choice
  bad <- is.na(sizes) | sizes != round(sizes) | sizes < 1 | sizes > p
  if (any(bad)) {
    abort(
      "`", arg, "` has the position ", enumerate(choice[bad]), ". Use whole numbers from 1 to ", p,
      "."
    )
  }
  if (excludes) seq_len(p)[choice] else as.integer(choice)
}

# One spelling for a name and its backticked form, in which R escapes backslashes and odd bytes.
without_backticks <- function(names) {
  names <- as.character(names)
  is_plain <- !grepl("`", names, fixed = TRUE, useBytes = TRUE)
  names[is_plain] <- encodeString(names[is_plain])
  gsub("(\\\\\\\\)|\\\\?`", "\\1", names, useBytes = TRUE)
}

# An unknown interaction, spelt as the `known` one that has the same parts.
respelt <- function(names, known) {
  is_crossed <- function(names) grepl(":", names, fixed = TRUE, useBytes = TRUE)
  lost <- which(is_crossed(names))
  if (length(lost) > 0) lost <- lost[!names[lost] %in% known]
  if (length(lost) == 0) return(names)
  known <- known[is_crossed(known)]
  found <- known[match(sorted_parts(names[lost]), sorted_parts(known))]
  replace(names, lost[!is.na(found)], found[!is.na(found)])
}

# An unknown call, spelt as the `known` one that differs only in its spaces and quotes.
respaced <- function(names, known) {
  lost <- which(grepl("(", names, fixed = TRUE, useBytes = TRUE))
  if (length(lost) > 0) lost <- lost[!names[lost] %in% known]
  if (length(lost) == 0) return(names)
  bare <- function(names) gsub("[ \"']", "", names, useBytes = TRUE)
  found <- known[match(bare(names[lost]), bare(known))]
  replace(names, lost[!is.na(found)], found[!is.na(found)])
}

sorted_parts <- function(names) {
  parts <- strsplit(names, ":", fixed = TRUE, useBytes = TRUE)
  vapply(parts, function(parts) paste(sort(parts, method = "radix"), collapse = ":"), "")
}

# A list with the positions for each name: all the columns of a term, or else one column. A
# lenient search gives none for an unknown name, unless it knows no name at all.
find_names <- function(names, layout, arg, is_lenient = FALSE) {
  wanted <- without_backticks(names)
  terms <- without_backticks(layout$terms)
  columns <- without_backticks(layout$names)
  # Only a formula has interactions: in a matrix, "1:20" and "20:1" may be two markers.
  if (any(grepl(":", terms, fixed = TRUE))) wanted <- respelt(wanted, c(terms, columns))
  if (length(terms) > 0) wanted <- respaced(wanted, c(terms, columns))
  term <- match(wanted, terms)
  column <- match(wanted, columns)
  unknown <- is.na(term) & is.na(column)
  if (any(unknown) && (!is_lenient || all(unknown))) {
    abort(
      "`", arg, "` has the unknown name ", quoted(unique(names[unknown])), ". Use names of ",
      "columns or terms, such as ", quoted(utils::head(layout$names, 2)), "."
    )
  }
  ambiguous <- wanted %in% terms[duplicated(terms)] |
    is.na(term) & wanted %in% columns[duplicated(columns)]
  if (any(ambiguous)) {
    abort(
      "`", arg, "` has ", quoted(unique(names[ambiguous])), ", a name that is repeated among the ",
      "columns. Choose by position, or rename the columns with make.unique()."
    )
  }
  found <- replace(as.list(column), unknown, list(integer()))
  if (any(!is.na(term))) {
    term_columns <- split(seq_along(columns), factor(layout$term_of_column, seq_along(terms)))
    found[!is.na(term)] <- term_columns[term[!is.na(term)]]
  }
  found
}
