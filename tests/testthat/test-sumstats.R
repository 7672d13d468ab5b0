some_tests <- function() {
  data.frame(
    term = c("rs1", "2:5", paste0("rs", 3:9)),
    chromosome = c("chr1", "2", "X", "MT", "XY", "0", "3", "3", "3"),
    position = c(1e5, 5, 3e9, 7, 8, 9, -9, 11, 12),
    allele = c("a", "TG", "C", "G", "A", "A", "A", "I", "A"),
    other_allele = c("g", "T", "A", "A", "G", "G", "G", "D", "G"),
    frequency = 0.25, n = c(1e5, 9, rep(500, 7)), estimate = c(-0.5, rep(1e-5, 7), NA),
    std.error = 0.125, p.value = c(0.05, 0, 1, rep(1e-3, 6)),
    log10.p.value = c(log10(0.05), log10(2.5) - 400, 0, rep(-3, 6))
  )
}

written <- function(tests, format, ending = ".tsv") {
  path <- withr::local_tempfile(fileext = ending)
  write_sumstats(tests, path, format)
  strsplit(readLines(path), "\t")
}

test_that("GWAS-SSF has the specification's columns, codes and missing value", {
  withr::local_options(OutDec = ",")
  expect_message(
    lines <- written(some_tests(), "gwas-ssf"),
    "1 variant without an estimate, 1 variant on no human chromosome, 1 variant without a position"
  )
  expect_identical(lines[1:3], list(
    c(
      "chromosome", "base_pair_location", "effect_allele", "other_allele", "beta", "standard_error",
      "effect_allele_frequency", "p_value", "rsid", "n"
    ),
    c("1", "100000", "A", "G", "-0.5", "0.125", "0.25", "5.000000e-02", "rs1", "100000"),
    c("2", "5", "TG", "T", "1e-05", "0.125", "0.25", "2.500000e-400", "#NA", "9")
  ))
  expect_identical(vapply(lines[-(1:3)], `[`, "", 1), c("23", "25", "23"))
  expect_identical(lines[[4]][c(2, 8)], c("3000000000", "1.000000e+00"))
})

test_that("LDSC gets the signed normal deviate, and COJO its eight columns in order", {
  lines <- suppressMessages(written(some_tests(), "ldsc", ".sumstats.gz"))
  expect_identical(lines[[1]][1:5], c("SNP", "A1", "A2", "N", "Z"))
  expect_identical(lines[[2]][1:5], c("rs1", "A", "G", "100000", "-1.959964"))
  tail <- pnorm(-as.numeric(lines[[3]][5]), log.p = TRUE)
  expect_equal(tail, log(1.25) - 400 * log(10), tolerance = 1e-5)
  expect_length(lines, 9)
  expect_message(lines <- written(some_tests(), "cojo"), "1 variant with under ten calls")
  expect_identical(lines[1:2], list(
    c("SNP", "A1", "A2", "freq", "b", "se", "p", "N"),
    c("rs1", "A", "G", "0.25", "-0.5", "0.125", "5.000000e-02", "100000")
  ))
})

test_that("a table that the user changed or read back is written as it stands", {
  tests <- transform(some_tests()[1, ], p.value = 0.5, allele = TRUE)
  expect_identical(written(tests, "ldsc")[[2]][c(2, 5, 6)], c("T", "-0.6744898", "5.000000e-01"))
  expect_refused(write_sumstats(tests, "ldsc"), "names a format")
})

test_that("a fit's tests survive the file", {
  cohort <- read_plink(cohort_path())
  tests <- marginal_tests(quietly(moce(cohort, cohort$samples$phenotype)))
  path <- withr::local_tempfile(fileext = ".tsv.gz")
  quietly(write_sumstats(tests, path))
  expect_identical(readBin(path, "raw", 2), as.raw(c(0x1f, 0x8b)))
  tests <- tests[!is.na(tests$estimate), c("position", "estimate", "std.error", "p.value")]
  found <- utils::read.delim(path)[c(2, 5, 6, 8)]
  expect_equal(found, tests, tolerance = 1e-6, ignore_attr = TRUE)
})

test_that("what no file can hold is refused with the cause", {
  tests <- some_tests()[1:5, ]
  expect_refused(written(marginal_tests(moce(mpg ~ ., mtcars)), "ldsc"), "no column \"allele\"")
  expect_refused(written(moce(mpg ~ ., mtcars), "ldsc"), "result of marginal_tests")
  expect_refused(written(tests, "metal"), "`format`")
  expect_refused(written(transform(tests, chromosome = 25:29), "gwas-ssf"), "for humans")
  expect_refused(written(transform(tests, allele = "1"), "gwas-ssf"), "5 variants with alleles")
  expect_refused(written(transform(tests, response = 1:5), "cojo"), "several responses")
  expect_refused(write_sumstats(tests, file.path(tempfile(), "a")), "`file`.*folder")
})
