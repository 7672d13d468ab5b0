market <- withr::with_seed(1, {
  n <- 160
  data <- data.frame(
    a = rnorm(n), b = gl(3, 1, n), z1 = rnorm(n), z2 = rbinom(n, 1, 0.4), z3 = rnorm(n),
    junk = rnorm(n), firm = rep(1:20, each = 8), year = rep(1:8, 20), w = runif(n, 0.5, 2)
  )
  v <- rnorm(n)
  data$d <- with(data, a + z1 + z2 + v)
  data$e <- with(data, z3 - z2 + 0.5 * z1 + v + rnorm(n))
  data$y <- with(data, 0.5 * d + a + (v + rnorm(n)) * (1 + z2) + rnorm(20)[firm])
  data
})

many <- withr::with_seed(2, {
  x <- matrix(rnorm(150 * 200), 150, dimnames = list(NULL, paste0("x", 1:200)))
  z <- matrix(rnorm(150 * 60), 150, dimnames = list(NULL, paste0("z", 1:60))) + x[, 11:70]
  v <- rnorm(150)
  d <- x[, 1] + (z[, 1] - x[, 11]) + z[, 2] + v
  list(x = x, z = z, d = d, y = 0.5 * d + x[, 1] + x[, 2] + v + rnorm(150))
})

test_that("a small fit equals ivreg(), with its first stage", {
  skip_if_not_installed("AER")
  fit <- moce(y ~ a + b | d ~ z1 + z2, market, weights = w, robust = FALSE)
  peer <- AER::ivreg(y ~ d + a + b | z1 + z2 + a + b, data = market, weights = w)
  expect_equal(coef(summary(fit))[, 1:4], coef(summary(peer))["d", ])
  expect_equal(fitted(fit), fitted(peer))
  expect_equal(sigma(fit), peer$sigma)
  first <- anova(lm(d ~ a + b, market, weights = w), lm(d ~ a + b + z1 + z2, market, weights = w))
  expect_equal(glance(fit)$first.stage.F, first$F[2])
  expect_output(print(fit), "Controls: a, b2 and b3\nInstruments: z1 and z2\nFirst stage: F = ")
})

test_that("each kind of error equals iv_robust()'s", {
  skip_if_not_installed("estimatr")
  for (type in c("classical", "HC1", "HC3", "CR2")) {
    for (weights in list(NULL, market$w)) {
      market$weight <- weights %||% 1
      robust <- if (startsWith(type, "HC")) type else FALSE
      clusters <- if (type == "CR2") market$firm
      fit <- moce(
        y ~ a + b | year | d + e ~ z1 + z2 + z3, market,
        robust = robust, cluster = clusters, weights = weight
      )
      peer <- do.call(estimatr::iv_robust, list(
        y ~ d + e + a + b + factor(year) | z1 + z2 + z3 + a + b + factor(year), market,
        weights = weights, clusters = clusters, se_type = type
      ))
      expect_equal(vcov(fit), vcov(peer)[2:3, 2:3], tolerance = 1e-8)
      expect_equal(confint(fit, type = "wald"), confint(peer)[2:3, ], tolerance = 1e-8)
    }
  }
})

test_that("two-way and serial errors equal sandwich's", {
  skip_if_not_installed("AER")
  peer <- AER::ivreg(y ~ d + a | z1 + z2 + a, data = market)
  market$round <- rep(1:16, 10)
  ways <- sandwich::vcovCL(peer, market[c("firm", "round")], type = "HC1")
  variance <- function(...) c(vcov(moce(y ~ a | d ~ z1 + z2, market, robust = "HC1", ...)))
  expect_equal(variance(cluster = ~ firm + round), ways[2, 2])
  serial <- sandwich::NeweyWest(peer, lag = 3, prewhite = FALSE, adjust = TRUE)
  expect_equal(variance(lags = 3), serial[2, 2])
})

test_that("several endogenous columns have Sanderson and Windmeijer's F", {
  skip_if_not_installed("AER")
  fit <- moce(y ~ a | d + e ~ z1 + z2 + z3, market)
  rest <- residuals(AER::ivreg(d ~ e + a | z1 + z2 + z3 + a, data = market))
  test <- anova(lm(rest ~ a, market), lm(rest ~ a + z1 + z2 + z3, market))
  expect_equal(fit$first_stage$statistic[["d"]], test$F[2] * 3 / 2)
  expect_refused(confint(fit, type = "anderson-rubin"), "one endogenous column")
})

test_that("an instrument may be a sum of endogenous columns, as age is of schooling and work", {
  skip_if_not_installed("AER")
  market$age <- market$z3 + market$junk
  market$work <- market$age - market$d
  peer <- AER::ivreg(y ~ d + work + a | z1 + z2 + age + a, data = market)
  expect_equal(coef(moce(y ~ a | d + work ~ z1 + z2 + age, market)), coef(peer)[2:3])
})

test_that("every way to give instruments gives one fit", {
  expected <- tidy(moce(y ~ a | d ~ z1 + z2, market))
  x <- market[c("z1", "a", "d", "z2")]
  z <- market[c("z1", "z2")]
  fits <- list(
    moce(x, market$y, keep = "d", instruments = c("z1", "z2")),
    moce(as.matrix(x[2:3]), market$y, keep = 2, instruments = unname(as.matrix(z))),
    moce(x["d"], market$y, keep = "d", covariates = x["a"], instruments = z),
    moce(y ~ d + a, market, keep = "d", instruments = ~ z1 + z2),
    moce(y ~ ., market[c("y", "d", "a")], keep = "d", instruments = z),
    moce(y ~ . | d ~ I(2 * z1) + z2, market[c("y", names(x))]),
    moce(y ~ . - z1 - d | d ~ z1 + z2, market[c("y", names(x))]),
    moce(y ~ 1 | d ~ z1 + z2, market, covariates = ~a),
    update(moce(y ~ b | d ~ z1 + z2, market), . ~ . - b + a),
    update(moce(y ~ a | d ~ z1, market), . ~ . | d ~ z1 + z2),
    update(moce(y ~ a + d, market, keep = "d"), instruments = ~ z1 + z2)
  )
  for (fit in fits) expect_equal(tidy(fit), expected)
  market$z1[3] <- NA
  expect_equal(tidy(moce(y ~ a | d ~ z1, market)), tidy(moce(y ~ a | d ~ z1, market[-3, ])))
})

test_that("many controls and instruments are selected by plug-in lassos", {
  skip_if_not_installed("AER")
  fit <- with(many, moce(cbind(d, x), y, keep = "d", instruments = z, robust = FALSE))
  base <- with(many, union(plug_in_support(x, y), plug_in_support(x, d)))
  candidates <- cbind(many$z, many$x[, -base])
  first <- colnames(candidates)[plug_in_support(candidates, many$d, many$x[, base])]
  z <- intersect(first, colnames(many$z))
  own <- unlist(lapply(z, function(name) plug_in_support(many$x, many$z[, name])))
  controls <- union(colnames(many$x)[c(base, own)], setdiff(first, z))
  expect_named(fit$first_stage$instruments, z)
  expect_setequal(names(fit$selected), controls)
  x <- many$x[, controls]
  peer <- AER::ivreg(many$y ~ many$d + x | many$z[, z] + x)
  expect_equal(coef(summary(fit))[, 1:4], coef(summary(peer))[2, ])
})

test_that("the Anderson-Rubin set ends where its F test has the level", {
  p_value <- function(beta, model) {
    market$rest <- market$y - beta * market$d
    anova(lm(rest ~ a, market), lm(model, market))$`Pr(>F)`[2]
  }
  set <- confint(moce(y ~ a | d ~ z1 + z2, market), level = 0.9, type = "anderson-rubin")
  expect_equal(vapply(set, p_value, 0, rest ~ a + z1 + z2), c(0.1, 0.1))

  # This instrument predicts the response, but hardly the treatment.
  market$stray <- residuals(lm(y ~ d + a, market)) + 0.1 * market$z1
  expect_warning(fit <- moce(y ~ a | d ~ stray, market), "instruments are weak")
  set <- confint(fit, type = "anderson-rubin")
  expect_identical(set[c(1, 4)], c(-Inf, Inf))
  expect_equal(vapply(set[2:3], p_value, 0, rest ~ a + stray), c(0.05, 0.05))
  expect_equal(c(confint(fit)), c(-Inf, Inf))
  expect_equal(unlist(tidy(fit, TRUE)[6:7]), c(conf.low = -Inf, conf.high = Inf))
  expect_true(all(is.finite(confint(fit, type = "wald"))))
  withr::local_pdf(NULL)
  expect_no_error(plot(fit))

  invalid <- moce(y ~ a | d ~ z1 + stray, market)
  expect_warning(expect_identical(nrow(confint(invalid, type = "anderson-rubin")), 0L), "empty")
})

test_that("many instruments need a larger F", {
  z <- cbind(market$z1, market$z2, withr::with_seed(3, matrix(rnorm(160 * 10), 160)))
  expect_warning(fit <- moce(market[c("d", "a")], market$y, keep = 1, instruments = z), "under 21")
  expect_gt(fit$first_stage$statistic, 10)
})

test_that("with robust errors the set inverts the score test", {
  set <- confint(moce(y ~ a | d ~ z1 + z2, market, robust = "HC1"), type = "anderson-rubin")
  z <- residuals(lm(cbind(z1, z2) ~ a, market))
  for (beta in set) {
    terms <- z * residuals(lm(y - beta * d ~ a, market))
    share <- drop(colSums(terms) %*% solve(crossprod(terms), colSums(terms))) / 160
    expect_equal(pbeta(share, 1, 156 / 2, lower.tail = FALSE), 0.05)
  }
})

test_that("if no instrument is selected, the set tests each of them", {
  z <- withr::with_seed(3, matrix(rnorm(160 * 30), 160))
  expect_warning(
    fit <- moce(market[c("d", "a")], market$y, keep = "d", instruments = z), "selected no"
  )
  expect_length(fit$first_stage$instruments, 1)
  z[, 1] <- z[, 1] + market$z1
  fit <- suppressWarnings(moce(market[c("d", "a")], market$y, keep = "d", instruments = z))
  least_p_value <- function(beta) {
    min(apply(z, 2, function(one) coef(summary(lm(y - beta * d ~ a + one, market)))[3, 4]))
  }
  set <- confint(unserialize(serialize(fit, NULL)), type = "anderson-rubin")
  expect_equal(vapply(set, least_p_value, 0), rep(0.05 / 30, 2))
})

test_that("models that are not identified, or not clear, are refused", {
  x <- market[c("d", "a", "z1")]
  expect_refused(moce(y ~ a | d + e ~ z1, market), "Give at least one for each")
  expect_refused(moce(y ~ a + z1 | d ~ z1 + z2, market), "both its controls and its instruments")
  expect_refused(moce(y ~ a * z1 | d ~ z1 + z2, market), "both its controls and its instruments")
  expect_refused(moce(y ~ a | d ~ 1, market), "but 0 instruments")
  expect_refused(moce(y ~ a | d ~ I(2 * a), market), "fewer instruments vary")
  expect_refused(moce(y ~ a + z1 | d ~ I(a + z1), market), "fewer instruments vary")
  expect_refused(moce(y ~ a | firm | d ~ I(firm^2), market), "fewer instruments vary")
  expect_refused(moce(y ~ a | d ~ ., market), "Name them")
  expect_refused(moce(y ~ a | d ~ z1, market, keep = "a"), "Drop `keep`")
  expect_refused(moce(y ~ a | d ~ z1, market, method = "soft"), "does not take `instruments`")
  expect_refused(moce(y > 0 ~ a | d ~ z1, market, family = "binomial"), "gaussian family only")
  expect_refused(moce(x, market$y, instruments = "z1"), "`keep` has the endogenous columns")
  expect_refused(moce(x, market$y, keep = "d", instruments = "d"), "both have")
  expect_refused(moce(x, market$y, keep = "d", instruments = market$z2), "a vector chooses columns")
  expect_refused(moce(x, market$y, keep = "d", instruments = market[-1, 4:5]), "159 rows")
})

test_that("a control that depends on an endogenous column is refused, with a formula that fits", {
  skip_if_not_installed("AER")
  expect_refused(moce(y ~ a * d | d ~ z1, market), "`a:d`.*[|] d [+] a:d ~ z1 [+] a:z1`")
  expect_refused(moce(y ~ a + I(d^2) | d ~ z1, market), "~ z1 [+] I\\(z1\\^2\\)`")
  expect_refused(moce(y ~ a * d + z1, market, keep = "d", instruments = "z1"), "`a:d`")
  expect_refused(moce(y ~ a | d ~ z1, market, covariates = ~ a:d), "`a:d`")
  expected <- coef(AER::ivreg(y ~ a * d | a * z1, data = market))[c("d", "a:d")]
  expect_equal(coef(quietly(moce(y ~ a | d + a:d ~ z1 + a:z1, market))), expected)
})

test_that("an instrument that equals its treatment is kept", {
  skip_if_not_installed("AER")
  market$took <- market$offer <- as.numeric(market$z2 > 0)
  for (robust in c(FALSE, TRUE)) {
    expect_silent(fit <- moce(y ~ a | took ~ offer + z1, market, robust = robust))
    expected <- moce(y ~ took + a, market, robust = robust)
    expect_equal(confint(fit), confint(expected, "took"))
  }
  fit <- moce(y ~ a | d + took ~ z1 + offer, market, robust = FALSE)
  expected <- coef(summary(AER::ivreg(y ~ d + took + a | z1 + offer + a, data = market)))
  expect_equal(coef(summary(fit))[, 1:4], expected[2:3, ], ignore_attr = TRUE)
})
