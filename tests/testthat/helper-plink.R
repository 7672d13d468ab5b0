source(system.file("study", "genotypes.R", package = "moce"), local = TRUE)

cohort_path <- function() system.file("extdata", "cohort.bed", package = "moce")

# A file set of these counts in a folder of its own. Returns its path without an ending.
local_plink <- function(counts, name = "set", chromosomes = 1, alleles = c("A", "G"),
                        frame = parent.frame()) {
  stem <- file.path(withr::local_tempdir(.local_envir = frame), name)
  variants <- seq_len(ncol(counts))
  write_bed(stem, list(counts))
  write_fields(paste0(stem, ".fam"), "f", paste0("s", seq_len(nrow(counts))), 0, 0, 1, -9)
  alleles <- rbind(alleles)
  write_fields(
    paste0(stem, ".bim"), chromosomes, paste0("v", variants), 0, 100 * variants, alleles[, 1],
    alleles[, 2]
  )
  stem
}

some_genotypes <- function(rows, markers, missing = 0.03) {
  withr::with_seed(1, {
    counts <- linked_genotypes(rows, markers)
    dimnames(counts) <- list(paste0("s", seq_len(rows)), paste0("v", seq_len(markers)))
    eta <- drop(scale(counts[, c(20, 120)]) %*% c(1.2, -0.9))
    list(
      x = replace(counts, runif(length(counts)) < missing, NA), y = eta + rnorm(rows),
      ill = rbinom(rows, 1, plogis(eta)), age = rnorm(rows, 50, 9)
    )
  })
}
