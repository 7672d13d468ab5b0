counts <- some_genotypes(23, 130)$x

test_that("the bytes of the format's own example are read as it says", {
  stem <- local_plink(matrix(0L, 6, 3))
  writeBin(as.raw(c(0x6c, 0x1b, 0x01, 0xdc, 0x0f, 0xe7, 0x0f, 0x6b, 0x01)), paste0(stem, ".bed"))
  expected <- cbind(c(2L, 0L, NA, 0L, 0L, 0L), c(0L, NA, 1L, 0L, 0L, 0L), c(0L, 1L, 1L, NA, NA, 2L))
  expect_identical(unname(as.matrix(read_plink(stem))), expected)
})

test_that("the counts are those of plink1.9, for every remainder of the samples", {
  skip_if(!nzchar(Sys.which("plink1.9")), "plink1.9 is not installed")
  for (rows in 20:23) {
    stem <- local_plink(counts[seq_len(rows), ])
    options <- c("--recode A --keep-allele-order --memory 100 --bfile", stem, "--out", stem)
    system2("plink1.9", options, stdout = FALSE)
    expected <- as.matrix(utils::read.table(paste0(stem, ".raw"), header = TRUE)[-(1:6)])
    genotypes <- read_plink(stem)
    expect_identical(unname(as.matrix(genotypes)), unname(expected))
    expect_identical(with(genotypes$variants, paste0(id, "_", allele)), colnames(expected))
  }
})

test_that("a part of the genotypes is that part of their matrix and tables", {
  genotypes <- read_plink(cohort_path())
  whole <- as.matrix(genotypes)
  parts <- list(
    list(9:2, -1), list(c("s007", "s003"), whole[1, ] %in% 1), list(TRUE, c(1900, 5, 5))
  )
  for (part in parts) {
    some <- genotypes[part[[1]], part[[2]]]
    expect_identical(as.matrix(some), whole[part[[1]], part[[2]]])
    expect_identical(list(some$samples$id, some$variants$id), dimnames(some))
    expect_identical(as.matrix(some[2:1, ][, 3:2]), as.matrix(some)[2:1, 3:2])
  }
  expect_identical(dim(as.matrix(genotypes[0, ])), c(0L, 2000L))
  expect_output(print(genotypes), "400 samples at 2,000 variants on 5 chromosomes")
  expect_refused(genotypes[1:3], "two indices")
  expect_refused(genotypes[, "rs1"], "no variant \"rs1\"")
  expect_refused(genotypes[401, ], "no sample \"401\"")
  expect_refused(genotypes[c(TRUE, FALSE), ], "each of the 400 samples")
})

test_that("tables are taken as they come", {
  skip_if_not(l10n_info()[["UTF-8"]])
  stem <- local_plink(counts[1:5, 1:4], "d\u00e9j\u00e0 vu, v1.2")
  write_lines <- function(ending, ...) writeBin(charToRaw(paste0(...)), paste0(stem, ending))
  write_lines(
    ".fam", "\ufeffa 1 0 0 1 2 1.5 x\r\na\t2\t0\t0\t2\t0\t-9\ty\r\n  b  1 0 0 0 1 NA x\r\n",
    "b O'Neil#1 0 0 F -9 2 x\r\nc NA 0 0 1.0 1 0 x\r\n\r\n"
  )
  write_lines(".bim", "X . 0 7 T C\n0 rs1 0.5 -9 T 0\nchr1\trs1\t0\t3e9\tTT\tT\nX . 0 7 A C")
  genotypes <- suppressMessages(read_plink(paste0(stem, ".bed")))
  expect_identical(dimnames(genotypes), list(
    c("a_1", "a_2", "b_1", "b_O'Neil#1", "c_NA"), c("X:7", "rs1", "rs1.1", "X:7.1")
  ))
  expect_identical(as.list(genotypes$samples[-(1:4)]), list(
    sex = c(1L, 2L, NA, 2L, 1L), phenotype = c(2, NA, 1, NA, 1), phenotype2 = c(1.5, NA, NA, 2, 0),
    phenotype3 = c("x", "y", "x", "x", "x")
  ))
  expect_identical(genotypes$variants$position, c(7, -9, 3e9, 7))
  expect_identical(genotypes$variants$allele, c("T", "T", "TT", "A"))
  expect_identical(unname(as.matrix(genotypes)), unname(counts[1:5, 1:4]))
})

test_that("comments, headers and other spellings are read as plink2 reads them", {
  stem <- local_plink(counts[1:6, 1:4])
  expected <- unname(as.matrix(read_plink(stem)))
  lines <- paste("f", 1:6, 0, 0, c("M", "f", "male", 2, 0, "?"), c("NAN", "N/A", "n/a", 0, 1, 2))
  for (header in c("#FID IID PAT MAT SEX PHENO1", "FID\tIID father mother sex ill", " # by hand")) {
    writeLines(c(header, lines[1:2], "#f 9 0 0 1 1", lines[3:6], "# end"), paste0(stem, ".fam"))
    genotypes <- read_plink(stem)
    expect_identical(as.list(genotypes$samples[c("id", "sex", "phenotype")]), list(
      id = as.character(1:6), sex = c(1L, 2L, 1L, 2L, NA, NA), phenotype = c(NA, NA, NA, NA, 1, 2)
    ))
    expect_identical(unname(as.matrix(genotypes)), expected)
  }
  variants <- readLines(paste0(stem, ".bim"))
  writeLines(c("##build=38", "#CHROM ID CM POS ALT REF", variants), paste0(stem, ".bim"))
  expect_identical(read_plink(stem)$variants$position, 100 * 1:4)
  writeLines(c("#CHROM ID CM POS REF ALT", variants), paste0(stem, ".bim"))
  expect_refused(read_plink(stem), "header of .*set.bim.*another order")
})

test_that("a chromosome has one name, unless the species has more autosomes", {
  labels <- function(...) {
    given <- c(...)
    read_plink(local_plink(counts[, seq_along(given)], chromosomes = given))$variants$chromosome
  }
  expect_identical(labels("chr1", "1", "X", "23", "chrx"), c("chr1", "chr1", "X", "X", "X"))
  expect_identical(labels("26", "chrM", "MT", "01", "1", "0"), c("26", "26", "26", "01", "01", "0"))
  expect_identical(labels("23", "29", "X", "Chr23"), c("23", "29", "X", "23"))
})

test_that("a .fam with a line too many or too few is refused, though the sizes agree", {
  stem <- local_plink(counts[1:22, ])
  lines <- readLines(paste0(stem, ".fam"))
  expect_silent(read_plink(stem))
  writeLines(lines[-3], paste0(stem, ".fam"))
  expect_refused(read_plink(stem), "line too few")
  writeLines(c("family id father mother sex trait", lines), paste0(stem, ".fam"))
  expect_refused(read_plink(stem), "line too many")
})

test_that("several file sets are read as one, if their samples agree", {
  data <- some_genotypes(70, 1900)
  parts <- list(1:1000, 1001, 1002:1900)
  here <- environment()
  stems <- mapply(function(part, k) {
    local_plink(data$x[, part, drop = FALSE], chromosomes = k, frame = here)
  }, parts, 1:3)
  joined <- read_plink(stems)
  whole <- read_plink(local_plink(data$x, chromosomes = rep(1:3, lengths(parts))))
  expect_identical(unname(as.matrix(joined)), unname(data$x))
  mixed <- withr::with_seed(1, sample(1900))
  expect_identical(unname(as.matrix(joined[9:2, mixed])), unname(data$x[9:2, mixed]))
  expect_identical(results(quietly(moce(joined, data$y))), results(quietly(moce(whole, data$y))))
  expect_output(print(joined), "1,900 variants on 3 chromosomes")

  expect_refused(read_plink(stems[c(1, 2, 1)]), "twice")
  expect_refused(cbind(joined, whole), "read_plink\\(c\\(")
  expect_refused(rbind(joined, whole), "--bmerge")
  writeBin(rev(readBin(joined$path[3], "raw", 1e5)), joined$path[3])
  expect_refused(as.matrix(joined), "has changed")
  fam <- paste0(stems[2], ".fam")
  lines <- readLines(fam)
  writeLines(rev(lines), fam)
  expect_refused(read_plink(stems[1:2]), "different orders")
  writeLines(sub("s7\t", "t7\t", lines), fam)
  expect_refused(read_plink(stems[1:2]), "only one has \"f s7\" and \"f t7\"")
})

test_that("a bad file set is refused by name, with its cause", {
  damaged <- function(ending, change) {
    stem <- local_plink(counts, frame = parent.frame())
    path <- paste0(stem, ending)
    bytes <- change(readBin(path, "raw", 1e5))
    if (is.null(bytes)) unlink(path) else writeBin(bytes, path)
    read_plink(stem)
  }
  expect_refused(damaged(".bed", rev), "set.bed.*magic number")
  expect_refused(damaged(".bed", function(all) raw()), "set.bed.*magic number")
  expect_refused(damaged(".bed", function(all) replace(all, 3, raw(1))), "set.bed.*sample-major")
  expect_refused(damaged(".bed", function(all) all[-9]), "set.bed\" has 782 bytes.*need 783")
  expect_refused(damaged(".bim", function(all) c(all, all)), "260 variants of its .bim")
  expect_refused(damaged(".bim", function(all) head(all, -3)), "set.bim")
  expect_refused(damaged(".bim", function(all) c(charToRaw("a b c d e f\n"), all)), "set.bim")
  expect_refused(damaged(".fam", function(all) raw()), "set.fam\" is empty")
  expect_refused(damaged(".fam", function(all) charToRaw("a,b,0,0,1,1\n")), "set.fam.*1 field")
  expect_refused(damaged(".fam", function(all) NULL), "Cannot find \"[^\"]*set.fam\"\\.")
  expect_refused(read_plink(character()), "`path`")
  expect_refused(read_plink("calls.vcf.gz"), "plink2 --vcf .calls.vcf.gz. dosage=DS --make-pgen")
  expect_refused(read_plink("calls.bgen"), "plink2 --bgen .calls.bgen. ref-first .*--make-pgen")
  expect_refused(read_plink("calls.pgen"), "\"calls.psam\".*a .pgen, a .pvar and a .psam")
})

test_that("a saved fit opens without its file, and says when it needs it", {
  withr::local_pdf(NULL)
  data <- some_genotypes(60, 700)
  path <- paste0(local_plink(data$x), ".bed")
  genotypes <- read_plink(path)
  fit <- unserialize(serialize(quietly(moce(genotypes, data$y)), NULL))
  lone <- function() {
    list(
      capture.output(summary(fit)), tidy(fit, conf.int = TRUE), effect_sets(fit), residuals(fit),
      predict(fit), quietly(predict(fit, data$x)), vcov(fit, fit$selected), plot(fit, "manhattan")
    )
  }
  expected <- list(lone(), group_test(fit))
  bytes <- readBin(path, "raw", 1e5)
  unlink(path)
  expect_identical(lone(), expected[[1]])
  expect_refused(group_test(fit), "set.bed\", which cannot be read.*Put the file back")
  for (changed in list(bytes[1:5000], replace(bytes, 9000, !bytes[9000]))) {
    writeBin(changed, path)
    expect_refused(group_test(fit), "set.bed\", which has changed")
    expect_refused(moce(genotypes, data$y), "has changed")
    expect_refused(moce_scan(genotypes, cbind(data$y, NA)), "has changed")
  }
  writeBin(bytes, path)
  expect_identical(group_test(fit), expected[[2]])
})

test_that("a file that is cut short at any moment of a fit gives an error or the fit", {
  skip_on_cran()
  stem <- local_plink(some_genotypes(200, 3000)$x)
  withr::local_envvar(STEM = stem)
  output <- run_script({
    path <- paste0(Sys.getenv("STEM"), ".bed")
    bytes <- readBin(path, "raw", 1e6)
    genotypes <- read_plink(path)
    fit <- function() coef(suppressMessages(moce(genotypes, sin(1:200))))
    expected <- fit()
    for (delay in c(0, 0.005, 0.02, 0.05, 0.1)) {
      cutter <- parallel::mcparallel({
        Sys.sleep(delay)
        writeBin(bytes[1:999], path)
      })
      writeLines(format(tryCatch(identical(fit(), expected), moce_file_changed_error = is.list)))
      parallel::mccollect(cutter)
      writeBin(bytes, path)
    }
  })
  expect_identical(output, rep("TRUE", 5))
})

test_that("PLINK's conventions for positions, categories and males hold", {
  withr::local_seed(1)
  counts <- matrix(rbinom(60 * 4, 2, 0.4), 60)
  counts[1:20, 4] <- 2 * rbinom(20, 1, 0.8)
  stem <- local_plink(counts)
  write_bim <- function(...) writeLines(paste(c(1, 1, 1, "X"), 1:4, ...), paste0(stem, ".bim"))
  writeLines(paste("f", paste0("s", 1:60), 0, 0, rep(1:2, c(20, 40)), -9), paste0(stem, ".fam"))
  write_bim(0, 100 * 1:4, "A")
  expect_refused(read_plink(stem), "lost its last column")
  write_bim(0, c("-5", "100000", "200000", "7"), "A G")
  expect_message(x <- read_plink(stem), "Kept 1 variant with a negative position")
  x <- x[, x$variants$position >= 0]

  # This is how read.table() names a first column behind a byte order mark, in the C locale.
  table <- data.frame(X...FID = "f", IID = rownames(x), site = c("None", "york", "NONE"))
  fit <- suppressMessages(moce(x, setNames(rnorm(60), rownames(x)), covariates = table))
  expect_identical(c(nobs(fit), length(coef(fit))), c(40L, 4L))
  status <- rep(1:2, 30)
  illness <- function(y) coef(quietly(moce(x, y, family = "binomial")))
  expect_identical(illness(status), illness(status - 1))
  expect_refused(moce(x, data.frame(IID = rownames(x), time = 1, status), family = "cox"), "Surv")
  tests <- marginal_tests(moce(x, rnorm(60)))
  expect_identical(tests$position, c(100000L, 200000L, 7L))
  expect_equal(tests$frequency[3], sum(counts[, 4] / rep(2:1, c(20, 40))) / 100)
})
