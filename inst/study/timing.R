# The paper's table of times. Run it on an idle machine, with one BLAS thread.
source("common.R")
source("paper-cells.R")
options(moce.threads = 1)

time_scenario <- function(scenario) {
  data <- paper_data(scenario, 1)
  data.frame(
    scenario[c("alpha", "p")],
    processes = study_cores(),
    paper = seconds(function() paper_fit(data, "paper")),
    soft = seconds(function() paper_fit(data, "soft")),
    hdi = seconds(function() {
      lasso_proj(data$x, data$y, betainit = "scaled lasso", suppress.grouptesting = TRUE)
    })
  )
}

times <- for_each_row(paper_scenarios, function(scenario) {
  cached(paste0("timing-", scenario_name(scenario)), time_scenario(scenario))
})
save_results("timing", seconds = times)
