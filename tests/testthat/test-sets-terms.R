set.seed(1)
frame <- data.frame(g = gl(6, 25), h = gl(2, 1, 150), u = rnorm(150), v = runif(150))
frame <- data.frame(frame, noise(150, 90))
errors <- rnorm(150)
found <- function(...) as.list(effect_sets(quietly(moce(...))))[c("lead", "size", "adj.p.value")]

test_that("a factor's sets are the same under any reference level, contrasts or spelling", {
  y <- 2 * (frame$g == 1) + frame$X1 + errors
  for (columns in list(1:8, 1:94)) {
    data <- cbind(frame[columns], y)
    expected <- found(y ~ ., data)
    expect_setequal(expected$lead, c("g", "X1"))
    expect_setequal(expected$size, c(5, 1))
    for (other in list(relevel(data$g, "4"), as.ordered(data$g), C(data$g, sum))) {
      expect_equal(found(y ~ ., replace(data, "g", list(other))), expected)
    }
    expect_equal(found(data[columns], y), expected)
    expect_equal(found(y ~ . - g + factor(g), data)[-1], expected[-1])
  }
})

test_that("an interaction is found under either reference, and a factor with two effects once", {
  data <- cbind(frame, y = 1.5 * frame$u * (frame$h == 1) + 2 * frame$g %in% 1 - 2 * frame$g %in% 2)
  data$y <- data$y + errors
  expected <- found(y ~ . + h:u, data)
  expect_setequal(expected$lead, c("g", "h:u"))
  expect_equal(found(y ~ . + h:u, transform(data, h = relevel(h, "2")))[-1], expected[-1])
})

test_that("a spline is named as its term, and a matrix's columns each as itself", {
  data <- list(v = frame$v, x = as.matrix(frame[5:94]), h = frame$h)
  data$y <- 2 * sin(6 * data$v) + data$x[, 3] + errors
  sets <- effect_sets(moce(y ~ splines::ns(v, 4) + x, data))
  expect_setequal(tidy(sets)$term, c("splines::ns(v, 4)", "xX3"))
  spline <- sets[sets$lead != "xX3", ]
  expect_identical(spline$columns[[1]], paste0("splines::ns(v, 4)", 1:4))
  expect_identical(spline$estimate, NA_real_)
  expect_equal(spline$inclusion[[1]], rep(1, 4), tolerance = 0.03)
  expect_true("xX3" %in% effect_sets(moce(y ~ h * x, data))$lead)
})

test_that("a factor that repeats another shares its set", {
  data <- cbind(frame, twin = frame$g, y = 2 * (frame$g == 3) + errors)
  sets <- effect_sets(quietly(moce(y ~ ., data)))
  expect_identical(tidy(sets)$term, "g, twin")
  expect_equal(sets$inclusion[[1]], rep(0.5, 10), tolerance = 0.01)
})

test_that("a factor among the covariates is not searched", {
  data <- cbind(frame, y = 2 * (frame$g == 1) + frame$X1 + errors)
  expect_identical(found(y ~ ., data, covariates = ~g)$lead, "X1")
})
