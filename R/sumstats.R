#' Write summary statistics for other tools
#'
#' Writes the [marginal_tests()] of genotypes as a file that the GWAS Catalog, LD score regression
#' or GCTA can read.
#'
#' * `"gwas-ssf"` is the Catalog's standard: `chromosome`, `base_pair_location`, `effect_allele`,
#'   `other_allele`, `beta`, `standard_error`, `effect_allele_frequency`, `p_value`, `rsid` and `n`.
#' * `"ldsc"` is for `ldsc.py` and `munge_sumstats.py`: `SNP`, `A1`, `A2`, `N`, `Z`, `P` and `FRQ`.
#' * `"cojo"` is for `gcta --cojo-file`: `SNP`, `A1`, `A2`, `freq`, `b`, `se`, `p` and `N`.
#'
#' Fields are apart by tabs. The effect is that of the counted allele, which is `A1`, and in a
#' family it is a logarithm of a ratio. `Z` is the normal deviate that has the test's p-value. A
#' p-value too small for a double is written in full, as `2.5e-400`.
#'
#' A variant that the format cannot hold is left out, with a message: one without an estimate or
#' with several alternative alleles, and for COJO one with under ten calls. GWAS-SSF also needs a
#' position, alleles of A, C, G and T, and a human chromosome, of which it numbers X, Y and MT as
#' 23, 24 and 25. Its file of metadata is not written.
#'
#' @param tests The result of [marginal_tests()] for a fit to [read_plink()]'s genotypes, or any
#'   table with those columns.
#' @param file The path to write. One that ends in `.gz` is compressed.
#' @param format The format.
#' @return The table that was written, as text, invisibly.
#' @examples
#' cohort <- read_plink(system.file("extdata", "cohort.bed", package = "moce"))
#' tests <- marginal_tests(moce(cohort, cohort$samples$phenotype))
#' file <- tempfile(fileext = ".tsv")
#' write_sumstats(tests, file)
#' writeLines(readLines(file, 3))
#' @export
write_sumstats <- function(tests, file, format = c("gwas-ssf", "ldsc", "cojo")) {
  format <- choose_one(format, eval(formals()$format), "format")
  check_sumstats(tests, format)
  if (!is.character(file) || length(file) != 1 || is.na(file) || !nzchar(file)) {
    refuse("file", "one path", file)
  }
  if (file %in% eval(formals()$format)) {
    abort("`file` is \"", file, "\", which names a format. Give a path, and then the `format`.")
  }
  # read.csv() takes a column of nothing but T for TRUE.
  for (name in c("allele", "other_allele")) tests[[name]] <- sub("^TRUE$", "T", tests[[name]])
  tests <- writable_variants(tests, format)
  # The user may have changed the p-values, as for genomic control.
  logs <- ifelse(tests$p.value < 1e-300, tests$log10.p.value, log10(tests$p.value))
  number <- function(values) sprintf("%.7g", as.double(values))
  shared <- list(SNP = tests$term, A1 = toupper(tests$allele), A2 = toupper(tests$other_allele))
  n <- sprintf("%.0f", as.double(tests$n))
  p <- p_value_text(logs)
  table <- list2DF(switch(format,
    `gwas-ssf` = list(
      chromosome = catalog_chromosomes(tests$chromosome),
      base_pair_location = sprintf("%.0f", as.double(tests$position)),
      effect_allele = shared$A1, other_allele = shared$A2, beta = number(tests$estimate),
      standard_error = number(tests$std.error), effect_allele_frequency = number(tests$frequency),
      p_value = p, rsid = ifelse(grepl("^rs[0-9]+$", tests$term), paste(tests$term), "#NA"), n = n
    ),
    ldsc = c(shared, list(
      N = n, Z = number(sign(tests$estimate) * normal_deviates(logs)), P = p,
      FRQ = number(tests$frequency)
    )),
    cojo = c(shared, list(
      freq = number(tests$frequency), b = number(tests$estimate), se = number(tests$std.error),
      p = p, N = n
    ))
  ))
  write_tab_separated(table, file)
  invisible(table)
}

check_sumstats <- function(tests, format) {
  if (!is.data.frame(tests)) refuse("tests", "the result of marginal_tests()", tests)
  numbers <- c(
    "frequency", "n", "estimate", "std.error", "p.value", "log10.p.value",
    if (format == "gwas-ssf") "position"
  )
  needed <- c("term", if (format == "gwas-ssf") "chromosome", "allele", "other_allele", numbers)
  absent <- setdiff(needed, names(tests))
  if (length(absent) > 0) {
    abort(
      "`tests` has no column ", quoted(absent, Inf), ". Give marginal_tests() of a fit to the ",
      "genotypes of read_plink(), or add that."
    )
  }
  are_text <- !vapply(tests[numbers], is.numeric, NA)
  if (any(are_text)) abort("In `tests`, ", quoted(numbers[are_text]), " must hold numbers.")
  if (length(unique(tests[["response"]])) > 1) {
    abort("`tests` has several responses, and a file holds one. Write each of split(tests, ...).")
  }
}

writable_variants <- function(tests, format) {
  alleles <- toupper(paste0(tests$allele, tests$other_allele))
  numbers <- tests[c("estimate", "std.error", "p.value", "frequency", "n")]
  faults <- list(
    `without an estimate` = !is.finite(rowSums(numbers)),
    `with several alternative alleles` = grepl(",", alleles, fixed = TRUE),
    `with under ten calls` = format == "cojo" & tests$n < 10
  )
  if (format == "gwas-ssf") {
    faults <- c(faults, list(
      `on no human chromosome` = is.na(catalog_chromosomes(tests$chromosome)),
      `without a position` = is.na(tests$position) | tests$position <= 0,
      `with alleles other than A, C, G and T` = grepl("[^ACGT]", alleles)
    ))
  }
  # Each variant's first fault, or else the place after them all.
  first <- rep(length(faults) + 1, nrow(tests))
  for (k in rev(seq_along(faults))) first[which(faults[[k]])] <- k
  counts <- tabulate(first, length(faults))
  causes <- enumerate(paste(vapply(counts, counted, "", "variant"), names(faults))[counts > 0], Inf)
  if (sum(counts) == nrow(tests)) {
    abort(
      "`tests` has no variant that \"", format, "\" can hold", if (nrow(tests) > 0) ", with ",
      causes, ". Mend that in the .bim, or choose another `format`."
    )
  }
  if (any(counts > 0)) inform("Left out ", causes, ".")
  tests[first > length(faults), ]
}

# PLINK's 25 is the part of X that pairs with Y, and its 26 is MT.
catalog_chromosomes <- function(labels) {
  distinct <- unique(labels)
  bare <- bare_chromosomes(distinct)
  numbers <- suppressWarnings(as.numeric(bare))
  if (any(numbers > 26, na.rm = TRUE) || all(c("23", "X") %in% bare)) {
    abort("`tests` has over 22 autosomes, and GWAS-SSF is for humans. Choose another `format`.")
  }
  codes <- c(stats::setNames(c(1:24, 23, 25), 1:26), PAR1 = 23, PAR2 = 23)
  as.character(codes[chromosome_keys(distinct)])[match(labels, distinct)]
}

p_value_text <- function(logs) {
  shift <- pmin(0, floor(logs) + 1) * (logs < -300)
  text <- sprintf("%.6e", 10^(logs - shift))
  sprintf("%se%+03.0f", sub("e.*", "", text), as.numeric(sub(".*e", "", text)) + shift)
}

normal_deviates <- function(logs) -stats::qnorm(logs * log(10) - log(2), log.p = TRUE)

# In binary mode, lines end alike on every system.
write_tab_separated <- function(table, path) {
  connection <- tryCatch(
    if (endsWith(path, ".gz")) gzfile(path, "wb") else file(path, "wb"),
    condition = function(cause) {
      abort("Could not write `file`: ", conditionMessage(cause), ". Check its folder.")
    }
  )
  on.exit(close(connection))
  utils::write.table(table, connection, quote = FALSE, sep = "\t", row.names = FALSE)
}
