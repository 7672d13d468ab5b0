data <- simulated(60, 120)
colnames(data$x) <- paste0("gene", 1:120)
fit <- quietly(moce(cbind(data$x, flat = 1), data$y + data$x[, 7], seed = 1))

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
  expect_identical(grep("^gene", drawn_text(soft, top = 1), value = TRUE), c("gene100", "gene7"))
  expect_true("Generalized cross-validation error" %in% drawn_text(soft, "cv"))
  for (type in c("manhattan", "path")) expect_true("gene7" %in% drawn_text(soft, type))
})
