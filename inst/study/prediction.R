# Predictions of new rows.
source("common.R")
source("fold-cells.R")
options(moce.threads = 1)

# The mice take longer than all the other data together, and one split of so many rows is enough.
is_mice <- fold_cells$data == "mice"

save_results("prediction", folds = rbind(
  run_cells("folds", fold_cells[!is_mice, ], fold_cell, 5),
  run_cells("folds", fold_cells[is_mice, ], fold_cell, 1)
))
