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

is_plink <- function(x) inherits(x, "moce_plink")

#' @export
dim.moce_plink <- function(x) c(length(x$rows), length(x$columns))

#' @export
dimnames.moce_plink <- function(x) x$labels

#' @rdname read_plink
#' @export
`[.moce_plink` <- function(x, i, j, ..., drop = FALSE) {
  if (nargs() != 3 + !missing(drop)) {
    abort("Genotypes take two indices, as in `x[samples, ]` or `x[, variants]`.")
  }
  if (!missing(i)) {
    i <- plink_places(i, x$labels[[1]], "sample")
    x[["rows"]] <- x$rows[i]
    x$samples <- table_rows(x$samples, i)
    x$labels[[1]] <- x$labels[[1]][i]
  }
  if (!missing(j)) {
    j <- plink_places(j, x$labels[[2]], "variant")
    x$columns <- x$columns[j]
    x$variants <- table_rows(x$variants, j)
    x$labels[[2]] <- x$labels[[2]][j]
    x$swapped <- which(j %in% x$swapped)
  }
  x
}

table_rows <- function(table, rows) list2DF(lapply(table, `[`, rows))

plink_places <- function(index, names, noun) {
  if (is.factor(index)) index <- as.character(index)
  if (is.logical(index) && !length(index) %in% c(1, length(names))) {
    refuse("[", paste("given TRUE or FALSE for each of the", counted(length(names), noun)), index)
  }
  find <- function() if (is.character(index)) match(index, names) else seq_along(names)[index]
  places <- explaining(find(), "[")
  if (anyNA(places)) {
    unknown <- if (length(index) == length(places)) unique(index[is.na(places)]) else NA
    abort("The genotypes have no ", noun, " ", quoted(unknown), ". Choose among their dimnames().")
  }
  places
}

#' @rdname read_plink
#' @export
as.matrix.moce_plink <- function(x, ...) {
  check_no_dots(...)
  check_memory(4 * prod(dim(x)), "A matrix of these genotypes", "Take a part first, with `x[, j]`")
  counts <- allocated(matrix(0L, nrow(x), ncol(x), dimnames = dimnames(x)), 4 * prod(dim(x)))
  call_core(core_copy_columns, list(x = x), seq_len(ncol(x)), counts, control = NULL)
  counts
}

#' @rdname read_plink
#' @export
print.moce_plink <- function(x, ...) {
  warn_of_dots(...)
  say(
    "Genotypes of ", counted(nrow(x), "sample"), " at ", counted(ncol(x), "variant"), " on ",
    counted(length(unique(x$variants$chromosome)), "chromosome"), ", in ", basename(x$path)
  )
  say("$samples: ", enumerate(names(x$samples), 8))
  say("$variants: ", enumerate(names(x$variants), 8))
  invisible(x)
}
