# The z statistics, sample sizes and correlations of summary_sets().

checked_z <- function(z) {
  if (is.matrix(z) && min(dim(z)) == 1) z <- drop(z)
  if (!is.numeric(z) || length(dim(z)) > 1 || all(is.na(z))) {
    refuse("z", "a vector of z statistics", z)
  }
  stats::setNames(as.double(z), names(z))
}

check_finite_z <- function(z, names) {
  if (!any(is.infinite(z))) return()
  abort(
    "`z` is infinite for ", quoted(names[is.infinite(z)]), ", as when it comes from a p-value ",
    "that was rounded to 0. Compute it as the estimate over its standard error."
  )
}

# A size for each variant. One without `z` needs none.
checked_sizes <- function(n, z) {
  if (length(n) == 1) check_number(n, "n", above = 4)
  if (!is.numeric(n) || !length(n) %in% c(1, length(z))) {
    refuse("n", paste("one number, or one for each of the", counted(length(z), "variant")), n)
  }
  check_row_names(names(n), names(z), "`n`", "`z`")
  n <- rep_len(as.double(n), length(z))
  is_bad <- !is.na(z) & !(is.finite(n) & n > 4)
  if (any(is_bad)) {
    abort(
      "`n` is missing or under 5 for the variant ", enumerate(names(z)[is_bad] %||% which(is_bad)),
      ". Give its number of samples, or set its `z` to NA."
    )
  }
  n
}

square_matrix <- function(ld) {
  if (is.data.frame(ld) || inherits(ld, "Matrix")) ld <- as.matrix(ld)
  if (!is.matrix(ld) || !is.numeric(ld) || nrow(ld) != ncol(ld)) {
    refuse("ld", "a square matrix of correlations", ld)
  }
  if (is.double(ld)) ld else ld + 0
}

# The variants' names in `ld`, or NULL. Reading a file invents V1, V2 and so on for a table without
# a header, and respells a header such as "1:100:A:G", for which the `known` spelling then stands.
ld_names <- function(ld, known) {
  names <- rownames(ld) %||% colnames(ld)
  if (all(known %in% names) && !is.null(known)) return(names)
  if (identical(names, paste0("V", seq_len(ncol(ld))))) return(NULL)
  respelt <- known[match(names, make.names(known))]
  if (length(respelt) == 0) names else ifelse(is.na(respelt), names, respelt)
}

# Where each variant of `z` is among the `count` rows of `ld`, which may have `names`.
ld_places <- function(names, count, z) {
  if (is.null(names(z)) || is.null(names) || identical(names, names(z))) {
    if (count == length(z)) return(seq_len(count))
    abort(
      "`ld` has ", counted(count, "row"), ", but `z` has ", counted(length(z), "value"),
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
  match(names(z), names)
}

refuse_ld <- function(ld, names) {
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
  refuse_at(abs(ld - t(ld)) > 0.01, "it is not symmetric", "Give both of its triangles.")
}

# Close variants whose z have opposite signs are negatively correlated. A few may have had their
# alleles swapped, but not a quarter.
has_opposite_neighbours <- function(ld, z) {
  clear <- which(abs(z) > 1.5)
  is_close <- ld[clear, clear] > 0.5 & upper.tri(diag(length(clear)))
  are_opposite <- outer(z[clear], z[clear])[is_close] < 0
  sum(are_opposite) >= max(4, length(are_opposite) / 4)
}

# About a peak, z falls off in step with the correlation, and so with the root of its square.
follows_roots <- function(ld, z) {
  peak <- which.max(abs(z))
  near <- which(ld[, peak] > 0.2 & ld[, peak] < 0.9)
  misfit <- function(shares) sum((abs(z[near]) - shares * abs(z[peak]))^2)
  length(near) >= 5 && misfit(ld[near, peak]) > max(4 * misfit(sqrt(ld[near, peak])), length(near))
}

check_signed <- function(ld, z) {
  if (!has_opposite_neighbours(ld, z) && !follows_roots(ld, z)) return()
  abort(
    "`ld` seems to hold squared correlations: none is negative, and `z` does not follow them as ",
    "it would correlations. Give signed ones, as from PLINK's `--r` and not `--r2`. If they are ",
    "signed, check that both have the variants in one order, and count the same alleles."
  )
}

# The variants that repeat an earlier one, in the form of a fit's `aliased`. Each column of
# `perfect` is a pair whose correlation is 1 or -1.
repeated_variants <- function(perfect, z, ld, places) {
  pairs <- t(perfect)[order(perfect[2, ], perfect[1, ]), , drop = FALSE]
  gaps <- abs(z[pairs[, 1]] * sign(ld[matrix(places[pairs], ncol = 2)]) - z[pairs[, 2]])
  pairs <- pairs[gaps <= 1e-6 * (1 + abs(z[pairs[, 1]])), , drop = FALSE]
  pairs <- pairs[!duplicated(pairs[, 2]), , drop = FALSE]
  data.frame(
    reason = rep("repeated", nrow(pairs)), position = pairs[, 2], stand_in_position = pairs[, 1]
  )
}
