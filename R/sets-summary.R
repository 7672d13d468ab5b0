#' Effect sets from summary statistics
#'
#' Gives the sets of [effect_sets()] from each variant's marginal z statistic and the variants'
#' correlations, as a biobank or a meta-analysis publishes them. With the sample's own correlations
#' they are the sets of a linear fit to its rows.
#'
#' Correlations from a reference panel disagree with `z`, and that would look like further effects.
#' So they are shrunk towards the identity by the amount that fits `z` best (Zou et al., 2022). A
#' variant whose neighbours predict the opposite sign is named in a warning and searched with that
#' sign, since its alleles were probably swapped in one of the two sources. Shrinkage cannot mend a
#' small panel or one of another ancestry: with very large `z`, distrust a second set beside a
#' strong one.
#'
#' The p-values are adjusted for the variants given, and not for the whole genome.
#'
#' @param z Each variant's estimate over its standard error, from a regression on that variant
#'   alone. Its names, or those of `ld`, name the variants. A variant with `NA` is left out.
#' @param ld The matrix of the variants' correlations, with their signs, and not their squares. It
#'   is matched to `z` by name if both have names.
#' @param n The number of samples behind `z`.
#' @inheritParams effect_sets
#' @return A table as from [effect_sets()], whose estimates are in standard deviations of the
#'   variant and of the trait. Its attribute `shrinkage` is the weight of the identity, and
#'   `flipped` names the variants whose sign was changed.
#' @references Zou, Y., Carbonetto, P., Wang, G. and Stephens, M. (2022). Fine-mapping from summary
#'   data with the "Sum of Single Effects" model. *PLOS Genetics*, 18, e1010299.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(500, 200, alpha = 0.95)
#' r <- drop(cor(data$x, data$y))
#' summary_sets(r * sqrt(498 / (1 - r^2)), cor(data$x), 500)
#' which(data$beta != 0)
#' @export
summary_sets <- function(z, ld, n, alpha = 0.05, error = c("fwer", "fdr")) {
  check_level(alpha, "alpha")
  error <- choose_one(error, c("fwer", "fdr"), "error")
  check_number(n, "n", above = 4)
  z <- checked_z(z)
  ld <- matched_ld(ld, z)
  names <- names(z) %||% colnames(ld) %||% paste0("x", seq_along(z))
  present <- which(!is.na(z))
  if (anyNA(z)) inform("Left out for lack of `z`: ", quoted(names[-present]), ".")
  ld <- checked_ld(ld[present, present, drop = FALSE], names[present])
  aliased <- repeated_variants(z[present], ld)
  distinct <- setdiff(seq_along(present), aliased$position)
  aliased[c("position", "stand_in_position")] <- lapply(aliased[-1], function(k) present[k])
  searched <- present[distinct]

  result <- call_core(
    wrap__search_summary, unname(z[searched]), ld[distinct, distinct, drop = FALSE], as.double(n),
    control = NULL
  )
  flipped <- names[searched[result$flipped]]
  report_mismatch(flipped, result$shrinkage)
  loci <- lapply(result$loci, function(one) replace(one, "members", list(searched[one$members])))
  columns <- list(layout = list(names = names), aliased = aliased)
  table <- sets_table(choose_sets(loci, alpha, error), columns, alpha, error)
  structure(table, shrinkage = result$shrinkage, flipped = flipped)
}

checked_z <- function(z) {
  if (is.matrix(z) && min(dim(z)) == 1) z <- drop(z)
  if (!is.numeric(z) || length(dim(z)) > 1 || all(is.na(z)) || any(is.infinite(z))) {
    refuse("z", "a vector of finite z statistics", z)
  }
  stats::setNames(as.double(z), names(z))
}

square_matrix <- function(ld) {
  if (is.data.frame(ld) || inherits(ld, "Matrix")) ld <- as.matrix(ld)
  if (!is.matrix(ld) || !is.numeric(ld) || nrow(ld) != ncol(ld)) {
    refuse("ld", "a square matrix of correlations", ld)
  }
  ld
}

# `ld` as a matrix in the order of `z`.
matched_ld <- function(ld, z) {
  ld <- square_matrix(ld)
  names <- colnames(ld) <- rownames(ld) %||% colnames(ld)
  if (is.null(names(z)) || is.null(names) || identical(names, names(z))) {
    if (nrow(ld) == length(z)) return(ld)
    abort(
      "`ld` has ", counted(nrow(ld), "row"), ", but `z` has ", counted(length(z), "value"),
      ". Give both for the same variants, or name them."
    )
  }
  repeated <- c(names[duplicated(names)], names(z)[duplicated(names(z))])
  unmatched <- union(setdiff(names(z), names), repeated)
  if (length(unmatched) > 0) {
    abort(
      "The names of `ld` disagree with those of `z`: it lacks, or one of them repeats, ",
      quoted(unmatched), ". Keep the variants that both have once."
    )
  }
  ld[names(z), names(z), drop = FALSE]
}

checked_ld <- function(ld, names) {
  refuse_at <- function(is_wrong, cause, remedy) {
    if (!any(is_wrong)) return()
    counts <- rowSums(as.matrix(is_wrong))
    abort(
      "`ld` is no correlation matrix: ", cause, ", for ", quoted(names[counts == max(counts)]),
      ". ", remedy
    )
  }
  refuse_at(!is.finite(ld), "it has missing values", "Drop variants that do not vary.")
  refuse_at(abs(diag(ld) - 1) > 0.01, "its diagonal is not 1", "Use cov2cor() on covariances.")
  refuse_at(abs(ld) > 1.01, "it has values beyond 1", "Give correlations.")
  mirrored <- t(ld)
  refuse_at(abs(ld - mirrored) > 0.01, "it is not symmetric", "Give both of its triangles.")
  unname(ld + mirrored) / 2
}

# The variants that repeat an earlier one, in the form of a fit's `aliased`.
repeated_variants <- function(z, ld) {
  pairs <- which(abs(ld) > 1 - 1e-12, arr.ind = TRUE)
  gaps <- abs(z[pairs[, 1]] * ld[pairs] - z[pairs[, 2]])
  pairs <- pairs[pairs[, 1] < pairs[, 2] & gaps <= 1e-6 * (1 + abs(z[pairs[, 1]])), , drop = FALSE]
  pairs <- pairs[!duplicated(pairs[, 2]), , drop = FALSE]
  data.frame(
    reason = rep("repeated", nrow(pairs)), position = pairs[, 2], stand_in_position = pairs[, 1]
  )
}

report_mismatch <- function(flipped, shrinkage) {
  if (length(flipped) > 0) {
    warn(
      "The sign of `z` looks flipped for ", quoted(flipped), ", since `ld` and the other variants ",
      "predict the opposite. The search changed it. Check that both count the same allele."
    )
  }
  if (shrinkage > 0.15) {
    warn(
      "`ld` fits `z` poorly: it was shrunk ", round(100 * shrinkage), "% of the way to the ",
      "identity, and sets may be false. Check the alleles, that `ld` has signed correlations in ",
      "the order of `z`, and that its samples share the study's ancestry."
    )
  }
}
