# Writes the small file set of the examples, inst/extdata/cohort.*, from a simulation.
source("inst/study/genotypes.R")
set.seed(1)

rows <- 400
chromosomes <- rep(1:5, each = 400)
counts <- linked_genotypes(rows, length(chromosomes), 400)
sex <- sample(1:2, rows, TRUE)
effects <- drop(scale(counts[, c(520, 1450)]) %*% c(1, -0.8))
height <- round(160 + 12 * (sex == 1) + 3 * effects + stats::rnorm(rows, sd = 5), 1)
illness <- 1 + stats::rbinom(rows, 1, stats::plogis(1.2 * scale(counts[, 1830]) - 0.3))
counts[stats::runif(length(counts)) < 0.01] <- NA

positions <- stats::ave(sample(2e4, length(chromosomes), TRUE), chromosomes, FUN = cumsum)
stem <- "inst/extdata/cohort"
dir.create(dirname(stem), showWarnings = FALSE)
write_bed(stem, list(counts))
ids <- sprintf("s%03d", seq_len(rows))
write_fields(paste0(stem, ".fam"), "cohort", ids, 0, 0, sex, height, illness)
alleles <- replicate(length(chromosomes), sample(c("A", "C", "G", "T"), 2))
write_fields(
  paste0(stem, ".bim"), chromosomes, paste0("m", seq_along(chromosomes)), 0, positions,
  alleles[1, ], alleles[2, ]
)

# The tables of a real study have their own orders, lack some samples and hold others.
write_table <- function(ending, table) {
  table <- table[sample(nrow(table)), ]
  utils::write.table(table, paste0(stem, ending), quote = FALSE, sep = "\t", row.names = FALSE)
}
people <- data.frame(FID = "cohort", IID = ids)
traits <- data.frame(people, height, illness)
traits$height[sample(rows, 4)] <- -9
traits$illness[sample(rows, 3)] <- 0
untyped <- data.frame(FID = "cohort", IID = c("s401", "s402"), height = c(171.2, 158), illness = 1)
write_table(".pheno", rbind(traits, untyped))
age <- replace(round(stats::runif(rows, 40, 70)), sample(rows, 2), -9)
write_table(".covar", data.frame(people, sex, age)[-sample(rows, 1), ])
