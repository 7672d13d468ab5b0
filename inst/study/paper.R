# The paper's tables of coverage and of group tests.
source("common.R")
source("paper-cells.R")
options(moce.threads = 1)

run_table <- function(table, methods, cell) {
  rows <- merge(paper_scenarios, data.frame(method = methods))
  for_each_row(rows, function(row) {
    cached(paste(table, scenario_name(row), row$method, sep = "-"), cell(row, row$method))
  })
}

save_results(
  "paper",
  coverage = run_table("coverage", c("oracle", "paper", "moce", "nodewise", "hdi"), coverage_cell),
  groups = run_table("groups", c("paper", "moce"), group_cell)
)
