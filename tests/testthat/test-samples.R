n <- 60
data <- some_genotypes(n, 130, missing = 0)
counts <- data$x[, c(20, 70, 120)]
y <- unname(data$y)
age <- data$age
ill <- data$ill

with_ids <- function(id, family = id, frame = parent.frame()) {
  stem <- local_plink(counts, frame = frame)
  write_fields(paste0(stem, ".fam"), family, id, 0, 0, 1:2, -9)
  read_plink(stem)
}

# A table as a user gets it, by way of a file.
from_file <- function(table, ...) {
  path <- withr::local_tempfile()
  utils::write.table(table, path, quote = FALSE, row.names = FALSE)
  utils::read.table(path, header = TRUE, comment.char = "", ...)
}

slopes <- function(fit) unname(coef(fit)[!names(coef(fit)) %in% c("(Intercept)", "age")])

test_that("samples that are shuffled, subset and renamed give the aligned answer on every route", {
  withr::local_seed(1)
  namings <- list(
    text = function() list(id = paste0("p", sample(n))),
    rows = function() list(id = sample(n)),
    zeros = function() list(id = sprintf("%05d", sample(2 * n, n))),
    large = function() list(id = sprintf("%.0f", 1e5 * sample(n))),
    families = function() list(id = rep(1:3, n / 3), family = rep(sample(n / 3), each = 3))
  )
  for (case in 1:30) {
    ids <- namings[[1 + case %% 5]]()
    ids$family <- ids$family %||% ids$id
    x <- with_ids(ids$id, ids$family)
    # Each table has its own order, lacks a few samples, and may hold a stranger and a code.
    table_of <- function(values, name) {
      table <- data.frame(FID = ids$family, IID = ids$id, values)
      known <- sample(n, n - sample(0:3, 1))
      coded <- utils::head(known, sample(0:2, 1))
      table$values[coded] <- -9
      table <- rbind(table[known, ], data.frame(FID = 999, IID = 999, values = 1)[case %% 2, ])
      names(table) <- c(sample(c("FID", "#FID"), 1), "IID", name)
      table <- from_file(table[sample(nrow(table)), ], check.names = case %% 3 == 0)
      list(table = table, known = 1:n %in% setdiff(known, coded), has = 1:n %in% known)
    }
    trait <- table_of(y, "y")
    ages <- table_of(age, "age")
    frame <- data.frame(FID = ids$family, IID = ids$id, counts)
    model <- lm(y ~ counts + age, subset = trait$known & ages$known)
    expected <- slopes(model)

    for (form in list(x, frame)) {
      fit <- quietly(moce(form, trait$table, covariates = ages$table))
      expect_equal(slopes(fit), expected)
      scan <- quietly(moce_scan(form, trait$table, covariates = ages$table))
      expect_equal(scan$estimate, expected)
      predictions <- unname(quietly(predict(fit, form, covariates = ages$table)))
      expect_equal(predictions[ages$known], drop(cbind(1, counts, age) %*% coef(model))[ages$known],
        ignore_attr = TRUE
      )
      expect_true(all(is.na(predictions[!ages$has])))
      expect_equal(with(quietly(augment(fit, trait$table)), .fitted + .resid - y), 0 * resid(model),
        ignore_attr = TRUE
      )
    }
    frame$y <- ifelse(trait$known, y, -9)
    by_formula <- quietly(moce(y ~ ., frame[sample(n), ], covariates = ages$table))
    expect_equal(slopes(by_formula), expected)
    # Row names have only the text of the ids, and a table of numbers has lost any leading zeros.
    by_names <- function() quietly(moce(as.matrix(x), trait$table, covariates = ages$table))
    named <- setNames(y, rownames(x))[sample(which(trait$known))]
    for (fit in list(by_names, function() quietly(moce(x, named, covariates = ages$table)))) {
      if (all(rownames(x) %in% seq_len(10 * n))) {
        expect_refused(fit(), "row numbers")
      } else {
        expect_equal(slopes(fit()), expected)
      }
    }
    expect_refused(quietly(moce(x, trait$table, covariates = cbind(age))), "order is in doubt")
  }
})

test_that("a fit says how many samples matched, and shows some that did not", {
  x <- with_ids(paste0("p", 1:n))
  table <- data.frame(IID = c("q", paste0("p", n:3)), y = c(0, y[n:4], -9))
  said <- capture_messages(moce(x, table))
  expect_match(said[1], "1 value in `y` for missing.*-9")
  expect_match(said[2], "Matched 58 of 60 samples to `y`.*1 of its rows: \"q\"")
  expect_match(said[3], "Left out 3 of 60 samples.*\"p1\", \"p2\" and \"p3\"")
  padded <- with_ids(sprintf("%04d", 970 + 1:n))
  expect_match(capture_messages(moce(padded, setNames(y, 970 + 1:n)))[1], "31 of 60.*\"971\"")
})

test_that("names that may be row numbers are refused, and either remedy settles them", {
  order <- withr::with_seed(1, sample(n))
  numbered <- with_ids(1:n)
  expected <- slopes(lm(y ~ counts))
  aligned <- data.frame(y = y[order])[match(1:n, order), , drop = FALSE]
  for (value in list(aligned, resid(lm(y ~ 1, aligned)), as.matrix(aligned))) {
    expect_refused(moce(numbered, value), "row numbers.*unname.*IID")
    expect_refused(moce_scan(numbered, cbind(value)), "row numbers")
  }
  expect_refused(moce(numbered, setNames(y, 1:n)[order]), "row numbers")
  table <- data.frame(IID = order, y = y[order])
  expect_equal(slopes(quietly(moce(numbered, table))), expected)
  accessions <- with_ids(2 * 1:n)
  for (value in list(aligned, resid(lm(y ~ 1)))) {
    expect_refused(moce(accessions, value), "row numbers")
    expect_equal(slopes(moce(accessions, unname(unlist(value)))), expected)
  }
  expect_refused(moce(model.matrix(~ counts - 1, table), table), "row numbers")

  expect_silent(moce(numbered, resid(lm(y ~ 1))))
  expect_silent(moce(with_ids(paste0("p", 1:n)), aligned))
  expect_silent(moce(with_ids(1e6 + order), setNames(y, 1e6 + order)[n:1]))
  expect_silent(moce(with_ids(sort(as.character(1:n))), y, covariates = data.frame(age)))
})

test_that("the samples' own columns need no ids, and a response beside a sorted table does", {
  x <- with_ids(rep(1:3, n / 3), rep(1:20, each = 3))
  named <- rev(setNames(y, rownames(x)))
  expected <- vcov(moce(counts, y, cluster = rep(1:20, each = 3)))
  for (cluster in list(~family, x$samples$family, x$samples["family"])) {
    expect_equal(vcov(moce(x, named, cluster = cluster)), expected, ignore_attr = TRUE)
  }
  table <- data.frame(FID = x$samples$family, IID = x$samples$id, age)[n:1, ]
  expect_refused(suppressMessages(moce(x, y, covariates = table)), "`y` has no names.*in doubt")
  fit <- suppressMessages(moce(x, named, covariates = table))
  expect_equal(slopes(fit), slopes(lm(y ~ counts + age)))
  by_family <- quietly(moce(x, named, cluster = data.frame(table[1:2], site = table$FID)))
  expect_equal(vcov(by_family), expected, ignore_attr = TRUE)
})

test_that("weights and labels may come in tables with ids, and ids that repeat are labels", {
  id <- paste0("p", 1:n)
  site <- rep(1:12, 5)
  table <- data.frame(IID = id, site, age)[n:1, ]
  expected <- results(moce(counts, y, weights = age, cluster = site))
  fits <- quietly(list(
    moce(with_ids(id), data.frame(IID = id, y), weights = table[-2], cluster = table[-3]),
    moce(y ~ ., data.frame(IID = id, y, counts), weights = table[-2], cluster = table[-3])
  ))
  for (fit in fits) expect_equal(results(fit), expected)
  visits <- data.frame(IID = site, year = rep(1:10, each = 6))
  expect_equal(
    results(moce(counts, y, cluster = visits)), results(moce(counts, y, cluster = unname(visits)))
  )
})

test_that("ids that cannot be matched are refused, with the cause", {
  id <- paste0("p", 1:n)
  x <- with_ids(id)
  table <- data.frame(FID = id, IID = id, y, age)[n:1, ]
  kin <- with_ids(rep(1:3, n / 3), rep(1:20, each = 3))
  twins <- with_ids(c("01", 1:(n - 1)))
  bare <- unname(counts)
  rows <- as.matrix(x)
  refusals <- alist(
    "2 traits.*moce_scan" = moce(x, table),
    "no rows" = moce(x, table[0, 1:3]),
    "may not be genotypes" = moce(x, y, covariates = x),
    "only ids" = moce(x, y, covariates = table[1:2]),
    "other families.*drop the column FID" = moce(x, transform(table[1:3], FID = 0)),
    "\"p60 p60\" twice" = moce(x, table[c(1, 1:n), 1:3]),
    "cannot tell apart" = moce(kin, data.frame(IID = 1:3, y = 1:3)),
    "cannot tell apart.*as text" = moce(twins, data.frame(IID = 1:n, y)),
    "\"V1\" of `covariates`.*IID" = moce(x, y, covariates = setNames(table[-3], paste0("V", 1:3))),
    "Transpose" = moce(x, y, covariates = t(data.frame(age, row.names = id))),
    "Transpose" = moce_scan(x, rbind(y, age)),
    "missing for every sample" = moce(x, x$samples$phenotype),
    "none to match them to" = moce(bare, table[n:1, 1:3]),
    "seems to hold.*IID beside" = moce(with_ids(1:n), y, covariates = data.frame(V1 = n:1, age)),
    "`covariates` has the value -9" = moce(x, y, covariates = cbind(age = replace(age, 1, -9))),
    "`newdata` has the value -9" = predict(moce(x, y), replace(rows[1, , drop = FALSE], 1, -9)),
    "as.matrix\\(x\\)" = moce(y ~ x * age),
    "`rows` has the sample \"p1\" in row 1" = moce(y ~ rows, table),
    "Give `data`" = moce(y ~ rows, covariates = table[-3])
  )
  for (k in seq_along(refusals)) expect_refused(quietly(eval(refusals[[k]])), names(refusals)[k])
})

test_that("a status in a PLINK table is read as PLINK reads it", {
  id <- paste0("p", 1:n)
  x <- with_ids(id)
  table <- data.frame(IID = id, ill = replace(as.character(ill + 1), 1:4, c(0, -9, "NAN", "n/a")))
  expected <- slopes(glm(ill ~ counts, binomial, subset = -(1:4), epsilon = 1e-12))
  expect_equal(slopes(quietly(moce(x, table[n:1, ], family = "binomial"))), expected)
  expect_equal(quietly(moce_scan(x, table[n:1, ], family = "binomial"))$estimate, expected)
  expect_equal(slopes(quietly(moce(ill ~ ., cbind(table, counts), family = binomial))), expected)
  expect_refused(suppressMessages(moce(x, table)), "only 0, 1 and 2.*add 1")
  expect_identical(nobs(quietly(moce(x, table, family = "poisson"))), 57L)
  status <- replace(ill + 1, 1:2, c(0, -9))
  expect_refused(moce(x, status, family = "binomial"), "PLINK's codes.*set them to NA")
})

test_that("survival times in a table are those times", {
  skip_if_not_installed("survival")
  x <- with_ids(paste0("p", 1:n))
  life <- survival::Surv(exp(y), ill)
  expected <- slopes(survival::coxph(life ~ counts))
  people <- data.frame(life = life, IID = rownames(x), row.names = rownames(x))[n:1, ]
  for (table in list(people, people["life"])) {
    expect_equal(slopes(quietly(moce(x, table))), expected, tolerance = 1e-6)
  }
  expect_equal(slopes(moce(counts, data.frame(life = life))), expected, tolerance = 1e-6)
  # These times are tied but for rounding, and one is missing.
  life <- survival::Surv(replace((age + ceiling(2 * rank(y) / 15) / 10) - age, 1, NA), ill)
  expect_equal(
    quietly(moce_scan(counts, life))$estimate, slopes(survival::coxph(life ~ counts)),
    tolerance = 1e-6
  )
})

test_that("survival curves take their rows' covariates, offsets and strata by id", {
  skip_if_not_installed("survival")
  x <- with_ids(paste0("p", 1:n))
  people <- data.frame(IID = rownames(x), age, shift = age / 50, site = gl(2, 1, n))
  curves <- function(of, table) {
    parts <- lapply(c(covariates = 2, offset = 3, strata = 4), function(k) table[c(1, k)])
    quietly(do.call(of, parts))
  }
  fit <- curves(function(...) moce(x, survival::Surv(exp(y), ill), ...), people)
  ours <- curves(function(...) survival::survfit(fit, x[1:5, ], ...), people[n:1, ])
  people$counts <- counts
  strata <- survival::strata
  formula <- survival::Surv(exp(y), ill) ~ counts + age + offset(shift) + strata(site)
  theirs <- survival::survfit(survival::coxph(formula, people, model = TRUE), people[1:5, ])
  expect_equal(ours$surv, theirs$surv, tolerance = 1e-6)
})
