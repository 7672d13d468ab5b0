# Finding and checking the three files of a PLINK set.

plink_formats <- list(
  bed = c(bed = ".bed", bim = ".bim", fam = ".fam"),
  pgen = c(pgen = ".pgen", pvar = ".pvar", psam = ".psam")
)

plink_files <- function(path) {
  stem <- sub("\\.(bed|bim|fam|pgen|pvar|pvar\\.zst|psam)$", "", path.expand(path))
  is_there <- function(endings) utils::file_test("-f", paste0(stem, endings))
  is_pgen <- grepl("\\.(pgen|pvar|pvar\\.zst|psam)$", path) ||
    !grepl("\\.(bed|bim|fam)$", path) && !is_there(".bed") && is_there(".pgen")
  endings <- plink_formats[[1 + is_pgen]]
  if (is_pgen) {
    # `plink2 --make-bpgen` writes PLINK 1's tables. Beside a .bed, those are the .bed's own.
    older <- if (!is_there(".bed")) c(".bim", ".fam")
    others <- list(c(".pvar", ".pvar.zst", older[1]), c(".psam", older[2]))
    endings[-1] <- vapply(others, function(own) c(own[is_there(own)], own)[1], "")
  }
  files <- stats::setNames(paste0(stem, endings), names(endings))
  if (!is_there(endings[1])) refuse_other_formats(stem)
  if (!all(is_there(endings))) {
    abort(
      "Cannot find ", quoted(files[!is_there(endings)]), ". A PLINK file set is ",
      enumerate(paste("a", plink_formats[[1 + is_pgen]])), " with one name, in one folder. Check ",
      "the path, and that none of them is compressed."
    )
  }
  files
}

refuse_other_formats <- function(stem) {
  endings <- c(".vcf", ".vcf.gz", ".bcf", ".bgen", ".ped")
  ending <- endings[endsWith(stem, endings)]
  stem <- substr(stem, 1, nchar(stem) - sum(nchar(ending)))
  ending <- c(ending, endings[file.exists(paste0(stem, endings))])[1]
  if (is.na(ending)) return()
  file <- function(ending) shQuote(paste0(stem, ending))
  options <- switch(ending,
    .ped = paste("--pedmap", file(""), "--make-bed"),
    .bgen = paste("--bgen", file(ending), "ref-first --sample", file(".sample"), "--make-pgen"),
    paste(if (ending == ".bcf") "--bcf" else "--vcf", file(ending), "dosage=DS --make-pgen")
  )
  abort(
    "\"", stem, ending, "\" is not in PLINK's binary formats. Convert it with `plink2 ", options,
    " --out ", file(""), "`", if (ending != ".ped") ", which keeps any dosages", "."
  )
}

check_bed_header <- function(path) {
  header <- as.integer(reading(readBin(path, "raw", 3), path))
  if (identical(header, c(108L, 27L, 1L))) return()
  stem <- shQuote(sub("\\.bed$", "", path))
  abort("\"", path, "\" ", if (identical(header, c(108L, 27L, 0L))) {
    paste0(
      "is in sample-major order. Rewrite it with `plink2 --bfile ", stem,
      " --make-bed --out by_variant`."
    )
  } else {
    paste(
      "does not start with the magic number of PLINK's genotypes (6c 1b 01). It may be compressed,",
      "or a BED file of regions. Make the set again with `plink2 --make-bed`."
    )
  })
}

check_bed_size <- function(files, shape) {
  expected <- 3 + ceiling(shape[1] / 4) * shape[2]
  size <- file.size(files[["bed"]])
  if (size == expected) return()
  abort(
    "\"", files[["bed"]], "\" has ", counted(size, "byte"), ", but the ",
    counted(shape[1], "sample"), " of its .fam and the ", counted(shape[2], "variant"),
    " of its .bim need ", big_number(expected), ". It is cut short, or the tables are another ",
    "set's or were edited. Copy all three again."
  )
}

# A byte holds four samples, so a .fam with a line too many or too few can pass the check of sizes.
# But PLINK leaves the spare bits zero, and a real sample's calls vary.
check_last_samples <- function(files, shape) {
  width <- ceiling(shape[1] / 4)
  count <- min(shape[2], 1000, 2^24 %/% width)
  bytes <- reading(readBin(files[["bed"]], "raw", 3 + width * count), files[["bed"]])
  calls <- function(sample) {
    places <- 3 + width * (seq_len(count) - 1) + ceiling(sample / 4)
    as.integer(bytes[places]) %/% 4^((sample - 1) %% 4) %% 4
  }
  is_short <- shape[1] %% 4 > 0 && length(unique(calls(shape[1] + 1))) > 1
  is_long <- count >= 100 && all(calls(shape[1]) == 0) && mean(calls(1) == 0) < 0.8
  if (is_short || is_long) {
    abort(
      "\"", files[["fam"]], "\" seems to have a line too ", if (is_short) "few" else "many",
      " for its .bed, which would give samples one another's genotypes. If it was edited, copy it ",
      "again, and drop samples with `plink2 --remove`."
    )
  }
}

# Turns any complaint about a file into an error that names it.
reading <- function(value, path) {
  refuse_file <- function(cause) {
    abort(
      "Could not read \"", path, "\": ", trimws(conditionMessage(cause)), ". Check its format, ",
      "and that it is not cut short."
    )
  }
  tryCatch(value, warning = refuse_file, error = refuse_file)
}
