cars <- transform(mtcars, cyl = factor(cyl), am = c("auto", "manual")[am + 1], w = 1 + 1:32 %% 3)
cars$hp[5] <- NA
formulas <- list(
  mpg ~ wt + hp + cyl, mpg ~ cyl:am + qsec + am + cyl + poly(wt, 2), log(mpg) ~ wt * hp * am + drat,
  mpg ~ hp + offset(qsec) + scale(wt)
)
twins <- lapply(formulas, function(formula) {
  list(
    fit = do.call(moce, list(formula, quote(cars), weights = quote(w))),
    model = do.call(lm, list(formula, quote(cars), weights = quote(w)))
  )
})

expect_same_table <- function(ours, theirs) {
  testthat::expect_equal(as.matrix(ours), as.matrix(theirs), tolerance = 1e-7)
}

wide <- withr::with_seed(1, {
  data <- unscaled(90, 120)
  g <- gl(3, 1, 90, letters[1:3])
  data.frame(y = data$y + (g == "b"), g, data$x, firm = rep(1:18, each = 5))
})
wide_fits <- list(
  moce(y ~ . - firm, wide, keep = "g"), moce(y ~ ., wide, keep = "g", cluster = ~ firm)
)

test_that("the model's parts are lm()'s", {
  for (twin in twins) with(twin, {
    expect_equal(deviance(fit), deviance(model))
    expect_identical(case.names(fit), case.names(model))
    expect_identical(variable.names(fit), variable.names(model)[-1])
    expect_identical(labels(terms(fit)), labels(terms(model)))
    expected <- model.matrix(model)
    expect_equal(model.matrix(fit, intercept = TRUE), expected, ignore_attr = "contrasts")
    expect_equal(model.matrix(terms(fit), model.frame(fit)), expected, ignore_attr = "contrasts")
    frame <- model.frame(model)
    expect_equal(model.frame(fit)[names(frame)], frame, ignore_attr = TRUE)
    new <- model.frame(terms(fit), cars[1:4, ], xlev = model$xlevels)
    expect_equal(model.matrix(terms(fit), new)[, ], expected[1:4, ])
  })
  fit <- moce(unname(as.matrix(mtcars[2:3])), mtcars$mpg, weights = c(0, rep(1, 31)))
  expect_identical(case.names(fit), as.character(2:32))
  expect_refused(terms(fit), "Fit it with a formula")
  expect_refused(model.frame(twins[[1]]$fit, data = mtcars), "`data`")
})

test_that("drop1() and anova() are lm()'s", {
  for (twin in twins) with(twin, {
    expect_same_table(drop1(fit), drop1(model, test = "F"))
    expect_same_table(drop1(fit, ~ ., "none"), drop1(model, labels(terms(model))))
    expect_same_table(anova(fit), anova(model))
  })
  with(twins[[1]], {
    expect_same_table(anova(update(fit, . ~ hp), fit), anova(update(model, . ~ hp), model))
    expect_same_table(anova(fit, update(fit, . ~ hp)), anova(model, update(model, . ~ hp)))
    expect_refused(anova(fit, update(fit, . ~ wt)), "not nested")
    expect_refused(anova(update(fit, sigma = 2)), "drop1")
    expect_refused(drop1(fit, k = 3), "`k`")
    expect_refused(drop1(fit, test = "LRT"), "`test`")
    expect_refused(drop1(quietly(update(fit, . ~ . + I(wt + hp)))), "overlap")
  })
})

test_that("on a wide fit, the tests of a term are wald_test()", {
  skip_if_not_installed("car")
  skip_if_not_installed("lmtest")
  for (fit in wide_fits) {
    expected <- wald_test(fit, "g")$p.value
    expect_equal(drop1(fit)["g", "Pr(>F)"], expected)
    expect_equal(drop1(fit)$`Pr(>F)`[-1], results(fit)[-(1:2), 4])
    expect_equal(car::Anova(fit)["g", "Pr(>F)"], expected)
    expect_equal(lmtest::waldtest(fit, "g")[2, "Pr(>F)"], expected)
    expect_equal(car::linearHypothesis(fit, c("gb", "gc"))[2, "Pr(>F)"], expected)
    expect_equal(lmtest::coefci(fit), confint(fit))
  }
})

test_that("with a sandwich, a term is tested in the regression that lacks the later ones", {
  skip_if_not_installed("car")
  fit <- moce(mpg ~ wt * hp + qsec, mtcars, robust = "HC0")
  f_value <- function(smaller, term) {
    x <- model.matrix(smaller, mtcars)
    score <- (x %*% solve(crossprod(x)))[, term]
    sum(score * mtcars$mpg)^2 / sum((score * residuals(fit))^2)
  }
  expected <- c(f_value(~ wt, "wt"), f_value(~ wt + hp, "hp"), f_value(~ wt + hp + qsec, "qsec"))
  expect_equal(anova(fit)$`F value`[1:3], expected)
  expect_equal(car::Anova(fit)["wt", "F value"], f_value(~ wt + hp + qsec, "wt"))
  expect_identical(rownames(anova(update(fit, robust = TRUE))), c("wt", "hp", "qsec", "wt:hp"))
})

test_that("type II tests of a wide fit hold their level beside splines and interactions", {
  skip_on_cran()
  skip_if_not_installed("car")
  withr::local_seed(1)
  data <- data.frame(a = rexp(120), b = rexp(120), c = runif(120), f = gl(4, 30), g = gl(3, 1, 120))
  formula <- y ~ (splines::ns(a, 3) + splines::ns(b, 3) + splines::ns(c, 3) + f + g)^2
  p_values <- function(effect) {
    car::Anova(quietly(moce(formula, cbind(data, y = effect * data$a + rnorm(120)))))[1:5, "Pr(>F)"]
  }
  expect_lte(mean(replicate(30, p_values(0)) < 0.05), 0.1)
  expect_gte(mean(replicate(10, p_values(1)[1]) < 0.05), 0.9)
})

test_that("a formula on many thousands of columns has its tools, or says why not", {
  data <- simulated(20, 6000)
  fit <- moce(y ~ ., data.frame(y = data$y, data$x))
  expect_identical(dim(model.frame(fit)), c(20L, 6001L))
  expect_identical(nrow(drop1(fit)), 6000L)
  expect_refused(terms(fit), "too many for terms")
})

test_that("car::Anova() is lm()'s, of both types", {
  skip_if_not_installed("car")
  for (twin in twins[1:3]) {
    for (type in list("II", 3)) {
      expect_same_table(car::Anova(twin$fit, type = type), car::Anova(twin$model, type = type))
    }
  }
  counts <- glm(breaks ~ wool * tension, poisson, warpbreaks, control = list(epsilon = 1e-13))
  fit <- quietly(moce(breaks ~ wool * tension, warpbreaks, family = "poisson", robust = FALSE))
  expect_same_table(car::Anova(fit), car::Anova(counts, test.statistic = "Wald"))
  expect_equal(deviance(fit), deviance(counts))
})

test_that("lmtest's tests are lm()'s, and tell apart columns of one name", {
  skip_if_not_installed("lmtest")
  with(twins[[1]], {
    for (other in list("cyl", c(1, 3), . ~ . - cyl - wt)) {
      for (test in c("F", "Chisq")) {
        expect_same_table(
          lmtest::waldtest(fit, other, test = test), lmtest::waldtest(model, other, test = test)
        )
      }
    }
    expect_equal(lmtest::waldtest(fit)$F[2], summary(model)$fstatistic[[1]])
    expected <- lmtest::coeftest(model, 4 * vcov(model), df = Inf)[-1, ]
    expect_equal(lmtest::coeftest(fit, 4 * vcov(model), df = Inf)[, ], expected)
  })
  fit <- moce(`colnames<-`(as.matrix(mtcars[3:5]), c("a", "a", "b")), mtcars$mpg)
  expect_equal(lmtest::coefci(fit), confint(fit))
  expect_equal(lmtest::coefci(fit, vcov. = vcov), confint(fit))
})

test_that("multcomp::mcp() and emmeans give lm()'s numbers", {
  skip_if_not_installed("multcomp")
  skip_if_not_installed("emmeans")
  tukey <- function(fit) {
    test <- quietly(multcomp::glht(fit, multcomp::mcp(cyl = "Tukey")))
    list(coef(test), vcov(test), test$df)
  }
  means <- function(fit, factor) {
    as.data.frame(quietly(emmeans::emmeans(fit, factor, type = "response")))[-1]
  }
  for (twin in twins[1:2]) {
    expect_equal(tukey(twin$fit), tukey(twin$model))
    expect_same_table(means(twin$fit, "cyl"), means(twin$model, "cyl"))
  }
  expect_same_table(means(twins[[3]]$fit, "am"), means(twins[[3]]$model, "am"))
  expect_same_table(means(twins[[4]]$fit, "hp"), means(twins[[4]]$model, "hp"))
  counts <- glm(breaks ~ wool + tension, poisson, warpbreaks, control = list(epsilon = 1e-13))
  fit <- quietly(moce(breaks ~ wool + tension, warpbreaks, family = "poisson", robust = FALSE))
  expect_same_table(means(fit, "wool"), means(counts, "wool"))

  for (fit in wide_fits) {
    theirs <- summary(pairs(emmeans::emmeans(fit, "g"), adjust = "none"))[1, ]
    expect_equal(theirs$p.value, results(fit)[1, 4])
  }
})

test_that("no argument is ignored without a word", {
  for (package in c("car", "emmeans", "lmtest", "multcomp")) skip_if_not_installed(package)
  fit <- twins[[1]]$fit
  expect_refused(car::linearHypothesis(fit, "wt", white.adjust = "hc3"), "`white.adjust`.*robust")
  expect_refused(car::linearHypothesis(fit, "wt", cluster = 1), "`cluster`")
  expect_refused(car::Anova(fit, white.adjust = TRUE), "`white.adjust`")
  expect_refused(lmtest::coeftest(fit, cluster = ~ carb), "`cluster`")
  expect_refused(lmtest::coefci(fit, vcov. = vcov(fit), type = "HC3"), "`type`")
  expect_refused(lmtest::waldtest(fit, "cyl", vcov = vcov), "`vcov`")
  expect_refused(multcomp::glht(fit, "wt = 0", cluster = 1), "`cluster`")
  expect_refused(emmeans::emmeans(fit, "cyl", vcov. = vcov), "`vcov.`")
  for (method in c(tidy, glance, augment, as.data.frame, sigma, nobs, fitted, residuals)) {
    expect_warning(method(fit, se_fit = TRUE), "no account of `se_fit`")
  }
  expect_identical(data.frame(fit), as.data.frame(fit))
  expect_output(print(fit, digits = 9), "[0-9]{8}")
})

test_that("drop1() and anova() take test = \"Chisq\", as they do for glm() and coxph()", {
  skip_if_not_installed("survival")
  formula <- survival::Surv(time, status) ~ age + sex
  fit <- moce(formula, survival::lung)
  expected <- unname(coef(summary(survival::coxph(formula, survival::lung)))[, 5])
  expect_equal(drop1(fit, test = "Chisq")$`Pr(>Chisq)`, expected, tolerance = 1e-6)
  compared <- anova(update(fit, . ~ age), fit, test = "Chisq")
  expect_equal(compared$`Pr(>Chisq)`[2], expected[2], tolerance = 1e-6)
  t <- coef(summary(lm(mpg ~ wt + qsec, mtcars)))[-1, 3]
  expect_equal(drop1(moce(mpg ~ wt + qsec, mtcars), test = "Chisq")$Chisq[-1], unname(t^2))
})
