#' Genotypes from PLINK file sets
#'
#' Reads hard calls from a `.bed` with its `.bim` and `.fam`, or dosages from a `.pgen` with its
#' `.pvar` and `.psam`. Give the result to [moce()], [moce_scan()] or [predict.moce()] in place of a
#' matrix. `vignette("genomes")` is a worked analysis.
#'
#' Hard calls stay in their file. Each counts the first allele of the `.bim`, as PLINK 1.9's
#' `--recode A --keep-allele-order` does. Sex chromosomes count as they are stored: a male has 0 or
#' 2. A variant with a negative position, which PLINK would skip, is kept with a message.
#'
#' @section Dosages:
#' A `.pgen` needs the package pgenlibr. Its dosages are read into memory, in two bytes each and
#' without rounding, and a fit holds them. Each counts `ALT`, or all the alternatives together if
#' there are several. Convert other formats with one of these, which keep their dosages:
#' ```
#' plink2 --vcf study.vcf.gz dosage=DS --make-pgen --out study
#' plink2 --bcf study.bcf dosage=DS --make-pgen --out study
#' plink2 --bgen study.bgen ref-first --sample study.sample --make-pgen --out study
#' ```
#'
#' @section Names:
#' Rows are named by the samples' `id`, or by `family_id` if ids repeat. Columns are named by the
#' variants' `id`, or by `chromosome:position` where that is `"."`. Any names that still repeat go
#' through [make.unique()].
#'
#' A chromosome that is spelt in two ways, as `chr1` and `1` or as `X` and `23`, takes its first
#' spelling. Numbers past 22 stay apart from the letters unless each has its letter there too, since
#' other species have more autosomes. Lines that start with `#` are skipped.
#'
#' @section In a fit:
#' * Missing calls are filled from their neighbours on the chromosome, unless `impute` is given.
#' * Values are matched to the samples by their ids, so phenotype and covariate files need no
#'   sorting. [moce-samples] has the rule.
#' * Tables gain each variant's `chromosome`, `position` and counted `allele`, and the Manhattan
#'   plot and the hierarchy go by chromosome.
#' * A fit to a `.bed` holds the file's path. Its tables, sets, fitted values and plots need no
#'   file. A method that does says so if the file has moved or changed.
#' * `predict()` finds each variant among new genotypes by its two alleles, and its id, its position
#'   or both. It needs only those that the prediction uses, and says which counted the other allele.
#'
#' Time and memory grow with the square of the number of samples; `vignette("performance")` has the
#' limits.
#'
#' @param path The file set, or several of one format, such as one for each chromosome. They must
#'   have the same samples in the same order, and the first gives the phenotypes. Without an ending,
#'   it is the `.bed` if there is one, and otherwise the `.pgen`.
#' @param x The result of `read_plink()`.
#' @param i,j Samples and variants, chosen as for a matrix.
#' @param drop Not used: a part of the genotypes is always genotypes.
#' @param ... Not used.
#' @return A list of class `moce_plink`, with [dim()] and [dimnames()]. It is plain data:
#'   * `path`: each `.bed` or `.pgen` file.
#'   * `samples`: a data frame of `family`, `id`, `father`, `mother`, `sex` and `phenotype`, and
#'     `phenotype2` onwards for any further columns. Sex is 1 for `M` and 2 for `F`. PLINK's
#'     [missing codes][moce-samples] become `NA`. A `.psam` gives only the columns that it has, and
#'     each phenotype under its own heading too.
#'   * `variants`: a data frame of `chromosome`, `id`, `centimorgans`, `position`, the counted
#'     `allele` and the `other_allele`.
#'   * `rows`, `columns`: the places of those samples and variants in the files.
#'
#'   `[` takes a part, and `as.matrix()` gives its values.
#' @examples
#' genotypes <- read_plink(system.file("extdata", "cohort.bed", package = "moce"))
#' genotypes
#' as.matrix(genotypes[1:3, 1:4])
#' effect_sets(moce(genotypes, genotypes$samples$phenotype))
#' @order 1
#' @export
read_plink <- function(path) {
  if (!is.character(path) || length(path) == 0 || anyNA(path)) refuse("path", "file names", path)
  sets <- lapply(unname(path), read_file_set)
  paths <- vapply(sets, `[[`, "", "path")
  check_file_sets(sets, paths)
  samples <- sets[[1]]$samples
  # Often only the file set of X has the samples' sex.
  for (set in sets) samples$sex <- ifelse(is.na(samples$sex), set$samples$sex, samples$sex)
  tables <- lapply(sets, `[[`, "variants")
  variants <- list2DF(do.call(Map, c(c, tables, USE.NAMES = FALSE)))
  names(variants) <- names(tables[[1]])
  x <- list(
    path = paths, samples = samples, variants = variants, rows = seq_len(nrow(samples)),
    columns = seq_len(nrow(variants)), shape = c(nrow(samples), vapply(tables, nrow, 0L)),
    labels = list(sample_names(samples), variant_names(variants))
  )
  x$variants$chromosome <- unified_chromosomes(variants$chromosome)
  announce_unplaced(x$labels[[2]][variants$position < 0])
  if (is.null(sets[[1]][["dosages"]])) {
    x$checksums <- call_core(wrap__checksums, x, control = NULL)
    return(structure(x, class = "moce_plink"))
  }
  x$dosages <- Reduce(cbind, lapply(sets, `[[`, "dosages"))
  structure(x, class = c("moce_dosages", "moce_plink"))
}

# To PLINK such a position means that the variant is to be skipped, and to GEMMA that it is unknown.
announce_unplaced <- function(names) {
  if (length(names) == 0) return()
  inform(
    "Kept ", counted(length(names), "variant"), " with a negative position: ", quoted(names, 3),
    ". PLINK skips those, as `x[, x$variants$position >= 0]` would."
  )
}

read_file_set <- function(path) {
  files <- plink_files(path)
  if ("pgen" %in% names(files)) return(read_pgen_set(files))
  check_bed_header(files[["bed"]])
  samples <- read_fam(files[["fam"]])
  variants <- read_bim(files[["bim"]])
  check_bed_size(files, c(nrow(samples), nrow(variants)))
  check_last_samples(files, c(nrow(samples), nrow(variants)))
  list(path = normalizePath(files[["bed"]]), samples = samples, variants = variants)
}

check_file_sets <- function(sets, paths) {
  if (anyDuplicated(paths)) {
    abort("`path` has ", quoted(unique(paths[duplicated(paths)])), " twice. Give each set once.")
  }
  if (length(unique(endsWith(paths, ".pgen"))) > 1) {
    abort("`path` has both a .bed and a .pgen. Convert the first with `plink2 --make-pgen`.")
  }
  ids <- lapply(sets, function(set) paste(set$samples$family, set$samples$id))
  other <- Position(Negate(function(own) identical(own, ids[[1]])), ids)
  if (is.na(other)) return()
  unshared <- c(setdiff(ids[[1]], ids[[other]]), setdiff(ids[[other]], ids[[1]]))
  abort(
    "The file sets ", quoted(paths[c(1, other)]), if (length(unshared) == 0) {
      " have their samples in different orders. Sort each with `plink2 --indiv-sort natural"
    } else {
      paste0(
        " have different samples: only one has ", quoted(unshared, 3), ". Keep those that all ",
        "have, with `plink2 --keep <file>"
      )
    },
    if (endsWith(paths[1], ".pgen")) " --make-pgen`." else " --make-bed`."
  )
}
