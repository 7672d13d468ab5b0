test_that("the table has lm()'s columns, then the adjusted p-value", {
  expected <- coef(summary(lm(mpg ~ ., mtcars)))[-1, ]
  for (adjust in p.adjust.methods) {
    table <- coef(summary(moce(mpg ~ ., mtcars), adjust = adjust))
    expect_equal(table[, 1:4], expected)
    expect_equal(table[, 5], p.adjust(expected[, 4], adjust))
  }
  expect_refused(summary(moce(mpg ~ ., mtcars), adjust = "best"), "`adjust`")
})

test_that("a summary of 20,000 columns fits on one screen", {
  data <- simulated(50, 20000)
  colnames(data$x) <- paste0("ENSG00000", 1:20000, "_with_a_very_long_description_", 1:20000)
  fit <- quietly(moce(cbind(data$x, 1), data$y + 2 * data$x[, 77], method = "moce", seed = 1))
  lines <- capture.output(print(summary(fit)))
  expect_lte(length(lines), 24)
  expect_lte(max(nchar(lines)), 80)
  expect_match(lines[grep("Estimate", lines) + 1], "^ENSG0000077.*_77 .*\\*\\*\\*")
  for (fact in c("\"moce\" on 50 rows", "expanded to 25", "19,991 more rows", "1 constant")) {
    expect_match(lines, fact, fixed = TRUE, all = FALSE)
  }
  expect_output(print(fit), "Strongest coefficients")
})

test_that("kept columns are printed, however weak", {
  data <- simulated(60, 120)
  weakest <- names(which.max(coef(summary(moce(data$x, data$y)))[, 4]))
  fit <- moce(data$x, data$y, keep = weakest)
  expect_gt(rank(results(fit)[, 4])[fit$kept], 15)
  expect_output(print(fit), paste0("Kept coefficients.*\n", weakest, " .*Strongest other"))
  expect_output(print(summary(fit), rows = 2), paste0("\n", weakest, " .*117 more rows"))
})

test_that("kept columns come before the sets, with p-values adjusted among themselves", {
  data <- simulated(60, 120)
  fit <- moce(data$x, data$y + 3 * data$x[, 50], keep = c(7, 9, 11))
  p_values <- results(fit)[c(7, 9, 11), 4]
  expect_equal(summary(fit, "BH")$among_kept, p.adjust(p_values, "BH"))
  expect_equal(min(summary(fit, "stepdown")$among_kept), max_test(fit, c(7, 9, 11))$p.value)
  for (shown in list(fit, summary(fit))) {
    expect_output(print(shown), "Kept coefficients.*Adj. p Among kept.*\nx11 .*effect set")
  }
})

test_that("an adjusted p-value is never printed below its raw one", {
  for (seed in 1:20) {
    data <- simulated(30, 8, seed = seed)
    lines <- capture.output(print(summary(moce(data$x, data$y), "none"), signif.stars = FALSE))
    table <- utils::read.table(text = gsub("< ?", "", grep("^x", lines, value = TRUE)))
    expect_true(all(table[[6]] >= table[[5]]))
  }
})

test_that("a wide logistic fit prints no estimate that is mere noise, and explains a score test", {
  data <- shared_data("prostate")
  fit <- moce(data$x, data$y, family = "binomial")
  for (text in list(capture.output(print(fit)), capture.output(print(summary(fit))))) {
    genes <- unique(unlist(regmatches(text, gregexpr("gene[0-9]+", text))))
    expect_setequal(genes, names(coef(fit))[fit$selected])
  }
  expect_output(print(summary(fit)), "is a score test's")
  expect_output(print(hierarchy_test(fit, "position")), "6,033 columns matter as a whole")
  noise <- moce(simulated(60, 300)$x, rep(0:1, 30), family = "binomial", lambda = 1)
  expect_output(print(summary(noise)), "No coefficient is selected or significant")
})
