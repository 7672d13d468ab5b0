# PLINK's codes for missing values, which are missing in its tables and suspect elsewhere.

# Case does not count. Bytes are compared, since the text may be in any encoding.
has_word <- function(text, words) {
  grepl(paste0("^(", paste(words, collapse = "|"), ")$"), text, ignore.case = TRUE, useBytes = TRUE)
}

as_numbers_if_all <- function(values) {
  numbers <- suppressWarnings(as.numeric(as.character(values)))
  if (is.numeric(values) || any(is.na(numbers) & !is.na(values))) values else numbers
}

# Numbers that were read as text for the sake of a code become numbers.
without_plink_codes <- function(values) {
  if (is.numeric(values) && !is.object(values)) return(replace(values, values %in% -9, NA))
  if (!is.character(values) && !is.factor(values)) return(values)
  is_code <- has_word(values, c("na", "nan", "n/a", "[.]", "-9([.]0*)?"))
  if (any(is_code)) as_numbers_if_all(replace(values, is_code, NA)) else values
}

# PLINK writes 1 for a control, 2 for a case and 0 where the status is unknown.
is_case_control <- function(values) {
  is.numeric(values) && is.null(dim(values)) && all(values %in% c(0:2, NA)) && 2 %in% values
}
