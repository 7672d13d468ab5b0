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
  part <- paste0("([0-9]{1,2}|(?i:", paste(c(month.name, month.abb), collapse = "|"), "))")
  forms <- c(
    paste0("[12][0-9]{3}([-/.])", part, "\\2[0-9]{1,2}"),
    paste0(part, "([-/. ])", part, "(\\5|, )([12][0-9])?[0-9]{2}")
  )
  pattern <- paste0("^\\s*(", paste(forms, collapse = "|"), ")([ T][0-9]{1,2}:[0-9]{2}.*)?\\s*$")
  2 * sum(grepl(pattern, distinct, perl = TRUE, useBytes = TRUE)) > length(distinct)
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

# Cyrillic and Greek letters, dashes, quotes and spaces, and what each looks like.
homoglyphs <- c(
  from = intToUtf8(c(
    0x410, 0x412, 0x415, 0x41a, 0x41c, 0x41d, 0x41e, 0x420, 0x421, 0x422, 0x425, 0x430, 0x435,
    0x43e, 0x440, 0x441, 0x443, 0x445, 0x391, 0x392, 0x395, 0x397, 0x39a, 0x39c, 0x39d, 0x39f,
    0x3a4, 0x3bf, 0x2018, 0x2019, 0xa0, 0x202f, 0xb5
  )),
  to = paste0("ABEKMHOPCTXaeopcyxABEHKMNOTo''  ", intToUtf8(0x3bc))
)

# One set of values that print alike, with their code points written out.
look_alikes <- function(distinct) {
  text <- enc2utf8(distinct)
  text <- text[validUTF8(text)]
  if (!anyNA(iconv(text, "UTF-8", "ASCII"))) return(character())
  Encoding(text) <- "UTF-8"
  edit <- function(pattern, new, text) gsub(pattern, new, text, perl = TRUE)
  looks <- chartr(homoglyphs[["from"]], homoglyphs[["to"]], text)
  looks <- edit("\\p{Cf}", "", edit("[\\p{Pd}\u2212]", "-", looks))
  twins <- looks == looks[anyDuplicated(looks)]
  # An accent may be part of its letter, or a mark after it.
  marks <- "[\u0300-\u036f\u1160-\u11ff\u3099\u309a]"
  is_marked <- grepl(marks, text, perl = TRUE)
  outlines <- edit(paste0("(?:[^ -~]|[ -~](?=", marks, "))", marks, "*"), "?", looks)
  shared <- intersect(outlines[is_marked], outlines[!is_marked])
  if (length(shared) > 0) twins <- outlines == shared[1]
  iconv(text[twins], "UTF-8", "ASCII", sub = "Unicode")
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
