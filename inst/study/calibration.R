# Error rates beyond the paper's set-up.
source("common.R")
source("calibration-cells.R")
source("exposure-cells.R")
source("dependence-cells.R")
source("intercept-cells.R")
source("adjustment-cells.R")
options(moce.threads = 1)

others <- c("moce", "paper", "ridge", "nodewise")
runs_of <- function(is_chosen, method, replicates, robust = FALSE) {
  merge(calibration_cells[is_chosen, ], data.frame(method, robust, replicates))
}
among <- function(designs) calibration_cells$design %in% designs
runs <- rbind(
  runs_of(!among("widest"), "soft", 500),
  runs_of(among("widest"), "soft", 200),
  runs_of(among(c(design_sets$compared, design_sets$narrow)), others, 500),
  runs_of(calibration_cells$errors %in% c("heavy", "unequal"), c("soft", others), 500, TRUE),
  runs_of(among(design_sets$compared), "hdi", 100)
)
exposures <- expand.grid(
  remedy = c(FALSE, TRUE), method = c("soft", "moce", "ridge"), problem = names(exposure_problems),
  stringsAsFactors = FALSE
)

cells <- for_each_row(runs, function(run) {
  cached(
    paste("calibration", run$design, run$signals, run$errors, run$method, run$robust, sep = "-"),
    calibration_cell(run, run$method, run$replicates, run$robust)
  )
})

save_results(
  "calibration",
  cells = cells,
  exposure = run_cells("exposure", exposures, exposure_cell, 2000),
  dependence = run_cells("dependence", dependence_cells, dependence_cell, 1000),
  adjustment = run_cells("adjustment", adjustment_cells, adjustment_cell, 200),
  intercept = run_cells("intercept", intercept_cells, intercept_cell, 500)
)
