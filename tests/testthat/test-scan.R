x <- cbind(unscaled(40, 90)$x, flat = 1)
y <- withr::with_seed(2, x[, 1:5] + matrix(rnorm(200), 40))
colnames(y) <- letters[1:5]

test_that("each response's rows equal moce() with the same seed", {
  settings <- list(
    list(), list(method = "paper"), list(method = "ridge", keep = 2, robust = TRUE),
    list(method = "nodewise"), list(method = "moce"), list(weights = 0:39, lambda = 0.4),
    list(method = "moce", sigma = 1, expanded = 1:9)
  )
  unseeded <- list(
    list(), list(keep = 2, robust = TRUE, weights = 0:39), list(method = "ridge", lambda = "gcv")
  )
  for (columns in list(1:91, 1:30, 1:10)) {
    for (setting in c(lapply(settings, c, seed = 3), unseeded)) {
      table <- quietly(do.call(moce_scan, c(list(x[, columns], y), setting)))
      expected <- lapply(colnames(y), function(response) {
        fit <- quietly(do.call(moce, c(list(x[, columns], y[, response]), setting)))
        own <- data.frame(response, tidy(fit))
        # If any response has a sandwich, the table gives every row's degrees of freedom.
        if (!is.null(table$df) && is.null(own$df)) own$df <- own$estimate * 0 + df.residual(fit)
        own
      })
      expect_equal(table, do.call(rbind, expected), ignore_attr = c("seed", "aliased"))
    }
  }
})

test_that("a response that fails gets NA rows and a warning, and the others go on", {
  whole <- quietly(moce_scan(x, y, "moce", seed = 1))
  y[, "b"] <- 1
  y[-(1:4), "d"] <- NA
  warnings <- capture_warnings(table <- suppressMessages(moce_scan(x, y, "moce", seed = 1)))
  expect_match(warnings, "\"b\".*constant|\"d\".*at least 5 rows")
  expect_length(warnings, 2)
  failed <- table$response %in% c("b", "d")
  expect_true(all(is.na(table[failed, -(1:2)])))
  expect_identical(table[!failed, ], whole[!failed, ])
})

test_that("each response is fitted on the rows that it has", {
  y[c(3, 11), c("b", "e")] <- NA
  y[7, "c"] <- NA
  x[, 2] <- 1:40 == 7
  settings <- list(
    list(), list(method = "moce", seed = 2), list(weights = 0:39, cluster = rep(1:20, 2)),
    list(absorb = rep(1:4, 10), offset = 1:40, impute = TRUE), list(family = "binomial")
  )
  for (setting in settings) {
    if (!is.null(setting$impute)) x[1:3, 1] <- NA
    if (!is.null(setting$family)) y <- y > rep(colMeans(y, na.rm = TRUE), each = 40)
    setting$impute <- anyNA(x)
    table <- quietly(do.call(moce_scan, c(list(x, y), setting)))
    expected <- lapply(colnames(y), function(response) {
      rows <- !is.na(y[, response])
      cut <- lapply(setting, function(value) if (length(value) == 40) value[rows] else value)
      data.frame(response, tidy(quietly(do.call(moce, c(list(x[rows, ], y[rows, response]), cut)))))
    })
    expect_equal(table, do.call(rbind, expected), ignore_attr = c("seed", "aliased"))
    expect_identical(attr(table, "aliased")$column, "flat")
  }
  messages <- capture_messages(suppressWarnings(moce_scan(x[, -1], y)))
  expect_match(messages, "missing in 3 responses.*38 to 39 of 40", all = FALSE)
  expect_match(messages, "1 response .\"c\"., some columns have no estimate", all = FALSE)
})

test_that("a threshold keeps exactly the rows that reach it", {
  whole <- quietly(moce_scan(x, y, "moce", seed = 1))
  for (threshold in c(1, 0.05, 1e-300)) {
    table <- quietly(moce_scan(x, y, "moce", seed = 1, threshold = threshold))
    expect_equal(table, whole[which(whole$p.value <= threshold), ], ignore_attr = TRUE)
  }
  expect_refused(moce_scan(x, y, threshold = 0), "`threshold`")
  expect_refused(moce_scan(x, t(y)), "t\\(y\\)")
  expect_refused(moce_scan(x, y, metod = "ridge"), "`metod`")
})

test_that("results are the same on a cluster of two workers", {
  skip_if_not_installed("future")
  skip_if_not_installed("survival")
  skip_on_cran()
  y[, "e"] <- 1
  y[5, "b"] <- NA
  clustered <- quietly(moce_scan(x, y, cluster = rep(1:20, 2), absorb = rep(1:2, each = 20)))
  expected <- quietly(withr::with_seed(1, moce_scan(x, y)))
  times <- as.data.frame(apply(y[, 1:3], 2, rank))
  times[] <- lapply(times, survival::Surv, 1:40 %% 4 > 0)
  hazards <- quietly(moce_scan(x, times))
  cluster <- future::makeClusterPSOCK(2, rscript_libs = .libPaths())
  previous <- future::plan(future::cluster, workers = cluster)
  withr::defer({
    future::plan(previous)
    parallel::stopCluster(cluster)
  })
  expect_warning(table <- suppressMessages(withr::with_seed(1, moce_scan(x, y))), "\"e\"")
  expect_identical(table, expected)
  expect_identical(quietly(moce_scan(x, times)), hazards)
  expect_identical(
    quietly(moce_scan(x, y, cluster = rep(1:20, 2), absorb = rep(1:2, each = 20))), clustered
  )
  expect_identical(unlist(parallel::clusterCall(cluster, isNamespaceLoaded, "moce")), c(TRUE, TRUE))
})
