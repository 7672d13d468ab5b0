# One cell of each of the paper's tables. Needs common.R.

paper_scenarios <- expand.grid(p = c(200, 400, 600), alpha = c(0, 0.3))

scenario_name <- function(scenario) paste0(scenario$p, "-", scenario$alpha)

# The values of C that meet the paper's standard errors; it does not give its own.
paper_constant <- function(p) if (p == 600) 4 else 8

# Replicate 0 is the design that hdi keeps.
paper_data <- function(scenario, replicate) {
  set.seed(1e6 * (1 + 10 * scenario$alpha) + 1e3 * scenario$p + replicate)
  moce::moce_simulate(200, scenario$p, signals = 3, alpha = scenario$alpha)
}

paper_fit <- function(data, method) {
  control <- switch(method,
    paper = moce::moce_control(C = paper_constant(ncol(data$x))),
    nodewise = moce::moce_control(calibrate = FALSE),
    moce::moce_control()
  )
  suppressWarnings(moce::moce(data$x, data$y, method = method, control = control))
}

# As in the paper, the oracle knows that the other coefficients are exactly zero.
oracle_estimates <- function(data) {
  support <- data$beta != 0
  fit <- stats::lm(data$y ~ data$x[, support])
  table <- matrix(0, length(support), 2)
  table[support, ] <- stats::coef(summary(fit))[-1, 1:2]
  list(estimate = table[, 1], se = table[, 2], df = fit$df.residual)
}

coverage_measures <- function(result, beta) {
  error <- result$estimate - beta
  covered <- function(level) abs(error) <= stats::qt((1 + level) / 2, result$df) * result$se
  each <- cbind(
    bias = error, ase = result$se,
    cp99 = covered(0.99), cp95 = covered(0.95), cp90 = covered(0.9)
  )
  c(signal = colMeans(each[beta != 0, ]), null = colMeans(each[beta == 0, ], na.rm = TRUE))
}

coverage_cell <- function(scenario, method, replicates = 200) {
  if (method == "hdi") {
    design <- paper_data(scenario, 0)$x
    scores <- hdi_scores(scenario_name(scenario), design)
  }
  measures <- sapply(seq_len(replicates), function(replicate) {
    data <- paper_data(scenario, replicate)
    result <- if (method == "oracle") {
      oracle_estimates(data)
    } else if (method == "hdi") {
      y <- drop(design %*% data$beta) + stats::rnorm(200, sd = data$sigma)
      fit <- lasso_proj(
        design, y,
        Z = scores, betainit = "scaled lasso", suppress.grouptesting = TRUE
      )
      list(estimate = fit$bhat, se = fit$se, df = Inf)
    } else {
      fit <- paper_fit(data, method)
      table <- as.data.frame(fit)
      list(estimate = table$estimate, se = table$std.error, df = stats::df.residual(fit))
    }
    coverage_measures(result, data$beta)
  })
  data.frame(scenario[c("alpha", "p")], method, monte_carlo(measures), row.names = NULL)
}

group_cell <- function(scenario, method, replicates = 200) {
  groups <- expand.grid(signals_in_group = c(0, 2, 3), group_size = c(5, 50, 100))
  rejections <- sapply(seq_len(replicates), function(replicate) {
    data <- paper_data(scenario, replicate)
    members <- Map(function(size, signals) {
      c(sample(which(data$beta != 0), signals), sample(which(data$beta == 0), size - signals))
    }, groups$group_size, groups$signals_in_group)
    fit <- paper_fit(data, method)
    # A group with a singular covariance has no Wald test, and gives NA.
    wald <- suppressWarnings(moce::wald_test(fit, members))
    p_values <- c(moce::wbs_test(fit, members)$p.value, wald$p.value)
    stats::setNames(p_values < 0.05, rep(c("wbs", "wald"), each = nrow(groups)))
  })
  data.frame(scenario[c("alpha", "p")], method, groups, monte_carlo(rejections), row.names = NULL)
}
