test_that("names, positions, logical vectors and terms choose the same columns", {
  fit <- moce(mpg ~ wt + factor(cyl) + `IL-6`, cbind(mtcars, `IL-6` = mtcars$hp))
  choices <- list(
    "factor(cyl)", c("factor(cyl)6", "factor(cyl)8"), 2:3, c(FALSE, TRUE, TRUE, FALSE), -c(1, 4),
    ~ factor(cyl)
  )
  for (choice in choices) expect_identical(confint(fit, choice), confint(fit)[2:3, ])
  expect_identical(confint(fit, "IL-6"), confint(fit, "`IL-6`"))
  expect_true(all(2:3 %in% update(fit, keep = "factor(cyl)", lambda = 100)$selected))
})

test_that("bad choices are named", {
  data <- simulated(30, 40)
  colnames(data$x)[2:3] <- "50% gene"
  fit <- moce(data$x, data$y)
  expect_refused(confint(fit, c("x1", "%s%n")), "`parm`.*unknown name \"%s%n\"")
  expect_refused(wbs_test(fit, "50% gene"), "`group`.*\"50% gene\".*repeated")
  expect_refused(wbs_test(fit, c("x1", "x1")), "repeated name \"x1\"")
  for (bad in list(0, 41, 1.5, NA_real_, c(1, -2))) expect_refused(confint(fit, bad), "position")
  expect_refused(confint(fit, c(TRUE, FALSE)), "each of the 40 columns")
  expect_refused(max_test(fit, integer()), "empty")
})

test_that("a column with an odd name can be chosen wherever columns are", {
  data <- simulated(80, 6)
  data$x[, 1] <- data$x[, 1] + 2 * data$x[, 2]
  expected <- unname(coef(moce(data$x, data$y, keep = 1, instruments = 2)))
  for (name in c("a\\b", "a\\", "a`b", "a\tb", "a\nb", "a b", "M\u00fcl", "M\xfcl")) {
    x <- data$x
    colnames(x)[1] <- name
    frame <- list2DF(c(list(y = data$y), stats::setNames(asplit(x, 2), colnames(x))))
    frame[] <- lapply(frame, as.vector)
    for (columns in list(x, frame[-1])) {
      expect_equal(unname(coef(moce(columns, data$y, keep = name, instruments = "x2"))), expected)
      fit <- moce(columns, data$y)
      expect_identical(confint(fit, name), confint(fit, 1))
    }
    scan <- function(window) moce_scan(x, x[, 2], sets = TRUE, windows = list(window))
    expect_identical(scan(name), scan(1))
    if (!validEnc(name)) next
    formula <- eval(bquote(y ~ x3 + x4 + x5 + x6 | .(as.name(name)) ~ x2))
    expect_equal(unname(coef(moce(formula, frame))), expected)
    expect_identical(moce(y ~ ., frame, keep = name)$kept, 1L)
  }
})

test_that("a logical choice need not count the columns that a table of covariates adds", {
  x <- as.matrix(mtcars[c("wt", "hp", "qsec")])
  fit <- moce(x, mtcars$mpg, covariates = mtcars["am"])
  expect_identical(confint(fit, c(FALSE, TRUE, TRUE)), confint(fit, 2:3))
  expect_refused(confint(fit, c(FALSE, TRUE)), "each of the 4 columns")
  scan <- function(window) {
    moce_scan(x, mtcars["mpg"], covariates = mtcars["am"], windows = list(window))
  }
  expect_identical(scan(c(FALSE, TRUE, TRUE)), scan(2:3))
})
