# Simulated genotypes, and PLINK files of them.

# Counts of an allele. Each of a row's two haplotypes copies one of 16 founders, and turns to
# another about every 100 markers, and at the start of each chromosome of this `length`.
linked_genotypes <- function(rows, markers, length = markers) {
  latent <- stats::rnorm(16)
  copied <- sample.int(16, 2 * rows, TRUE)
  counts <- matrix(0L, rows, markers)
  for (j in seq_len(markers)) {
    latent <- 0.96 * latent + 0.28 * stats::rnorm(16)
    founders <- rank(latent) <= sample(2:8, 1)
    turning <- sample.int(2 * rows, if (j %% length == 1) 2 * rows else rows %/% 50)
    copied[turning] <- sample.int(16, length(turning), TRUE)
    alleles <- founders[copied]
    counts[, j] <- alleles[seq_len(rows)] + alleles[-seq_len(rows)]
  }
  counts
}

# `blocks` are matrices of counts, side by side, or functions that return them.
write_bed <- function(stem, blocks) {
  file <- file(paste0(stem, ".bed"), "wb")
  on.exit(close(file))
  writeBin(as.raw(c(0x6c, 0x1b, 0x01)), file)
  for (counts in blocks) {
    if (is.function(counts)) counts <- counts()
    codes <- matrix(0, 4 * ceiling(nrow(counts) / 4), ncol(counts))
    codes[seq_len(nrow(counts)), ] <- replace(c(3, 2, 0)[counts + 1L], is.na(counts), 1)
    dim(codes) <- c(4, length(codes) / 4)
    writeBin(as.raw(crossprod(4^(0:3), codes)), file)
  }
}

write_fields <- function(path, ...) writeLines(paste(..., sep = "\t"), path)

gemma_folder <- "/usr/share/doc/gemma/example"

# Unpacks one of the file sets in Debian's package gemma-doc, and returns its path.
gemma_example <- function(name, folder = tempfile()) {
  dir.create(folder, showWarnings = FALSE)
  for (file in paste0(name, c(".bed", ".bim", ".fam"))) {
    packed <- gzfile(file.path(gemma_folder, paste0(file, ".gz")), "rb")
    writeBin(readBin(packed, "raw", 5e7), file.path(folder, file))
    close(packed)
  }
  file.path(folder, name)
}

# Runs GEMMA on a file set. Its results are the files "run.*" beside that.
run_gemma <- function(stem, ...) {
  arguments <- c("-bfile", stem, "-outdir", dirname(stem), "-o", "run", ...)
  if (system2("gemma", arguments, stdout = FALSE, stderr = FALSE) != 0) stop("GEMMA failed.")
}
