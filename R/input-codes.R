# PLINK's codes for missing values, which are missing in its tables and suspect elsewhere.

missing_code <- -9L

# Case does not count. Bytes are compared, since the text may be in any encoding.
has_word <- function(text, words) {
  grepl(paste0("^(", paste(words, collapse = "|"), ")$"), text, ignore.case = TRUE, useBytes = TRUE)
}

as_numbers_if_all <- function(values) {
  numbers <- suppressWarnings(as.numeric(as.character(values)))
  if (is.numeric(values) || any(is.na(numbers) & !is.na(values))) values else numbers
}

# Numbers that were read as text for the sake of a code become numbers. "None" may be a real
# category, so only PLINK's own spelling of that is a code.
without_plink_codes <- function(values) {
  if (is.numeric(values) && !is.object(values)) {
    return(replace(values, values %in% missing_code, NA))
  }
  if (!is.character(values) && !is.factor(values)) return(values)
  is_code <- has_word(values, c("na", "nan", "n/a", "[.]", "-9([.]0*)?")) | values %in% "NONE"
  if (any(is_code)) as_numbers_if_all(replace(values, is_code, NA)) else values
}

# PLINK writes 1 for a control, 2 for a case and 0 where the status is unknown.
is_case_control <- function(values) {
  is.numeric(values) && is.null(dim(values)) && all(values %in% c(0:2, NA)) && 2 %in% values
}

takes_classes <- function(family) families[[choose_family(family, NULL)]]$response == "classes"

# A table that has PLINK's ids, as a data frame with NA for its missing codes.
as_plink_table <- function(table, arg) {
  if (!is.data.frame(table)) {
    # A matrix with ids in text holds its numbers as text too.
    table <- as.data.frame(as.matrix(table))
    values <- !names(table) %in% unlist(id_headings)
    table[values] <- lapply(table[values], as_numbers_if_all)
  }
  table <- plain_data(as.data.frame(table))
  values <- which(!names(table) %in% unlist(id_headings))
  columns <- lapply(unclass(table)[values], without_plink_codes)
  count_missing <- function(columns) vapply(columns, function(one) sum(is.na(one)), 0)
  counts <- count_missing(columns) - count_missing(table[values])
  if (all(counts == 0)) return(table)
  inform(
    "Took ", counted(sum(counts), "value"), " in `", arg, "` for missing, by PLINK's codes such ",
    "as -9: see ", quoted(names(columns)[counts > 0], 3), "."
  )
  replace(table, values[counts > 0], columns[counts > 0])
}

# The `traits` of a PLINK table, with each status of cases and controls as the `family` takes it.
plink_responses <- function(traits, family, many = FALSE) {
  response <- families[[choose_family(family, NULL)]]$response
  if (!many && length(traits) > 1 && response == "survival") {
    abort(
      "The response `y` has the columns ", quoted(names(traits), 3), ". Give its ids and one ",
      "column of survival times, as in `data.frame(IID, y = survival::Surv(time, status))`."
    )
  }
  if (!many && length(traits) > 1) {
    abort(
      "The response `y` has ", length(traits), " traits: ", quoted(names(traits), 3), ". Give one ",
      "with its ids, as in `y[c(\"FID\", \"IID\", \"", names(traits)[1], "\")]`, or use ",
      "moce_scan()."
    )
  }
  is_status <- vapply(traits, is_case_control, NA) & response != "counts"
  unknown <- names(Filter(function(status) 0 %in% status, traits[is_status]))
  if (length(unknown) > 0 && response != "classes") {
    abort(
      quoted(unknown, 3), " has only 0, 1 and 2. To PLINK, 1 is a control, 2 a case and 0 ",
      "missing. If so, give `family = \"binomial\"`, or set 0 to NA. If 0 is a value, add 1 to ",
      "them all."
    )
  }
  if (length(unknown) > 0) {
    inform(
      "Took 0 for missing in ", quoted(unknown, 3), ", as PLINK does where 1 is a control and 2 a ",
      "case."
    )
  }
  traits[is_status] <- lapply(traits[is_status], function(status) {
    replace(status, status %in% 0, NA) - (response == "classes")
  })
  traits
}

# `what` has this matrix of `columns`, whose `names` are shown if it has several. A stray code is an
# error beside `genotypes` from a file and among allele counts, where it is seldom a number.
check_codes <- function(columns, what, names = colnames(columns), genotypes = NULL) {
  suspects <- which(colSums(columns == missing_code, na.rm = TRUE) > 0)
  # A count of alleles is never negative, however few rows there are to show it.
  variants <- if (!is.null(variants_of(genotypes))) colnames(genotypes)
  is_stray <- function(j) isTRUE(names[j] %in% variants) || is_far_below(missing_code, columns[, j])
  stray <- Filter(is_stray, suspects)
  if (length(stray) == 0) return()
  found <- paste0(
    what, " has the value -9, far from the others",
    if (!is.null(names)) paste0(", in ", quoted(names[stray], 3)), ". That is PLINK's code for a ",
    "missing value. If that is meant, set it to NA"
  )
  if (!is.null(variants_of(genotypes)) || all(columns[, stray] %in% c(missing_code, 0:2, NA))) {
    abort(found, "; if it is a number, give it as -9.000001.")
  }
  warn(found, "; here it was used as a number.")
}

# The same for an `x` of any size, of whose suspect columns a hundred are enough to show.
check_coded_columns <- function(x, survey, what, names, columns = seq_along(names),
                                genotypes = NULL) {
  suspects <- utils::head(columns[survey$minimum[columns] == missing_code], 100)
  check_codes(filled_columns(list(x = x), suspects), what, names[suspects], genotypes)
}

# Whether `code` is the only negative value, or three standard deviations below all the others.
is_far_below <- function(code, values) {
  others <- values[which(values != code)]
  length(others) >= 4 && (min(others) >= 0 || isTRUE(min(others) - code > 3 * stats::sd(others)))
}
