# The default without each term of its prior, and without each inflation. Needs common.R and
# calibration-cells.R. The formulas are those of vignette("mathematics").

term_cells <- rbind(
  subset(calibration_cells, errors == "normal" & design %in% c(design_sets$compared, "mice")),
  data.frame(signals = c("none", "strong"), design = "permeability", errors = "heavy")
)

# The variances of a `fit` to the standardized `x`, in their three terms.
prior_terms <- function(fit, x) {
  model <- fit$inference$kind$soft$mixed_model
  sparsity_ratio <- length(fit$selected) * log(ncol(x)) / nrow(x)
  squares <- colSums(qr.resid(qr(cbind(1, x[, fit$selected])), x)^2)
  diffuse <- (1 + sparsity_ratio) * nrow(x) / (ncol(x) * pmax(squares, 0.01 * nrow(x)))
  diffuse[fit$selected] <- 0
  rest <- pmax(model$variances - diffuse - model$proxy_variances, 0)
  list(diffuse = diffuse, proxy = model$proxy_variances, `next column` = rest)
}

# Estimates and standard errors in dense algebra, from the fit's own lasso, without the part that
# is `off`. They never allow for rare columns.
dense_estimates <- function(fit, x, y, terms, off) {
  terms[names(terms) == off] <- list(0 * terms[[1]])
  variances <- Reduce(`+`, terms)
  kernel <- tcrossprod(x * rep(sqrt(variances), each = nrow(x)))
  fixed <- cbind(1, x[, fit$selected])
  inverse <- solve(diag(nrow(x)) + kernel)
  duals <- inverse %*% fixed %*% solve(crossprod(fixed, inverse %*% fixed))
  operator <- inverse - duals %*% crossprod(fixed, inverse)
  scores <- operator %*% x
  scores <- scores / rep(colSums(scores * x), each = nrow(x))
  scores[, fit$selected] <- duals[, -1]
  squares <- colSums(scores^2)

  omitted <- fit$inference$kind$soft$mixed_model$omitted
  ratios <- (colSums(scores * kernel %*% scores) - variances + terms$proxy) / squares
  typical <- if (off == "diffuse") 0 else omitted$typical
  inflation <- pmax(1, (1 + ratios) / (1 + typical), 1 + omitted$weight * ratios)
  if (off == "omitted variables") inflation <- 1
  overfitting <- min(max(1, sum(diag(operator)) * fit$sigma^2 / sum(y * operator %*% y)), 100)
  if (off == "overfitting") overfitting <- 1
  is_selected <- seq_len(ncol(x)) %in% fit$selected
  list(
    estimates = drop(crossprod(scores, y)) * ifelse(is_selected, 1, overfitting),
    errors = fit$sigma * sqrt(squares * inflation * overfitting^ifelse(is_selected, 0.5, 1))
  )
}

# "nothing" is the package itself, with classical errors. If they are normal, "rare columns" differs
# from it by rounding alone in nearly every replicate, which checks the algebra above.
term_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  parts <- c("diffuse", "proxy", "next column", "omitted variables", "overfitting", "rare columns")
  runs <- lapply(replicates, function(replicate) {
    data <- calibration_data(x, cell, replicate)
    fit <- quietly(moce::moce(x, data$y, robust = FALSE))
    terms <- prior_terms(fit, x)
    own <- list(estimates = unname(stats::coef(fit)), errors = fit$standard_errors)
    others <- lapply(parts, dense_estimates, fit = fit, x = x, y = data$y, terms = terms)
    lapply(c(list(own), others), function(found) {
      estimates <- replace(found$estimates, is.na(own$estimates), NA)
      p_values <- 2 * stats::pt(-abs(estimates / found$errors), fit$df)
      interval <- estimates + outer(found$errors, stats::qt(c(0.025, 0.975), fit$df))
      result <- list(interval = interval, holm = stats::p.adjust(p_values, "holm"))
      calibration_measures(result, data)[c("familywise", "power", "signal_coverage")]
    })
  })
  do.call(rbind, Map(function(off, k) {
    data.frame(cell, off, monte_carlo(sapply(runs, `[[`, k)), row.names = NULL)
  }, c("nothing", parts), seq_len(length(parts) + 1)))
}

# The inflations that only tests of groups have. The first acts on a group beside a missed effect,
# and the second on a test of all the columns.
group_term_cells <- rbind(
  data.frame(
    off = "next columns of a group", design = c("ar1", "riboflavin", "mice"), signals = "weak"
  ),
  data.frame(
    off = "selection in a large group", design = rep(c("independent", "nci60"), each = 2),
    signals = c("none", "weak")
  )
)

group_term_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  measures <- sapply(replicates, function(replicate) {
    data <- calibration_data(x, c(cell, errors = "normal"), replicate)
    fit <- without <- quietly(moce::moce(x, data$y))
    model <- fit$inference$kind$soft$mixed_model
    if (cell$off == "next columns of a group") {
      model$next_columns$values[] <- 0
      groups <- list(error = data$groups$neighbours, power = data$groups$power_cluster)
    } else {
      model$leads <- integer()
      kind <- if (cell$signals == "none") "error" else "power"
      groups <- stats::setNames(list(seq_len(ncol(x))), kind)
    }
    without$inference$kind$soft$mixed_model <- model
    rejects <- function(one) quietly(group_p_values(moce::group_test, one, groups)) < 0.05
    c(with = rejects(fit), without = rejects(without))
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
