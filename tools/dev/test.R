# Runs the R tests on the installed package, and reports in the words of `cargo test`.
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  package = "moce", load_package = "installed", reporter = "summary", stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
cat(sprintf(
  "test result: %s. %d passed; %d failed; %d skipped\n",
  if (any(failed)) "FAILED" else "ok", sum(!failed & !skipped), sum(failed), sum(skipped)
))
quit(status = as.integer(any(failed)))
