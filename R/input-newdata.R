# New rows, built into x as the fit's own were.

new_design <- function(fit, newdata) {
  if (fit$recipe$kind != "matrix" || is.data.frame(newdata)) {
    check_memory(
      24 * NROW(newdata) * length(fit$layout$names),
      paste("Predicting", counted(NROW(newdata), "row")), "Predict fewer at a time"
    )
  }
  switch(fit$recipe$kind,
    matrix = new_matrix_design(fit, newdata),
    frame = new_frame_design(fit$recipe, newdata),
    formula = new_formula_design(fit$recipe, newdata)
  )
}

# Where each of the `wanted` columns is among those of `newdata`.
match_columns <- function(wanted, names, count, arg = "newdata") {
  if (is.null(names) || identical(names, wanted)) {
    if (count != length(wanted)) {
      abort("`", arg, "` has ", counted(count, "column"), ". Give the fit's ", length(wanted), ".")
    }
    return(seq_len(count))
  }
  absent <- setdiff(wanted, names)
  if (length(absent) > 0) {
    abort(
      "`newdata` lacks ", counted(length(absent), "column"), ": ", quoted(absent), ". Add them."
    )
  }
  repeated <- intersect(wanted, c(wanted[duplicated(wanted)], names[duplicated(names)]))
  if (length(repeated) > 0) {
    abort(
      "`newdata` cannot be matched by name, since the name ", quoted(repeated), " is repeated. ",
      "Give exactly the fit's columns, in their order."
    )
  }
  match(wanted, names)
}

new_matrix_design <- function(fit, newdata) {
  wanted <- fit$layout$names
  # A vector is one row, unless the fit has one column.
  if (is.numeric(newdata) && is.null(dim(newdata)) && length(wanted) > 1) newdata <- t(newdata)
  if (is.data.frame(newdata)) {
    codings <- stats::setNames(as.list(rep(1, length(wanted))), wanted)
    return(new_frame_design(list(codings = codings), newdata, by_name = fit$recipe$has_names))
  }
  design <- matrix_design(newdata, "newdata")
  replace(design, "x", list(on_own_columns(design, fit)))
}

# The new `design`'s x, with the fit's columns in the fit's order.
on_own_columns <- function(design, fit) {
  x <- design$x
  own <- main_part(fit[["source"]]$x)
  if (!is.null(variants_of(own)) && !is.null(variants_of(x))) return(on_own_variants(x, own, fit))
  names <- if (fit$recipe$has_names && design$recipe$has_names) design$layout$names
  columns <- match_columns(fit$layout$names, names, ncol(x))
  if (identical(columns, seq_len(ncol(x)))) x else x[, columns, drop = FALSE]
}

as_new_frame <- function(newdata) {
  newdata <- plain_table(newdata, "newdata")
  if (is.data.frame(newdata)) return(newdata)
  if (!is.list(newdata) || is_table(newdata)) {
    return(as.data.frame(as_numeric_matrix(newdata, "newdata")))
  }
  rows <- unique(vapply(newdata, NROW, 0L))
  if (length(rows) != 1) refuse("newdata", "a data frame, or a list of equal lengths", newdata)
  structure(newdata, row.names = .set_row_names(rows), class = "data.frame")
}

new_frame_design <- function(recipe, newdata, by_name = TRUE) {
  by_name <- by_name && (is.list(newdata) || !is.null(colnames(newdata)))
  newdata <- as_new_frame(newdata)
  wanted <- names(recipe$codings)
  columns <- match_columns(wanted, if (by_name) names(newdata), length(newdata))
  blocks <- encode_variables(as.list(newdata)[columns], recipe$codings)
  c(bind_blocks(blocks, wanted, nrow(newdata)), list(row_names = row_names_of(newdata)))
}

new_formula_design <- function(recipe, newdata) {
  newdata <- with_bundles(plain_data(as_new_frame(newdata)), recipe[["bundles"]])
  match_columns(c(recipe$needed, names(recipe$codings)), names(newdata), length(newdata))
  plain <- as.list(newdata)[names(recipe$codings)]
  compound <- evaluate_terms(recipe$terms, newdata, "newdata", plain)
  if (length(compound) > 0 && nrow(compound) != nrow(newdata)) {
    abort("`newdata` lacks ", quoted(names(compound)), ". Fit with columns of `data` only.")
  }
  design <- formula_design(recipe, compound, plain)
  c(design, list(row_names = row.names(newdata)))
}
