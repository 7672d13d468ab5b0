# Treatment effects, beside hdm. `Rscript treatments.R speed` measures only the times, which are
# never cached and need an idle machine.
source("common.R")
source("treatment-cells.R")
options(moce.threads = 1)
need_hdm()

if (!identical(commandArgs(TRUE), "speed")) {
  save_results(
    "treatments",
    published = published_table(),
    controls = run_cells("controls", control_cells, control_cell, 300),
    instruments = run_cells("instruments", instrument_cells, instrument_cell, 400),
    panels = run_cells("panels", panel_cells, panel_cell, 400)
  )
}
save_results("treatments", speed = speed_table())
