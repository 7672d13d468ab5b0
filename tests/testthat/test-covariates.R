data <- unscaled(70, 150, alpha = 0.5)
x <- data$x
further <- withr::with_seed(2, data.frame(age = rnorm(70, 50, 9), site = gl(3, 1, 70)))
y <- data$y + further$age / 10
dummies <- model.matrix(~ age + site, further)[, -1]
fit <- moce(x, y, covariates = further)

test_that("every way to give covariates gives the same fit", {
  frame <- data.frame(y, x, further)
  others <- list(
    moce(x, y, covariates = dummies),
    moce(cbind(x, dummies), y, covariates = 151:153),
    moce(as.data.frame(x), y, covariates = further),
    moce(frame[-1], y, covariates = c("site", "age")),
    moce(y ~ ., frame, covariates = ~ age + site),
    moce(y ~ . - age - site, frame, covariates = ~ age + site),
    moce(y ~ ., frame, covariates = further),
    moce(y ~ ., frame[1:151], covariates = dummies),
    moce(y ~ x, covariates = further),
    moce(y ~ x, list2env(list(x = x, y = y)), covariates = further)
  )
  for (other in others) {
    expect_equal(results(other), results(fit))
    expect_identical(other$covariates, 151:153)
  }
  expect_identical(names(coef(fit))[150:153], c("x150", "age", "site2", "site3"))
})

test_that("covariates are unpenalized, bring no predictors, and enter as in the formulas", {
  components <- prcomp(x, rank. = 4, scale. = TRUE)$x
  adjusted <- moce(x, y, covariates = components)
  expect_true(all(151:154 %in% adjusted$selected))
  expect_identical(adjusted$expanded, adjusted$selected)
  both <- list(x = cbind(x, components), y = y)
  expect_like_dense(adjusted, dense_soft(adjusted, both))
  expect_gt(length(moce(both$x, y, keep = 151:154)$expanded), 2 * length(adjusted$expanded))

  shifted <- moce(x, y + drop(components %*% 1:4), covariates = components)
  expect_equal(coef(shifted, type = "lasso")[1:150], coef(adjusted, type = "lasso")[1:150])
})

test_that("a small fit of every family is the usual one, with the covariates in it", {
  skip_if_not_installed("survival")
  lung <- survival::lung
  models <- list(
    gaussian = lm(time ~ sex + ph.ecog + age + wt.loss, lung),
    binomial = glm(status == 2 ~ sex + ph.ecog + age + wt.loss, binomial, lung),
    poisson = glm(status ~ sex + ph.ecog + age + wt.loss, poisson, lung),
    cox = survival::coxph(survival::Surv(time, status) ~ sex + ph.ecog + age + wt.loss, lung)
  )
  for (family in names(models)) {
    formula <- update(formula(models[[family]]), . ~ sex + ph.ecog)
    small <- moce(formula, lung, family = family, covariates = lung[c("age", "wt.loss")])
    expect_equal(coef(small), tail(coef(models[[family]]), 4), tolerance = 1e-6)
    expect_equal(results(small)[, 5], c(p.adjust(results(small)[1:2, 4]), NA, NA))
  }
})

test_that("covariates count in no adjustment, group or tree", {
  expect_lt(results(fit)[151, 4], 1e-6)
  expect_equal(results(fit)[, 5], c(p.adjust(results(fit)[1:150, 4]), NA, NA, NA))
  expect_identical(is.na(coef(summary(fit, "stepdown"))[, 5]), is.na(coef(summary(fit))[, 5]))
  joint <- confint(fit, joint = TRUE)
  expect_equal(joint, rbind(confint(fit, 1:150, joint = TRUE), confint(fit, 151:153)))
  for (test in list(group_test, wbs_test, max_test)) {
    expect_identical(expect_silent(test(fit))$p.value, test(fit, 1:150)$p.value)
  }
  for (test in list(group_test, wbs_test, max_test, wald_test)) {
    expect_message(table <- test(fit, list(c(1:3, 151))), "covariates: \"age\"")
    expect_identical(table, test(fit, list(1:3)))
    expect_refused(quietly(test(fit, "age")), "only covariates")
  }
  for (tree in list(NULL, "position", hclust(dist(t(x))), hclust(dist(t(cbind(x, dummies)))))) {
    found <- hierarchy_test(fit, tree)
    expect_output(print(found), "among 150 columns")
    expect_gt(nrow(found), 0)
    expect_false("age" %in% unlist(found$columns))
  }
  for (type in c("forest", "manhattan")) expect_false("age" %in% drawn_text(fit, type))
})

test_that("a scan of every family equals its fits, and leaves the covariates out", {
  skip_if_not_installed("survival")
  responses <- list(
    gaussian = y, binomial = y > median(y), poisson = round(exp(drop(scale(y)))),
    cox = survival::Surv(rank(-y) + 1:70 %% 20, 1:70 %% 5 > 0)
  )
  both <- cbind(x[, 1:2], dummies, x[, -(1:2)])
  for (family in names(responses)) {
    response <- responses[[family]]
    one <- quietly(moce(both, response, family = family, keep = 1, covariates = 3:5))
    expect_true(all(3:5 %in% one$selected))
    for (threshold in list(NULL, 0.2)) {
      scan <- quietly(moce_scan(
        both, data.frame(response), family = family, keep = 1, covariates = 3:5,
        threshold = threshold
      ))
      expected <- subset(tidy(one)[-(3:5), ], p.value <= (threshold %||% 1))
      expect_equal(scan[-1], expected, ignore_attr = TRUE)
    }
  }
  expect_equal(moce_scan(x, y, covariates = further)$std.error, standard_errors(fit)[1:150])
})

test_that("new rows take their covariates from the argument or from newdata", {
  frame <- data.frame(y, x)
  fits <- list(
    fit, moce(frame[-1], y, covariates = further), moce(y ~ ., frame, covariates = further)
  )
  for (one in fits) {
    expected <- unname(fitted(one)[5:9])
    expect_equal(unname(predict(one, frame[5:9, -1], covariates = further[5:9, ])), expected)
    expect_equal(unname(predict(one, cbind(further, frame)[5:9, ])), expected)
    expect_refused(predict(one, frame[5:9, -1]), "adjusts for \"age\" and \"site\"")
    expect_refused(predict(one, frame[5:9, -1], covariates = further), "70 rows")
  }
  expect_refused(predict(moce(x, y), x, covariates = further), "no table of `covariates`")
})

test_that("many covariates leave the lasso half of the other rows", {
  many <- withr::with_seed(3, matrix(rnorm(70 * 36), 70))
  crowded <- expect_silent(moce(x, y + 3 * x[, 7] / sd(x[, 7]), covariates = many))
  expect_lt(results(crowded)[7, 5], 0.001)
})

test_that("an exposure that the covariates explain gets no estimate", {
  both <- cbind(dose = further$age - (further$site == 2), x)
  expect_message(lost <- moce(both, y, keep = "dose", covariates = further), "\"dose\"")
  expect_identical(unname(is.na(coef(lost))), 1:154 == 1)
})

test_that("a summary has a block for the kept columns, and names the covariates", {
  study <- withr::with_seed(1, confounded())
  # Only the treatment has an effect, so its predictors join without having been selected.
  effect <- study$x[, "d"] + withr::with_seed(2, rnorm(100))
  kept <- moce(study$x, effect, keep = "d", covariates = data.frame(batch = gl(2, 50)))
  joined <- length(setdiff(kept$expanded, kept$selected))
  expect_gt(joined, 0)
  expect_output(print(summary(kept)), paste0(
    "Adjusted for batch.*1 kept, 1 covariate.*Kept coefficients.*\nd .*\n", joined,
    " of their predictors joined the model.*Strongest other coefficients"
  ))
})

test_that("bad covariates are named", {
  refused <- function(covariates, pattern, ...) {
    expect_refused(moce(x, y, covariates = covariates, ...), pattern)
  }
  refused(further$age, "value for each row.*data.frame")
  refused(further[-1, ], "`covariates` has 69 rows")
  refused(t(dummies), "Transpose")
  refused(x[, 1:2], "both have a column named \"x1\"")
  refused("age", "`covariates` has the unknown name")
  refused(1:2, "`keep` and `covariates` both have \"x2\"", keep = 2)
  refused(1:150, "every column")
  refused(1:69, "`covariates` leave no rows")
  refused(replace(dummies, 1, NA), "`covariates` has missing values.*\"age\"")
  rownames(x) <- rownames(dummies)
  refused(dummies[70:1, ], "different order")
  frame <- data.frame(y, x, age = 1:70)
  expect_refused(moce(y ~ ., frame, covariates = further), "`data` both have.*\"age\"")
})
