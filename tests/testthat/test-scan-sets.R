set.seed(2)
x <- simulated(120, 200, signals = 0, alpha = 0.9)$x
y <- cbind(a = x[, 20] + x[, 150], b = 0, c = x[, 70]) + rnorm(360)
rows_of <- function(scan, response) as.list(scan[scan$response == response, -(1:2)])

test_that("a scan gives each response the sets of its fit, and a row if it has none", {
  y[1:3, "c"] <- NA
  age <- cbind(age = rnorm(120))
  scan <- quietly(moce_scan(x, y, sets = TRUE, covariates = age, cluster = rep(1:60, 2)))
  expect_identical(scan$response, c("a", "a", "b", "c"))
  for (name in c("a", "c")) {
    rows <- !is.na(y[, name])
    fit <- moce(
      x[rows, ], y[rows, name],
      covariates = age[rows, , drop = FALSE], cluster = rep(1:60, 2)[rows]
    )
    expect_equal(rows_of(scan, name), as.list(tidy(effect_sets(fit))), tolerance = 1e-6)
  }
  # The two forward selections tie on this response, and its units must not choose between them.
  in_units <- outer(y[, "a"], 1:12)
  in_units <- moce_scan(x, in_units, sets = TRUE, covariates = age, cluster = rep(1:60, 2))
  expect_equal(in_units$adj.p.value, rep(scan$adj.p.value[1:2], 12), tolerance = 1e-6)
  expect_identical(scan$response.p.value[1:2], rep(scan$adj.p.value[1], 2))
  expect_identical(scan$size[3], 0L)
  expect_gt(scan$response.p.value[3], 0.05)
  strong <- quietly(moce_scan(x, y, sets = TRUE, threshold = 0.01))
  expect_identical(unique(strong$response), c("a", "c"))
  path <- withr::local_tempfile()
  write.csv(scan, path)
  expect_identical(strsplit(read.csv(path)$columns, ";")[-3], unclass(scan$columns)[-3])
})

test_that("a family's scan gives the sets of its fits", {
  skip_if_not_installed("survival")
  life <- survival::Surv(rexp(120, exp(1.5 * x[, 20])), rbinom(120, 1, 0.8))
  for (response in list(life, y[, "c"] > 0)) {
    family <- if (is.logical(response)) "binomial"
    scan <- moce_scan(x, data.frame(one = response), sets = TRUE, family = family)
    expected <- tidy(effect_sets(moce(x, response, family = family)))
    expect_equal(rows_of(scan, "one"), as.list(expected), tolerance = 1e-6)
  }
})

test_that("a family's response with missing values gets the sets of its other rows", {
  classes <- replace(y[, "c"] > 0, 1:9, NA)
  scan <- quietly(moce_scan(x, data.frame(one = classes), sets = TRUE, family = "binomial"))
  expected <- tidy(effect_sets(moce(x[-(1:9), ], classes[-(1:9)], family = "binomial")))
  expect_equal(rows_of(scan, "one"), as.list(expected), tolerance = 1e-6)
})

test_that("a response's p-value is valid under the null, and not always 1", {
  p_values <- moce_scan(x, matrix(rnorm(120 * 200), 120), sets = TRUE)
  p_values <- p_values$response.p.value[!duplicated(p_values$response)]
  expect_lte(mean(p_values <= 0.05), 0.08)
  expect_gt(mean(p_values <= 0.5), 0.1)
})

test_that("windows limit the search and its adjustment, also among repeated columns", {
  more <- cbind(x, twin = x[, 70])
  windows <- list(c = 190:201, b = integer(), a = paste0("x", 1:50))
  expect_warning(
    scan <- suppressMessages(moce_scan(more, y, sets = TRUE, windows = windows)), "\"b\".*window"
  )
  expect_identical(scan$response, c("a", "b", "c"))
  expect_true("x20" %in% scan$columns[[1]] && all(scan$columns[[1]] %in% windows$a))
  expect_identical(scan$response.p.value[2], NA_real_)
  expect_identical(scan$columns[[3]], "twin")
  twice <- list(c = 1:5, a = 1:9, a = 10:30)
  expect_refused(moce_scan(x, y[, -2], sets = TRUE, windows = twice), "repeated name \"a\"")
  scan <- moce_scan(x, y[, c(3, 1, 1)], sets = TRUE, windows = twice)
  expect_identical(scan$size > 0, c(FALSE, FALSE, TRUE))
  expect_refused(moce_scan(x, y, sets = TRUE, windows = list(1:3)), "each of the 3 responses")
  expect_refused(moce_scan(x, y, sets = TRUE, windows = windows[-1]), "none for \"c\"")
  expect_refused(moce_scan(x, y, sets = TRUE, method = "ridge"), "no effect sets")
})

test_that("workers give the same sets", {
  skip_if_not_installed("future")
  skip_on_cran()
  windows <- list(1:100, 1:200, 50:90)
  expected <- moce_scan(x, y, sets = TRUE, windows = windows)
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous))
  expect_identical(moce_scan(x, y, sets = TRUE, windows = windows), expected)
})

test_that("a scan of a data frame searches its factors as terms", {
  frame <- data.frame(g = gl(4, 30), x)
  response <- y[, "b"] + 2 * (frame$g == 1)
  expected <- tidy(effect_sets(moce(frame, response)))
  expect_identical(expected$lead, "g")
  expect_equal(rows_of(moce_scan(frame, cbind(a = response), sets = TRUE), "a"), as.list(expected))
})

test_that("a response with missing rows finds in its window what a scan of its own rows does", {
  withr::local_seed(1)
  wide <- cbind(noise(80, 5000), 0)
  wide[, 5001] <- wide[, 3010]
  age <- cbind(age = rnorm(80))
  trait <- cbind(a = c(NA, 1.2 * wide[-1, 3010] + age[-1] + rnorm(79)))
  for (sets in c(TRUE, FALSE)) {
    scan <- function(rows) {
      of_rows <- function(values) values[rows, , drop = FALSE]
      quietly(moce_scan(
        of_rows(wide), of_rows(trait), covariates = of_rows(age), sets = sets,
        windows = list(c(3001:3020, 5001))
      ))
    }
    expect_identical(scan(1:80)$term, scan(-1)$term)
    expect_equal(max(scan(1:80)$estimate), max(scan(-1)$estimate), tolerance = 0.05)
  }
})
