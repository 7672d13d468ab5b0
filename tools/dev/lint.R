# Lints every R file and vignette. Tests and studies call helpers from other files, so those are
# attached first.
library(testthat)
library(moce)
helpers <- c(
  Sys.glob("tests/testthat/helper-*.R"), Sys.glob("inst/study/*-cells.R"),
  Sys.glob("inst/study/benchmark-*.R"),
  "inst/study/common.R", "inst/study/genotypes.R", "inst/study/random-measures.R",
  "inst/study/report.R"
)
for (file in helpers) sys.source(file, attach(NULL, name = file))
files <- list.files(
  c("R", "tests", "inst", "tools", "vignettes"), "\\.(R|Rmd)$",
  recursive = TRUE, full.names = TRUE
)
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) print(lint)
cat(length(lints), "lints in", length(files), "files\n")
quit(status = as.integer(length(lints) > 0))
