# Reading the .fam, the .bim and the .psam of a PLINK file set.

# A table's `lines`, and the `header` that its last comment may be.
read_table_lines <- function(path) {
  lines <- reading(readLines(path, warn = FALSE), path)
  # R drops an editor's byte order mark only in a UTF-8 locale.
  lines <- sub("^\\xef\\xbb\\xbf|^\\s+$", "", lines, perl = TRUE, useBytes = TRUE)
  is_comment <- grepl("^\\s*(#|FID\\s+IID\\s)", lines, perl = TRUE, useBytes = TRUE)
  headers <- grep("^#?(FID|IID|CHROM)(\\s|$)", lines[is_comment], value = TRUE, useBytes = TRUE)
  if (!any(nzchar(lines[!is_comment]))) abort("\"", path, "\" is empty. Copy the file set again.")
  header <- split_fields(sub("#", "", utils::tail(headers, 1), useBytes = TRUE), path, "")
  # Blank lines keep the line numbers in scan()'s errors right.
  list(lines = replace(lines, is_comment, ""), header = header)
}

# Fields are apart by tabs or spaces.
split_fields <- function(lines, path, ...) {
  text <- rawConnection(charToRaw(paste(lines, collapse = "\n")))
  on.exit(close(text))
  reading(scan(text, ..., quote = "", na.strings = character(), quiet = TRUE), path)
}

# The columns of a .bim or a .fam. `describe` takes their number, and gives a named example of each.
# `headings` takes it too, and gives PLINK's names for them.
read_fields <- function(path, describe, headings) {
  text <- read_table_lines(path)
  count <- length(split_fields(text$lines[match(TRUE, nzchar(text$lines))], path, ""))
  if (count < 5) {
    abort("\"", path, "\" starts with a line of ", counted(count, "field"), ". The format has six.")
  }
  check_header(text$header, headings(count), path)
  list2DF(split_fields(text$lines, path, describe(count), multi.line = FALSE))
}

# PLINK 2 lets a header put the columns in another order, which we would misread.
check_header <- function(given, headings, path) {
  if (any(match(given, headings) != seq_along(given), na.rm = TRUE)) {
    abort(
      "The header of \"", path, "\" has its columns in another order than ",
      paste(headings, collapse = " "), ". Write the set again with `plink2 --make-bed`."
    )
  }
}

read_bim <- function(path) {
  example <- list(
    chromosome = "", id = "", centimorgans = 0, position = 0, allele = "", other_allele = ""
  )
  # PLINK also takes a table without the genetic map.
  table <- read_fields(
    path, function(count) if (count == 5) example[-3] else c(example, rep(list(""), count - 6)),
    function(count) c("CHROM", "ID", if (count > 5) "CM", "POS", "ALT", "REF")
  )
  is_short <- is.null(table$centimorgans) && all(has_word(table$allele, "-?[0-9]+")) &&
    !all(has_word(table$other_allele, "[0-9]+"))
  if (is_short) {
    abort(
      "\"", path, "\" has five columns, with positions in the place of the first alleles. It has ",
      "lost its last column. Copy the file set again."
    )
  }
  table$centimorgans <- table$centimorgans %||% 0
  table[names(example)]
}

read_fam <- function(path) {
  names <- c("family", "id", "father", "mother", "sex", "phenotype")
  describe <- function(count) {
    further <- sprintf("phenotype%d", seq_len(max(count - 6, 0)) + 1)
    stats::setNames(rep(list(""), count), c(names, further)[seq_len(count)])
  }
  table <- read_fields(path, describe, function(count) c("FID", "IID", "PAT", "MAT", "SEX"))
  table$sex <- read_sex(table$sex)
  table$phenotype <- table[["phenotype"]] %||% "NA"
  table[-(1:5)] <- lapply(table[-(1:5)], read_phenotype)
  table
}

# Without a header, a .psam is a .fam.
read_psam <- function(path) {
  text <- read_table_lines(path)
  if (length(text$header) == 0) return(read_fam(path))
  example <- stats::setNames(rep(list(""), length(text$header)), text$header)
  table <- split_fields(text$lines, path, example, multi.line = FALSE)
  headings <- c(family = "FID", id = "IID", father = "PAT", mother = "MAT", sex = "SEX")
  known <- stats::setNames(table[headings], names(headings))
  known$sex <- read_sex(known$sex %||% rep(NA, length(known$id)))
  traits <- lapply(table[!names(table) %in% c(headings, "SID")], read_phenotype)
  known$phenotype <- c(traits, list(rep(NA_real_, length(known$id))))[[1]]
  list2DF(c(Filter(length, known), traits[!names(traits) %in% names(known)]))
}

read_sex <- function(text) {
  spelt <- ifelse(has_word(text, c("m", "male")), 1L, NA)
  spelt[has_word(text, c("f", "female"))] <- 2L
  ifelse(is.na(spelt), match(suppressWarnings(as.numeric(text)), 1:2), spelt)
}

read_phenotype <- function(text) {
  values <- as_numbers_if_all(without_plink_codes(text))
  if (is_case_control(values)) replace(values, values %in% 0, NA) else values
}

variant_names <- function(variants) {
  names <- variants$id
  blank <- which(names == ".")
  if (length(blank) > 0) {
    names[blank] <- sprintf("%s:%.0f", variants$chromosome[blank], variants$position[blank])
  }
  if (anyDuplicated(names)) make.unique(names) else names
}

# PLINK's numbers for the human chromosomes that have letters.
chromosome_numbers <- c(X = "23", Y = "24", XY = "25", MT = "26", M = "26")

bare_chromosomes <- function(labels) {
  sub("^(?:chr)?0*(?=.)(.*)", "\\U\\1", labels, ignore.case = TRUE, perl = TRUE, useBytes = TRUE)
}

# The same for every spelling of one human chromosome.
chromosome_keys <- function(labels) {
  bare <- bare_chromosomes(labels)
  ifelse(bare %in% names(chromosome_numbers), chromosome_numbers[bare], bare)
}

# Gives each chromosome its first spelling. Cattle have both a 23 and an X, but also a 27.
unified_chromosomes <- function(labels) {
  distinct <- unique(labels)
  bare <- bare_chromosomes(distinct)
  past_22 <- bare[which(suppressWarnings(as.numeric(bare)) > 22)]
  keys <- if (all(past_22 %in% chromosome_numbers[bare])) chromosome_keys(distinct) else bare
  distinct[match(keys, keys)][match(labels, distinct)]
}
