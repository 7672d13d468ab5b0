# The questions whose answers each release saved beside its fits, in the fixtures.

fixture <- function(name) readRDS(testthat::test_path("fixtures", paste0(name, ".rds")))

# Fixtures name their PLINK file without a folder.
in_cohort_folder <- function(value) withr::with_dir(dirname(cohort_path()), value)

# In other-fits-0.3.0.rds.
third_answers <- function(fit) {
  if (is.data.frame(fit)) return(fit)
  columns <- counted_columns(fit)
  shown <- utils::head(seq_along(coef(fit)), 25)
  has_intercept <- !inherits(try(coef(fit, intercept = TRUE), silent = TRUE), "try-error")
  quietly(list(
    table = results(fit)[shown, ], sums = colSums(abs(results(fit)), na.rm = TRUE),
    fields = fit[c("lambda", "selected", "expanded", "covariates", "aliased")],
    covariance = vcov(fit, 1:3), fitted = utils::head(unname(fitted(fit)), 10),
    intercept = if (has_intercept) tidy(fit, intercept = TRUE)[1, c("estimate", "std.error")],
    groups = group_test(fit, list(1:2, utils::tail(columns, -2), columns))$p.value,
    hierarchy = as.list(hierarchy_test(fit, "position"))[c("size", "adj.p.value")]
  ))
}

# In soft-fits-*.rds, with searched_answers().
fit_answers <- function(fit) {
  groups <- list(1:3, 4:12)
  list(
    exact = list(
      table = results(fit),
      lasso = unname(coef(fit, type = "lasso")),
      covariance = vcov(fit, 1:4),
      fitted = unname(fitted(fit)),
      glance = glance(fit)[1:10],
      fields = fit[c("lambda", "selected", "expanded", "seed", "node_lambda", "aliased")],
      wbs = wbs_test(fit, c(groups, list(seq_along(coef(fit))))),
      wald = wald_test(fit, groups),
      contrast = linear_contrast(fit, c(x1 = 1, x2 = -1)),
      region = confidence_region(fit, 1:2)[c("estimate", "covariance", "critical")]
    ),
    # Draws are in single precision, so another processor may move one across a statistic.
    drawn = list(
      max = max_test(fit, groups)$p.value,
      joint = unname(confint(fit, 1:5, joint = TRUE)),
      stepdown = unname(coef(summary(fit, "stepdown"))[, 5])
    )
  )
}

searched_answers <- function(fit) {
  columns <- seq_along(coef(fit))
  groups <- list(1, 5, 1:3, 4:12, columns[columns %% 4 > 0], columns)
  quietly(list(
    groups = group_test(fit, groups), wbs = wbs_test(fit, groups),
    hierarchy = plain_findings(hierarchy_test(fit)),
    halves = plain_findings(hierarchy_test(fit, "position", 0.2))
  ))
}

# Earlier releases gave the list of names no class.
plain_findings <- function(findings) {
  table <- tidy(findings)
  replace(table, "columns", list(unclass(table$columns)))
}

expect_answers <- function(now, then, label) {
  testthat::expect_equal(now$exact, then$exact, tolerance = 1e-7, label = label)
  testthat::expect_equal(now$drawn, then$drawn, tolerance = 1e-3, label = label)
}
