# Tests run inside the namespace, where a method works even if users cannot reach it.

test_that("the exports are the interface, and every method is registered", {
  expect_setequal(getNamespaceExports("moce"), c(
    "moce", "moce_control", "moce_scan", "moce_simulate", "wbs_test", "wald_test", "max_test",
    "linear_contrast", "confidence_region", "in_region", "group_test", "hierarchy_test",
    "effect_sets", "summary_sets", "variance_explained", "marginal_tests", "read_plink",
    "write_sumstats", "average_effect", "tidy", "glance", "augment"
  ))
  pattern <- "\\.(moce(_[a-z]+)*|default|[a-zA-Z]+Matrix)$|^(moce|average_effect)\\."
  methods <- ls(asNamespace("moce"), pattern = pattern)
  expect_setequal(unlist(getNamespaceInfo("moce", "S3methods")[, 3]), methods)
})

# Only a recent R checks the methods of internal generics, and `make check` may run on an older one.
test_that("every method takes the arguments of its generic", {
  expect_identical(format(tools::checkS3methods("moce")), character())
})
