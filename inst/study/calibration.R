# Error rates beyond the paper's set-up.
source("common.R")
source("calibration-cells.R")
source("exposure-cells.R")
source("dependence-cells.R")
options(moce.threads = 1)

ours <- c("soft", "moce", "paper", "ridge", "nodewise")
with_hdi <- calibration_cells$design %in% calibration_designs[1:4]
with_robust <- calibration_cells$errors != "normal"
runs <- rbind(
  merge(calibration_cells, data.frame(method = ours, robust = FALSE, replicates = 500)),
  merge(
    calibration_cells[with_robust, ], data.frame(method = ours, robust = TRUE, replicates = 500)
  ),
  merge(calibration_cells[with_hdi, ], data.frame(method = "hdi", robust = FALSE, replicates = 100))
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
  exposure = for_each_row(exposures, function(cell) {
    cached(paste(c("exposure", cell), collapse = "-"), exposure_cell(cell, 2000))
  }),
  dependence = for_each_row(dependence_cells, function(cell) {
    key <- gsub("[^[:alnum:]]+", "-", paste(c("dependence", cell), collapse = "-"))
    cached(key, dependence_cell(cell, 1:1000))
  })
)
