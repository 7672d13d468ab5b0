# The hierarchy in every cell of the calibration study.
source("common.R")
source("calibration-cells.R")
source("hierarchy-cells.R")
options(moce.threads = 1)

is_widest <- calibration_cells$design == "widest"

save_results("hierarchy", cells = rbind(
  run_cells("hierarchy", calibration_cells[!is_widest, ], hierarchy_cell, 500),
  run_cells("hierarchy", calibration_cells[is_widest, ], hierarchy_cell, 200)
))
