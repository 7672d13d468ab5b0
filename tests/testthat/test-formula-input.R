frame <- withr::with_seed(1, data.frame(
  y = rexp(90), a = rnorm(90), b = runif(90), `IL-6` = rnorm(90), `% fat` = rnorm(90),
  f = factor(sample(c("p", "q", "r"), 90, TRUE), c("unused", "p", "q", "r")),
  o = ordered(sample(1:3, 90, TRUE)), text = sample(c("u", "v"), 90, TRUE), flag = rnorm(90) > 0,
  day = as.Date("2020-01-01") + sample(500, 90), m = I(matrix(rnorm(180), 90)),
  check.names = FALSE
))

test_that("formulas give lm()'s columns, results and predictions", {
  outside <- frame$a^2
  formulas <- c(
    y ~ ., log(y) ~ . - b, y ~ a:f + b + text, y ~ f * text + a, y ~ . + a:b - day,
    y ~ poly(a, 2) + m + log(b) + flag, y ~ `IL-6` * `% fat` + o, y ~ a + offset(b) + f,
    y ~ f / a, y ~ (a + b + text)^2 - a:b, y ~ a + b - a + f, y ~ . - (a + b) + I(b^2),
    y ~ cut(a, c(-Inf, 0, 1, Inf)) + scale(b), y ~ flag:a + 1
  )
  for (formula in formulas) {
    fit <- moce(formula, frame, robust = FALSE)
    model <- lm(formula, frame)
    expect_like_lm(fit, model)
    expect_equal(predict(fit, rev(frame[7:3, ])), predict(model, frame[7:3, ]))
  }
  few <- frame[c("y", "a", "b", "f")]
  expect_like_lm(moce(y ~ .^2, few, robust = FALSE), lm(y ~ .^2, few))
  expect_like_lm(few |> moce(formula = y ~ ., robust = FALSE), lm(y ~ ., few))
  expect_like_lm(moce(y ~ a * ., few, robust = FALSE), lm(y ~ a * ., few))
  expect_like_lm(moce(y ~ outside + b, few, robust = FALSE), lm(y ~ outside + b, few))
  expect_like_lm(with(few, moce(y ~ a + f, robust = FALSE)), lm(y ~ a + f, few))
  few$f <- C(droplevels(few$f), contr.sum)
  expect_like_lm(moce(y ~ ., few, robust = FALSE), lm(y ~ ., few))
})

test_that("subset, weights and na.action work as in lm()", {
  frame$a[3] <- frame$y[8] <- frame$b[20] <- frame$f[30] <- NA
  frame$b[5] <- 0
  for (action in list(na.omit, "na.exclude")) {
    fit <- moce(y ~ a + f + o, frame, o != 2, weights = b, na.action = action, robust = FALSE)
    expect_like_lm(fit, lm(y ~ a + f + o, frame, subset = o != 2, weights = b, na.action = action))
  }
  expect_output(print(summary(moce(y ~ ., frame))), "4 observations deleted due to missingness")
  expect_refused(moce(y ~ a + b, frame, na.action = na.fail), "missing in \"y\", \"a\" and \"b\"")
  expect_refused(moce(y ~ a, frame, na.action = na.pass), "missing values.*\"a\"")
  expect_refused(moce(y ~ log(b), frame), "infinite.*log\\(b\\)")

  folds <- rep(1:5, 18)
  whole <- moce(y ~ a + m, frame, control = moce_control(foldid = folds))
  expect_identical(whole$path, update(whole, control = list(foldid = folds[-c(3, 8)]))$path)
})

test_that("a dot stands for 20,000 columns", {
  data <- simulated(30, 20000)
  wide <- data.frame(id = paste0("s", 1:30), data$x, y = data$y)
  expected <- coef(moce(data$x, data$y, "moce", seed = 1))
  fit <- moce(y ~ . - id, wide, method = "moce", seed = 1)
  expect_identical(coef(fit), expected)
  expect_identical(coef(moce(y ~ ., wide[-1], method = "moce", seed = 1)), expected)
  expect_equal(predict(fit, wide[-1]), fitted(fit))
  expect_named(coef(update(fit, . ~ . - x1 + x2:x3)), c(names(expected)[-1], "x2:x3"))
  expect_refused(moce(y ~ .^2, wide), "20,001 variables")
})

test_that("a matrix column equals the matrix route", {
  skip_if_not_installed("pls")
  spectra <- pls::gasoline
  expected <- results(moce(spectra$NIR, spectra$octane, method = "moce", seed = 1))
  expect_identical(results(moce(octane ~ NIR, spectra, method = "moce", seed = 1)), expected)
})

test_that("a data frame as x is coded like a formula", {
  expect_equal(results(moce(frame[-1], frame$y)), results(moce(y ~ ., frame)))
  frame$single <- "one"
  expect_message(fit <- moce(y ~ a + single, frame), "constant.*single")
  expect_identical(is.na(coef(fit)), c(a = FALSE, single = TRUE))
})

test_that("text that is numbers or identifiers is refused by name", {
  numbers <- format(frame$b, digits = 2)
  texts <- list(
    sub(".", ",", numbers, fixed = TRUE), rep(c("<0.01", "0.5", "2"), 30), rep(c("1", "2"), 45),
    factor(sub(".", ",", numbers, fixed = TRUE)), replace(numbers, 1, "n.d."), paste0(1:3, "%")
  )
  for (text in texts) {
    frame$dose <- text
    expect_refused(moce(y ~ ., frame), "\"dose\" holds numbers as text")
    expect_refused(moce(frame[-1], frame$y), "\"dose\" holds numbers as text")
  }
  frame$dose <- paste0("s", 1:90)
  expect_refused(moce(y ~ ., frame), "\"dose\".*identifier")
  expect_refused(moce(y ~ a:factor(dose), frame), "identifier")
})

test_that("two spellings of a category get a warning", {
  for (other in c("bern", "Bern ", "Bern.")) {
    frame$site <- c(other, rep_len(c("Bern", "Basel"), 89))
    expect_match(capture_warnings(moce(y ~ site, frame))[1], "\"site\".*differ only in")
  }
  frame$site <- rep(c("AA", "Aa", "aa"), 30)
  expect_silent(moce(y ~ site, frame))
})

test_that("formulas that cannot be fitted say why", {
  for (formula in c(y ~ a - 1, y ~ 0 + ., y ~ -1 + a)) {
    expect_refused(moce(formula, frame), "no intercept.*centres")
  }
  expect_refused(moce(~a, frame), "no response")
  expect_refused(moce(y ~ 1, frame), "no predictors")
  expect_refused(moce(y ~ y + a:b, frame), "response \"y\" among the predictors")
  expect_refused(moce(y ~ ., cbind(frame, empty = NA)), "no values at all.*\"empty\"")
  expect_refused(moce(y ~ ., cbind(frame, few = c(1, NA * frame$y[-1]))), "5 rows.*in \"few\"")
  expect_refused(moce(y ~ .), "`data`")
  expect_refused(moce(y ~ a + absent, frame), "absent")
  expect_refused(moce(y ~ . - absent, frame), "absent")
  expect_refused(moce(f ~ a, frame), "`f` is a factor")
  expect_refused(moce(y ~ ., cbind(frame, a = 1)), "more than one column named \"a\"")
  expect_refused(moce(y ~ a, frame, weights = -b), "`weights` is negative")
  expect_refused(moce(y ~ a, frame, subset = c(TRUE, FALSE)), "`subset`")
})

test_that("slips in a formula's call get the advice that fits them", {
  expect_refused(moce(mpg ~ ., mtcars, "ridge"), "`method = \"ridge\"`")
  expect_refused(moce(mpg ~ wt, mtcars, robst = TRUE), "`robst`. Did you mean `robust`")
  expect_refused(moce(mpg ~ wt, mtcars, input = 1), "are `formula`, `data`.*`keep`")
  expect_refused(moce_scan(mtcars[2:3], mtcars[1], input = 1), "are `x`, `y`.*`keep`")
})

test_that("an interaction is known under either spelling", {
  fit <- moce(mpg ~ wt * factor(am), mtcars, keep = "factor(am):wt")
  expect_identical(fit$kept, 3L)
  expect_identical(confint(fit, "factor(am)1:wt"), confint(fit, 3))
  markers <- moce(cbind(`1:20` = mtcars$wt), mtcars$mpg)
  expect_refused(confint(markers, "20:1"), "unknown name")
})
