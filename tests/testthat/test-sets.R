data <- unscaled(80, 150, signals = 0, alpha = 0.95)
data$y <- data$y + drop(scale(data$x[, c(20, 75, 130)]) %*% c(0.3, 1, 0.25))
fit <- moce(data$x, data$y)

positions <- function(sets, fit) lapply(sets$columns, match, names(coef(fit)))

# Allele counts, with each marker linked to the one before.
linked <- function(n, p, link) {
  strand <- function() simulated(n, p, signals = 0, alpha = link, seed = sample.int(1e6, 1))$x > 0.5
  withr::with_seed(n + p, strand() + strand())
}

test_that("one effect has the probabilities of a single-effect regression, and lm()'s test", {
  x <- linked(2000, 12, 0.999)
  withr::local_seed(1)
  y <- 0.3 * x[, 6] + rnorm(2000)
  weights <- rep(1:2, 1000)
  age <- rnorm(2000)
  sets <- effect_sets(quietly(moce(x, y + age, weights = weights, covariates = cbind(age))), 0.01)
  models <- lapply(1:12, function(j) lm(y + age ~ x[, j] + age, weights = weights))
  odds <- exp(vapply(models, logLik, 0) - logLik(models[[6]]))
  members <- match(sets$columns[[1]], colnames(x))
  expect_gt(length(members), 1)
  expect_equal(sets$inclusion[[1]], (odds / sum(odds))[members], tolerance = 0.1)
  expect_gte(sum(sets$inclusion[[1]]), 0.99)
  expect_lt(sum(head(sets$inclusion[[1]], -1)), 0.99)
  table <- coef(summary(models[[members[1]]]))
  expect_equal(c(sets$estimate, sets$std.error), unname(table[2, 1:2]), tolerance = 1e-6)
  expect_equal(log(sets$adj.p.value), log(12 * table[2, 4]), tolerance = 0.05)
  rest <- lm(x[, members] ~ age, weights = weights)$residuals
  expect_equal(sets$purity, min(abs(cov.wt(rest, weights, cor = TRUE)$cor[1, ])))
})

test_that("a family's lead has glm()'s estimate, and at most its score test's evidence", {
  x <- linked(1500, 8, 0.5)
  withr::local_seed(1)
  y <- rbinom(1500, 1, plogis(0.6 * x[, 3] - 1))
  sets <- effect_sets(moce(x, y, family = "binomial"))
  model <- glm(y ~ x[, 3], binomial)
  expected <- unname(coef(summary(model))[2, 1:2])
  expect_equal(c(sets$estimate, sets$std.error), expected, tolerance = 1e-3)
  score <- 8 * anova(model, test = "Rao")[2, "Pr(>Chi)"]
  expect_equal(log(sets$adj.p.value), log(score), tolerance = 0.1)
})

test_that("clusters widen a lead's error as they do in sandwich", {
  skip_if_not_installed("sandwich")
  withr::local_seed(1)
  g <- gl(40, 25)
  x <- replicate(6, rnorm(40)[g] + rnorm(1000))
  y <- x[, 2] + rnorm(40)[g] + rnorm(1000)
  sets <- effect_sets(moce(x, y, cluster = g))
  expected <- sqrt(sandwich::vcovCL(lm(y ~ x[, 2]), g, "HC3", cadjust = FALSE)[2, 2])
  expect_identical(sets$lead, "x2")
  expect_equal(sets$std.error, expected, tolerance = 0.05)
})

test_that("a background that fits the clusters' errors does not hide them", {
  withr::local_seed(1)
  g <- gl(60, 5)
  shared <- function() rnorm(60)[g] + rnorm(300)
  x <- replicate(60, shared()) + 2 * shared()
  scan <- moce_scan(x, replicate(100, shared()), cluster = g, sets = TRUE)
  expect_lte(sum(scan$size > 0), 8)
})

test_that("the evidence does not depend on alpha, and sets grow as it falls", {
  x <- linked(300, 400, 0.995)
  withr::local_seed(1)
  one <- quietly(moce(x, x[, 200] + x[, 20] + rnorm(300)))
  each <- lapply(c(0.2, 0.05, 0.001), effect_sets, fit = one)
  for (k in 2:3) {
    expect_identical(each[[k]]$adj.p.value, each[[1]]$adj.p.value)
    expect_true(all(unlist(each[[k - 1]]$columns) %in% unlist(each[[k]]$columns)))
  }
  expect_gt(sum(each[[3]]$size), sum(each[[1]]$size))
  by_share <- effect_sets(one, error = "fdr")
  expect_equal(by_share$adj.p.value, p.adjust(each[[1]]$adj.p.value / 400, "BH", 400))
  expect_true(all(vapply(by_share$inclusion, sum, 0) >= 0.95))
  expect_output(print(by_share), "false discovery rate of 5%")
})

test_that("a significant locus that 100 columns cannot hold is reported as unresolved", {
  withr::local_seed(1)
  shared <- rnorm(100)
  x <- cbind(shared + 0.02 * matrix(rnorm(100 * 300), 100), matrix(rnorm(100 * 300), 100))
  sets <- effect_sets(moce(x, x[, 1] + rnorm(100)))
  expect_identical(sets$resolved, FALSE)
  expect_lt(sets$adj.p.value, 1e-8)
  expect_output(print(sets), "(unresolved)", fixed = TRUE)
})

test_that("sets never overlap, and ignore units, threads, the columns' order and R's seed", {
  for (seed in 1:4) {
    some <- simulated(70, 200 * seed, signals = 6, alpha = 0.9, seed = seed)
    p <- ncol(some$x)
    sets <- effect_sets(moce(some$x, some$y, control = moce_control(threads = 1)))
    expect_gt(nrow(sets), 0)
    expect_identical(anyDuplicated(unlist(sets$columns)), 0L)
    expect_identical(sets$lead, vapply(sets$columns, `[`, "", 1))
    expect_false(is.unsorted(sets$adj.p.value))
    withr::local_seed(seed)
    x <- t(t(some$x) * (1:p) + 3)[, sample(p)]
    state <- .Random.seed
    other <- effect_sets(moce(x, -7 * some$y, control = moce_control(threads = 2)))
    expect_identical(.Random.seed, state)
    same <- c("adj.p.value", "columns", "inclusion", "purity")
    expect_equal(as.list(other)[same], as.list(sets)[same], tolerance = 1e-5)
  }
})

test_that("a column that others add up to can hold the effect of a tall fit", {
  withr::local_seed(1)
  x <- matrix(rnorm(500 * 8), 500)
  x <- cbind(x, rowSums(x))
  expect_identical(effect_sets(quietly(moce(x, 0.2 * x[, 9] + rnorm(500))))$columns, list("x9"))
})

test_that("one outlier on a rare column is no set, and a shared effect on one is", {
  withr::local_seed(1)
  x <- matrix(rbinom(150 * 300, 1, 0.3), 150)
  x[, 1:2] <- cbind(1:150 <= 2, 1:150 %in% 11:22)
  y <- rt(150, 4) + 25 * (1:150 == 1) + 8 * x[, 2]
  expect_identical(effect_sets(quietly(moce(x, y)))$lead, "x2")
})

test_that("a column with one carrier is no set, even beside many other leads", {
  withr::local_seed(1)
  x <- matrix(rnorm(60 * 100), 60)
  x[1, 2:5] <- 2.5
  x[, 1] <- 1:60 == 1
  y <- rnorm(60) + 15 * x[, 1] + drop(x[, 2:5] %*% c(5, -5, 5, -5))
  expect_setequal(effect_sets(quietly(moce(x, y)))$lead, paste0("x", 2:5))
})

test_that("two outliers on two rare columns do not vouch for each other", {
  withr::local_seed(1)
  x <- matrix(rnorm(60 * 300), 60)
  x[, 1:2] <- cbind(1:60 <= 2, 1:60 %in% 3:4)
  y <- rnorm(60) + 9 * x[, 1] - 9 * x[, 2] + 3 * x[, 9]
  expect_identical(effect_sets(quietly(moce(x, y)))$lead, "x9")
})

test_that("among many covariates and normal errors, a rare lead has about lm()'s p-value", {
  withr::local_seed(1)
  x <- cbind(1:400 <= 40, 1:400 %in% 41:48, matrix(rnorm(400 * 18), 400))
  covariates <- matrix(rnorm(400 * 100), 400)
  ratios <- replicate(10, {
    y <- rnorm(400) + 1.5 * x[, 1] + 4 * x[, 2]
    sets <- effect_sets(quietly(moce(x, y, covariates = covariates)))
    exact <- coef(summary(lm(y ~ x[, 1:2] + covariates)))[2, 4]
    log(sets$adj.p.value[sets$lead == "x1"] / ncol(x)) / log(exact)
  })
  expect_equal(mean(ratios), 1, tolerance = 0.15)
})

test_that("data that were centred within batches hold the error rate", {
  batches <- gl(20, 3)
  centred <- function(values) unname(residuals(lm(values ~ batches)))
  withr::local_seed(1)
  x <- centred(matrix(rnorm(60 * 200), 60))
  counts <- replicate(40, nrow(effect_sets(quietly(moce(x, 2 * x[, 1] + centred(rnorm(60)))))))
  expect_true(all(counts >= 1))
  expect_lte(sum(counts > 1), 4)
})

test_that("sets hold their error rate, and place more signals than single tests find", {
  x <- simulated(80, 200, alpha = 0.95)$x
  withr::local_seed(2)
  outcomes <- replicate(150, {
    signals <- sample(200, 3)
    one <- quietly(moce(x, drop(x[, signals] %*% rep(0.7, 3)) + rnorm(80)))
    sets <- positions(effect_sets(one), one)
    c(
      error = !all(vapply(sets, function(set) any(signals %in% set), NA)),
      placed = mean(signals %in% unlist(sets[lengths(sets) <= 25])),
      found = mean(coef(summary(one))[signals, 5] < 0.05)
    )
  })
  expect_lte(mean(outcomes["error", ]), 0.08)
  expect_gt(mean(outcomes["placed", ]), 0.3 + mean(outcomes["found", ]))
})

test_that("every family gives a set that holds its effect, on wide and on narrow data", {
  skip_if_not_installed("survival")
  x <- simulated(300, 400, alpha = 0.97)$x
  withr::local_seed(2)
  responses <- list(
    binomial = function() rbinom(300, 1, plogis(2 * x[, 10])),
    poisson = function() rpois(300, exp(0.6 * x[, 10])),
    cox = function() survival::Surv(rexp(300, exp(x[, 10])), rbinom(300, 1, 0.8))
  )
  errors <- 0
  for (family in names(responses)) {
    for (columns in list(1:400, 5:15)) {
      holds <- replicate(20, simplify = FALSE, {
        sets <- effect_sets(quietly(moce(x[, columns], responses[[family]](), family = family)))
        vapply(sets$columns, function(set) "x10" %in% set && length(set) <= 25, NA)
      })
      expect_gte(sum(unlist(holds)), 18)
      errors <- errors + sum(!vapply(holds, all, NA))
    }
  }
  expect_lte(errors / 120, 0.09)
})

test_that("survival times that are all tied have no set", {
  skip_if_not_installed("survival")
  tied <- quietly(moce(data$x, survival::Surv(rep(1, 80))))
  expect_output(print(tied), "No effect set")
})

test_that("a repeated column follows its stand-in, and a covariate is in no set", {
  padded <- effect_sets(quietly(moce(cbind(flat = 1, data$x, twin = -data$x[, 75]), data$y)))
  expect_identical(padded$columns[[1]], c("x75", "twin"))
  expect_equal(padded$adj.p.value, effect_sets(fit)$adj.p.value)
  adjusted <- effect_sets(update(fit, covariates = c(75, 21)))
  expect_gt(nrow(adjusted), 0)
  expect_false(any(c("x75", "x21") %in% unlist(adjusted$columns)))
  expect_output(print(adjusted), "among 148 columns")
})

test_that("a fit has its own sets, whatever was searched before it", {
  x <- simulated(300, 20, signals = 0)$x
  y <- x[, 1] + x[, 2] + withr::with_seed(2, rnorm(300))
  leads <- function(total) effect_sets(quietly(moce(cbind(x, total), y)))$lead
  expect_identical(leads(x[, 1] + x[, 2]), "total")
  expect_setequal(leads(x[, 3] + x[, 4]), c("x1", "x2"))
})

test_that("a fit and its summary print the sets first, and nothing else searches for them", {
  fresh <- moce(data$x, data$y)
  confint(fresh)
  expect_length(fresh$searches, 0)
  searched <- moce(data$x, data$y)
  effect_sets(searched)
  expect_true(all.equal(fresh, searched))
  expect_false(isTRUE(all.equal(fresh, moce(data$x, -data$y))))
  for (shown in list(fit, summary(fit))) {
    expect_output(print(shown), "effect sets among 150 columns.*x75.*Strongest coefficients")
  }
  withr::local_seed(2)
  nothing <- moce(data$x, rnorm(80))
  p_value <- format.pval(group_test(nothing)$p.value, 2)
  expect_output(print(nothing), paste0("No effect set, nor any effect.*", p_value))
  thin <- simulated(150, 200, signals = 0)$x
  expect_output(print(moce(thin, rowSums(thin))), "matter as a whole.*hierarchy_test")
  expect_false(any(grepl("effect set", capture.output(print(moce(mpg ~ wt, mtcars))))))
})

test_that("sets tidy and plot, also when picked or empty", {
  sets <- effect_sets(fit)
  expect_named(sets, c(
    "size", "adj.p.value", "lead", "columns", "estimate", "std.error", "purity", "inclusion",
    "resolved"
  ))
  expect_named(tidy(sets), c("term", names(sets)))
  path <- withr::local_tempfile()
  utils::write.csv(tidy(sets)[3:2, ], path)
  expect_identical(strsplit(utils::read.csv(path)$columns, ";"), sets$columns[3:2])
  expect_match(tidy(sets)$term[which.max(sets$size)], " to ")
  expect_identical(tidy(sets[3:2, ])$term, tidy(sets)$term[3:2])
  expect_true(all(c("x75", "Probability of holding the effect") %in% drawn_text(sets)))
  expect_true(all(c("Effect sets", sets$lead) %in% drawn_text(fit, "manhattan")))
  genes <- structure(data$x, dimnames = list(NULL, paste0(sample(letters, 150, TRUE), 1:150)))
  expect_no_match(tidy(effect_sets(moce(genes, data$y)))$term, " to ")
  none <- effect_sets(fit, 1e-200)
  expect_output(print(none), "0 effect sets")
  expect_identical(nrow(tidy(none)), 0L)
  expect_true("No sets" %in% drawn_text(none))
  expect_refused(tidy(structure(sets, search = NULL)), "whole of effect_sets")
})

test_that("other methods and earlier fits are told to refit", {
  expect_refused(effect_sets(update(fit, method = "ridge", seed = 1)), "\"ridge\".*Refit")
  earlier <- readRDS(test_path("fixtures", "fit-1.rds"))$fit
  expect_refused(effect_sets(earlier), "Refit")
  expect_refused(effect_sets(fit, error = "none"), "`error`")
  expect_refused(effect_sets(fit, alpha = 2), "`alpha`")
})

test_that("gasoline has two bands, and riboflavin a small set around YXLD", {
  skip_if_not_installed("pls")
  bands <- effect_sets(moce(octane ~ NIR, pls::gasoline))
  expect_equal(sort(as.numeric(gsub("[^0-9]", "", bands$lead))), c(1224, 1362), tolerance = 0.005)
  expect_lt(sum(bands$size), 40)
  genes <- shared_data("riboflavin")
  sets <- effect_sets(moce(genes$x, genes$y))
  expect_lte(sets$size[vapply(sets$columns, is.element, NA, el = "YXLD_at")], 8)
})

test_that("a lead's null fit ends once rounding hides its gains", {
  withr::local_seed(1)
  counts <- replicate(25, {
    x <- matrix(rbinom(10 * 60, 2, 0.3), 10)
    y <- rpois(10, exp(4 + x[, 1]))
    nrow(effect_sets(quietly(moce(x, y, family = "poisson", weights = rep(1e6, 10)))))
  })
  expect_gt(mean(counts > 0), 0.5)
})

test_that("a search that fails says why, and leaves the fit printable", {
  skip_if_not_installed("survival")
  # One event among three at risk identifies two kept columns, but the search takes all five.
  y <- survival::Surv(1:6, 1:6 == 4)
  fit <- quietly(moce(simulated(6, 30)$x, y, keep = 1:5))
  expect_output(print(fit), "No search for effect sets. `keep` and `covariates` leave no rows")
  expect_output(print(summary(fit)), "No search for effect sets.*\n\n.")
  expect_error(effect_sets(fit), class = "moce_too_many_kept_error")
})

test_that("a background swallows no loci, at any ratio of rows to columns", {
  withr::local_seed(1)
  for (rows in c(1500, 5000, 12000)) {
    x <- simulated(rows, 100, alpha = 0.95)$x
    y <- drop(x[, c(10, 37, 63, 90)] %*% rep(9 / sqrt(rows), 4)) + rnorm(rows)
    expect_true(all(c("x10", "x37", "x63", "x90") %in% unlist(effect_sets(moce(x, y))$columns)))
  }
})

test_that("so many effects that none stands out alone each get a set", {
  withr::local_seed(1)
  x <- noise(500, 160)
  sets <- effect_sets(moce(x, drop(x[, 1:80] %*% rep(c(1, -1), 40)) + rnorm(500)))
  expect_setequal(unlist(sets$columns), paste0("x", 1:80))
})

test_that("columns that tie in their products with the response give the same sets in any order", {
  withr::local_seed(1)
  x <- `colnames<-`(t(replicate(60, sample(0:1, 200, TRUE))), paste0("m", 1:200))
  y <- 2 * x[, 1] + rbinom(60, 2, 0.5)
  p_values <- function(x) effect_sets(moce(x, y), 0.5)$adj.p.value
  expect_equal(p_values(x[, 200:1]), p_values(x))
})
