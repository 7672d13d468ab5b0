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
# wide, the scores take as much room as those anyway. A tiny copy costs nothing. Doubles gain only
# by the default's rounded products, and keep every digit until a fit takes a tenth of a second.
is_streamed <- function(input, method) {
  rows <- as.double(sum(input$used))
  values <- rows * ncol(input$x)
  if (ncol(input$x) < 2 * rows || method == "nodewise") return(FALSE)
  if (!is.double(main_part(input$x))) return(values > 1e4)
  # Each pass would absorb these again.
  has_effects <- length(c(input$absorb, input[["strata"]], input[["starts"]])) > 0
  method == "soft" && rows * values > 1e9 && !has_effects
}

# The bytes for each value that the passes of such a fit hold.
streamed_bytes <- function(x) {
  x <- main_part(x)
  if (is_plink(x)) return(0.25)
  if (inherits(x, "dgCMatrix") && 6 * length(x@x) < prod(dim(x))) 0 else 2
}
