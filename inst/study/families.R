# Error rates for binary, count and survival responses, and logistic power beside hdi's.
source("common.R")
source("calibration-cells.R")
source("family-cells.R")
source("strong-cells.R")
source("trial-cells.R")
options(moce.threads = 1)

by_hdi <- function(cell, replicates) family_cell(cell, replicates, analyse_by_hdi)
is_binary <- family_cells$outcome %in% c("balanced cases", "8% cases")
compared <- family_cells[is_binary & family_cells$design != "mice" & family_cells$signals > 0, ]

save_results(
  "families",
  cells = run_cells("family", family_cells, family_cell, 500),
  strong = run_cells("strong", strong_cells, strong_cell, 500),
  trials = run_cells("trial", trial_cells, trial_cell, 500),
  compared = rbind(
    cbind(method = "soft", run_cells("compared-soft", compared, family_cell, 40)),
    cbind(method = "hdi", run_cells("compared-hdi", compared, by_hdi, 40))
  )
)
