# One treatment's effect of 0.5: among many controls, with many instruments, and in panels. Needs
# common.R.

need_hdm <- function() {
  if (!requireNamespace("hdm", quietly = TRUE)) stop("This study needs the hdm package.")
}

from_hdm <- function(name) {
  need_hdm()
  getExportedValue("hdm", name)
}

# Columns whose correlations fall as 0.5 to the power of their distance.
correlated_columns <- function(n, p) {
  x <- matrix(stats::rnorm(n * p), n)
  for (j in seq_len(p)[-1]) x[, j] <- 0.5 * x[, j - 1] + sqrt(0.75) * x[, j]
  x
}

# A sum of the columns, with weights that fall as 1 / j^decay, and with this variance.
confounder <- function(x, decay, variance) {
  sum <- drop(x %*% seq_len(ncol(x))^-decay)
  sum * sqrt(variance) / stats::sd(sum)
}

# `ends` has a row for each interval of a confidence set.
holds <- function(ends, value) any(ends[, 1] <= value & value <= ends[, 2], na.rm = TRUE)

interval_measures <- function(ends) c(coverage = holds(ends, 0.5), length = ends[2] - ends[1])

measure_cell <- function(cell, replicates, measure) {
  measures <- sapply(replicates, function(replicate) {
    set.seed(replicate + 1e6 * as.integer(Sys.getenv("MOCE_STUDY_STREAM", "0")))
    quietly(measure())
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}

# The controls explain 80% of the variance of the treatment, and of the response.
control_data <- function(n, p, decay) {
  x <- correlated_columns(n, p)
  d <- confounder(x, decay, 4) + stats::rnorm(n)
  list(x = x, d = d, y = 0.5 * d + confounder(x, decay, (sqrt(5) - 1)^2) + stats::rnorm(n))
}

treatment_fit <- function(data, method, ...) {
  moce::moce(cbind(data$d, data$x), data$y, method, keep = 1, ...)
}

hdm_treatment <- function(data) {
  from_hdm("rlassoEffect")(data$x, data$y, data$d, method = "double selection")
}

control_cells <- expand.grid(
  method = c("soft", "double", "hdm"), decay = 2:1, stringsAsFactors = FALSE
)

control_cell <- function(cell, replicates) {
  measure_cell(cell, replicates, function() {
    data <- control_data(100, 200, cell$decay)
    if (cell$method != "hdm") {
      return(interval_measures(stats::confint(treatment_fit(data, cell$method), 1)))
    }
    fit <- hdm_treatment(data)
    interval_measures(rbind(drop(fit$alpha) + c(-1, 1) * stats::qnorm(0.975) * drop(fit$se)))
  })
}

# Each instrument shares half its variance with a control. Their effects on the treatment fall as
# 1 / j^2, and `concentration` is n times the variance that they add, over that of the error.
instrument_data <- function(n, p, count, concentration, is_unequal = FALSE) {
  x <- correlated_columns(n, p)
  own <- correlated_columns(n, count)
  v <- stats::rnorm(n)
  u <- (0.6 * v + 0.8 * stats::rnorm(n)) * if (is_unequal) sqrt((1 + own[, 1]^2) / 2) else 1
  d <- confounder(own, 2, concentration / n) + confounder(x, 2, 1) + v
  list(x = x, z = own + x[, seq_len(count)], d = d, y = 0.5 * d + confounder(x, 2, 1) + u)
}

instrument_cells <- expand.grid(
  concentration = c(150, 60, 30, 10, 0), instruments = c(60, 12, 2), robust = c(FALSE, TRUE)
)

instrument_cell <- function(cell, replicates) {
  measure_cell(cell, replicates, function() {
    data <- instrument_data(150, 200, cell$instruments, cell$concentration, cell$robust)
    fit <- treatment_fit(data, "double", instruments = data$z, robust = cell$robust)
    wald <- stats::confint(fit, type = "wald")
    set <- stats::confint(fit, type = "anderson-rubin")
    is_weak <- fit$first_stage$is_weak
    reported <- if (!is_weak) wald else if (nrow(set) > 0) rbind(range(set)) else set
    c(
      weak = is_weak, wald = holds(wald, 0.5), set = holds(set, 0.5),
      reported = holds(reported, 0.5), wald_power = !holds(wald, 0), set_power = !holds(set, 0),
      reported_power = !holds(reported, 0)
    )
  })
}

# Series of `length` rows, one after another, with a correlation of 0.8 between neighbours.
persistent <- function(count, length) {
  series <- matrix(stats::rnorm(count * length), length)
  for (k in seq_len(length)[-1]) series[k, ] <- 0.8 * series[k - 1, ] + 0.6 * series[k, ]
  c(series)
}

simulated_panel <- function(units, years) {
  x <- correlated_columns(units * years, 400)
  x[] <- sqrt(0.5) * (x + apply(correlated_columns(units, 400), 2, rep, each = years))
  d <- confounder(x, 2, 4) + persistent(units, years)
  y <- 0.5 * d + confounder(x, 2, 1) + persistent(units, years)
  list(x = x, d = d, y = y, unit = gl(units, years), year = rep(seq_len(years), units))
}

# The real treatment and controls. The confounder is the sum of the five controls that are most
# correlated with the treatment within years, and varies as much as the errors do. Those are
# the real response's residuals with a random sign for each state, unless they are `persistent()`.
abortion_panel <- function(real, is_persistent) {
  within <- function(values) values - stats::ave(values, real$year)
  x <- real$x[, -1]
  d <- real$x[, 1] / stats::sd(within(real$x[, 1]))
  varying <- apply(x, 2, within)
  likeness <- drop(quietly(stats::cor(varying, d)))
  best <- order(-abs(likeness))[1:5]
  signal <- drop(scale(scale(varying[, best]) %*% sign(likeness[best])))
  own <- drop(scale(stats::residuals(stats::lm(real$y ~ d + x[, best] + factor(real$year)))))
  function() {
    signs <- sample(c(-1, 1), 50, replace = TRUE)[factor(real$state)]
    y <- 0.5 * d + signal + if (is_persistent) persistent(50, 12) else signs * own
    list(x = x, d = d, y = y, unit = real$state, year = real$year)
  }
}

panel_cells <- expand.grid(
  method = c("soft", "double"),
  design = c("abortion", "abortion, persistent errors", "50 units", "15 units"),
  stringsAsFactors = FALSE
)

panel_cell <- function(cell, replicates) {
  draw <- switch(cell$design,
    abortion = abortion_panel(shared_data("abortion"), FALSE),
    `abortion, persistent errors` = abortion_panel(shared_data("abortion"), TRUE),
    `50 units` = function() simulated_panel(50, 6),
    `15 units` = function() simulated_panel(15, 20)
  )
  measure_cell(cell, replicates, function() {
    data <- draw()
    fit <- treatment_fit(data, cell$method, cluster = data$unit, absorb = data$year)
    interval_measures(stats::confint(fit, 1))
  })
}

# The effect of a 401(k) plan on wealth, with the controls of hdm's vignette or all their products.
pension_problem <- function(among, degree = 1) {
  pension <- from_hdm("pension")
  controls <- c(
    paste0("i", 2:7), paste0("a", 2:5), "fsize", "hs", "smcol", "col", "marr", "twoearn", "db",
    "pira", "hown"
  )
  x <- stats::model.matrix(if (degree == 1) ~ . else ~ .^2, pension[controls])
  x <- x[, apply(x, 2, stats::sd) > 0]
  peer <- from_hdm(if (among == "all") "rlassoATE" else "rlassoATET")
  list(
    moce = function() moce::average_effect(x, pension$tw, pension$p401, among),
    hdm = function() peer(x, pension$p401, pension$tw)
  )
}

# For each of hdm's examples, a function that fits it with moce, and one that does with hdm.
published_problems <- function() {
  growth <- from_hdm("GrowthData")
  growth <- list(y = growth$Outcome, d = growth$gdpsh465, x = as.matrix(growth[-(1:3)]))
  ajr <- from_hdm("AJR")
  controls <- ~ (Latitude + Latitude2 + Africa + Asia + Namer + Samer)^2
  ajr <- list(
    y = ajr$GDP, d = ajr$Exprop, z = cbind(ajr$logMort),
    x = stats::model.matrix(controls, ajr)[, -1]
  )
  courts <- from_hdm("EminentDomain")$logGDP
  common <- function(x) unname(x[, colMeans(x) > 0.05])
  courts <- list(y = c(courts$y), d = c(courts$d), x = common(courts$x), z = common(courts$z))
  institutions <- instrument_problem(ajr, select.Z = FALSE)
  scaled <- courts
  scaled$x <- cbind(1, scale(courts$x[, apply(courts$x, 2, stats::sd) > 0]))
  list(
    growth = treatment_problem(growth),
    `401(k), all` = pension_problem("all"), `401(k), treated` = pension_problem("treated"),
    institutions = c(institutions, `hdm's controls, together` = function() {
      is_selected <- rowSums(institutions$hdm()$selection.matrix) > 0
      ajr$x <- ajr$x[, is_selected]
      instrument_problem(ajr)$moce()
    }),
    `eminent domain` = list(
      moce = function() {
        moce::moce(
          cbind(courts$d), courts$y,
          keep = 1, covariates = courts$x, instruments = courts$z, robust = TRUE
        )
      },
      hdm = instrument_problem(courts, select.X = FALSE)$hdm,
      # hdm's pseudo-inverse drops directions of these controls, unless they have one scale.
      `hdm, scaled controls` = instrument_problem(scaled, select.X = FALSE)$hdm
    )
  )
}

treatment_problem <- function(data) {
  list(
    moce = function() treatment_fit(data, "double", robust = TRUE),
    hdm = function() hdm_treatment(data)
  )
}

instrument_problem <- function(data, ...) {
  list(
    moce = function() treatment_fit(data, "double", instruments = data$z, robust = TRUE),
    hdm = function() from_hdm("rlassoIV")(x = data$x, d = data$d, y = data$y, z = data$z, ...)
  )
}

published_table <- function() {
  problems <- published_problems()
  do.call(rbind, lapply(names(problems), function(name) {
    results <- vapply(problems[[name]], function(fit) {
      fit <- quietly(fit())
      is_ours <- inherits(fit, c("moce", "moce_average"))
      if (is_ours) return(unlist(moce::tidy(fit)[c("estimate", "std.error")]))
      c(c(fit[["te"]], fit[["alpha"]], fit$coefficients)[1], fit$se[1])
    }, numeric(2))
    data.frame(data = name, by = colnames(results), estimate = results[1, ], error = results[2, ])
  }))
}

speed_table <- function() {
  set.seed(1)
  problems <- c(published_problems(), list(
    `401(k), all, with products` = pension_problem("all", 2),
    `100 rows, 200 controls` = treatment_problem(control_data(100, 200, 2)),
    `1,000 rows, 1,000 controls` = treatment_problem(control_data(1000, 1000, 2)),
    `150 rows, 200 controls, 60 instruments` =
      instrument_problem(instrument_data(150, 200, 60, 150))
  ))
  time <- function(by) vapply(problems, function(one) seconds(function() quietly(one[[by]]())), 0)
  data.frame(
    problem = names(problems), moce = time("moce"), hdm = time("hdm"),
    hdm_version = format(utils::packageVersion("hdm"))
  )
}
