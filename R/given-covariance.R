# A covariance matrix that the user gives in place of the fit's own.

with_covariance <- function(fit, covariance, arg) {
  if (length(dim(covariance)) == 2 || is_number(covariance)) covariance <- as.matrix(covariance)
  if (!is.matrix(covariance) || !is.numeric(covariance) || nrow(covariance) != ncol(covariance)) {
    refuse(arg, "a square matrix, or a function that returns one", covariance)
  }
  rows <- covariance_rows(covariance, fit, arg)
  fit$standard_errors <- sqrt(diag(covariance, names = FALSE))[rows]
  fit$score_ratios[] <- 1
  # The intervals are then Wald's, however weak the instruments.
  structure(fit, class = setdiff(class(fit), "moce_instrumented"))
}

# Where each of the fit's columns is in the matrix.
covariance_rows <- function(covariance, fit, arg) {
  names <- fit$layout$names
  given <- colnames(covariance)
  if (ncol(covariance) == length(names) && (is.null(given) || identical(given, names))) {
    return(seq_along(names))
  }
  if (is.null(given) || anyDuplicated(names) || !any(names %in% given)) {
    abort(
      "`", arg, "` does not match the fit's columns. Give a row and a column for each, in order."
    )
  }
  match(names, given)
}
