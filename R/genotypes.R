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
  counts <- matrix(0L, nrow(x), ncol(x), dimnames = dimnames(x))
  call_core(wrap__copy_columns, list(x = x), seq_len(ncol(x)), counts, control = NULL)
  counts
}

#' @rdname read_plink
#' @export
print.moce_plink <- function(x, ...) {
  warn_of_dots(...)
  say(
    "Genotypes of ", counted(nrow(x), "sample"), " at ", counted(ncol(x), "variant"), " on ",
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
