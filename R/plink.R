#' Genotypes from a PLINK file set
#'
#' Reads the `.bim` and `.fam` tables, and leaves the genotypes in the `.bed` file. Give the result
#' to [moce()], [moce_scan()] or [predict.moce()] in place of a matrix. `vignette("genomes")` is a
#' worked analysis.
#'
#' Each value counts the first allele of the `.bim`, as PLINK 1.9's `--recode A
#' --keep-allele-order` does. Sex chromosomes count as they are stored: a male has 0 or 2.
#'
#' @section Names:
#' Rows are named by the samples' `id`, or by `family_id` if ids repeat. Columns are named by the
#' variants' `id`, or by `chromosome:position` where that is `"."`. Any names that still repeat go
#' through [make.unique()].
#'
#' @section In a fit:
#' * Missing calls are filled from their neighbours on the chromosome, unless `impute` is given.
#' * If `y`, `covariates`, `weights`, `offset`, `cluster`, `absorb` or `strata` has names, it is
#'   matched to the samples by name. Samples without a response or a covariate are left out.
#' * Tables gain each variant's `chromosome`, `position` and counted `allele`, and the Manhattan
#'   plot and the hierarchy go by chromosome.
#' * The fit holds the file's path. Its tables, sets and plots need no file. A method that does says
#'   so if the file has moved or changed.
#' * New genotypes for `predict()` are matched by name, and may count the other allele.
#'
#' Time and memory grow with the square of the number of samples; `vignette("performance")` has the
#' limits.
#'
#' @param path The file set, with or without `.bed`.
#' @param x The result of `read_plink()`.
#' @param i,j Samples and variants, chosen as for a matrix.
#' @param drop Not used: a part of the genotypes is always genotypes.
#' @param ... Not used.
#' @return A list of class `moce_plink`, with [dim()] and [dimnames()]. It is plain data:
#'   * `path`: the `.bed` file.
#'   * `samples`: a data frame of `family`, `id`, `father`, `mother`, `sex` and `phenotype`, and
#'     `phenotype2` onwards for any further columns. The code -9 becomes `NA`, and so does 0 among
#'     PLINK's codes for controls (1) and cases (2).
#'   * `variants`: a data frame of `chromosome`, `id`, `centimorgans`, `position`, the counted
#'     `allele` and the `other_allele`.
#'   * `rows`, `columns`: the lines of the two files that those tables hold.
#'
#'   `[` takes a part without reading it, and `as.matrix()` reads it as integers.
#' @examples
#' genotypes <- read_plink(system.file("extdata", "cohort.bed", package = "moce"))
#' genotypes
#' as.matrix(genotypes[1:3, 1:4])
#' effect_sets(moce(genotypes, genotypes$samples$phenotype))
#' @order 1
#' @export
read_plink <- function(path) {
  files <- plink_files(path)
  check_bed_header(files[["bed"]])
  samples <- read_fam(files[["fam"]])
  variants <- read_bim(files[["bim"]])
  shape <- c(nrow(samples), nrow(variants))
  check_bed_size(files, shape)
  x <- list(
    path = normalizePath(files[["bed"]]), samples = samples, variants = variants,
    rows = seq_len(shape[1]), columns = seq_len(shape[2]), shape = shape,
    labels = list(sample_names(samples), variant_names(variants))
  )
  x$checksums <- call_core(core_checksums, x, control = NULL)
  structure(x, class = "moce_plink")
}
