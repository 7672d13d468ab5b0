test_that("posterior predictions follow ridge with many effects, and least squares with one", {
  data <- related(400, 500, large = 0)
  many <- data$y - data$age[, 1]
  own <- 1:300
  k <- kinship(data$x)
  ridge <- k[-own, own] %*% solve(k[own, own] + diag(300), many[own] - mean(many[own]))
  fit <- quietly(moce(data$x[own, ], many[own]))
  expect_gt(cor(predict(fit, data$x[-own, ]), ridge), 0.97)
  withr::local_seed(1)
  one <- 2 * data$x[, 9] + rnorm(400)
  found <- coef(quietly(moce(data$x, one)), "posterior", intercept = TRUE)
  expect_equal(found[c(1, 10)], coef(lm(one ~ data$x[, 9])), tolerance = 0.03, ignore_attr = TRUE)
})

test_that("the posterior mean fits covariates and absorbed effects to what it leaves", {
  for (p in c(60, 300)) {
    data <- related(150, p)
    site <- rep(letters[1:5], each = 30)
    weights <- rep(1:3, 50)
    y <- data$y + match(site, letters)
    fit <- quietly(moce(data$x, y, covariates = data$age, absorb = site, weights = weights))
    beta <- coef(fit, "posterior")
    markers <- drop(data$x %*% beta[1:p])
    rest <- lm(y - markers ~ data$age + site, weights = weights)
    expect_equal(beta[["age"]], coef(rest)[[2]])
    expected <- unname(markers + fitted(rest))
    expect_equal(unname(predict(fit, coefficients = "posterior")), expected)
    new <- predict(fit, data$x, covariates = data$age, absorb = site, coefficients = "posterior")
    expect_equal(unname(new), expected)
  }
})

test_that("the posterior mean can leave out the columns that have no estimate", {
  data <- related(60, 200)
  fit <- quietly(moce(cbind(1, data$x), data$y))
  expect_identical(coef(fit, "posterior", complete = FALSE), coef(fit, "posterior")[-1])
})

# 150 rows to fit and 1,000 new ones, with three effects or with a small one of every column.
old_and_new <- function(family, is_sparse) {
  x <- noise(1150, 200)
  eta <- drop(x %*% if (is_sparse) c(0.9, -0.9, 0.9, numeric(197)) else rnorm(200, sd = 0.1))
  y <- switch(family,
    gaussian = eta + rnorm(1150), binomial = rbinom(1150, 1, plogis(1.5 * eta - 1)),
    poisson = rpois(1150, exp(eta / 2)), cox = survival::Surv(rexp(1150, exp(eta)))
  )
  fit <- quietly(moce(x[1:150, ], y[1:150], family = family))
  list(fit = fit, x = x, new = x[-(1:150), ], y = y[-(1:150)])
}

test_that("predictions of new rows are calibrated in every family, and agree with fitted()", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  for (family in c("gaussian", "binomial", "poisson", "cox")) for (is_sparse in c(TRUE, FALSE)) {
    fits <- replicate(if (is_sparse) 4 else 40, old_and_new(family, is_sparse), simplify = FALSE)
    first <- fits[[1]]
    expect_equal(predict(first$fit, first$x[1:150, ], "response"), fitted(first$fit))
    # One fit of so few rows may be too bold or too timid, so the slope is over all of them.
    link <- unlist(lapply(fits, function(data) predict(data$fit, data$new)))
    y <- do.call(c, lapply(fits, `[[`, "y"))
    again <- if (family == "cox") survival::coxph(y ~ link) else glm(y ~ link, family)
    expect_equal(coef(again)[["link"]], 1, tolerance = 0.25, label = family)
  }
})

test_that("with one effect, prediction intervals are lm()'s, and widen as its do", {
  withr::local_seed(1)
  x <- noise(200, 300)
  weights <- rep(1:4, 50)
  y <- 2 * x[, 1] + rnorm(200) / sqrt(weights)
  new <- rbind(x[1, ], replace(x[2, ], 1, 20))
  fit <- moce(x, y, weights = weights, robust = FALSE)
  ours <- predict(fit, new, interval = "prediction", weights = 2)
  one <- lm(y ~ x, data.frame(x = x[, 1]), weights = weights)
  theirs <- predict(one, data.frame(x = new[, 1]), interval = "prediction", weights = 2)
  lengths <- unname((ours[, 3] - ours[, 2]) / (theirs[, 3] - theirs[, 2]))
  expect_equal(lengths[1], 1, tolerance = 0.05)
  expect_equal(lengths[2], 1, tolerance = 0.3)
})

test_that("prediction intervals cover with many small effects, whichever kernel they rest on", {
  withr::local_seed(1)
  for (columns in c(70, 400)) {
    covered <- replicate(15, {
      x <- noise(400, columns)
      age <- cbind(age = rnorm(400))
      y <- drop(x %*% rnorm(columns, sd = 2 / sqrt(columns)) + age) + rnorm(400)
      fit <- quietly(moce(x[1:100, ], y[1:100], covariates = age[1:100, , drop = FALSE]))
      limits <- predict(fit, x, covariates = age, interval = "prediction")[-(1:100), ]
      mean(limits[, 2] < y[-(1:100)] & y[-(1:100)] < limits[, 3])
    })
    expect_equal(mean(covered), 0.95, tolerance = 0.02)
  }
})

test_that("a sample's replicates lend its predictions no confidence", {
  withr::local_seed(1)
  sample <- rep(1:40, 3)
  spreads <- replicate(6, {
    x <- noise(40, 300)[sample, ] + 0.3 * noise(120, 300)
    link <- function(y, family) {
      predict(quietly(moce(x, y[sample], family = family, cluster = sample)), noise(200, 300))
    }
    c(sd(link(rep(0:1, 20), "binomial")), sd(link(rnorm(40), "gaussian")))
  })
  expect_lt(max(rowMeans(spreads)), 0.3)
})

test_that("classes that separate still get probabilities that can be wrong", {
  withr::local_seed(1)
  y <- rep(0:1, 100)
  x <- noise(200, 500) + outer(y, rep(c(1.5, 0), c(30, 470)))
  chances <- predict(moce(x[1:30, ], y[1:30], family = "binomial"), x[-(1:30), ], "response")
  truth <- ifelse(y[-(1:30)] == 1, chances, 1 - chances)
  expect_lt(-mean(log(truth)), 0.2)
  expect_gt(min(chances, 1 - chances), 1e-6)
})

test_that("predictions depend on neither units nor order", {
  withr::local_seed(1)
  x <- noise(80, 150)
  y <- rbinom(80, 1, plogis(2 * x[, 1]))
  rows <- sample(80)
  other <- (x * rep(10^runif(150, -3, 3), each = 80) + 5)[, sample(150)]
  expect_equal(
    predict(moce(other[rows, ], 1 - y[rows], family = "binomial"), other),
    -predict(moce(x, y, family = "binomial"), x),
    tolerance = 1e-5
  )
})

test_that("a kept column is not shrunk", {
  withr::local_seed(1)
  x <- noise(200, 300)
  y <- 0.15 * x[, 1] + rnorm(200)
  expected <- coef(lm(y ~ x[, 1]))[[2]]
  expect_equal(coef(moce(x, y, keep = 1), "posterior")[[1]], expected, tolerance = 0.1)
})

test_that("a missing or wild value of a column with a small effect does not spoil its row", {
  withr::local_seed(1)
  data <- old_and_new("gaussian", TRUE)
  small <- setdiff(1:200, data$fit$selected)[1]
  rows <- data$new[rep(1, 4), ]
  rows[, small] <- c(mean(data$x[1:150, small]), NA, 1e7, 0)
  rows[4, 1] <- NA
  said <- capture_messages(found <- predict(data$fit, rows))
  expect_match(said[1], "Filled 1 missing value")
  expect_match(said[2], "far beyond the fit's in 1 row: 3")
  expect_equal(found[2], found[1])
  expect_lt(abs(found[3] - found[1]), 1)
  expect_identical(is.na(found), c(FALSE, FALSE, FALSE, TRUE))
})

test_that("a wide Cox fit has the residuals and curves of coxph() at its posterior mean", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  x <- cbind(rbinom(60, 1, 0.5), noise(60, 39))
  y <- survival::Surv(rexp(60, exp(1.5 * x[, 1] + x[, 2])), rbinom(60, 1, 0.8))
  weights <- rep(1:2, 30)
  fit <- quietly(moce(x, y, weights = weights))
  theirs <- survival::coxph(y ~ x, weights = weights, init = coef(fit, "posterior"), iter.max = 0)
  expect_equal(residuals(fit), residuals(theirs), ignore_attr = TRUE)
  expect_equal(predict(fit, type = "lp"), predict(theirs), ignore_attr = TRUE)
  curves <- function(...) survival::survfit(..., se.fit = FALSE)$surv
  expect_equal(curves(fit), curves(theirs))
  expected <- curves(theirs, data.frame(x = I(x[1:2, ])))
  expect_equal(curves(fit, x[1:2, ]), expected, ignore_attr = TRUE)
})

test_that("strong effects on counts keep their sets and their predictions under a sandwich", {
  withr::local_seed(1)
  x <- noise(150, 200)
  y <- rpois(150, exp(x[, 1] - 0.8 * x[, 2]))
  for (cluster in list(1:150, gl(30, 5))) {
    fit <- moce(x, y, family = "poisson", cluster = cluster)
    expect_setequal(effect_sets(fit)$lead, c("x1", "x2"))
    expect_equal(unname(coef(fit, "posterior")[1:2]), c(1, -0.8), tolerance = 0.1)
  }
})

test_that("rows of weight zero have fitted values beside absorbed effects", {
  withr::local_seed(1)
  x <- noise(100, 200)
  site <- gl(10, 10)
  fit <- moce(x, x[, 1] + as.numeric(site) + rnorm(100), weights = rep(0:4, 20), absorb = site)
  expect_equal(fitted(fit), predict(fit, x, absorb = site))
  expect_equal(augment(fit, newdata = x, absorb = site)$.fitted, fitted(fit))
})
