skip_if_not_installed("modelsummary")

cars <- transform(mtcars, g = rep(1:16, 2), h = rep_len(1:11, 32))

footer <- function(fit, ...) {
  table <- modelsummary::modelsummary(fit, output = "data.frame", ...)
  rows <- table[table$part == "gof", ]
  as.list(stats::setNames(rows[["(1)"]], rows$term))
}

test_that("the footer has the rows, the clusters, the absorbed effects and the kind of error", {
  expect_mapequal(footer(moce(mpg ~ wt, cars)), list(Num.Obs. = "32", Std.Errors = "IID"))
  expect_mapequal(footer(moce(mpg ~ wt | cyl + am, cars, cluster = ~ g)), list(
    Num.Obs. = "32", Num.Clust. = "16", Std.Errors = "Clustered (CR2)", `FE: cyl` = "X",
    `FE: am` = "X"
  ))
  expect_identical(footer(quietly(moce(mpg ~ wt, cars, cluster = ~ g + h)))$Num.Clust., "16 and 11")
  expect_identical(footer(moce(mpg ~ wt, cars, robust = "HC3"))$Std.Errors, "HC3")
  expect_match(footer(moce(mpg ~ wt, cars, lags = 2))$Std.Errors, "(2 lags)", fixed = TRUE)
})

test_that("a wide fit's footer has its lasso, to three digits", {
  data <- simulated(40, 60)
  fit <- moce(data$x, data$y, lambda = 1 / 3)
  expect_identical(
    footer(fit, coef_rename = TRUE)[c("lambda", "n.columns", "n.selected")],
    list(lambda = "0.333", n.columns = "60", n.selected = format(length(fit$selected)))
  )
})

test_that("`vcov` changes the errors, tests and limits, as it does for lm()", {
  fit <- moce(mpg ~ wt + hp, cars)
  model <- lm(mpg ~ wt + hp, cars)
  cells <- function(model, vcov) {
    modelsummary::modelsummary(
      model,
      output = "data.frame", vcov = vcov, coef_map = c("wt", "hp"), gof_map = NA, fmt = 6,
      statistic = c("std.error", "p.value", "conf.int")
    )[[4]]
  }
  for (given in list(function(model) 4 * vcov(model), 9 * vcov(model))) {
    expect_identical(cells(fit, given), cells(model, given))
  }
  expect_identical(footer(fit, vcov = vcov)$Std.Errors, "Custom")
  expect_error(cells(fit, "HC3"), "sandwich")
  expect_error(cells(fit, diag(5)), "could not extract")
})

test_that("the first stage's F has three digits", {
  expected <- summary(lm(wt ~ hp + disp, cars))$coefficients["disp", "t value"]^2
  found <- footer(moce(mpg ~ hp | wt ~ disp, cars, covariates = ~ hp))$first.stage.F
  expect_identical(found, format(signif(expected, 3)))
})
