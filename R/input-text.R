# Checks that a text column or factor really holds categories.

# Text that is really numbers, dates or identifiers would turn into a dummy for nearly every row.
check_categories <- function(value, name) {
  distinct <- as.character(unique(value[!is.na(value)]))
  what <- paste0("The column \"", name, "\"")
  is_identifier <- length(distinct) >= max(5, 0.9 * sum(!is.na(value)))
  if (are_dates(distinct)) {
    if (is_identifier || !is.factor(value)) report_dates(distinct, what, is_identifier)
  } else {
    check_numerals(value, what, ", or to a factor if the values are categories")
  }
  if (is_identifier) {
    abort(
      what, " has ", length(distinct), " different values in ", length(value), " rows, so it ",
      "looks like a row identifier. Leave it out, as in `y ~ . - ", backticked(name), "`."
    )
  }
  check_hidden_differences(distinct, what)
  if (!is.factor(value)) check_spellings(distinct, what)
}

# A factor of clean numerals is meant as categories.
check_numerals <- function(value, what, other_remedy = NULL) {
  if (!is.character(value) && !is.factor(value)) return()
  distinct <- as.character(unique(value[!is.na(value)]))
  numeral <- "^\\s*[<>=~$]*\\s*[-+]?[0-9.,' ]*[0-9][.,]?([eE][-+]?[0-9]+)?\\s*%?\\s*$"
  numbers <- distinct[grepl(numeral, distinct, useBytes = TRUE)]
  odd_ones <- distinct[is.na(suppressWarnings(as.numeric(distinct)))]
  is_misread <- !is.factor(value) || length(distinct) > 10 && any(numbers %in% odd_ones)
  if (is_misread && length(numbers) > 0 && 2 * length(numbers) >= length(distinct)) {
    abort(
      what, " holds numbers as text, such as ",
      quoted(utils::head(unique(c(odd_ones, numbers)), 3)), ". Convert it to numbers (read the ",
      "file with `na.strings` for codes, or `dec = \",\"` for decimal commas)", other_remedy, "."
    )
  }
}

are_dates <- function(distinct) {
  formats <- c(
    "%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%d %b %Y", "%b %d, %Y"
  )
  # The text may be in any encoding, and as.Date() stops on bytes that the locale cannot read.
  plain <- substr(iconv(distinct, "latin1", "ASCII", "?"), 1, 30)
  dates <- as.Date(plain, tryFormats = formats, optional = TRUE)
  2 * sum(!is.na(dates)) > length(distinct)
}

report_dates <- function(distinct, what, is_fatal) {
  report <- if (is_fatal) abort else warn
  report(
    what, " holds dates as text, such as ", quoted(distinct[1]), ", so each would be a category. ",
    "Convert it with as.Date() for a trend", if (!is_fatal) ", or to a factor if that is meant", "."
  )
}

# Categories that a reader would not see, or would take for one.
check_hidden_differences <- function(distinct, what) {
  if (any(grepl("^\\s*$", distinct, useBytes = TRUE))) {
    warn(
      what, " has blank values, which were taken as a category. Set them to NA if they are ",
      "missing, or give them a name."
    )
  }
  twins <- look_alikes(distinct)
  if (length(twins) > 0) {
    warn(
      what, " has the values ", quoted(twins), ", which look alike but differ in their Unicode ",
      "characters. They were taken as different categories: spell them one way."
    )
  }
}

# One set of values that print alike, with their code points written out.
look_alikes <- function(distinct) {
  text <- Filter(validUTF8, enc2utf8(distinct))
  looks <- utf8::utf8_normalize(text, map_compat = TRUE, map_quote = TRUE, remove_ignorable = TRUE)
  iconv(text[looks == looks[anyDuplicated(looks)]], "UTF-8", "ASCII", sub = "Unicode")
}

# Case alone does tell short codes apart, such as the genotypes "Aa" and "AA".
check_spellings <- function(distinct, what) {
  bare <- gsub("^\\s+|[[:space:].]+$", "", iconv(distinct, to = "ASCII", sub = "byte"))
  bare <- ifelse(grepl("[a-z]{3}", bare, ignore.case = TRUE), tolower(bare), bare)
  if (anyDuplicated(bare)) {
    warn(
      what, " has the values ", quoted(distinct[bare == bare[anyDuplicated(bare)]]),
      ", which differ only in case, spaces or a full stop. They were fitted as different ",
      "categories: correct them, or make the column a factor if that is meant."
    )
  }
}
