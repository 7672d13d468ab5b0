#' Estimate linear combinations of coefficients
#'
#' Inference for each combination `sum(d * beta)`, one at a time. The method's
#' guarantees are for combinations of a few coefficients: small biases add up
#' over many.
#'
#' @inheritParams wald_test
#' @param contrast A vector `d`, or a matrix with one in each row. With names,
#'   the columns left out count as zero; without, give a value for every column.
#' @param level The confidence level.
#' @return A data frame with a row for each contrast: `term` (its row name, or
#'   else the contrast written out), `estimate`, `std.error`, `statistic`,
#'   `p.value`, `conf.low` and `conf.high`.
#' @seealso [wald_test()] tests several contrasts together.
#' @examples
#' fit <- moce(breaks ~ wool + tension, warpbreaks)
#' linear_contrast(fit, c(tensionH = 1, tensionM = -1))
#' linear_contrast(fit, rbind(wool = c(1, 0, 0), tension = c(0, 0.5, 0.5)))
#' @export
linear_contrast <- function(fit, contrast, level = 0.95) {
  fit <- current_estimates(fit)
  check_level(level)
  contrast <- read_contrast(contrast, fit)
  errors <- contrast$units * infer(wrap__contrast_errors, fit, contrast$columns, contrast$weights)
  df <- unname(apply(contrast$weights != 0, 2, function(used) {
    group_df(fit, contrast$columns[used])
  }))
  ratios <- contrast_ratios(contrast, fit)
  table <- estimate_table(contrast_labels(contrast, fit), contrast$estimates, errors, ratios, df)
  with_interval(table, ratios, t_critical(df, level))
}

# A contrast of one column has that column's test.
contrast_ratios <- function(contrast, fit) {
  is_used <- unname(contrast$weights != 0)
  ifelse(colSums(is_used) == 1, colSums(is_used * fit$score_ratios[contrast$columns]), 1)
}

# Returns the `columns` that a contrast uses, its `coefficients` on them (a column for each
# contrast), and the same as `weights` on the core's scale, which `units` undoes.
read_contrast <- function(contrast, fit) {
  contrast <- contrast_matrix(contrast)
  columns <- contrast_columns(contrast, fit$layout)
  is_used <- colSums(contrast != 0) > 0
  columns <- columns[is_used]
  check_estimable(fit, columns, "`contrast`")
  coefficients <- t(contrast[, is_used, drop = FALSE])
  weights <- coefficients * fit$inference$units[columns]
  units <- unname(apply(abs(weights), 2, max))
  list(
    columns = columns,
    coefficients = coefficients,
    weights = weights / rep(units, each = length(columns)),
    units = units,
    estimates = as.vector(crossprod(coefficients, fit$coefficients[columns]))
  )
}

contrast_matrix <- function(contrast) {
  if (is.data.frame(contrast) || inherits(contrast, "Matrix")) contrast <- as.matrix(contrast)
  if (!are_numbers(contrast) || length(dim(contrast)) > 2) {
    refuse("contrast", "a vector or matrix of finite numbers", contrast)
  }
  if (!is.matrix(contrast)) contrast <- t(contrast)
  empty <- which(rowSums(contrast != 0) == 0)
  if (length(empty) > 0) abort("`contrast` is all zero in row ", enumerate(empty), ". Drop it.")
  contrast
}

contrast_columns <- function(contrast, layout) {
  names <- colnames(contrast)
  p <- length(layout$names)
  if (is.null(names) || identical(names, layout$names)) {
    if (ncol(contrast) == p) return(seq_len(p))
    abort(
      "`contrast` has ", counted(ncol(contrast), "value"), " in each row. Name them, or give one ",
      "for each of the ", counted(p, "column"), "; there is no intercept."
    )
  }
  columns <- find_columns(names, layout, "contrast")
  if (length(columns) > length(names)) {
    several <- names[lengths(find_names(names, layout, "contrast")) > 1]
    abort("In `contrast`, ", quoted(several), " has several columns. Name them one by one.")
  }
  columns
}

check_estimable <- function(fit, columns, what) {
  aliased <- fit$aliased[fit$aliased$position %in% columns, ]
  if (nrow(aliased) == 0) return()
  stand_ins <- unique(aliased$stand_in[!is.na(aliased$stand_in)])
  abort(
    what, " may not use columns without an estimate: ", describe_aliases(aliased, 5),
    ". Leave them out",
    if (length(stand_ins) > 0) paste0(", or use the stand-in ", quoted(stand_ins)), "."
  )
}

contrast_labels <- function(contrast, fit) {
  labels <- colnames(contrast$coefficients) %||% character(length(contrast$estimates))
  for (k in which(!nzchar(labels))) {
    values <- contrast$coefficients[, k]
    used <- utils::head(which(values != 0), 4)
    sizes <- ifelse(abs(values[used]) == 1, "", paste0(signif(abs(values[used]), 3), " "))
    signs <- ifelse(values[used] < 0, "- ", "+ ")
    parts <- c(
      paste0(signs, sizes, fit$layout$names[contrast$columns[used]]),
      if (sum(values != 0) > 4) "..."
    )
    labels[k] <- sub("^\\+ ", "", paste(parts, collapse = " "))
  }
  labels
}
