# The kinds of x that the core reads in place: a numeric or logical matrix, a dgCMatrix, genotypes
# in a file, and any of those with further columns beside it. Whatever differs between them is a
# generic here, whose default serves a plain matrix. genotypes.R has the methods for genotypes.

# nolint start: object_name_linter. Matrix fixes the names of its classes.

# `x` as one of those kinds.
as_storage <- function(x, arg) UseMethod("as_storage")

#' @export
as_storage.default <- function(x, arg) as_numeric_matrix(x, arg)

#' @export
as_storage.sparseMatrix <- function(x, arg) {
  x <- methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix")
  explaining(methods::validObject(x), arg)
  x
}

# The values that `x` holds in memory, or NULL if they stay in a file.
stored_values <- function(x) UseMethod("stored_values")

#' @export
stored_values.default <- function(x) x

#' @export
stored_values.dgCMatrix <- function(x) x@x

# The bytes for each value that a fit needs when it reads `x` anew in each pass.
on_demand_bytes <- function(x) UseMethod("on_demand_bytes")

#' @export
on_demand_bytes.default <- function(x) 2

#' @export
on_demand_bytes.dgCMatrix <- function(x) if (6 * length(x@x) < prod(dim(x))) 0 else 2

# nolint end

#' @export
on_demand_bytes.moce_joined <- function(x) on_demand_bytes(x$left)

# How missing values are filled if the call does not say.
default_impute <- function(x) UseMethod("default_impute")

#' @export
default_impute.default <- function(x) FALSE

# A table of what is known of each row, or NULL.
samples_of <- function(x) UseMethod("samples_of")

#' @export
samples_of.default <- function(x) NULL

# A table of each column's place and alleles, or NULL. Further columns have no row in it.
variants_of <- function(x) UseMethod("variants_of")

#' @export
variants_of.default <- function(x) NULL

#' @export
variants_of.moce_joined <- function(x) variants_of(x$left)

bind_columns <- function(x, further) {
  if (inherits(x, "moce_joined")) return(bind_columns(x$left, cbind(x$right, further)))
  structure(list(left = x, right = further), class = "moce_joined")
}

#' @export
dim.moce_joined <- function(x) dim(x$left) + c(0L, ncol(x$right))

# The x without any further columns.
main_part <- function(x) if (inherits(x, "moce_joined")) x$left else x

# Whether a fit reads x in each pass, and stores neither a copy in doubles nor W. Unless the data
# are wide, the scores take as much room as those anyway. A tiny copy costs nothing. Doubles gain
# only by the default's rounded products, and keep every digit until a fit takes a tenth of a
# second.
is_on_demand <- function(input, method) {
  rows <- as.double(sum(input$used))
  values <- rows * ncol(input$x)
  if (ncol(input$x) < 2 * rows || method == "nodewise") return(FALSE)
  if (!is.double(main_part(input$x))) return(values > 1e4)
  # Each pass would absorb these again.
  has_effects <- any(lengths(input[c("absorb", "strata", "starts", "random")]) > 0)
  method == "soft" && rows * values > 1e9 && !has_effects
}
