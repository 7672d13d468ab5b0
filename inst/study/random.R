# Error rates and power in 330 random scenarios, and again on fresh replicates in those that stand
# out. Stream 0 is published. To tune anything, set MOCE_STUDY_STREAM to another, up to 20.
source("common.R")
source("family-cells.R")
source("random-cells.R")
source("random-measures.R")
options(moce.threads = 1)

stream <- as.integer(Sys.getenv("MOCE_STUDY_STREAM", "0"))

# Large and multinomial scenarios, and those of many effects, cost some 30 times as much as the
# others. They get two fifths of the replicates.
run_scenarios <- function(numbers, replicates, skip = 0) {
  run <- function(numbers, replicates) {
    if (length(numbers) == 0) return(NULL)
    run_cells("random", data.frame(scenario = numbers, stream, skip), random_cell, replicates)
  }
  large <- is_large(numbers) | scenarios$twist[numbers] %in% c("many effects", "multinomial")
  rbind(run(numbers[!large], replicates), run(numbers[large], 0.4 * replicates))
}

scenarios <- do.call(rbind, lapply(1:330, random_scenario))
cells <- run_scenarios(scenarios$scenario, 100)

save_results(
  if (stream == 0) "random" else paste0("random", stream),
  scenarios = scenarios,
  cells = cells,
  fresh = run_scenarios(standing_out(cells), 200, skip = 100)
)
