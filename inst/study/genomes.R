# Error rates on genotypes: missing calls, and polygenic traits among relatives.
source("common.R")
source("calibration-cells.R")
source("genotypes.R")
source("genome-cells.R")
options(moce.threads = 1)

save_results(
  "genomes",
  missing = run_cells("missing", missing_cells, missing_cell, 500),
  polygenic = run_cells("polygenic", polygenic_cells, polygenic_cell, 200)
)
