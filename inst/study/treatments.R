# Treatment effects, beside hdm. `Rscript treatments.R speed` measures only the times, which are
# never cached and need an idle machine.
source("common.R")
source("treatment-cells.R")
source("average-cells.R")
options(moce.threads = 1)
need_hdm()

if (!identical(commandArgs(TRUE), "speed")) {
  scenarios <- do.call(rbind, lapply(1:60, average_scenario))
  save_results(
    "treatments",
    scenarios = scenarios,
    averages = run_cells("averages", scenarios["scenario"], average_cell, 50),
    published = published_table(),
    controls = run_cells("controls", control_cells, control_cell, 300),
    instruments = run_cells("instruments", instrument_cells, instrument_cell, 400),
    panels = run_cells("panels", panel_cells, panel_cell, 400)
  )
}
save_results("treatments", speed = speed_table())
