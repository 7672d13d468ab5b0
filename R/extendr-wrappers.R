# The routines of src/rust/src/lib.rs. Those that take a task go through call_core().

core_fit <- function(x, y, settings, task) {
  .Call(wrap__fit, x, y, settings, task)
}

core_scan <- function(x, y, settings, cutoff, task) {
  .Call(wrap__scan, x, y, settings, cutoff, task)
}

core_scores <- function(fit, columns, weights, task) {
  .Call(wrap__scores, fit, columns, weights, task)
}

core_covariance <- function(fit, columns, units, out, task) {
  .Call(wrap__covariance, fit, columns, units, out, task)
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

core_wbs_tests <- function(fit, groups, law, task) {
  .Call(wrap__wbs_tests, fit, groups, law, task)
}

core_released_tests <- function(fit, groups, mixture, source, task) {
  .Call(wrap__released_tests, fit, groups, mixture, source, task)
}

core_released_chain <- function(fit, groups, limits, mixture, source, task) {
  .Call(wrap__released_chain, fit, groups, limits, mixture, source, task)
}

core_effect_sets <- function(fit, lists, limits, mixture, source, task) {
  .Call(wrap__effect_sets, fit, lists, limits, mixture, source, task)
}

core_rivals <- function(source, columns, estimates, model, covariates, task) {
  .Call(wrap__rivals, source, columns, estimates, model, covariates, task)
}

core_excess_leak <- function(source, mixture, score, weights, task) {
  .Call(wrap__excess_leak, source, mixture, score, weights, task)
}

core_neighbour_likeness <- function(source, columns, task) {
  .Call(wrap__neighbour_likeness, source, columns, task)
}

core_tree <- function(source, columns, task) {
  .Call(wrap__tree, source, columns, task)
}

core_prediction <- function(source, predictor) {
  .Call(wrap__prediction, source, predictor)
}

core_is_complete <- function(x, code) {
  .Call(wrap__is_complete, x, code)
}

core_survey <- function(source, task) {
  .Call(wrap__survey, source, task)
}

core_copy_columns <- function(source, columns, out, task) {
  .Call(wrap__copy_columns, source, columns, out, task)
}

core_neighbours <- function(source, runs, offsets, coefficients, task) {
  .Call(wrap__neighbours, source, runs, offsets, coefficients, task)
}

core_checksums <- function(genotypes, task) {
  .Call(wrap__checksums, genotypes, task)
}

core_level_effects <- function(values, rows, task) {
  .Call(wrap__level_effects, values, rows, task)
}

core_maxima <- function(fit, columns, draws, task) {
  .Call(wrap__maxima, fit, columns, draws, task)
}

core_max_tests <- function(fit, groups, draws, task) {
  .Call(wrap__max_tests, fit, groups, draws, task)
}

core_available_threads <- function() {
  .Call(wrap__available_threads)
}
