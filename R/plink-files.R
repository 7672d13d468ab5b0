# Finding, checking and reading the three files of a PLINK set.

plink_files <- function(path) {
  if (!is.character(path) || length(path) != 1 || is.na(path)) refuse("path", "one file name", path)
  stem <- sub("\\.(bed|bim|fam)$", "", path.expand(path))
  files <- c(bed = ".bed", bim = ".bim", fam = ".fam")
  files[] <- paste0(stem, files)
  is_absent <- !utils::file_test("-f", files)
  if (is_absent[1]) refuse_other_formats(stem)
  if (any(is_absent)) {
    abort(
      "Cannot find ", quoted(files[is_absent]), ". A PLINK file set is a .bed, a .bim and a .fam ",
      "with one name, in one folder. Check the path, and that none of them is compressed."
    )
  }
  files
}

refuse_other_formats <- function(stem) {
  options <- c(
    .pgen = "pfile", .pvar = "pfile", .psam = "pfile", .vcf = "vcf", .vcf.gz = "vcf", .bcf = "bcf",
    .ped = "pedmap"
  )
  ending <- names(options)[endsWith(stem, names(options))]
  stem <- substr(stem, 1, nchar(stem) - sum(nchar(ending)))
  ending <- c(ending, names(options)[file.exists(paste0(stem, names(options)))])[1]
  if (is.na(ending)) return()
  input <- paste0(stem, if (options[[ending]] %in% c("vcf", "bcf")) ending)
  abort(
    "\"", stem, ending, "\" is not in PLINK 1's binary format. Convert it with `plink2 --",
    options[[ending]], " ", shQuote(input), " --max-alleles 2 --make-bed --out ", shQuote(stem),
    "`."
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

# Turns any complaint about a file into an error that names it.
reading <- function(value, path) {
  refuse_file <- function(cause) {
    abort("Could not read \"", path, "\": ", conditionMessage(cause), ". Check its format.")
  }
  tryCatch(value, warning = refuse_file, error = refuse_file)
}

# The columns of a table whose fields are apart by tabs or spaces. `describe` takes their number,
# and gives a named example of each.
read_fields <- function(path, describe) {
  fields <- function(...) {
    reading(scan(path, ..., quote = "", na.strings = character(), quiet = TRUE), path)
  }
  first <- fields("", n = 1)
  if (length(first) == 0) abort("\"", path, "\" is empty. Copy the file set again.")
  opening <- reading(readLines(path, 100, warn = FALSE), path)
  opening <- grep("\\S", opening, value = TRUE, useBytes = TRUE)[1]
  count <- length(gregexpr("\\S+", opening, useBytes = TRUE)[[1]])
  if (count < 5) {
    abort("\"", path, "\" starts with a line of ", counted(count, "field"), ". The format has six.")
  }
  columns <- fields(describe(count), multi.line = FALSE)
  # An editor's byte order mark is no part of the first field.
  columns[[1]][1] <- sub("^\\xef\\xbb\\xbf", "", columns[[1]][1], perl = TRUE, useBytes = TRUE)
  list2DF(columns)
}

read_bim <- function(path) {
  example <- list(
    chromosome = "", id = "", centimorgans = 0, position = 0, allele = "", other_allele = ""
  )
  # PLINK also takes a table without the genetic map.
  table <- read_fields(path, function(count) {
    if (count == 5) example[-3] else c(example, rep(list(""), count - 6))
  })
  table$centimorgans <- table$centimorgans %||% 0
  table[names(example)]
}

read_fam <- function(path) {
  names <- c("family", "id", "father", "mother", "sex", "phenotype")
  table <- read_fields(path, function(count) {
    further <- sprintf("phenotype%d", seq_len(max(count - 6, 0)) + 1)
    stats::setNames(rep(list(""), count), c(names, further)[seq_len(count)])
  })
  table$sex <- match(suppressWarnings(as.numeric(table$sex)), 1:2)
  table$phenotype <- table[["phenotype"]] %||% "NA"
  table[-(1:5)] <- lapply(table[-(1:5)], read_phenotype)
  table
}

read_phenotype <- function(text) {
  text[text %in% c("NA", "na", "nan", "NaN", ".", "-9")] <- NA
  values <- suppressWarnings(as.numeric(text))
  if (any(is.na(values) & !is.na(text))) return(text)
  is_case_control <- all(values %in% c(0:2, -9, NA)) && 2 %in% values
  replace(values, values %in% c(-9, if (is_case_control) 0), NA)
}

sample_names <- function(samples) {
  if (!anyDuplicated(samples$id)) return(samples$id)
  make.unique(paste(samples$family, samples$id, sep = "_"))
}

variant_names <- function(variants) {
  names <- variants$id
  blank <- which(names == ".")
  if (length(blank) > 0) {
    names[blank] <- sprintf("%s:%.0f", variants$chromosome[blank], variants$position[blank])
  }
  if (anyDuplicated(names)) make.unique(names) else names
}
