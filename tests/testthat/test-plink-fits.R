data <- some_genotypes(70, 600)
genotypes <- read_plink(local_plink(data$x, frame = environment()))
y <- unname(data$y)

test_that("a fit from a file is the fit of its numbers, in every method", {
  calls <- list(
    list(y), list(y, impute = TRUE, robust = TRUE, weights = c(0, 1:69)),
    list(y, cluster = rep(1:14, 5), absorb = rep(1:2, 35), covariates = cbind(age = data$age)),
    list(data$ill, family = "binomial", keep = "v20"), list(survival::Surv(exp(y), data$ill)),
    list(y, "moce", seed = 1), list(y, "nodewise", seed = 1, control = list(node_lambda = 0.4))
  )
  for (call in calls) {
    fit <- quietly(do.call(moce, c(list(genotypes), call)))
    call$impute <- call$impute %||% "neighbours"
    expected <- quietly(do.call(moce, c(list(data$x + 0), call)))
    expect_equal(every_answer(fit, genotypes), every_answer(expected, data$x), tolerance = 1e-6)
  }
  few <- quietly(moce(genotypes[, c(20, 120, 400)], y, impute = TRUE))
  expect_equal(unname(coef(few)), unname(coef(lm(y ~ model.matrix(few)))[-1]))
  expect_refused(moce(genotypes, y, impute = FALSE), "missing values.*`impute = TRUE`")
})

test_that("single precision moves a large fit by under 1e-4 of an error, on any threads", {
  large <- some_genotypes(250, 2500)
  file <- read_plink(local_plink(large$x))
  for (response in list(large$y, 1e3 * replace(large$x[, 7], is.na(large$x[, 7]), 1) + large$y)) {
    fits <- lapply(1:2, function(threads) {
      quietly(moce(file, response, control = moce_control(threads = threads)))
    })
    expected <- quietly(moce(large$x + 0, response, impute = "neighbours"))
    expect_identical(results(fits[[1]]), results(fits[[2]]))
    gaps <- (results(fits[[1]]) - results(expected))[, 1:2] / standard_errors(expected)
    expect_between(max(abs(gaps), na.rm = TRUE), 1e-10, 1e-4)
    expect_equal(effect_sets(fits[[1]])$columns, effect_sets(expected)$columns)
    p_value <- function(fit) quietly(group_test(fit, 300:2500)$p.value)
    expect_equal(p_value(fits[[1]]), p_value(expected), tolerance = 1e-4)
  }
})

test_that("named values are matched to the samples, and those without one are left out", {
  weights <- setNames(seq(1, 2, length.out = 70), rownames(genotypes))
  ages <- data.frame(age = replace(data$age, 9, NA), row.names = rownames(genotypes))
  few <- genotypes[, 1:3]
  named <- c(stranger = 1, rev(replace(data$y, 5, NA)[-(1:2)]))
  expect_message(
    fit <- moce(few, named, weights = rev(weights), covariates = ages, impute = "mean"),
    "Left out 4 of 70 samples.*\"s1\", \"s2\", \"s5\""
  ) |> quietly()
  rows <- -c(1, 2, 5, 9)
  x <- cbind(data$x[rows, 1:3], age = data$age[rows])
  expect_equal(results(fit)[, 1:4], results(quietly(
    moce(x, y[rows], weights = unname(weights[rows]), impute = "mean")
  ))[, 1:4])
  expect_identical(names(fitted(fit)), rownames(genotypes)[rows])
  expect_refused(moce(genotypes, named, covariates = cbind(data$age)), "`covariates` has no names")
  expect_refused(moce(genotypes, y[-1]), "69 rows.*70 samples")
  expect_refused(moce(genotypes, setNames(y, paste0("id", 1:70))), "\"id1\".*\"s1\"")
  expect_refused(moce(genotypes, c(data$y, s3 = 1)), "\"s3\" twice")
  by_family <- quietly(moce(genotypes[, 1:3], y, absorb = ~family))
  expect_identical(by_family$predictor$effects$family$levels, "f")
})

test_that("new genotypes are matched by name and by allele", {
  fit <- quietly(moce(genotypes, y))
  is_swapped <- seq_len(600) %% 3 > 0
  other <- data$x
  other[, is_swapped] <- 2L - other[, is_swapped]
  alleles <- cbind(ifelse(is_swapped, "G", "A"), ifelse(is_swapped, "A", "G"))
  new <- read_plink(local_plink(other, alleles = alleles))
  expect_equal(quietly(predict(fit, new[9:1, 600:1])), fitted(fit)[9:1])
  expect_equal(quietly(augment(fit, newdata = new))$.fitted, unname(fitted(fit)))
  flipped <- read_plink(local_plink(other, alleles = c("T", "C")))
  expect_refused(predict(fit, flipped), "other alleles.* variants that the prediction uses.*--flip")
})

test_that("variants are found whatever their order, names, build and counted allele", {
  withr::local_seed(2)
  # One pair of variants shares an id, and another a place and both alleles.
  bim <- data.frame(
    chromosome = rep(c("1", "X"), each = 300), id = paste0("rs", 1:600), map = 0,
    position = 10 * 1:600, allele = "A", other = "G"
  )
  bim[c(20, 21, 120, 121), -c(1, 3)] <- list(
    c("rs20", "rs20", "ins", "del"), c(200, 200, 1200, 1200), c("A", "T", "AT", "A"),
    c("G", "G", "A", "AT")
  )
  saved <- function(counts, bim) {
    stem <- local_plink(counts, frame = parent.frame())
    do.call(write_fields, c(paste0(stem, ".bim"), unname(bim)))
    read_plink(stem)
  }
  fit <- quietly(moce(saved(data$x, bim), y, keep = c(20, 21, 120, 121)))
  for (case in 1:12) {
    new <- bim
    new$chromosome <- rep(list(c("chr1", "23"), c("1", "chrX"))[[1 + case %% 2]], each = 300)
    if (case %% 3 == 1) new$position <- new$position + 5
    if (case %% 3 == 2) new$id <- "."
    # Without ids, an insertion that counts its other allele is the deletion.
    flips <- setdiff(sample(600, 300), if (case %% 3 == 2) 120:121)
    new[flips, c("allele", "other")] <- new[flips, c("other", "allele")]
    counts <- data$x
    counts[, flips] <- 2L - counts[, flips]
    order <- sample(600)
    expect_equal(quietly(predict(fit, saved(counts[, order], new[order, ]))), fitted(fit))
  }
})

test_that("a prediction needs only its own variants, and says what it flipped or lacked", {
  complete <- some_genotypes(70, 600, missing = 0)$x
  file <- read_plink(local_plink(complete))
  fit <- moce(file, y)
  used <- fit$selected
  by_lasso <- function(fit, x) predict(fit, x, coefficients = "lasso")
  expect_message(few <- by_lasso(fit, file[, used]), "Could not match [0-9]+ variants")
  expect_equal(few, by_lasso(moce(complete, y), complete))
  expect_refused(predict(fit, file[, -used[1]]), paste0("lacks 1 variant.*v", used[1], "\""))
  other <- read_plink(local_plink(2L - complete, alleles = c("G", "0")))
  expect_message(flipped <- by_lasso(fit, other), paste("Flipped", length(used), "variants"))
  expect_equal(flipped, few)
  expect_equal(quietly(predict(fit, other)), fitted(fit))

  absent <- setdiff(1:50, used)
  said <- capture_messages(most <- predict(fit, file[, -absent]))
  expect_match(said[1], "Could not match 4[89] variants.*of small effect")
  complete[, absent] <- NA
  expect_equal(most, quietly(predict(fit, complete)))
})

test_that("results carry each variant's place and allele", {
  cohort <- read_plink(cohort_path())
  fit <- quietly(moce(cohort, cohort$samples$phenotype, covariates = cohort$samples["sex"]))
  facts <- c("chromosome", "position", "allele")
  expect_identical(tidy(fit)[1:2000, facts], cohort$variants[facts])
  expect_identical(tidy(fit, intercept = TRUE)$allele, c(NA, cohort$variants$allele, NA))
  sets <- tidy(effect_sets(fit))
  expect_identical(sets$chromosome, c("2", "4"))
  expect_identical(sets$position, cohort$variants$position[match(sets$lead, colnames(cohort))])
  expect_output(print(fit), "where.*2:[0-9,]+")
  expect_output(print(effect_sets(fit)), paste0(sets$lead[1], " .*  ", sets$lead[1]))
  found <- hierarchy_test(fit)
  expect_identical(found, hierarchy_test(fit, cohort$variants$chromosome))
  expect_identical(found$chromosome, c("2", "4"))
  expect_true(all(c("Chromosome", 1:5, sets$lead) %in% drawn_text(fit, "manhattan")))
  expect_true(all(c("Chromosome", 1:5, sets$lead) %in% drawn_text(effect_sets(fit))))
  expect_true(all(c("Chromosome", 1:5) %in% drawn_text(found)))
  one <- quietly(moce(cohort[, cohort$variants$chromosome == "2"], cohort$samples$phenotype))
  expect_true("Chromosome 2 \\(Mb\\)" %in% drawn_text(effect_sets(one)))
  inflation <- median(qchisq(marginal_tests(fit)$p.value, 1, lower.tail = FALSE), na.rm = TRUE)
  inflation <- sprintf("%.2f", inflation / qchisq(0.5, 1))
  expect_true(inflation %in% drawn_text(fit, "qq", marginal = TRUE))
})

test_that("the genome's axis goes by base pair, and finds room for unplaced variants", {
  genome <- genome_layout(c("2", "2", "2", "2", "0", "0", NA), c(-9, 500, 100, 900, 0, 0, NA))
  expect_equal(genome$places, c(400, 400, 0, 800, 1005, 1205, NA))
  withr::local_pdf(NULL)
  plot(0:1)
  is_thinned <- is_hidden(c(rep(1, 3e4), 2), c(rep(0, 3e4), 1))
  expect_identical(which(!is_thinned), c(1L, 30001L))
})

test_that("a scan of a file equals its single fits, and sends its workers no genotypes", {
  responses <- cbind(a = y, b = replace(rev(y), 1:3, NA))
  scan <- function() quietly(moce_scan(genotypes, responses))
  single <- tidy(quietly(moce(genotypes, responses[, "b"])))
  expect_equal(scan()[601:1200, -1], single, ignore_attr = TRUE)
  skip_if_not_installed("future")
  skip_on_cran()
  expected <- scan()
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous))
  expect_identical(scan(), expected)
  cohort <- read_plink(cohort_path())
  withr::local_options(future.globals.maxSize = prod(dim(cohort)))
  expect_gt(nrow(quietly(moce_scan(cohort, cohort$samples[6:7], threshold = 1e-4))), 0)
})

test_that("the mice's CD8 trait has a set on chromosome 17", {
  skip_if_not(dir.exists(gemma_folder), "gemma-doc is not installed")
  skip_on_cran()
  mice <- read_plink(gemma_example("mouse_hs1940", withr::local_tempdir()))
  expect_identical(effect_sets(quietly(moce(mice, mice$samples$phenotype)))$chromosome[1], "17")
})

test_that("a fit of any width has its sets and fitted values after its file is gone", {
  for (columns in c(20, 300)) {
    counts <- some_genotypes(70, 300, missing = 0)$x[, 1:columns]
    path <- local_plink(counts)
    trait <- 2 * counts[, 5] + sin(1:70)
    fit <- quietly(moce(read_plink(path), trait))
    unlink(dir(dirname(path), "[.]bed$", full.names = TRUE))
    expected <- quietly(moce(counts, trait))
    expect_identical(effect_sets(fit)$lead, effect_sets(expected)$lead)
    expect_equal(fitted(fit), fitted(expected), tolerance = 1e-4)
    expect_equal(predict(fit, counts), fitted(fit))
  }
})
