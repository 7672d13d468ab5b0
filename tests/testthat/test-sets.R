data <- unscaled(80, 150, signals = 0, alpha = 0.95)
data$y <- data$y + drop(scale(data$x[, c(20, 75, 130)]) %*% c(0.3, 1, 0.25))
fit <- moce(data$x, data$y)

positions <- function(sets, fit) lapply(sets$columns, match, names(coef(fit)))

price <- function(fit, size) {
  sparsity <- length(setdiff(fit$selected, fit$kept)) * log(length(coef(fit))) / nobs(fit)
  max((size / 20)^2, size^(sparsity^2), if (fit$robust && !fit$least_squares) size^0.75)
}

# `p_value` tests the first of some columns, given those outside them.
expect_smallest_sets <- function(fit, p_value) {
  sets <- effect_sets(fit)
  testthat::expect_gt(max(sets$size), 1)
  for (k in seq_len(nrow(sets))) {
    columns <- positions(sets, fit)[[k]]
    adjusted <- vapply(seq_along(columns), function(size) p_value(columns[1:size]), 0)
    testthat::expect_equal(log(sets$adj.p.value[k]), log(tail(adjusted, 1)), tolerance = 1e-6)
    testthat::expect_identical(which(adjusted <= 0.05), length(columns))
  }
}

test_that("a set is the fewest columns with which dense algebra finds its lead significant", {
  weights <- 1 + 1:80 %% 3
  cluster <- rep(1:40, 2)
  fits <- list(fit, update(fit, weights = weights), update(fit, cluster = cluster))
  dense <- list(
    dense_soft(fits[[1]], data), dense_soft(fits[[2]], data, weights = weights),
    dense_soft(fits[[3]], data, robust = TRUE, cluster = cluster)
  )
  for (k in 1:3) {
    expect_smallest_sets(fits[[k]], function(group) {
      reduced <- dense_reduced(dense[[k]], group)
      t <- reduced$s[1] / sqrt(sum(reduced$terms[, 1]^2))
      2 * pt(-abs(t), dense[[k]]$column_df[group[1]]) * 150 * price(fits[[k]], length(group))
    })
  }
})

test_that("for least squares, the lead is tested as lm() would without the rest of its set", {
  x <- data$x[, c(15:25, 70:80)]
  spread <- sigma(lm(data$y ~ x))
  expect_smallest_sets(moce(x, data$y), function(group) {
    model <- lm(data$y ~ x[, c(group[1], setdiff(1:22, group))])
    t <- coef(summary(model))[2, 3] * sigma(model) / spread
    2 * pt(-abs(t), 80 - 23) * 22 * max(1, (length(group) / 20)^2)
  })
})

test_that("proxies are ranked by how well each fits in the lead's place", {
  leads <- vapply(soft_parts(fit)$proxies, `[`, 0L, 1)
  expect_gte(length(leads), 3)
  for (columns in soft_parts(fit)$proxies) {
    others <- data$x[, setdiff(leads, columns[1])]
    squares <- apply(data$x, 2, function(proxy) sum(lm.fit(cbind(1, others, proxy), data$y)$res^2))
    expect_identical(columns[-1], head(setdiff(order(squares), leads), 99))
  }
})

test_that("sets never overlap, hold every Bonferroni finding, and ignore units and threads", {
  for (seed in 1:12) {
    some <- simulated(70, 200, signals = 8, alpha = 0.9, seed = seed)
    one <- moce(some$x, some$y, control = moce_control(threads = 1))
    sets <- effect_sets(one)
    expect_identical(anyDuplicated(unlist(sets$columns)), 0L)
    expect_identical(sets$lead, vapply(sets$columns, `[`, "", 1))
    expect_false(is.unsorted(sets$adj.p.value))
    table <- coef(summary(one, "bonferroni"))
    expect_setequal(sets$lead[sets$size == 1], rownames(table)[table[, 5] <= 0.05])
    other <- moce(t(t(some$x) * (1:200) + 3), -7 * some$y, control = moce_control(threads = 2))
    expect_equal(effect_sets(other), sets, tolerance = 1e-6)
  }
})

test_that("sets hold their error rate, and place more signals than single tests find", {
  x <- simulated(80, 200, alpha = 0.95)$x
  withr::local_seed(2)
  outcomes <- replicate(200, {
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

test_that("a repeated column follows its stand-in, and a covariate is in no set", {
  padded <- effect_sets(quietly(moce(cbind(flat = 1, data$x, twin = -data$x[, 75]), data$y)))
  expect_identical(padded$columns[[1]], c("x75", "twin"))
  expect_equal(padded$adj.p.value, effect_sets(fit)$adj.p.value)
  adjusted <- effect_sets(update(fit, covariates = c(75, 21)))
  expect_gt(nrow(adjusted), 0)
  expect_false(any(c("x75", "x21") %in% unlist(adjusted$columns)))
  expect_output(print(adjusted), "among 148 columns")
})

test_that("a fit and its summary print the sets first, without x", {
  bare <- fit
  bare$source$x <- NULL
  for (shown in list(bare, summary(bare))) {
    expect_output(print(shown), "3 effect sets among 150 columns.*x75.*Strongest coefficients")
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
  expect_named(sets, c("size", "adj.p.value", "lead", "columns"))
  expect_named(tidy(sets), c("term", names(sets)))
  path <- withr::local_tempfile()
  utils::write.csv(tidy(sets)[3:2, ], path)
  expect_identical(strsplit(utils::read.csv(path)$columns, ";"), sets$columns[3:2])
  expect_match(tidy(sets)$term[sets$size > 2], " to ")
  expect_identical(tidy(sets[3:2, ])$term, tidy(sets)$term[3:2])
  expect_true(all(c("x75", "Columns in the set") %in% drawn_text(sets)))
  expect_true(all(c("Effect sets", sets$lead) %in% drawn_text(fit, "manhattan")))
  none <- effect_sets(fit, 1e-200)
  expect_output(print(none), "0 effect sets")
  expect_identical(nrow(tidy(none)), 0L)
  expect_true("No sets" %in% drawn_text(none))
  expect_refused(tidy(structure(sets, search = NULL)), "whole of effect_sets")
})

test_that("other methods and earlier fits are told to refit", {
  expect_refused(effect_sets(update(fit, method = "ridge", seed = 1)), "\"ridge\".*Refit")
  earlier <- readRDS(test_path("fixtures", "soft-fits-0.2.0.rds"))$plain$fit
  expect_refused(effect_sets(earlier), "earlier moce.*Refit")
  expect_refused(effect_sets(fit, alpha = 2), "`alpha`")
})

test_that("gasoline has two bands, and riboflavin a small set around YXLD", {
  skip_if_not_installed("pls")
  bands <- effect_sets(moce(octane ~ NIR, pls::gasoline))
  expect_identical(bands$lead, c("NIR1224 nm", "NIR1362 nm"))
  expect_lt(sum(bands$size), 40)
  genes <- shared_data("riboflavin")
  sets <- effect_sets(moce(genes$x, genes$y))
  expect_lt(sets$size[sets$lead == "YXLD_at"], 15)
})
