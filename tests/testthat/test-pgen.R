skip_without_plink2 <- function() {
  testthat::skip_if_not_installed("pgenlibr", "0.4.0")
  testthat::skip_if(!nzchar(Sys.which("plink2")), "plink2 is not installed")
}

plink2 <- function(...) {
  stopifnot(system2("plink2", c(..., "--memory 640"), stdout = FALSE, stderr = FALSE) == 0)
}

# A file set that plink2 makes of these `dosages`, by the command that our error advises.
local_pgen <- function(dosages, chromosome = 1, alleles = "G\tA", frame = parent.frame()) {
  stem <- file.path(withr::local_tempdir(.local_envir = frame), "set")
  fields <- apply(ifelse(is.na(dosages), ".", dosages), 2, paste, collapse = "\t")
  positions <- 100L * as.integer(sub("v", "", colnames(dosages)))
  header <- c("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT")
  writeLines(c(
    "##fileformat=VCFv4.2", "##FORMAT=<ID=DS,Number=A,Type=Float,Description=\"Dosage\">",
    paste(c(header, rownames(dosages)), collapse = "\t"),
    paste(chromosome, positions, colnames(dosages), alleles, ".\t.\t.\tDS", fields, sep = "\t")
  ), paste0(stem, ".vcf"))
  advice <- tryCatch(read_plink(paste0(stem, ".vcf")), moce_error = conditionMessage)
  plink2(sub(".*`plink2 (.*)`.*", "\\1", advice))
  stem
}

# Sixteenths are stored exactly.
some_dosages <- function(rows, markers) {
  data <- some_genotypes(rows, markers, missing = 0.01)
  blur <- withr::with_seed(2, sample(0:6, length(data$x), TRUE)) / 16
  replace(data, "x", list(data$x + ifelse(data$x == 2, -blur, blur)))
}

test_that("dosages are those that plink2 exports, in two bytes each", {
  skip_without_plink2()
  values <- withr::with_seed(1, round(runif(23 * 9000, 0, 2), 3))
  values <- matrix(replace(values, 5:7, c(NA, 0, 2)), 23)
  dimnames(values) <- list(paste0("s", 1:23), paste0("v", 1:9000))
  stem <- local_pgen(values)
  x <- read_plink(stem)
  plink2("--pfile", stem, "--export A-transpose --out", stem)
  exported <- utils::read.delim(paste0(stem, ".traw"))
  expect_identical(unique(exported$COUNTED), unique(x$variants$other_allele))
  expect_equal(unname(as.matrix(x)), 2 - unname(t(exported[-(1:6)])), tolerance = 1e-3)
  expect_equal(as.matrix(x), values, tolerance = 1e-4)
  expect_identical(as.matrix(x[c(9, 2), -1][, 7:3]), as.matrix(x)[c(9, 2), -1][, 7:3])
  expect_identical(as.matrix(x[3, 4]), as.matrix(x)[3, 4, drop = FALSE])
  expect_length(x$dosages, 2 * length(values))
  expect_output(print(x), "Dosages of 23 samples at 9,000 variants")

  plink2("--pfile", stem, "--make-pgen vzs --out", paste0(stem, "-small"))
  small <- paste0(stem, "-small.pgen")
  advice <- tryCatch(read_plink(small), moce_error = conditionMessage)
  withr::with_dir(dirname(stem), system2("plink2", sub(".*`plink2 (.*)`.*", "\\1", advice)))
  expect_identical(as.matrix(read_plink(small)), as.matrix(x))
})

test_that("hard calls give the tables and the values of their .bed", {
  skip_without_plink2()
  stem <- file.path(withr::local_tempdir(), "cohort")
  plink2("--bfile", sub(".bed$", "", cohort_path()), "--make-pgen --out", stem)
  ours <- read_plink(stem)
  theirs <- read_plink(cohort_path())
  expect_equal(as.matrix(ours), as.matrix(theirs))
  expect_identical(ours$variants[-3], theirs$variants[-3])
  columns <- c("family", "id", "sex", "phenotype")
  expect_equal(ours$samples[columns], theirs$samples[columns], tolerance = 1e-5)
  plink2("--pfile", stem, "--make-bpgen --out", paste0(stem, "-mixed"))
  expect_identical(as.matrix(read_plink(paste0(stem, "-mixed"))), as.matrix(ours))
  expect_refused(read_plink(c(stem, cohort_path())), "both a .bed and a .pgen")
  writeLines(utils::head(readLines(paste0(stem, ".psam")), -1), paste0(stem, ".psam"))
  expect_refused(read_plink(stem), "samples, and its .psam")
  writeBin(as.raw(1:200), paste0(stem, ".pgen"))
  expect_refused(read_plink(stem), "Could not read .*cohort.pgen")
})

test_that("dosages give the fits, scans and predictions of their matrix, and are saved whole", {
  skip_without_plink2()
  data <- some_dosages(120, 400)
  x <- read_plink(c(local_pgen(data$x[, 1:250]), local_pgen(data$x[, -(1:250)])))
  expect_identical(as.matrix(x), data$x)
  traits <- data.frame(FID = "any", IID = rownames(x), y = data$y, ill = data$ill)[120:1, ]
  ages <- data.frame(age = data$age, row.names = rownames(x))
  fit <- quietly(moce(x, traits[1:3], covariates = ages))
  plain <- quietly(moce(data$x, data$y, covariates = ages, impute = TRUE))
  expect_equal(statistics(tidy(fit)), statistics(tidy(plain)), tolerance = 1e-6)
  expect_identical(effect_sets(fit)$columns, effect_sets(plain)$columns)
  expect_equal(marginal_tests(fit)$frequency, unname(colMeans(data$x, na.rm = TRUE)) / 2)
  responses <- cbind(y = data$y, age = data$age)
  expect_equal(
    quietly(moce_scan(x, responses))$estimate,
    quietly(moce_scan(data$x, responses, impute = TRUE))$estimate, tolerance = 1e-6
  )

  illness <- quietly(moce(x, traits[-3], family = "binomial"))
  saved <- unserialize(serialize(illness, NULL))
  unlink(x$path)
  expect_equal(marginal_tests(saved), marginal_tests(illness))
  flipped <- read_plink(local_pgen(2 - data$x[1:30, 400:1], alleles = "A\tG"))
  expect_message(found <- predict(saved, flipped), "Flipped")
  expect_equal(found, predict(illness, data$x[1:30, ]))
})

test_that("a .psam is read by its headings", {
  path <- withr::local_tempfile(lines = c(
    "##made by hand", "#IID\tSID\tSEX\tbmi\tsite", "007\t0\tM\t-9\tleeds", "NA\t0\tNA\t2.5\tNONE"
  ))
  expect_identical(read_psam(path), data.frame(
    id = c("007", "NA"), sex = c(1L, NA), phenotype = c(NA, 2.5), bmi = c(NA, 2.5),
    site = c("leeds", NA)
  ))
})

test_that("without pgenlibr, the error says how to install it", {
  skip_if(requireNamespace("pgenlibr", quietly = TRUE), "pgenlibr is installed")
  stem <- file.path(withr::local_tempdir(), "set")
  file.create(paste0(stem, c(".pgen", ".pvar", ".psam")))
  expect_refused(read_plink(stem), "install.packages\\(\"pgenlibr\"\\)")
})
