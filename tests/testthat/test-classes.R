tall <- withr::with_seed(1, {
  data <- data.frame(a = rnorm(240, 50), b = rnorm(240), g = gl(3, 1, 240), w = rep(1:3, each = 80))
  signal <- data$a - 50 + (data$g == 2)
  data$stage <- ordered(findInterval(signal + rlogis(240), c(-1, 0, 1.5)), labels = as.roman(1:4))
  data$type <- factor(max.col(cbind(signal, 0, data$b) - log(rexp(720))), labels = c("z", "m", "a"))
  data
})

# Column 1 marks the first class, and column 2 the third.
subtypes <- function(n = 120, p = 300, seed = 1) {
  withr::local_seed(seed)
  x <- noise(n, p)
  y <- gl(4, 1, n, c("d", "b", "c", "a"))
  x[, 1:2] <- x[, 1:2] + 1.8 * cbind(y == "d", y == "c")
  list(x = unname(x), y = y)
}

test_that("ordered classes with few columns equal polr()", {
  skip_if_not_installed("MASS")
  fit <- moce(stage ~ a + b + g + offset(b / 2), tall, weights = w, family = "ordinal")
  peer <- MASS::polr(
    stage ~ I(a - 50) + b + g + offset(b / 2), tall,
    weights = w, Hess = TRUE, control = list(reltol = 1e-14)
  )
  expect_equal(coef(fit), coef(peer), tolerance = 1e-5, ignore_attr = TRUE)
  expect_equal(vcov(fit), vcov(peer)[1:4, 1:4], tolerance = 1e-4, ignore_attr = TRUE)
  expect_equal(summary(fit)$intercepts, peer$zeta + 50 * coef(peer)[[1]], tolerance = 1e-5)
  expect_equal(fitted(fit), fitted(peer), tolerance = 1e-5)
  expect_equal(predict(fit, tall[1:5, ]), fitted(peer)[1:5, ], tolerance = 1e-5)
  expect_equal(deviance(fit), deviance(peer))
  expect_equal(sum(residuals(fit, "deviance")^2), deviance(peer))
})

test_that("unordered classes with few columns equal multinom()", {
  skip_if_not_installed("nnet")
  fit <- moce(type ~ a + b + g, tall, weights = w, family = "multinomial")
  peer <- nnet::multinom(type ~ I(a - 50) + b + g, tall, weights = w, trace = FALSE, reltol = 1e-15)
  expect_named(coef(fit)[1:3], c("m:a", "a:a", "m:b"))
  expect_equal(unname(coef(fit)), as.vector(coef(peer)[, -1]), tolerance = 1e-5)
  slopes <- as.vector(t(matrix(1:10, 5)[-1, ]))
  expect_equal(vcov(fit), vcov(peer)[slopes, slopes], tolerance = 1e-4, ignore_attr = TRUE)
  expect_equal(summary(fit)$intercepts, drop(coef(peer)[, 1:2] %*% c(1, -50)), tolerance = 1e-5)
  expect_equal(fitted(fit), fitted(peer), tolerance = 1e-5)
  expect_equal(residuals(fit), residuals(peer), tolerance = 1e-5)
  expect_equal(predict(fit, tall[1:5, ], "class"), predict(peer, tall[1:5, ]), ignore_attr = TRUE)
  expect_equal(c(deviance(fit), nobs(fit)), c(deviance(peer), 240))
  own <- slopes[5:8]
  wald <- drop(t(coef(peer))[own] %*% solve(vcov(peer)[own, own], t(coef(peer))[own]))
  expect_equal(unlist(drop1(fit)["g", 1:2]), c(Df = 4, Chisq = wald), tolerance = 1e-4)
  expect_equal(group_test(fit, "g")$p.value, pchisq(wald, 4, lower.tail = FALSE), tolerance = 1e-3)
})

test_that("their sandwiches are those of the samples' scores", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("sandwich")
  fit <- moce(stage ~ b + g, tall, family = "ordinal", robust = "HC0")
  peer <- MASS::polr(stage ~ b + g, tall, Hess = TRUE, control = list(reltol = 1e-14))
  expect_equal(vcov(fit), sandwich::sandwich(peer)[1:3, 1:3], tolerance = 1e-3)

  fit <- moce(type ~ b, tall, family = "multinomial", robust = "HC0")
  x <- cbind(1, tall$b)
  chances <- fitted(fit)[, -1]
  scores <- residuals(fit)[, c(2, 3, 2, 3)] * x[, c(1, 1, 2, 2)]
  of_row <- function(i) tcrossprod(x[i, ]) %x% (diag(chances[i, ]) - tcrossprod(chances[i, ]))
  bread <- solve(Reduce(`+`, lapply(1:240, of_row)))
  expected <- (bread %*% crossprod(scores) %*% bread)[3:4, 3:4]
  expect_equal(vcov(fit), expected, tolerance = 1e-6, ignore_attr = TRUE)
})

test_that("tests, sets and predictions do not depend on the order of unordered classes", {
  data <- subtypes()
  for (x in list(data$x, data$x[, 1:40], data$x[, 1:4])) {
    answers <- function(y) {
      fit <- quietly(moce(x, y, family = "multinomial"))
      list(
        summary(fit)$tests, as.list(effect_sets(fit))[c("lead", "adj.p.value")],
        hierarchy_test(fit)$adj.p.value, predict(fit, x[1:9, ])[, levels(data$y)]
      )
    }
    expected <- answers(data$y)
    expect_setequal(expected[[2]]$lead, c("x1", "x2"))
    expect_equal(answers(factor(data$y, c("c", "a", "d", "b"))), expected, tolerance = 1e-6)
  }
})

test_that("a column has one test, in every view", {
  data <- subtypes()
  fit <- moce(data$x, data$y, family = "multinomial")
  expected <- group_test(fit, as.list(1:3))$p.value
  expect_equal(unname(summary(fit)$tests[1:3, 1]), expected)
  expect_equal(drop1(fit, 1:3)[[3]], expected)
  expect_output(print(summary(fit)), "120 rows and 300 columns.*Strongest columns.*\nx[12] ")
  withr::local_pdf(NULL)
  for (type in c("forest", "manhattan", "qq", "cv", "path")) expect_identical(plot(fit, type), fit)
  expect_refused(plot(fit, "residuals"), "Tabulate")
  expect_silent(wbs_test(fit, "x3"))
})

test_that("the covariance of a fit on demand has its standard errors, also after it is saved", {
  data <- subtypes(40, 200)
  fit <- unserialize(serialize(moce(data$x, data$y, family = "multinomial"), NULL))
  expect_false(is.null(fit$inference$implied))
  covariance <- vcov(fit, 600:1)
  expect_equal(sqrt(diag(covariance)), coef(summary(fit))[600:1, 2], tolerance = 1e-4)
  # Contrasts with one class of four share about half of their variance.
  expect_equal(median(cov2cor(covariance)[cbind(1:200 * 3, 1:200 * 3 - 1)]), 0.5, tolerance = 0.3)
})

test_that("a modest effect on the first class is covered, though the lasso misses it", {
  covered <- withr::with_seed(1, replicate(25, {
    x <- noise(160, 200)
    y <- factor(max.col(cbind(rowSums(x[, 1:2]) * 0.45, 0, 0, 0) - log(rexp(640))))
    limits <- confint(moce(x, y, family = "multinomial"), 1:6)
    limits[, 1] < -0.45 & -0.45 < limits[, 2]
  }))
  expect_gt(mean(covered), 0.88)
})

test_that("ordered classes read backwards turn the signs, and units change nothing", {
  x <- subtypes()$x
  y <- findInterval(2 * x[, 1] + withr::with_seed(1, rlogis(120)), c(-1, 1, 3))
  fit <- moce(x, y, family = "ordinal")
  turned <- moce(1000 * x[120:1, ] + 5, 10 - y[120:1]^2, family = "ordinal")
  expect_equal(tidy(turned)$statistic, -tidy(fit)$statistic, tolerance = 1e-5)
  expect_identical(effect_sets(fit)$lead, "x1")
  expect_identical(which.min(marginal_tests(fit)$p.value), 1L)
  expect_equal(unname(rowSums(predict(fit, x))), rep(1, 120))
  scan <- moce_scan(x, cbind(y), family = "ordinal", threshold = 1)
  expect_equal(scan$estimate[scan$term == "x1"], coef(fit)[[1]])
})

test_that("rows of weight zero, missing values and covariates work as in other families", {
  data <- subtypes()
  frame <- data.frame(y = data$y, x = I(data$x), age = withr::with_seed(2, rnorm(120)))
  used <- rep(0:1, c(4, 116))
  fit <- moce(y ~ x, frame, weights = used, covariates = ~ age, family = "multinomial")
  frame$y[1:4] <- NA
  fewer <- moce(y ~ x, frame, covariates = ~ age, family = "multinomial", na.action = na.exclude)
  expect_equal(tidy(fit), tidy(fewer), tolerance = 1e-6)
  expect_equal(fitted(fit)[-(1:4), ], fitted(fewer)[-(1:4), ], tolerance = 1e-6)
  expect_true(all(is.na(fitted(fewer)[1:4, ])))
  expect_equal(predict(fit, frame), fitted(fit))
  expect_identical(dim(model.matrix(fewer)), c(116L, 301L))
  expect_identical(is.na(augment(fewer, frame)$.fitted), is.na(frame$y))
})

test_that("a kept column of noise leaves a wide multinomial fit as it was", {
  for (seed in 1:5) {
    data <- subtypes(120, 150, seed)
    fit <- moce(data$x, data$y, family = "multinomial")
    kept <- update(fit, keep = 3)
    expect_equal(tidy(kept)$std.error[7:9], tidy(fit)$std.error[7:9], tolerance = 0.3)
    expect_lt(length(kept$expanded), 40)
  }
})

test_that("a few carriers in an extreme class are no more significant than chance makes them", {
  y <- rep(1:3, c(25, 63, 32))
  x <- withr::with_seed(1, matrix(rbinom(12000, 1, 0.05), 120))
  x[, 1] <- 1:120 <= 4
  fit <- quietly(moce(x, y, family = "ordinal"))
  chance <- choose(25, 4) / choose(120, 4)
  expect_gt(min(tidy(fit)$p.value[1], marginal_tests(fit)$p.value[1]), chance / 2)
})

test_that("a table of counts has the sets of the rows that it counts", {
  skip_if_not_installed("MASS")
  table <- MASS::housing
  rows <- table[rep(seq_len(nrow(table)), table$Freq), ]
  for (family in c("ordinal", "multinomial", "binomial")) {
    model <- Sat ~ Infl + Type + Cont
    if (family == "binomial") model[[2]] <- quote(Sat == "High")
    expected <- effect_sets(moce(model, rows, family = family))
    expect_true(all(c("Infl", "Type") %in% expected$lead))
    found <- effect_sets(moce(model, table, weights = Freq, family = family))
    expect_setequal(found$lead, expected$lead)
  }
})

test_that("the trials of proportions do not count twice in the sets", {
  withr::local_seed(1)
  x <- noise(100, 10)
  successes <- rbinom(100, 200, plogis(0.2 * x[, 1]))
  fit <- moce(x, cbind(successes, 200 - successes), family = "quasibinomial")
  sets <- effect_sets(fit)
  peer <- lm(successes ~ x[, 1])
  expect_equal(log(sets$adj.p.value), log(10 * coef(summary(peer))[2, 4]), tolerance = 0.2)
})

test_that("new rows may be none, and the ordered link goes with the intercepts", {
  fit <- moce(stage ~ a + b, tall, family = "ordinal")
  lowest <- plogis(summary(fit)$intercepts[[1]] - predict(fit, type = "link"))
  expect_equal(lowest, augment(fit, newdata = tall, type = "probs")$.fitted[, 1])
  expect_identical(dim(predict(fit, tall[0, ])), c(0L, 4L))
  expect_identical(dim(predict(update(fit, family = "multinomial"), tall[0, ])), c(0L, 4L))
})

test_that("a constant column is set aside under any weights", {
  x <- cbind(tall[c("a", "b")], flat = 0.1)
  fit <- quietly(moce(x, tall$type, weights = rep_len(1:7, 240), family = "multinomial"))
  expect_identical(fit$aliased$reason, rep("constant", 2))
})

test_that("odd classes get a result, or an error that names them", {
  fit <- function(y, family = "multinomial", ...) moce(tall[c("a", "b")], y, family = family, ...)
  expect_refused(fit(tall$type, NULL), "\"multinomial\".*\"ordinal\"")
  expect_refused(fit(replace(as.character(tall$type), 1:2, "odd")), "fewer than 3 rows.*\"odd\"")
  expect_message(fit(factor(tall$type, c("z", "none", "m", "a"))), "Dropped the class \"none\"")
  expect_equal(fitted(quietly(fit(tall$g == 1)))[, "TRUE"], fitted(fit(tall$g == 1, "binomial")))
  expect_refused(fit(addNA(replace(tall$type, 1:9, NA))), "NA as a level")
  expect_refused(fit(rep("one", 240)), "one class only: \"one\"")
  expect_refused(fit(tall$b, "ordinal"), "240 classes")
  expect_refused(fit(as.character(tall$stage), "ordinal"), "text, which has no order")
  expect_message(fit(factor(as.character(tall$type)), "ordinal"), "a < m < z")
  expect_warning(fit(ifelse(tall$b > 1, "top", tall$g)), "separated by.*\"top:b\"")
  expect_warning(fit(findInterval(tall$b, 0:1), "ordinal"), "separated by.*\"b\"")
  expect_refused(fit(tall$type, offset = tall$b), "no `offset`")
  expect_refused(marginal_tests(fit(tall$type)), "one class against the rest")
  expect_refused(moce_scan(tall[1:2], tall["type"], family = "multinomial"), "scan has no family")
})
