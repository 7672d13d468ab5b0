# Each fixture holds a `fit` saved by a release with that format, its `data`, and the `answers`
# that the release gave. Never write one again: a new format gets a new file.

all_saved <- c(
  lapply(c(first = "fit-1", second = "fit-2", third = "fit-3", fourth = "fit-4"), function(name) {
    fixture(name)$fit
  }),
  second = lapply(fixture("soft-fits-0.2.0"), `[[`, "fit"),
  third = lapply(fixture("soft-fits-0.3.0"), `[[`, "fit"), other = fixture("other-fits-0.3.0")$fits,
  fourth = fixture("fits-0.4.0")$fits
)

test_that("a fit of every released format opens whole", {
  withr::local_pdf(NULL)
  for (version in 1:4) {
    saved <- fixture(paste0("fit-", version))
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
  saved <- fixture("fit-2")
  expect_equal(tidy(saved$fit, intercept = TRUE)[1, ], saved$answers$intercept)
  expect_identical(labels(terms(saved$fit)), saved$answers$terms)
  expect_equal(model.matrix(saved$fit), saved$answers$design)
})

test_that("a fit of format 3 keeps its sets and its hierarchy", {
  saved <- fixture("fit-3")
  stored <- effect_sets(saved$fit)
  expect_equal(plain_findings(stored)[names(saved$answers$sets)], saved$answers$sets)
  expect_true(all(is.na(stored$estimate)) && "x3" %in% drawn_text(stored))
  # Sets at another level were not stored, and come from today's search.
  refitted <- quietly(moce(y ~ ., saved$data, keep = "group", covariates = "age"))
  expect_equal(effect_sets(saved$fit, 0.3), effect_sets(refitted, 0.3), tolerance = 1e-6)
  expect_equal(plain_findings(hierarchy_test(saved$fit)), saved$answers$hierarchy)
})

test_that("a fit of format 4 that stored no sets finds those that it found, as terms", {
  saved <- fixture("fit-4")
  looser <- plain_findings(effect_sets(saved$fit, 0.3))
  expect_identical(looser$lead, sub("groupb", "group", saved$answers$looser_sets$lead))
  expect_equal(looser$estimate[1:2], saved$answers$looser_sets$estimate[1:2])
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
    answers <- quietly(fit_answers(fit))
    if (name %in% c("second.logistic", "second.cox")) {
      # Their groups get today's tests. Only the first three columns have effects.
      answers$exact$wbs <- saved[[name]]$exact$wbs <- NULL
      p_values <- group_test(fit, list(1:3, 1:80, 4:12, 13:30))$p.value
      expect_identical(p_values < 0.01, c(TRUE, TRUE, FALSE, FALSE), label = name)
    } else {
      expect_equal(searched_answers(fit), saved[[name]]$searched, tolerance = 1e-7, label = name)
    }
    expect_answers(answers, saved[[name]], name)
    expect_output(print(summary(fit)), "Method \"soft\"")
    expect_s3_class(effect_sets(fit, 0.3), "moce_sets")
  }
})

test_that("genotypes, small fits and the other methods open as release 0.3.0 saved them", {
  saved <- fixture("other-fits-0.3.0")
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
  # The fit keeps the fills that it had, and a new fit to those gives its answers.
  old <- saved$fits$genotypes
  again <- quietly(moce(model.matrix(old), fitted(old) + residuals(old), covariates = "sex"))
  expect_equal(results(again), results(old), tolerance = 1e-6)
})

test_that("each kind of fit that release 0.4.0 saved gives the answers that it gave", {
  saved <- fixture("fits-0.4.0")
  expect_named(saved$fits, c(
    "deferred", "deferred_found", "least_squares", "double", "instrumented", "weak", "logistic",
    "cox", "genotypes"
  ))
  # This fit was saved before its lasso was run, and now runs none.
  saved$answers$deferred$lasso <- list(lambda = NA_real_, selected = 1:2)
  # This one stored no sets, and their errors now come from today's sandwich.
  clustered <- saved$fits$least_squares
  again <- moce(clustered$source$x, clustered$fitted + clustered$residuals, cluster = 1:40 %% 10)
  computed <- c("sets", "posterior")
  saved$answers$least_squares[computed] <- snapshot_answers(again)[computed]
  # These had no posterior mean. It puts its largest effect where their lasso does.
  for (name in c("logistic", "cox")) {
    posterior <- coef(saved$fits[[name]], "posterior")
    expect_identical(which.max(posterior), which.max(coef(saved$fits[[name]], "lasso")))
    saved$answers[[name]]$posterior <- head(posterior)
  }
  for (name in names(saved$fits)) {
    fit <- saved$fits[[name]]
    answers <- in_cohort_folder(snapshot_answers(fit))
    if (!is.null(fit$first_stage)) answers$anderson_rubin <- confint(fit, type = "anderson-rubin")
    # Marginal tests are computed when asked for, and today's leave more out of the background.
    old <- saved$answers[[name]]$marginal
    if (!is.null(old)) expect_identical(is.na(answers$marginal[names(old)]), is.na(old))
    answers$marginal <- saved$answers[[name]]$marginal <- NULL
    # Fits of two classes had no variance explained, and now have their liability's.
    if (fit$family == "binomial") saved$answers[[name]]$variance <- NULL
    if (fit$family == "binomial") answers$variance <- NULL
    expect_equal(answers, saved$answers[[name]], tolerance = 1e-6, label = name)
  }
})

test_that("each kind of fit that release 0.5.0 saved gives the answers that it gave", {
  saved <- fixture("fits-0.5.0")
  expect_named(saved$fits, c(
    "wide", "searched", "clustered", "random", "multinomial", "ordinal", "logistic"
  ))
  for (name in names(saved$fits)) {
    answers <- snapshot_answers(saved$fits[[name]])
    expect_equal(answers, saved$answers[[name]], tolerance = 1e-6, label = name)
  }
  expect_equal(tidy(saved$average, conf.int = TRUE), saved$average_table)
})

test_that("a fit from a later release is refused", {
  fit <- moce(mpg ~ wt, mtcars)
  fit$format <- fit_format + 1L
  expect_refused(confint(fit), paste0("format version ", fit$format, ".*Update moce"))
})

test_that("the methods of a fit give what a saved fit stored", {
  withr::local_pdf(NULL)
  withr::local_dir(dirname(cohort_path()))
  for (name in names(all_saved)) {
    fit <- all_saved[[name]]
    stored <- unclass(fit)
    table <- coef(summary(fit))
    expect_identical(coef(fit), stored$coefficients, label = name)
    expect_equal(unname(table[, 2]), stored$standard_errors, label = name)
    expect_equal(unname(diag(vcov(fit))), stored$standard_errors^2, tolerance = 1e-5, label = name)
    expect_equal(as.data.frame(fit)$p.value, unname(table[, 4]), label = name)
    expect_identical(fitted(fit), napredict(stored$na.action, stored$fitted), label = name)
    expect_equal(predict(fit, type = "response"), fitted(fit), label = name)
    expect_equal(augment(fit)$.resid, unname(stored$residuals), label = name)
    expect_equal(as.list(glance(fit)[c("sigma", "nobs")]), stored[c("sigma", "nobs")], label = name)
    expect_equal(df.residual(fit), stored$df, label = name)
    expect_identical(variable.names(fit), names(which(!is.na(stored$coefficients))), label = name)
    if (!is.null(stored$lasso)) expect_identical(coef(fit, "lasso"), stored$lasso, label = name)
    expect_output(print(fit), paste(format(stored$nobs, big.mark = ","), "rows"), label = name)
    labels <- sub(" \\(lead\\)", "", drawn_text(fit), fixed = TRUE)
    labelled <- intersect(labels, names(stored$coefficients))
    expect_gt(length(labelled), 0, label = name)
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
    list(c("kind", "soft", "observations", "family"), 1)
  )
  for (one in damage) {
    damaged <- fit
    damaged$inference[[one[[1]]]] <- one[[2]]
    field <- utils::tail(one[[1]], 1)
    expect_refused(group_test(damaged, 1:3), paste0("\"", field, "\" of this fit"))
  }
})

test_that("a region that release 0.3.0 saved holds the same points", {
  saved <- fixture("region-0.3.0")
  expect_identical(in_region(saved$region, saved$points), saved$inside)
  expect_setequal(saved$inside, c(TRUE, FALSE))
})
