# Each fixture holds a `fit` saved by a release with that format, its `data`, and the `answers`
# that the release gave. Never write one again: a new format gets a new file.

test_that("a fit of every format version opens whole", {
  withr::local_pdf(NULL)
  for (version in seq_len(fit_format)) {
    saved <- readRDS(test_path("fixtures", paste0("fit-", version, ".rds")))
    fit <- saved$fit
    answers <- list(
      table = coef(summary(fit)),
      intervals = confint(fit),
      covariance = vcov(fit, 1:4),
      lasso = coef(fit, type = "lasso"),
      wbs = wbs_test(fit, 1:25)$p.value,
      wald = wald_test(fit, "group")$p.value,
      predictions = predict(fit, saved$data),
      residuals = residuals(fit),
      glance = glance(fit),
      fields = fit[c("lambda", "selected", "expanded", "seed", "aliased")]
    )
    expect_equal(answers, saved$answers[names(answers)])
    expect_equal(max_test(fit, 1:25)$p.value, saved$answers$max, tolerance = 1e-3)
    parts <- c(wbs_test(fit, "x3")$p.value, answers$table["x3", 4])
    expect_equal(group_test(fit, "x3")$p.value, cauchy_mean(parts))
    expect_s3_class(hierarchy_test(fit, "position"), "moce_hierarchy")
    expect_output(print(summary(fit)), "stands for")
    for (type in c("forest", "cv", "path", "residuals")) expect_silent(plot(fit, type))
  }
})

test_that("a fit of format 2 keeps its model and its intercept", {
  saved <- readRDS(test_path("fixtures", "fit-2.rds"))
  expect_equal(tidy(saved$fit, intercept = TRUE)[1, ], saved$answers$intercept)
  expect_identical(labels(terms(saved$fit)), saved$answers$terms)
  expect_equal(model.matrix(saved$fit), saved$answers$design)
})

test_that("a fit of format 3 keeps its sets and its hierarchy", {
  saved <- readRDS(test_path("fixtures", "fit-3.rds"))
  expect_equal(plain_findings(effect_sets(saved$fit)), saved$answers$sets)
  expect_equal(plain_findings(effect_sets(saved$fit, 0.3)), saved$answers$looser_sets)
  expect_equal(plain_findings(hierarchy_test(saved$fit)), saved$answers$hierarchy)
})

test_that("wide soft fits of each release keep their tests and their hierarchy", {
  paths <- test_path("fixtures", c("soft-fits-0.2.0.rds", "soft-fits-0.3.0.rds"))
  saved <- unlist(lapply(c(second = paths[1], third = paths[2]), readRDS), recursive = FALSE)
  expect_named(saved, c(
    paste0("second.", c("plain", "robust", "clustered", "logistic", "cox")),
    paste0("third.", c("streamed", "two_way", "logistic", "cox"))
  ))
  for (name in names(saved)) {
    fit <- saved[[name]]$fit
    expect_answers(quietly(fit_answers(fit)), saved[[name]], name)
    expect_equal(searched_answers(fit), saved[[name]]$searched, tolerance = 1e-7, label = name)
    expect_output(print(summary(fit)), "Method \"soft\"")
  }
})

test_that("genotypes, small fits and the other methods open as release 0.3.0 saved them", {
  saved <- readRDS(test_path("fixtures", "other-fits-0.3.0.rds"))
  # The fixture names its file without a folder.
  withr::local_dir(dirname(cohort_path()))
  expect_named(saved$fits, c("genotypes", "least_squares", "logistic", "matched", "cox", "ridge"))
  for (name in names(saved$fits)) {
    answers <- third_answers(saved$fits[[name]])
    expect_equal(answers, saved$answers[[name]], tolerance = 1e-6, label = name)
  }
  part <- read_plink(cohort_path())[1:40, 381:640]
  expect_identical(as.matrix(saved$genotypes), as.matrix(part))
  predictions <- quietly(predict(saved$fits$genotypes, part, covariates = part$samples["sex"]))
  expect_equal(predictions, fitted(saved$fits$genotypes))
  expect_equal(third_answers(quietly(eval(saved$fits$genotypes$call))), saved$answers$genotypes)
})

test_that("a fit from a later release is refused", {
  fit <- moce(mpg ~ wt, mtcars)
  fit$format <- fit_format + 1L
  expect_refused(confint(fit), "format version 4.*Update moce")
})
