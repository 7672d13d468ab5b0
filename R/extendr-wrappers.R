# The routines of src/rust/src/lib.rs. Those that take a task go through call_core().

core_fit <- function(x, y, settings, task) .Call(wrap__fit, x, y, settings, task)
core_scan <- function(x, y, settings, cutoff, task) .Call(wrap__scan, x, y, settings, cutoff, task)
core_double_selection <- function(x, y, settings, task) {
  .Call(wrap__double_selection, x, y, settings, task)
}
core_anderson_rubin_set <- function(x, y, settings, level, task) {
  .Call(wrap__anderson_rubin_set, x, y, settings, level, task)
}
core_search <- function(x, y, settings, task) .Call(wrap__search, x, y, settings, task)
core_marginal_tests <- function(x, y, settings, task) {
  .Call(wrap__marginal_tests, x, y, settings, task)
}
core_search_summary <- function(z, ld, n, task) .Call(wrap__search_summary, z, ld, n, task)
core_choose_sets <- function(loci, alpha, is_fdr) .Call(wrap__choose_sets, loci, alpha, is_fdr)
core_interval_ends <- function(estimates, reaches, ratios) {
  .Call(wrap__interval_ends, estimates, reaches, ratios)
}
core_tested_gaps <- function(values, rhs, ratios) .Call(wrap__tested_gaps, values, rhs, ratios)
core_wald_laws <- function(counts, df, hotelling) .Call(wrap__wald_laws, counts, df, hotelling)
core_prediction <- function(source, predictor) .Call(wrap__prediction, source, predictor)
core_is_complete <- function(x, code) .Call(wrap__is_complete, x, code)
core_survey <- function(source, task) .Call(wrap__survey, source, task)
core_copy_columns <- function(source, columns, out, task) {
  .Call(wrap__copy_columns, source, columns, out, task)
}
core_neighbours <- function(source, runs, offsets, slopes, task) {
  .Call(wrap__neighbours, source, runs, offsets, slopes, task)
}
core_checksums <- function(genotypes, task) .Call(wrap__checksums, genotypes, task)
core_level_effects <- function(values, rows, task) .Call(wrap__level_effects, values, rows, task)
core_scores <- function(fit, columns, task) .Call(wrap__scores, fit, columns, task)
core_intercept_score <- function(fit, source, shifts, searched, task) {
  .Call(wrap__intercept_score, fit, source, shifts, searched, task)
}
core_covariance <- function(fit, columns, out, task) {
  .Call(wrap__covariance, fit, columns, out, task)
}
core_contrast_errors <- function(fit, columns, weights, task) {
  .Call(wrap__contrast_errors, fit, columns, weights, task)
}
core_wald <- function(fit, columns, weights, gaps, tolerance, task) {
  .Call(wrap__wald, fit, columns, weights, gaps, tolerance, task)
}
core_wald_tests <- function(fit, groups, gaps, tolerance, task) {
  .Call(wrap__wald_tests, fit, groups, gaps, tolerance, task)
}
core_group_tests <- function(fit, groups, is_normal, task) {
  .Call(wrap__group_tests, fit, groups, is_normal, task)
}
core_chain_tests <- function(fit, groups, limits, task) {
  .Call(wrap__chain_tests, fit, groups, limits, task)
}
core_tree <- function(source, columns, task) .Call(wrap__tree, source, columns, task)
core_neighbour_likeness <- function(source, columns, task) {
  .Call(wrap__neighbour_likeness, source, columns, task)
}
core_maxima <- function(fit, columns, draws, seed, task) {
  .Call(wrap__maxima, fit, columns, draws, seed, task)
}
core_max_tests <- function(fit, groups, draws, seed, task) {
  .Call(wrap__max_tests, fit, groups, draws, seed, task)
}
