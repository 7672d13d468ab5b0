data <- unscaled(60, 130, alpha = 0.5)
holes <- replace(data$x, withr::with_seed(1, sample.int(60 * 130, 300)), NA)

filled <- function(x, from = x) {
  ifelse(is.na(x), rep(colMeans(from, na.rm = TRUE), each = nrow(x)), x)
}

test_that("impute gives the fit of the filled matrix, and leaves the user's as it was", {
  whole <- `storage.mode<-`(round(holes), "integer")
  for (x in list(holes, holes[, 1:8], whole)) {
    before <- x + 0L
    for (arguments in list(list(), list(method = "ridge", seed = 1), list(family = "binomial"))) {
      y <- if (is.null(arguments$family)) data$y else data$y > 0
      fit <- quietly(do.call(moce, c(list(x, y, impute = "mean"), arguments)))
      expected <- quietly(do.call(moce, c(list(filled(x), y), arguments)))
      expect_equal(results(fit), results(expected))
      expect_equal(fitted(fit), fitted(expected))
      expect_equal(group_test(fit, 1:5), group_test(expected, 1:5))
      expect_equal(hierarchy_test(fit), hierarchy_test(expected))
      expect_equal(quietly(predict(fit, x[1:9, ])), predict(expected, filled(x[1:9, ], x)))
    }
    expect_identical(x, before)
  }
  expect_message(fit <- moce(holes, data$y, impute = TRUE), "Filled 300 missing values")
  expect_message(predict(fit, replace(data$x, 1:2, NA)), "Filled 2 missing values in 1 column")
  expect_refused(moce(holes, data$y), "missing values.*`impute = TRUE`")
  expect_refused(moce(replace(holes, 1, Inf), data$y, impute = TRUE), "infinite.*x1")
  expect_refused(moce(holes, data$y, impute = NA), "`impute`")
})

test_that("impute = TRUE predicts from the neighbours, in a fit and in a scan", {
  expect_message(fit <- moce(holes, data$y, impute = TRUE), "from their neighbours")
  expect_identical(results(fit), results(quietly(moce(holes, data$y, impute = "neighbours"))))
  expect_equal(quietly(moce_scan(holes, cbind(data$y), impute = TRUE))$estimate, unname(coef(fit)))
})

test_that("a column that is missing but for one value, or throughout, is constant", {
  x <- cbind(data$x[, 1:2], none = NA, one = c(0.1, 0.1, 0.1, rep(NA, 57)))
  expect_identical(quietly(moce(x, data$y, impute = TRUE))$aliased$reason, rep("constant", 2))
})

test_that("a formula fills predictors and dummies, and still drops rows without a response", {
  frame <- data.frame(y = replace(data$y, 2, NA), holes[, 1:3], g = gl(3, 1, 60))
  frame$g[c(5, 9)] <- NA
  fit <- quietly(moce(y ~ . + I(x1^2), frame, na.action = na.exclude, impute = "mean"))
  whole <- model.frame(y ~ . + I(x1^2), frame, na.action = NULL)
  x <- model.matrix(terms(whole), whole)[-2, -1]
  expect_equal(unname(coef(fit)), unname(coef(lm(data$y[-2] ~ filled(x)))[-1]))
  expect_identical(which(is.na(unname(fitted(fit)))), 2L)
  expect_equal(quietly(predict(fit, frame))[-2], fitted(fit)[-2])
})

test_that("losing more than a tenth of the rows gets a message", {
  frame <- data.frame(y = data$y, data$x[, 1:3])
  frame$x2[1:6] <- NA
  expect_silent(moce(y ~ ., frame))
  frame$x2[7] <- NA
  expect_message(moce(y ~ ., frame), "Dropped 7 of 60 rows.*\"x2\".*`impute = TRUE`")
})

test_that("a logical matrix in a formula, and new rows that are all missing, are numbers", {
  flags <- data$x > 1
  fit <- quietly(moce(data$y ~ flags))
  expect_equal(group_test(fit, 1:3)$p.value, group_test(quietly(moce(flags, data$y)), 1:3)$p.value)
  expect_identical(unname(predict(moce(mpg ~ wt, mtcars), data.frame(wt = NA))), NA_real_)
})

# Forward selection by lm() among the nearest 40 columns, but for those that lack the same rows.
filled_from_neighbours <- function(x, new = x) {
  sapply(seq_len(ncol(x)), function(j) {
    rows <- !is.na(x[, j])
    near <- head(order(abs(seq_len(ncol(x)) - j)), 41)[-1]
    near <- near[2 * colSums(is.na(x[!rows, near, drop = FALSE])) <= sum(!rows)]
    candidates <- filled(x)[rows, ]
    regress <- function(columns) lm.fit(cbind(1, candidates[, columns]), x[rows, j])
    squares <- function(...) sum(regress(c(...))$residuals^2)
    best <- integer()
    while (length(best) < 6) {
      left <- vapply(near, squares, 0, best)
      if (sum(rows) * (squares(best) / min(left) - 1) < 4) break
      best <- c(best, near[which.min(left)])
    }
    model <- regress(best)
    ifelse(is.na(new[, j]), cbind(1, filled(new, x)[, best]) %*% coef(model), new[, j])
  })
}

test_that("neighbours fill as lm() would, in a matrix, a formula and new rows", {
  expected <- filled_from_neighbours(holes)
  expect_message(fit <- moce(holes, data$y, impute = "neighbours"), "from their neighbours")
  expect_equal(model.matrix(fit), expected, ignore_attr = TRUE)
  expect_equal(results(fit), results(moce(expected, data$y)))
  frame <- data.frame(y = data$y, holes)
  expect_equal(results(quietly(moce(y ~ ., frame, impute = "neighbours"))), results(fit))
  new <- replace(data$x[1:9, ], seq(1, 1170, 4), NA)
  expect_equal(
    quietly(predict(fit, new)), predict(fit, unname(filled_from_neighbours(holes, new)))
  )
  wide <- withr::with_seed(1, moce_simulate(40, 600, alpha = 0.8))
  wide$x[seq(1, 24000, 17)] <- NA
  fit <- quietly(moce(wide$x, wide$y, impute = "neighbours"))
  expect_equal(model.matrix(fit), filled_from_neighbours(wide$x), ignore_attr = TRUE)
})

test_that("neighbours stay within a chromosome, and a twin restores its column", {
  counts <- some_genotypes(60, 130)$x
  genotypes <- read_plink(local_plink(counts, chromosomes = rep(c("1", "X"), c(50, 80))))
  design <- function(x) model.matrix(quietly(moce(x, data$y, impute = "neighbours")))
  apart <- cbind(design(counts[, 1:50]), design(counts[, 51:130]))
  expect_equal(design(genotypes), apart, ignore_attr = TRUE)
  twins <- cbind(data$x[, 1:3], 1e9 - 2 * data$x[, 2], replace(data$x[, 1], 1:9, NA), NA)
  aliased <- quietly(moce(twins, data$y, impute = "neighbours"))$aliased
  expect_identical(aliased$stand_in, c("x2", "x1", NA))
})

test_that("an empty column, an NA in `subset` and the log of zero each get their own advice", {
  advice <- function(value) tryCatch(value, condition = conditionMessage)
  for (said in c(
    advice(moce(mpg ~ ., cbind(mtcars, V7 = NA))), advice(moce(cbind(mtcars, V7 = NA), 1:32))
  )) {
    expect_match(said, "no values at all.*\"V7\"")
    expect_no_match(said, "impute")
  }
  said <- advice(moce(mpg ~ wt, mtcars, subset = ifelse(hp > 200, NA, TRUE)))
  expect_match(said, "^Dropped 7 of 32 rows. `subset` is NA in 7 rows.\\s*$")
  expect_refused(moce(log(am) ~ wt, mtcars), "log of zero.*transformation")
})

test_that("-9 far from the rest of a trait, a covariate or a marker is named on every route", {
  data <- some_genotypes(60, 130, missing = 0)
  x <- data$x
  y <- unname(data$y)
  coded <- replace(x, cbind(1:3, 20), -9L)
  ages <- data.frame(age = replace(data$age, 1, -9))
  fit <- moce(x, y)
  calls <- alist(
    moce(x, replace(y + 40, 1, -9)), moce_scan(x, cbind(y, replace(exp(y), 2, -9))),
    moce(x, y, covariates = ages), moce(y ~ age, ages),
    moce(x[, 1:3], survival::Surv(replace(exp(y), 1, -9), rep(1, 60)))
  )
  for (call in calls) {
    said <- capture_warnings(suppressMessages(eval(call)))
    expect_match(said, "value -9, far from", all = FALSE, label = deparse1(call))
  }
  file <- read_plink(local_plink(x))
  among_genotypes <- alist(
    moce(coded, y), moce(coded + 0, y), moce(replace(coded, 5, NA), y, impute = TRUE),
    moce(as.data.frame(coded), y), moce(Matrix::Matrix(coded, sparse = TRUE), y),
    moce_scan(coded, cbind(y)), predict(fit, coded), moce(file, replace(y + 40, 1, -9)),
    moce(file, replace(y + 40, 1, -9), covariates = cbind(age = data$age)),
    moce_scan(file, cbind(replace(y + 40, 1, -9)))
  )
  for (call in among_genotypes) expect_refused(eval(call), "value -9, far from.*set it to NA")
  spread <- c(-9, -7:10)
  expect_silent(moce(cbind(spread, sin(1:19)), rev(spread) * c(1, 0.5, 1)[1 + 1:19 %% 3]))
})

test_that("markers that a chip lacks are filled from those that it has, and give no false sets", {
  withr::local_seed(1)
  strand <- function() {
    z <- noise(300, 200)
    for (j in 2:200) z[, j] <- 0.97 * z[, j - 1] + 0.243 * z[, j]
    z > 0
  }
  x <- strand() + strand()
  merged <- replace(x, row(x) > 150 & col(x) %% 3 > 0, NA)
  false <- replicate(30, {
    causes <- sample(200, 2)
    y <- rowSums(x[, causes]) + rnorm(300)
    fit <- expect_silent(suppressMessages(moce(merged, y, impute = TRUE)))
    !all(vapply(effect_sets(fit)$columns, function(set) any(paste0("x", causes) %in% set), NA))
  })
  expect_lte(sum(false), 4)
})
