# Sets from summary statistics in 60 random loci, beside susieR. To tune anything, use other
# numbers.
source("common.R")
source("set-cells.R")
source("random-cells.R")
source("locus-cells.R")
options(moce.threads = 1)
need_susie()

scenarios <- do.call(rbind, lapply(1:60, locus_scenario))
cells <- expand.grid(
  scenario = scenarios$scenario, method = names(locus_methods), stringsAsFactors = FALSE
)
is_large <- scenarios$variants[cells$scenario] > 600

save_results("loci", scenarios = scenarios, cells = rbind(
  run_cells("loci", cells[!is_large, ], locus_cell, 40),
  run_cells("loci", cells[is_large, ], locus_cell, 15)
))
