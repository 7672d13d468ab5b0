panel <- withr::with_seed(1, data.frame(
  firm = rep(1:20, each = 10), year = rep(1:10, 20), a = rnorm(200), z = rnorm(200), y = rnorm(200)
))

test_that("other packages' notation for instruments is refused, with ours as the remedy", {
  models <- list(
    y ~ a | z, y ~ a | round(z, 1), y ~ a + year | year + z, y ~ a + year | . - a + firm,
    y ~ year | a | z, y ~ a + year | year + firm, y ~ a ~ z, y ~ year | a ~ z | firm
  )
  for (model in models) expect_refused(moce(model, panel), "write `y ~ x [|] d ~ z`")
})

test_that("doses and quarters after a bar are still factors", {
  panel$quarter <- 2000 + rep(1:20, 10) / 4
  expected <- coef(lm(y ~ a + factor(quarter), panel))["a"]
  expect_equal(coef(moce(y ~ a | quarter, panel)), expected)
  expected <- coef(lm(len ~ supp + factor(dose), ToothGrowth))[2]
  expect_equal(coef(moce(len ~ supp | dose, ToothGrowth)), expected)
})

test_that("a varying slope is refused with a remedy that fits it, and a lookup is not", {
  expect_refused(moce(y ~ a | firm[year], panel), "varying slopes.*factor\\(firm\\):year")
  expect_refused(moce(panel[1:3], panel$y, absorb = ~ firm[[year]]), "varying slopes")
  fit <- moce(y ~ a | firm, panel, covariates = ~ factor(firm):year)
  expect_equal(coef(fit)["a"], coef(lm(y ~ a + factor(firm) * year, panel))["a"])
  region <- rep(1:4, 5)
  expected <- coef(lm(y ~ a + factor(region[firm]), panel))["a"]
  expect_equal(coef(moce(y ~ a | region[firm], panel)), expected)
})

test_that("a lag that would not lag is refused, wherever it stands", {
  for (model in list(y ~ lag(a, 1), lag(y) ~ a, y ~ z:log(9 + stats::lag(a)) | firm)) {
    expect_refused(moce(model, panel), "lag\\(.*Make that column first")
  }
  expect_refused(moce(y ~ a, panel, covariates = ~ lag(z)), "lag\\(z\\)")
  lag <- function(values) c(NA, head(values, -1))
  expect_like_lm(moce(y ~ lag(a), panel), lm(y ~ lag(a), panel))
  indexed <- structure(panel, class = c("pdata.frame", "data.frame"))
  expect_refused(moce(y ~ lag(a), indexed), "within each unit")
})

test_that("a term is found however it is spaced", {
  fit <- moce(y ~ splines::ns(a, 3) + z, panel, keep = "splines::ns(a,3)")
  expect_identical(fit$kept, 1:3)
  expect_identical(confint(fit, "splines::ns( a,3 )2"), confint(fit)[2, , drop = FALSE])
})

test_that("a dot of any width can be crossed, with the columns and terms of a narrow one", {
  wide <- withr::with_seed(1, data.frame(
    y = rnorm(40), drug = gl(3, 1, 40), matrix(rnorm(40 * 30), 40), site = gl(2, 20), `a b` = 1:40,
    check.names = FALSE
  ))
  names(wide)[3:32] <- paste0("g", 1:30)
  models <- list(y ~ drug * ., y ~ . * drug, y ~ g7 * (. - g2), y ~ drug + drug:.)
  expected <- lapply(models, function(model) quietly(moce(model, wide)))
  padded <- cbind(wide, structure(matrix(0, 40, 2000), dimnames = list(NULL, paste0("z", 1:2000))))
  for (k in seq_along(models)) {
    fit <- quietly(moce(models[[k]], padded))
    expect_gt(length(coef(fit)), 4000)
    is_real <- !grepl("z[0-9]", names(coef(fit)))
    expect_equal(coef(fit)[is_real], coef(expected[[k]]))
    expect_identical(labels(fit), labels(expected[[k]]))
    expect_equal(predict(fit, rev(padded)[5:1, ]), fitted(expected[[k]])[5:1])
    tested <- quietly(drop1(fit))
    tested <- tested[!grepl("z[0-9]", rownames(tested)), ]
    expect_equal(tested, quietly(drop1(expected[[k]]))[TRUE, ])
  }
  expect_refused(terms(fit), "too many")
  expect_refused(moce(y ~ drug * .^2, padded), "the limit is 2,000")
})

test_that("a power is refused wherever R would drop it, and a crossing is not", {
  models <- list(y ~ a + a^2, y ~ z:(a)^2 | firm, y ~ log(year)^2, y ~ year | a ~ z + z^2)
  for (model in models) expect_refused(moce(model, panel), "write `I\\(.*\\^2\\)`")
  expect_refused(moce(y ~ a, panel, covariates = ~ z^2), "I\\(z\\^2\\)")
  model <- y ~ (a + z)^2 + I(a^2) + exp(z^2 / 9)
  expect_like_lm(moce(model, panel, robust = FALSE), lm(model, panel))
})

test_that("fixest's crossed effects and formula of weights are taken", {
  panel$late <- panel$year > 5
  expect_equal(coef(moce(y ~ a | firm^late, panel)), coef(moce(y ~ a | firm:late, panel)))
  expect_refused(moce(y ~ a | firm^2, panel), "`a:b` for pairs")
  expected <- coef(lm(y ~ a + z, panel, weights = year))[-1]
  expect_equal(coef(moce(y ~ ., panel[c("y", "a", "z", "year")], weights = ~ year)), expected)
  expect_equal(coef(moce(panel[c("a", "z", "year")], panel$y, weights = ~ 2 * year)), expected)
  expect_refused(moce(y ~ a, panel, weights = ~ year + firm), "names one column")
  expect_refused(moce(y ~ a, panel, weights = ~ w), "`weights`.*'w' not found")
})
