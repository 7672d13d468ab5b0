cars <- transform(mtcars[c("mpg", "wt", "hp", "carb")], mpg = round(mpg), wt = round(10 * wt))
cars <- transform(cars, w = rep(1:2, 16), o = rep(0:3, 8))

# Every way in for a column, a response, weights, an offset and clusters.
every_way <- function(data) {
  x <- data[c("wt", "hp")]
  by_formula <- moce(mpg ~ wt + I(hp * 0.5), data, weights = data$w, offset = data$o)
  by_frame <- moce(x, data$mpg, weights = data$w, offset = data$o)
  list(
    results(by_formula), results(by_frame), results(moce(data$wt, data["mpg"])),
    results(quietly(moce(mpg ~ wt, data, cluster = ~ carb, absorb = ~ o))),
    results(moce(cbind(carb, o) ~ wt, data, family = "quasibinomial")),
    fitted(by_formula), predict(moce(mpg ~ I(wt * 0.5) + hp, data), data),
    predict(by_frame, x, offset = data$o),
    moce_scan(x, data[c("mpg", "carb")], weights = data$w), moce_scan(x, data$mpg)
  )
}

test_that("64-bit integers are read as their values", {
  skip_if_not_installed("bit64")
  big <- cars
  big[] <- lapply(cars, bit64::as.integer64)
  expect_equal(every_way(big), every_way(cars))
  x <- structure(c(big$wt, big$hp), dim = c(32, 2))
  expect_equal(unname(coef(moce(x, cars$mpg))), unname(coef(lm(mpg ~ wt + hp, cars))[-1]))
  big$id <- bit64::as.integer64("9000000000000000000") + rep(1:16, 2)
  expected <- results(moce(mpg ~ wt, cars, cluster = rep(1:16, 2)))
  expect_equal(results(moce(mpg ~ wt, big, cluster = ~ id)), expected)
})

test_that("labelled values are numbers, and their missing codes are missing", {
  skip_if_not_installed("haven")
  coded <- cars
  coded[] <- lapply(cars, haven::labelled_spss, c(refused = -99), na_values = -99)
  expect_equal(every_way(coded), every_way(cars))
  for (name in c("mpg", "wt", "hp", "w", "o")) {
    spoilt <- function(values) replace(coded, name, list(values))
    holes <- spoilt(replace(cars[[name]], 3:4, NA))
    codes <- spoilt(haven::labelled_spss(
      replace(cars[[name]], 3:4, c(-99, 998)), na_values = -99, na_range = c(990, Inf)
    ))
    fit <- moce(mpg ~ wt + log(hp), codes, weights = w, offset = o)
    expect_equal(results(fit), results(update(fit, data = holes)))
    expect_identical(nobs(fit), 30L)
    expect_equal(predict(fit, codes), predict(fit, holes))
    expect_refused(moce(codes[2:3], codes$mpg, weights = codes$w, offset = codes$o), "missing")
  }
  coded$carb[1] <- -99
  expect_refused(moce(mpg ~ wt, coded, cluster = ~ carb), "`cluster` is missing in 1 row")
  coded$sex <- haven::labelled(cars$w, c(male = 1, female = 2))
  expect_match(names(coef(moce(mpg ~ haven::as_factor(sex), coded))), "female")
})

test_that("dates and durations are predicted in the units of the fit", {
  times <- transform(cars, day = as.Date("2024-01-01") + hp, stay = as.difftime(wt, units = "days"))
  other <- transform(times, stay = as.difftime(24 * wt, units = "hours"))
  other$day <- as.POSIXlt(times$day)
  expected <- unname(fitted(lm(mpg ~ hp + wt, cars)))
  for (fit in list(moce(mpg ~ day + stay, times), moce(times[c("day", "stay")], times$mpg))) {
    expect_equal(unname(predict(fit, other)), expected)
  }
  expect_equal(unname(fitted(moce(mpg ~ day + stay, other))), expected)
})

test_that("text that is really dates or numbers is named", {
  days <- as.Date("2024-03-01") + rep(1:4, 8)
  for (form in c("%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%d %b %Y", "%b %d, %Y", "%Y-%m-%d 08:15")) {
    expect_warning(moce(mpg ~ day, cbind(cars, day = format(days, form))), "\"day\" holds dates")
  }
  expect_silent(moce(mpg ~ day, cbind(cars, day = factor(days))))
  expect_refused(moce(mpg ~ day, cbind(cars, day = format(days[1] + 1:32))), "as.Date")
  for (name in c("mpg", "wt", "w", "o")) {
    text <- replace(cars, name, list(replace(cars[[name]], 3, "N/A")))
    expect_refused(moce(mpg ~ wt, text, weights = w, offset = o), "numbers as text.*N/A")
    expect_refused(moce(text["wt"], text$mpg, weights = text$w, offset = text$o), "N/A")
  }
  expect_refused(moce_scan(cars["wt"], text["o"]), "\"o\".*N/A")
})

test_that("blank and look-alike categories are named", {
  with_site <- function(...) cbind(cars, site = rep_len(c(..., "Bern"), 32))
  expect_warning(moce(mpg ~ site, with_site(" ")), "\"site\" has blank")
  expect_warning(moce(mpg ~ factor(site), with_site("")), "has blank")
  expect_warning(moce(mpg ~ wt | site, with_site("")), "`absorb` has blank")
  twins <- list(
    c("Z\u00fcrich", "Zu\u0308rich"), c("St Gall", "St\u00a0Gall"), c("Sion", "Sion\u200b")
  )
  for (pair in twins) {
    expect_warning(moce(mpg ~ site, with_site(pair)), "\"site\".*<U\\+.*look alike")
    fit <- moce(mpg ~ site, with_site(pair[1]))
    expect_refused(predict(fit, with_site(pair[2])), "new level.*<U\\+")
  }
  expect_silent(moce(mpg ~ site, with_site("M\xfcl", "Gen\xe8ve")))
  expect_silent(moce(mpg ~ site, with_site("\u6771\u4eac", "\u5927\u962a", "p\u00e2te", "pate")))
})

test_that("a period counts all its seconds, and times that print alike are different labels", {
  withr::local_envvar(TZ = "UTC")
  start <- as.POSIXct("2020-11-01 05:30", tz = "UTC")
  expected <- vcov(moce(mpg ~ wt, mtcars, cluster = rep(0:15, 2)))
  for (step in c(3600, 0.25)) {
    times <- structure(start + step * rep(0:15, 2), tzone = "America/New_York")
    expect_equal(vcov(moce(mpg ~ wt, mtcars, cluster = times)), expected)
  }
  skip_if_not_installed("lubridate")
  cars <- mtcars
  cars$wait <- lubridate::days(cars$hp) + lubridate::seconds(1:32)
  expected <- coef(lm(mpg ~ I(86400 * hp + 1:32), cars))[[2]]
  expect_equal(coef(moce(mpg ~ wait, cars))[[1]], expected)
  expect_equal(coef(moce(cars["wait"], cars$mpg))[[1]], expected)
})

test_that("Bioconductor's tables are data frames, and its containers are told what to give", {
  skip_if_not_installed("S4Vectors")
  table <- S4Vectors::DataFrame(mtcars[c("mpg", "wt", "hp")])
  table$cyl <- S4Vectors::Rle(factor(mtcars$cyl))
  model <- lm(mpg ~ wt + hp + cyl, transform(mtcars, cyl = factor(cyl)))
  expect_like_lm(moce(mpg ~ ., table), model)
  expect_like_lm(moce(table[2], table$mpg, covariates = table[3:4]), model)
  expect_equal(predict(moce(mpg ~ ., table), table), fitted(model))
  where <- new.env()
  stand_in <- methods::setClass("ExpressionSet", list(values = "matrix"), where = where)
  withr::defer(methods::removeClass("ExpressionSet", where = where))
  expect_refused(moce(stand_in(), 1:9), "`t\\(exprs\\(x\\)\\)`")
  expect_refused(moce(y ~ ., stand_in()), "data.frame\\(pData\\(data\\), t\\(exprs")
})
