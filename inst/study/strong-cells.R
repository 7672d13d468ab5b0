# Families with effects of one size, up to those that separate the outcomes, on about 100 rows.
# Needs common.R, calibration-cells.R and family-cells.R.

strong_outcomes <- c(outcome_kinds[c("balanced cases", "30% censored")], list(
  `12% cases` = list(family = "binomial", draw = cases(0.12)),
  counts = list(family = "poisson", draw = function(eta) stats::rpois(length(eta), exp(eta)))
))
with_sandwich <- lapply(strong_outcomes, c, robust = TRUE)
strong_outcomes[paste0(names(with_sandwich), ", robust")] <- with_sandwich

strong_cells <- local({
  cells <- function(...) expand.grid(..., stringsAsFactors = FALSE)
  designs <- c("independent", "ar1", "prostate")
  rbind(
    cells(
      size = c(0, 1, 4, 10), signals = 3, design = designs,
      outcome = c("balanced cases", "12% cases", "30% censored")
    ),
    cells(size = c(0, 0.6), signals = 1, design = "prostate", outcome = "counts"),
    cells(size = 3, signals = 1, design = "prostate", outcome = "30% censored"),
    cells(
      size = c(0, 1), signals = 3, design = "ar1",
      outcome = c("counts", paste0(names(with_sandwich), ", robust"))
    )
  )
})

strong_data <- function(x, cell, replicate) {
  set.seed(7e5 + replicate)
  kind <- strong_outcomes[[cell$outcome]]
  shuffled <- sample.int(ncol(x))
  signals <- shuffled[seq_len(cell$signals)]
  beta <- replace(numeric(ncol(x)), signals, cell$size * sample(c(-1, 1), cell$signals, TRUE))
  groups <- null_groups(x, setdiff(shuffled, signals))
  list(y = kind$draw(drop(x %*% beta)), family = kind$family, beta = beta, groups = groups)
}

# `whole` is the test of all columns.
with_whole_test <- function(fit, data) {
  c(
    calibration_measures(family_results(fit, data$groups), data),
    whole = moce::group_test(fit)$p.value < 0.05
  )
}

strong_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  robust <- strong_outcomes[[cell$outcome]]$robust
  measures <- sapply(replicates, function(replicate) {
    data <- strong_data(x, cell, replicate)
    fit <- quietly(moce::moce(x, data$y, family = data$family, robust = robust))
    c(quietly(with_whole_test(fit, data)), family_oracle(x, data))
  })
  keys <- c("outcome", "design", "signals", "size")
  data.frame(cell[keys], monte_carlo(measures), row.names = NULL)
}
