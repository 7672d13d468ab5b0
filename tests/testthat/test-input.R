data <- simulated(40, 90)
x <- data$x
y <- data$y

test_that("every form of x and y gives the same fit", {
  skip_if_not_installed("Matrix")
  skip_if_not_installed("tibble")
  flags <- x > 0.3
  numbers <- flags + 0
  expected <- coef(summary(moce(numbers, y, "moce", seed = 1)))
  sparse <- Matrix::Matrix(numbers, sparse = TRUE)
  forms <- list(
    flags, flags + 0L, I(numbers), as.data.frame(numbers), as.data.frame(flags),
    tibble::as_tibble(numbers), Matrix::Matrix(numbers, sparse = FALSE), sparse,
    methods::as(sparse, "TsparseMatrix"), methods::as(sparse, "nMatrix"), Matrix::Matrix(flags)
  )
  for (form in forms) expect_identical(coef(summary(moce(form, y, "moce", seed = 1))), expected)
  for (form in list(cbind(y), data.frame(y), array(y), Matrix::Matrix(y))) {
    expect_identical(coef(summary(moce(numbers, form, "moce", seed = 1))), expected)
  }
  expect_named(coef(moce(x[, 1], y)), "x1")
})

test_that("rows of weight zero are dropped, and still get fitted values", {
  fit <- moce(x, y, weights = rep(c(0, 2), c(5, 35)), method = "moce", seed = 1)
  rest <- moce(x[-(1:5), ], y[-(1:5)], method = "moce", seed = 1)
  expect_equal(results(fit), results(rest))
  expect_equal(fitted(fit), predict(rest, x))
  expect_identical(nobs(fit), 35L)
})

test_that("bad values are named", {
  expect_refused(moce(replace(x, c(41, 200), NA), y), "missing.*\"x2\" and \"x5\".*formula")
  expect_refused(moce(replace(x, 81, -Inf), y), "infinite.*\"x3\"")
  expect_refused(moce(x, replace(y, 7, NaN)), "`y` is missing.*row: 7")
  expect_refused(moce(x, replace(y, 7, Inf)), "`y` is infinite.*row: 7")
  expect_refused(moce(x, rep(c(0.3, 0.1 + 0.2), 20)), "`y` is constant")
  expect_refused(moce(x * 1e-200, y * 1e200), "\"x1\".*too large or too small")
  expect_refused(moce(x * 0, y), "Every column")
  expect_refused(moce(replace(x, 41:42, c(1e308, -1e308)), y), "column 2 of `x`.*too large")
  expect_refused(moce(x, y, weights = replace(rep(1, 40), 3, -1)), "`weights` is negative.*row: 3")
  expect_refused(moce(x, y, weights = 1:3), "`weights` must be")
  expect_refused(moce(replace(x, 1, "low"), y), "text.*\"x1\"")
})

test_that("bad shapes are named", {
  expect_refused(moce(x, y[-1]), "length 39.*40 rows")
  expect_refused(moce(t(x), y), "transpose")
  expect_refused(moce(x[1:4, ], y[1:4]), "at least 5 rows")
  expect_refused(moce(x[, 0], y), "no columns")
  expect_refused(moce(x, x[, 1:2]), "moce_scan")
  expect_refused(moce(list(1, 2), y), "`x` must be")
  expect_refused(moce(x), "both `x` and `y`")
  expect_refused(moce(x, factor(y > 0)), "factor.*linear")
})

test_that("shuffled row names are refused, and a 0/1 response suggests the binomial family", {
  rownames(x) <- paste0("s", 1:40)
  expect_refused(moce(x, setNames(y, rev(rownames(x)))), "different order")
  expect_silent(moce(x, setNames(y, rownames(x))))
  expect_message(moce(x, y > 0), "binomial")
  expect_silent(moce(x, y > 0, robust = TRUE))
})

test_that("bad arguments are named", {
  bad <- list(
    method = "lasso", lambda = -1, lambda = 1:2, lambda = "best", sigma = 0, robust = NA,
    seed = 1.5, seed = 2^40, control = 3, keep = 91, expanded = "x0", lamda = 1, keep = 1:38
  )
  for (k in seq_along(bad)) {
    expect_refused(do.call(moce, c(list(x, y), bad[k])), paste0("`", names(bad)[k], "`"))
  }
  bad <- list(
    nfolds = 1, foldid = 1:3, foldid = rep(1, 40), size = 38, size = -1, C = 0, tau = -1,
    tau_a = NA, tau_c = "a", node_lambda = Inf, calibrate = 1, threads = 0, progress = "yes"
  )
  for (k in seq_along(bad)) {
    expect_refused(moce(x, y, "moce", control = bad[k]), paste0("`", names(bad)[k], "`"))
  }
  expect_refused(moce(x, y, nfolds = 5), "moce_control")
  expect_refused(moce(mpg ~ ., mtcars, lamda = 1), "`lamda`")
  expect_refused(moce(x, y, control = list(fold = 5)), "\"fold\"")
  expect_refused(moce(x, y, sigma = 1, robust = TRUE), "`sigma`.*`robust")
  expect_refused(moce(x, y, "ridge", expanded = 1), "not take `expanded`")
})
