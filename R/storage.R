# The kinds of x that the core reads in place: a numeric or logical matrix, a dgCMatrix, genotypes
# in a file, and any of those with further columns beside it.

as_sparse <- function(x, arg) {
  x <- methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix")
  explaining(methods::validObject(x), arg)
  x
}

bind_columns <- function(x, further) {
  structure(list(left = x, right = further), class = "moce_joined")
}

#' @export
dim.moce_joined <- function(x) dim(x$left) + c(0L, ncol(x$right))

# The x without any further columns.
main_part <- function(x) if (inherits(x, "moce_joined")) x$left else x

# Whether a fit reads x in each pass, and holds neither a copy in doubles nor W. Unless the data are
# wide, the scores take as much room as those anyway. A tiny copy costs nothing.
is_streamed <- function(x, rows, method) {
  !is.double(main_part(x)) && ncol(x) >= 2 * rows && ncol(x) > 1e4 / rows && method != "nodewise"
}

# The bytes for each value that the passes of such a fit hold.
streamed_bytes <- function(x) {
  x <- main_part(x)
  if (is_plink(x)) return(0.25)
  if (inherits(x, "dgCMatrix") && 6 * length(x@x) < prod(dim(x))) 0 else 2
}
