# Dosages: reading PLINK 2's file sets through pgenlibr, and the methods that differ from a .bed's.
#
# Only R can call that library, so the dosages are read at once. Each is stored as the file has it:
# two bytes that count 1/16384 of an allele, the lower byte first. So `dosages` is a raw matrix with
# two rows for each sample.

dosage_unit <- 16384
missing_dosage <- 65535

read_pgen_set <- function(files) {
  if (!requireNamespace("pgenlibr", quietly = TRUE) || utils::packageVersion("pgenlibr") < "0.4") {
    abort(
      "Reading \"", files[["pgen"]], "\" needs the package pgenlibr, 0.4 or later. Install it ",
      "with `install.packages(\"pgenlibr\")`."
    )
  }
  samples <- read_psam(files[["psam"]])
  variants <- read_pvar(files[["pvar"]])
  # The library needs the table only to count each variant's alleles, where some have over two.
  pvar <- NULL
  if (any(grepl(",", variants$allele, fixed = TRUE, useBytes = TRUE))) {
    pvar <- reading(pgenlibr::NewPvar(files[["pvar"]]), files[["pvar"]])
    on.exit(pgenlibr::ClosePvar(pvar))
  }
  pgen <- reading(pgenlibr::NewPgen(files[["pgen"]], pvar), files[["pgen"]])
  on.exit(pgenlibr::ClosePgen(pgen), add = TRUE, after = FALSE)
  if (pgenlibr::GetVariantCt(pgen) != nrow(variants)) {
    abort(
      "\"", files[["pgen"]], "\" has ", counted(pgenlibr::GetVariantCt(pgen), "variant"),
      ", and its .pvar ", big_number(nrow(variants)), ". Copy all three files again."
    )
  }
  if (pgenlibr::GetRawSampleCt(pgen) != nrow(samples)) {
    abort(
      "\"", files[["pgen"]], "\" has ", counted(pgenlibr::GetRawSampleCt(pgen), "sample"),
      ", and its .psam ", big_number(nrow(samples)), ". Copy all three files again."
    )
  }
  list(
    path = normalizePath(files[["pgen"]]), samples = samples, variants = variants,
    dosages = read_dosages(pgen, nrow(samples), files[["pgen"]])
  )
}

# Without a header, a .pvar is a .bim. It is read as text, since some builds of pgenlibr cannot read
# one at all.
read_pvar <- function(path) {
  if (endsWith(path, ".zst")) {
    abort(
      "\"", path, "\" is compressed. Unpack it with `plink2 --zst-decompress ", basename(path), " ",
      sub("\\.zst$", "", basename(path)), "`."
    )
  }
  text <- read_table_lines(path)
  if (length(text$header) == 0) return(read_bim(path))
  headings <- c(
    chromosome = "CHROM", id = "ID", position = "POS", allele = "ALT", other_allele = "REF"
  )
  places <- match(headings, text$header)
  if (anyNA(places)) {
    abort("\"", path, "\" lacks the column ", quoted(headings[is.na(places)]), ". Copy it again.")
  }
  example <- replace(rep(list(""), max(places)), places[3], 0)
  table <- split_fields(text$lines, path, example, multi.line = FALSE, flush = TRUE)[places]
  names(table) <- names(headings)
  list2DF(append(table, list(centimorgans = 0 * table$position), 2))
}

# A block at a time, since the library gives doubles.
read_dosages <- function(pgen, samples, path) {
  numbers <- seq_len(pgenlibr::GetVariantCt(pgen))
  check_memory(
    2 * samples * length(numbers), paste0("The dosages in \"", path, "\""),
    "Keep fewer variants, with `plink2 --extract`"
  )
  dosages <- matrix(as.raw(0), 2 * samples, length(numbers))
  for (block in split(numbers, numbers %/% ceiling(2^17 / samples))) {
    dosages[, block] <- packed_dosages(reading(pgenlibr::ReadList(pgen, block), path))
  }
  dosages
}

packed_dosages <- function(values) {
  units <- as.integer(values * dosage_unit)
  writeBin(replace(units, is.na(units), as.integer(missing_dosage)), raw(), 2, "little")
}

# nolint start: object_name_linter. lintr cannot see the generics.

#' @export
take_samples.moce_dosages <- function(x, places) {
  x$dosages <- x$dosages[rbind(2 * places - 1, 2 * places)[TRUE], , drop = FALSE]
  NextMethod()
}

#' @export
take_variants.moce_dosages <- function(x, places, swapped = integer()) {
  x$dosages <- x$dosages[, places, drop = FALSE]
  x$dosages[, is.na(places)] <- packed_dosages(NA)
  x <- take_variants.moce_plink(x, places)
  for (block in split(swapped, seq_along(swapped) %/% ceiling(2^17 / nrow(x)))) {
    x$dosages[, block] <- packed_dosages(2 - filled_columns(list(x = x), block))
  }
  x
}

#' @export
stored_values.moce_dosages <- function(x) x$dosages

#' @export
on_demand_bytes.moce_dosages <- function(x) 2

# nolint end
