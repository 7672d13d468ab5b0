# Genotypes: missing calls, polygenic traits among relatives, and the results of the mixed model.
source("common.R")
source("calibration-cells.R")
source("genotypes.R")
source("genome-cells.R")
source("mixed-model-cells.R")
options(moce.threads = 1)

save_results(
  "genomes",
  gemma = cached("genomes-gemma", beside_gemma()),
  variance = run_cells("variance", variance_cells, variance_cell, 200),
  liability = run_cells("liability", liability_cells, liability_cell, 100),
  inflation = run_cells("inflation", inflation_cells, inflation_cell, 40),
  agreement = run_cells("agreement", agreement_cells, agreement_cell, 40),
  polygenic = run_cells("polygenic", polygenic_cells, polygenic_cell, 100),
  missing = run_cells("missing", missing_cells, missing_cell, 500)
)
