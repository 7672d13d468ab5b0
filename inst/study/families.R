# Error rates for binary, count and survival responses, and logistic power beside hdi's.
source("common.R")
source("calibration-cells.R")
source("family-cells.R")
options(moce.threads = 1)

run_cells <- function(cells, name, replicates, analyse) {
  for_each_row(cells, function(cell) {
    key <- gsub("[ %]", "", paste(c(name, cell), collapse = "-"))
    cached(key, family_cell(cell, seq_len(replicates), analyse))
  })
}

is_binary <- family_cells$outcome %in% c("balanced cases", "8% cases")
compared <- family_cells[is_binary & family_cells$design != "mice" & family_cells$signals > 0, ]

save_results(
  "families",
  cells = run_cells(family_cells, "family", 500, analyse_family),
  compared = rbind(
    cbind(method = "soft", run_cells(compared, "compared-soft", 40, analyse_family)),
    cbind(method = "hdi", run_cells(compared, "compared-hdi", 40, analyse_by_hdi))
  )
)
