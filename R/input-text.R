# Checks that a text column or factor really holds categories.

# Text that is really numbers or identifiers would turn into a dummy for nearly every row.
check_categories <- function(value, name) {
  distinct <- as.character(unique(value[!is.na(value)]))
  numeral <- "^\\s*[<>=~$]*\\s*[-+]?[0-9.,' ]*[0-9][.,]?([eE][-+]?[0-9]+)?\\s*%?\\s*$"
  numbers <- distinct[grepl(numeral, distinct, useBytes = TRUE)]
  odd_ones <- distinct[is.na(suppressWarnings(as.numeric(distinct)))]
  is_misread <- !is.factor(value) || length(distinct) > 10 && any(numbers %in% odd_ones)
  if (is_misread && length(numbers) > 0 && 2 * length(numbers) >= length(distinct)) {
    abort(
      "The column \"", name, "\" holds numbers as text, such as ",
      quoted(utils::head(unique(c(odd_ones, numbers)), 3)), ". Convert it to numbers (for decimal ",
      "commas, read the file with `dec = \",\"`), or to a factor if the values are categories."
    )
  }
  if (length(distinct) >= max(5, 0.9 * sum(!is.na(value)))) {
    abort(
      "The column \"", name, "\" has ", length(distinct), " different values in ", length(value),
      " rows, so it looks like a row identifier. Leave it out, as in `y ~ . - ", backticked(name),
      "`."
    )
  }
  if (!is.factor(value)) check_spellings(distinct, name)
}

# Case alone does tell short codes apart, such as the genotypes "Aa" and "AA".
check_spellings <- function(distinct, name) {
  bare <- gsub("^\\s+|[[:space:].]+$", "", iconv(distinct, to = "ASCII", sub = "byte"))
  bare <- ifelse(grepl("[a-z]{3}", bare, ignore.case = TRUE), tolower(bare), bare)
  if (anyDuplicated(bare)) {
    warn(
      "The column \"", name, "\" has the values ",
      quoted(distinct[bare == bare[anyDuplicated(bare)]]),
      ", which differ only in case, spaces or a full stop. They were fitted as different ",
      "categories: correct them, or make the column a factor if that is meant."
    )
  }
}
