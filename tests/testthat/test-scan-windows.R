test_that("windows without sets give generalized least squares, outside the background", {
  data <- related(80, 300, large = 0)
  y <- cbind(a = data$y, b = rev(data$y))
  windows <- list(3:8, c(200, 100))
  scan <- moce_scan(data$x, y, covariates = data$age, windows = windows)
  expect_identical(scan$term, paste0("m", unlist(windows)))
  expect_identical(scan$response, rep(c("a", "b"), c(6, 2)))
  v <- diag(80) + dense_reml(data)$ratio * kinship(data$x, -(3:8))
  expect_equal(statistics(scan)[1:6, ], dense_marginal(data, v, 3:8), tolerance = 1e-4)
  strong <- moce_scan(data$x, y, covariates = data$age, windows = windows, threshold = 0.01)
  expect_identical(strong$term, scan$term[scan$p.value <= 0.01])
})

test_that("a family's windows get the marginal tests of its fits", {
  withr::local_seed(1)
  x <- noise(400, 30)
  y <- cbind(a = rbinom(400, 1, 0.4), b = rbinom(400, 1, plogis(0.3 * x[, 9])))
  scan <- moce_scan(x, y, family = "binomial", windows = list(1:2, 9))
  rao <- anova(glm(y[, "b"] ~ x[, 9], binomial), test = "Rao")$Rao[2]
  expect_equal(scan$statistic[3], sqrt(rao), tolerance = 0.05)
  expect_warning(scan <- moce_scan(x, y + x[, 1], windows = list(NULL, 9)), "\"a\".*window")
  expect_identical(scan$response, "b")
  skip_if_not_installed("survival")
  life <- survival::Surv(rexp(400, exp(x[, 9] / 2)), y[, 1])
  site <- gl(4, 100)
  scan <- moce_scan(x, data.frame(one = life), strata = site, robust = TRUE, windows = list(8:9))
  expected <- marginal_tests(moce(x, life, strata = site, robust = TRUE))[8:9, ]
  expect_equal(statistics(scan), statistics(expected), tolerance = 1e-6)
})

test_that("a response that is a column of x is left out of its own fit", {
  withr::local_seed(1)
  for (p in c(8, 90)) {
    genes <- `colnames<-`(noise(100, p), paste0("g", 1:p))
    genes[, 2] <- genes[, 2] + genes[, 1]
    expected <- coef(moce(genes[, -2], genes[, 2]))
    for (x in list(genes, unname(genes), genes + 1)) {
      expect_message(scan <- moce_scan(x, genes[, 1:3]), "Left 3 responses.*their own fits")
      own <- scan$estimate[scan$response == "g2"]
      expect_equal(own[-2], unname(expected))
      expect_identical(own[2], NA_real_)
    }
    sets <- quietly(moce_scan(genes, genes[, 1:2], sets = TRUE))
    expect_identical(sets$lead, c("g2", "g1"))
  }
})
