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
  stored <- effect_sets(saved$fit)
  expect_equal(plain_findings(stored)[names(saved$answers$sets)], saved$answers$sets)
  expect_true(all(is.na(stored$estimate)) && "x3" %in% drawn_text(stored))
  # Sets at another level were not stored, and come from today's search.
  refitted <- quietly(moce(y ~ ., saved$data, keep = "group", covariates = "age"))
  expect_equal(effect_sets(saved$fit, 0.3), effect_sets(refitted, 0.3), tolerance = 1e-6)
  expect_equal(plain_findings(hierarchy_test(saved$fit)), saved$answers$hierarchy)
})

test_that("a fit of format 4 finds the sets that it found when it was saved", {
  saved <- readRDS(test_path("fixtures", "fit-4.rds"))
  looser <- plain_findings(effect_sets(saved$fit, 0.3))
  expect_equal(looser, saved$answers$looser_sets, tolerance = 1e-6)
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
    expect_s3_class(effect_sets(fit, 0.3), "moce_sets")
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
  expect_refused(confint(fit), paste0("format version ", fit$format, ".*Update moce"))
})

test_that("every method answers an old fit as it answers that fit brought up to date", {
  withr::local_pdf(NULL)
  methods <- getNamespaceInfo("moce", "S3methods")
  methods <- mget(unlist(methods[methods[, 2] == "moce", 3]), asNamespace("moce"))
  methods$update.moce <- NULL
  fixture <- function(name) readRDS(test_path("fixtures", paste0(name, ".rds")))
  fits <- list(
    fixture("fit-1")$fit, fixture("fit-2")$fit, fixture("soft-fits-0.2.0")$cox$fit,
    fixture("other-fits-0.3.0")$fits$least_squares, fixture("other-fits-0.3.0")$fits$logistic
  )
  shown <- function(method, fit) {
    tryCatch(capture.output(print(quietly(method(fit)))), error = conditionMessage)
  }
  for (fit in fits) {
    for (name in setdiff(names(methods), "link_inverse.moce")) {
      expect_identical(shown(methods[[name]], fit), shown(methods[[name]], current_fit(fit)), name)
    }
  }
})

test_that("a field that is missing or malformed is an error that names it", {
  set.seed(1)
  data <- moce_simulate(40, 90)
  fit <- moce(data$x, data$y > 0, family = "binomial", robust = TRUE)
  mixed <- c("kind", "soft", "mixed_model")
  damage <- list(
    list("column_df", NULL), list("estimates", 1:3 / 2), list("w", "text"),
    list(c("kind", "case"), "Other"), list(c("covariance_root", "spreads"), 1),
    list(c(mixed, "variances"), NULL), list(c(mixed, "response"), 1), list(c(mixed, "model"), 0L),
    list(c("kind", "soft", "null", "observations", "family"), 1)
  )
  for (one in damage) {
    damaged <- fit
    damaged$inference[[one[[1]]]] <- one[[2]]
    field <- utils::tail(one[[1]], 1)
    expect_refused(group_test(damaged, 1:3), paste0("\"", field, "\" of this fit"))
  }
})

test_that("a region that release 0.3.0 saved holds the same points", {
  saved <- readRDS(test_path("fixtures", "region-0.3.0.rds"))
  expect_identical(in_region(saved$region, saved$points), saved$inside)
  expect_setequal(saved$inside, c(TRUE, FALSE))
})
