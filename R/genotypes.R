# The methods of the genotypes that read_plink() returns.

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
  if (!missing(i)) x <- take_samples(x, plink_places(i, x$labels[[1]], "sample"))
  if (!missing(j)) x <- take_variants(x, plink_places(j, x$labels[[2]], "variant"))
  x
}

take_samples <- function(x, places) UseMethod("take_samples")

#' @export
take_samples.moce_plink <- function(x, places) {
  x[["rows"]] <- x$rows[places]
  x$samples <- table_rows(x$samples, places)
  x$labels[[1]] <- x$labels[[1]][places]
  x
}

# A place of NA gives missing calls. The result's `swapped` columns count the other allele.
take_variants <- function(x, places, swapped = integer()) UseMethod("take_variants")

#' @export
take_variants.moce_plink <- function(x, places, swapped = integer()) {
  x$columns <- x$columns[places]
  x$variants <- table_rows(x$variants, places)
  x$labels[[2]] <- x$labels[[2]][places]
  x$swapped <- which(xor(places %in% x$swapped, seq_along(places) %in% swapped))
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
  zero <- if (inherits(x, "moce_dosages")) 0 else 0L
  check_memory(
    prod(dim(x)) * if (is.integer(zero)) 4 else 8, "A matrix of these genotypes",
    "Take a part first, with `x[, j]`"
  )
  counts <- matrix(zero, nrow(x), ncol(x), dimnames = dimnames(x))
  call_core(wrap__copy_columns, list(x = x), seq_len(ncol(x)), counts, control = NULL)
  counts
}

#' @rdname read_plink
#' @export
print.moce_plink <- function(x, ...) {
  warn_of_dots(...)
  say(
    if (inherits(x, "moce_dosages")) "Dosages of " else "Genotypes of ",
    counted(nrow(x), "sample"), " at ", counted(ncol(x), "variant"), " on ",
    counted(length(unique(x$variants$chromosome)), "chromosome"), ", in ",
    enumerate(basename(x$path), 3)
  )
  say("$samples: ", enumerate(names(x$samples), 8))
  say("$variants: ", enumerate(names(x$variants), 8))
  invisible(x)
}

#' @export
cbind.moce_plink <- function(...) {
  abort(
    "Genotypes in files cannot be bound. Give several file sets to one call, as in ",
    "`read_plink(c(\"chr1\", \"chr2\"))`, and further columns to moce() as `covariates`."
  )
}

#' @export
rbind.moce_plink <- function(...) {
  abort("Genotypes in files cannot be bound. Merge their samples first, with `plink --bmerge`.")
}

# nolint start: object_name_linter, object_length_linter. lintr cannot see the generics.

#' @export
as_storage.moce_plink <- function(x, arg) x

#' @export
as_numeric_matrix.moce_plink <- function(x, arg) {
  abort("`", arg, "` may not be genotypes in a file. Read them with as.matrix().")
}

#' @export
stored_values.moce_plink <- function(x) NULL

#' @export
on_demand_bytes.moce_plink <- function(x) 0.25

#' @export
default_impute.moce_plink <- function(x) "neighbours"

#' @export
samples_of.moce_plink <- function(x) x$samples

#' @export
variants_of.moce_plink <- function(x) x$variants

# nolint end
