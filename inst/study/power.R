# What limits the default's power and its error: the Bayes rule, many rows, and each of its terms.
source("common.R")
source("calibration-cells.R")
source("set-cells.R")
source("power-cells.R")
source("term-cells.R")
options(moce.threads = 1)

save_results(
  "power",
  terms = run_cells("terms", term_cells, term_cell, 200),
  groups = run_cells("group-terms", group_term_cells, group_term_cell, 200),
  rows = run_cells("rows", data.frame(rows = c(1000, 1500, 5000)), rows_cell, 200),
  bayes = run_cells("bayes", bayes_cells, bayes_cell, 120)
)
