data <- simulated(60, 120)
colnames(data$x) <- paste0("gene", 1:120)
fit <- quietly(moce(cbind(data$x, flat = 1), data$y + data$x[, 7], method = "moce", seed = 1))

test_that("each view draws what it should", {
  strongest <- names(sort(-abs(coef(summary(fit))[, 3])))
  expect_identical(grep("^gene", drawn_text(fit, top = 5), value = TRUE), strongest[1:5])
  expect_identical(grep("^gene", drawn_text(fit, parm = 2:1), value = TRUE), c("gene2", "gene1"))
  expected <- c(
    manhattan = "gene7", qq = "Uniform", cv = "Cross-validation error", path = "gene7",
    residuals = "Fitted value"
  )
  for (type in names(expected)) {
    expect_true(all(c(expected[[type]], "Title") %in% drawn_text(fit, type, main = "Title")))
  }
})

test_that("plots restore the margins, and cope with a lasso that selects nothing", {
  withr::local_pdf(NULL)
  margins <- par("mar")
  nothing <- quietly(update(fit, lambda = 100))
  for (type in c("forest", "manhattan", "qq", "path", "residuals")) {
    expect_silent(plot(nothing, type))
  }
  expect_equal(par("mar"), margins)
  expect_refused(plot(nothing, "cv"), "no cross-validation")
  expect_refused(plot(fit, "pie"), "`type`")
})

test_that("a default fit has every view, and its forest shows the kept columns", {
  soft <- moce(data$x, data$y + data$x[, 7], keep = "gene100")
  labels <- grep("^gene", drawn_text(soft, top = 1), value = TRUE)
  expect_identical(labels, c("gene100", "gene7 \\(lead\\)"))
  expect_true("Generalized cross-validation error" %in% drawn_text(soft, "cv"))
  for (type in c("manhattan", "path")) expect_true("gene7" %in% drawn_text(soft, type))
})

test_that("the forest has the sets' leads first, and no row that the summary leaves out", {
  bands <- withr::with_seed(1, moce_simulate(80, 300, alpha = 0.97))
  fit <- moce(bands$x, bands$y)
  leads <- effect_sets(fit)$lead
  expect_gt(length(leads), 0)
  labels <- grep("^x[0-9]", drawn_text(fit), value = TRUE)
  expect_identical(labels[seq_along(leads)], paste(leads, "\\(lead\\)"))

  classes <- quietly(moce(data$x, data$x[, 7] > 0, family = "binomial"))
  drawn <- sub(" .*", "", grep("^gene", drawn_text(classes), value = TRUE))
  expect_true(all(drawn %in% colnames(data$x)[classes$selected]) && "gene7" %in% drawn)
  expect_output(print(summary(classes)), "A lead's estimate stands for its set")
  nothing <- moce(data$x, data$x[, 7] > 0, family = "binomial", lambda = 100)
  expect_no_error(drawn_text(nothing))
})

test_that("every plot honours col, and those with points pch", {
  data <- simulated(60, 150)
  fit <- moce(data$x, data$y)
  page <- function(...) {
    path <- withr::local_tempfile()
    withr::with_pdf(path, plot(...), compress = FALSE)
    grep("Date", readLines(path, warn = FALSE), value = TRUE, invert = TRUE, useBytes = TRUE)
  }
  views <- c(
    lapply(eval(formals(plot.moce)$type), function(type) list(fit, type)),
    list(list(confidence_region(fit, 1:2)), list(hierarchy_test(fit)))
  )
  for (k in seq_along(views)) {
    green <- do.call(page, c(views[[k]], col = "green"))
    expect_match(green, "^0.000 1.000 0.000 (scn|SCN)", all = FALSE, useBytes = TRUE)
    expect_false(any(grepl("^0.000 0.447 0.698", green, useBytes = TRUE)))
    crosses <- do.call(page, c(views[[k]], col = "green", pch = 4))
    expect_identical(identical(crosses, green), k %in% c(5, 8))
  }
  expect_refused(page(fit, "manhattan", col = 1:150), "one value, or two")
})

test_that("the forest shows standardized effects, which no unit changes", {
  small <- drawn_text(moce(mpg ~ wt + hp, mtcars), standardize = TRUE)
  large <- drawn_text(moce(mpg ~ wt + hp, transform(mtcars, hp = hp / 1e6)), standardize = TRUE)
  expect_identical(small, large)
  expect_identical(small[1:4], drawn_text(moce(mpg ~ scale(wt) + scale(hp), mtcars))[1:4])
})

test_that("long tick labels turn, to clear the axis title", {
  turned <- function(scale) {
    path <- withr::local_tempfile()
    fit <- moce(I(scale * mpg) ~ wt, mtcars)
    withr::with_pdf(path, plot(fit, "residuals"), compress = FALSE)
    sum(grepl("Tf 0.00 12.00 -12.00 0.00", readLines(path, warn = FALSE), useBytes = TRUE))
  }
  expect_identical(turned(1), 1L)
  expect_gt(turned(1e4), 3)
})
