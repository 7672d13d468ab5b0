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

methods <- c("oracle", "paper", "soft", "moce", "nodewise", "hdi")
save_results(
  "paper",
  coverage = run_table("coverage", methods, coverage_cell),
  groups = run_table("groups", c("paper", "soft", "moce"), group_cell)
)
