data <- simulated(60, 120)
strong <- which.max(data$beta)

test_that("constant and repeated columns get NA, one message, and change nothing else", {
  x <- cbind(flat = rep(c(0.3, 0.1 + 0.2), 30), data$x, twin = 1e9 - 3 * data$x[, strong], zero = 0)
  for (method in c("soft", "moce", "paper", "ridge", "nodewise")) {
    messages <- capture_messages(fit <- moce(x, data$y, method, seed = 1))
    expect_match(messages, "2 constant.*1 repeated")
    expect_length(messages, 1)
    expect_identical(results(fit)[2:121, ], results(moce(data$x, data$y, method, seed = 1)))
    expect_true(all(is.na(results(fit)[-(2:121), ])))
  }
  first <- colnames(data$x)[strong]
  expect_identical(
    fit$aliased[1:3],
    data.frame(
      column = c("flat", "twin", "zero"), reason = c("constant", "repeated", "constant"),
      stand_in = c(NA, first, NA)
    )
  )
  expect_output(print(summary(fit)), paste(first, "stands for both itself and twin"))
  expect_identical(quietly(moce(x, data$y, keep = "twin"))$aliased$stand_in[2], "twin")
})

test_that("with few columns, dependent ones are as in lm()", {
  frame <- data.frame(data$x[, 1:2], y = data$y, outer(1:60 %% 3, 0:2, "==") + 0)
  frame$sum <- frame$x1 + frame$x2
  fit <- quietly(moce(y ~ ., frame))
  expect_like_lm(fit, lm(y ~ ., frame))
  expect_equal(vcov(fit), vcov(lm(y ~ ., frame))[-1, -1])
  expect_identical(fit$aliased$reason, c("dependent", "dependent"))
})

test_that("with many columns, one in the model's span is not identified", {
  x <- data$x
  x[, 3] <- x[, 1] + x[, 2]
  for (method in c("soft", "moce", "ridge")) {
    expect_message(fit <- moce(x, data$y, method, keep = 1:2, seed = 1), "not identified.*x3")
    expect_identical(fit$aliased$position, 3L)
  }
  expect_identical(quietly(moce(x, data$y, keep = 1:3))$aliased$reason, "dependent")
})

test_that("a repeated column is tested through its stand-in, and the untestable are named", {
  padded <- cbind(data$x, twin = -data$x[, 1], flat = 1)
  fit <- quietly(moce(padded, data$y, method = "moce", seed = 1))
  for (test in list(wbs_test, wald_test, max_test)) {
    expect_message(through <- test(fit, c("twin", "x2")), "\"x1\" stands for \"twin\"")
    expect_identical(through$p.value, test(fit, 1:2)$p.value)
    expect_identical(quietly(test(fit, c(1, 2, 121)))$p.value, through$p.value)
    expect_warning(without <- test(fit, c(1, 2, 122)), "cannot be tested.*flat")
    expect_identical(without$p.value, through$p.value)
    expect_refused(test(fit, "flat"), "no column that can be tested.*flat")
    table <- quietly(test(fit, list(a = 1:2, b = "flat")))
    expect_identical(table$adj.p.value, c(through$p.value, NA))
  }
  expect_identical(quietly(confint(fit, "twin")), confint(fit, "x1"))
  expect_warning(expect_true(all(is.na(confint(fit, "flat")))), "flat")
  expect_refused(linear_contrast(fit, c(twin = 1)), "twin.*stand-in \"x1\"")
  expect_refused(wald_test(fit, "twin", rhs = 1), "twin")
})

test_that("estimates beside a dependent column are said to be relative to it", {
  data <- simulated(60, 5)
  expect_message(moce(data$x - rowMeans(data$x), data$y), "\"x5\".*relative to it")
})
