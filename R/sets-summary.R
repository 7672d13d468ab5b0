#' Effect sets from summary statistics
#'
#' Gives the sets of [effect_sets()] from each variant's marginal z statistic and the variants'
#' correlations at one locus, as a biobank or a meta-analysis publishes them. With the sample's own
#' correlations they are the sets of a linear fit that finds no polygenic background, unless `z`
#' seems by chance not to match them. The p-values are then larger.
#'
#' The p-values are adjusted for the variants given, and not for the whole genome. In a long locus,
#' only the variants that are most linked to its signals are searched, and checked against `ld`.
#'
#' @section When `ld` does not match `z`:
#' Correlations from a reference panel disagree with `z`, the more so the stronger the signal. So do
#' the statistics of a logistic model, or of variants that some cohorts lack. That would look like
#' further effects. So the search measures the disagreement and allows for it, and the result prints
#' how much it allowed for. The price is that a weak signal beside a very strong one needs a large
#' panel. `plot(sets, "z")` shows each `z` against what the effects and its neighbours predict.
#'
#' A variant whose neighbours predict the opposite sign is searched with that sign, and named in a
#' warning, since its alleles were probably swapped in one of the two sources.
#'
#' @section Correlations from PLINK:
#' `z` and `ld` must count the same allele of each variant. PLINK counts the minor one unless it is
#' told otherwise. These commands both count the first allele of the `.bim` file:
#'
#' ```sh
#' plink2 --bfile locus --glm omit-ref allow-no-covars --out locus
#' plink --bfile locus --keep-allele-order --r square --out locus
#' ```
#'
#' Give the first's `T_STAT` or `Z_STAT` as `z`, and `read.table("locus.ld")` as `ld`. For results
#' from elsewhere, change the sign of `z` wherever the effect allele is the other one. Small
#' correlations that were set to zero are allowed for too, but make the sets larger, and can hide a
#' weak signal beside a strong one.
#'
#' @param z Each variant's estimate over its standard error, from a regression on that variant
#'   alone, or its score statistic. Its names, or those of `ld`, name the variants. A variant with
#'   `NA` is left out.
#' @param ld The variants' correlations, with their signs, and not their squares: a matrix, a data
#'   frame or a sparse `Matrix`. It is matched to `z` by name if both have names, for which its
#'   rows' or its columns' are enough.
#' @param n The number of samples behind `z`: one number, or one for each variant in the order of
#'   `z`. The samples of a variant that has fewer are taken to be among those of one that has more.
#' @inheritParams effect_sets
#' @return A table as from [effect_sets()], whose estimates are in standard deviations of the
#'   variant and of the trait. It has these attributes:
#'   * `dispersion`: the variance of `z` about the effects, over that with exact correlations.
#'   * `shrinkage`: the share of that variance which is each variant's own, and unrelated to `ld`.
#'   * `z`: a data frame of each distinct variant's `observed` and `predicted` statistic.
#'   * `flipped`: the names of the variants whose sign was changed.
#' @examples
#' set.seed(1)
#' x <- moce_simulate(5500, 100, alpha = 0.95)$x
#' study <- x[1:5000, ]
#' r <- drop(cor(study, 0.4 * study[, 30] + 0.2 * study[, 70] + rnorm(5000)))
#' sets <- summary_sets(r * sqrt(4998 / (1 - r^2)), cor(x[-(1:5000), ]), 5000)
#' sets
#' plot(sets, "z")
#' @export
summary_sets <- function(z, ld, n, alpha = 0.05, error = c("fwer", "fdr")) {
  check_level(alpha, "alpha")
  error <- choose_one(error, c("fwer", "fdr"), "error")
  z <- checked_z(z)
  n <- checked_sizes(n, z)
  # That is the most, where every variant is linked to a signal.
  check_memory(
    48 * as.double(length(z))^2, paste("A search of", counted(length(z), "variant")),
    "Give a shorter stretch of variants"
  )
  ld <- square_matrix(ld)
  own_names <- ld_names(ld, names(z))
  places <- ld_places(own_names, nrow(ld), z)
  names <- names(z) %||% own_names %||% paste0("x", seq_along(z))
  check_finite_z(z, names)
  present <- which(!is.na(z))
  if (anyNA(z)) inform("Left out for lack of `z`: ", quoted(names[-present]), ".")
  survey <- call_core(wrap__survey_correlations, ld, places[present], control = NULL)
  # A large matrix is copied only to find what is wrong with it.
  of_present <- function() ld[places[present], places[present], drop = FALSE]
  if (!survey$are_sound) refuse_ld(of_present(), names[present])
  if (!survey$have_negatives) check_signed(of_present(), z[present])
  aliased <- repeated_variants(matrix(present[survey$perfect], 2), z, ld, places)
  searched <- setdiff(present, aliased$position)

  result <- call_core(
    wrap__search_summary, unname(z[searched]), ld, places[searched], n[searched],
    control = NULL
  )
  flipped <- searched[result$flipped]
  report_mismatch(names[flipped], result$ridge)
  loci <- lapply(result$loci, function(one) replace(one, "members", list(searched[one$members])))
  columns <- list(layout = list(names = names), aliased = aliased)
  # The predictions are of the signs that were searched.
  statistics <- data.frame(
    term = names[searched], observed = unname(z[searched]), predicted = result$predicted
  )
  structure(
    sets_table(choose_sets(loci, alpha, error), columns, alpha, error),
    dispersion = result$dispersion, shrinkage = result$ridge / (1 + result$ridge), z = statistics,
    flipped = names[flipped]
  )
}

# The core tries no `ridge` above 10, where a variant's own noise drowns what its neighbours tell.
report_mismatch <- function(flipped, ridge) {
  if (ridge > 9) {
    abort(
      "`ld` tells almost nothing of `z`. Check that both have the variants in one order and count ",
      "the same alleles, that `n` has each variant's own number of samples, and that `ld` has no ",
      "zeros in the place of small correlations."
    )
  }
  if (length(flipped) == 0) return()
  warn(
    "The sign of `z` looks flipped for ", quoted(flipped), ", since `ld` and the other variants ",
    "predict the opposite. The search changed it. Check that both count the same allele."
  )
}

print_mismatch <- function(sets) {
  dispersion <- attr(sets, "dispersion")
  if (is.null(dispersion)) return()
  share <- attr(sets, "shrinkage")
  if (dispersion == 1 && share < 1e-4) return(say("`ld` matches `z`."))
  say(
    "Allowed for mismatch between `z` and `ld`: the variance of z is taken as ",
    format(dispersion / (1 - share), digits = 3), " times its usual size",
    if (share >= 1e-4) paste0(", ", format(100 * share, digits = 2), "% of it each variant's own"),
    "."
  )
}

plot_predicted_z <- function(sets, ...) {
  z <- attr(sets, "z")
  if (is.null(z)) abort("Only the result of summary_sets() has `z` to plot. Drop `type`.")
  labels <- list(xlab = "z that the effects and other variants predict", ylab = "Observed z")
  open_plot(z$predicted, z$observed, labels, ...)
  graphics::abline(0, 1, col = colours$guide, lty = 2)
  style <- plot_style(...)
  is_flipped <- z$term %in% attr(sets, "flipped")
  graphics::points(z$predicted, z$observed, pch = style$pch[1], col = style$col[1 + is_flipped])
  gaps <- abs(z$observed - z$predicted)
  odd <- z[utils::head(order(-gaps), min(5, sum(gaps > 1))), ]
  is_left <- odd$predicted > mean(range(z$predicted))
  draw_labels(odd$predicted, odd$observed, shorten(odd$term, 24), is_left)
  invisible(sets)
}
