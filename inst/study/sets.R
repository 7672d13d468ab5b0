# Effect sets: in every cell of the calibration study, beside SuSiE, and among decoys.
source("common.R")
source("calibration-cells.R")
source("set-cells.R")
options(moce.threads = 1)

is_widest <- calibration_cells$design == "widest"
# A fit to these takes a second or more.
decoy_replicates <- c(nci60 = 50, wheat = 50, mice = 15)
decoys <- data.frame(data = c(
  "riboflavin", "prostate", "eye", "nki70", "growth", "permeability", "yeast", "abortion",
  names(decoy_replicates)
))

save_results(
  "sets",
  examples = cached("sets-examples", example_traits()),
  yeast = cached("sets-yeast", yeast_scan()),
  cells = rbind(
    run_cells("sets", calibration_cells[!is_widest, ], set_cell, 200),
    run_cells("sets", calibration_cells[is_widest, ], set_cell, 100)
  ),
  compared = run_cells("mapping", mapping_cells, mapping_cell, 100),
  decoys = for_each_row(decoys, function(cell) {
    replicates <- min(decoy_replicates[cell$data], 100, na.rm = TRUE)
    run_cells("decoys", cell, decoy_cell, replicates)
  })
)
