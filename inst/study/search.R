# Effect sets and the hierarchy in every cell of the calibration study, and beside SuSiE.
source("common.R")
source("calibration-cells.R")
source("search-cells.R")
options(moce.threads = 1)

is_widest <- calibration_cells$design == "widest"
is_compared <- calibration_cells$design %in% c(design_sets$compared, "mice") &
  calibration_cells$errors == "normal"
with_susie <- function(cell, replicates) search_cell(cell, replicates, names(searchers))

save_results(
  "search",
  cells = rbind(
    run_cells("search", calibration_cells[!is_widest, ], search_cell, 500),
    run_cells("search", calibration_cells[is_widest, ], search_cell, 200)
  ),
  compared = run_cells("search-compared", calibration_cells[is_compared, ], with_susie, 100)
)
