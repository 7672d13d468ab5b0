# The search for a fit's loci: what the core needs for it, and when it runs.

# A file may be gone when its fit is printed, so that fit stores what it prints.
with_search <- function(fit) {
  if (is.null(soft_parts(fit)) || !is.null(stored_values(main_part(fit$source$x)))) return(fit)
  search <- keeping_failure(run_search(fit))
  if (!is.null(search[["failure"]])) return(fit)
  fit$search <- search
  if (length(choose_sets(search$loci, 0.05, "fwer")) == 0) fit$whole <- whole_p_value(fit)
  fit
}

# What a fit prints of its search. If that fails, the rest of the fit can still be printed.
search_facts <- function(fit) {
  if (is.null(soft_parts(fit))) return(list(sets = NULL, whole = NULL))
  found <- keeping_failure(list(sets = effect_sets(fit)))
  list(
    sets = found$sets, whole = if (identical(nrow(found$sets), 0L)) whole_p_value(fit),
    search_failure = found$failure$detail
  )
}

# The test of all the columns together, which a fit prints if it has no set.
whole_p_value <- function(fit) {
  fit[["whole"]] %||% fit[["sets"]]$whole %||%
    group_tests(fit, list(searched_columns(fit)))$combined
}

# The last fit's searches are remembered, since a fit is often printed, summarized and plotted in
# turn. The fields in `key` tell fits apart, and hold no reference to x.
remembered_searches <- function(fit) {
  key <- fit[c("coefficients", "standard_errors", "residuals", "covariates", "noise")]
  if (!identical(process$search$key, key)) process$search <- list(key = key, found = list())
  process$search$found
}

remembered_search <- function(fit, uses_all_columns = FALSE) {
  kind <- if (uses_all_columns) "of_all" else "usual"
  search <- remembered_searches(fit)[[kind]] %||% run_search(fit, NULL, uses_all_columns)
  process$search$found[[kind]] <- search
  search
}

loci_of <- function(fit) (fit[["search"]] %||% remembered_search(fit))$loci

# A linear fit's search, with its `variance` and `posterior_mean`. Those need every column in the
# background, and on very wide data the usual search takes only a sample.
mixed_model_search <- function(fit) {
  search <- fit[["search"]] %||% remembered_search(fit)
  if (is.null(search$variance)) remembered_search(fit, uses_all_columns = TRUE) else search
}

run_search <- function(fit, window = NULL, uses_all_columns = FALSE) {
  problem <- linear_problem(fit)
  # Survival times that no risk set puts in an order can be fitted, but say nothing of any column.
  if (!is_linear(fit) && diff(range(problem$y)) < 1e-12) return(list(loci = list()))
  search <- unless_failed(call_on_source(core_search, fit, problem$source, problem$y, list(
    observations = problem$observations, windows = if (!is.null(window)) list(window),
    uses_all_columns = uses_all_columns, summarizes = is_linear(fit)
  ))$responses[[1]])
  replace(search, "loci", list(with_frequencies(search$loci, problem$source, fit$control)))
}

# Calls a `routine` of the core on the fit's columns, for the response `y` and with `more` settings.
call_on_source <- function(routine, fit, source, y, more) {
  source$missing <- !is.null(source$fills)
  used <- used_rows(source)
  settings <- c(fit$noise, more, list(
    weights = source$weights[used], factors = as.list(source$factors), keep = fit$kept,
    covariates = fit$covariates, offset = NULL, strata = NULL,
    is_on_demand = is_on_demand(list(x = source$x, used = used, absorb = source$factors), "soft")
  ))
  workspace <- new_workspace(source, settings, fit$control)
  call_core(routine, workspace, y, settings, control = fit$control)
}

# The linear response `y` that the sampler works on, and the `source` with its weights. A family has
# its working or surrogate response there, and the `observations` that test a lead.
linear_problem <- function(fit) {
  soft <- soft_parts(fit)
  source <- scored_source(fit)
  weights <- source$weights %||% rep(1, nrow(source$x))
  used <- used_rows(source)
  if (!is.null(soft)) {
    roots <- sqrt(weights[used] / mean(weights[used]))
    y <- soft$mixed_model$response * fit$inference$centre$unit / roots
    return(list(y = y, source = source, observations = soft$null$observations))
  }
  link <- linear_prediction(fit$predictor, on_all_rows(source))
  y <- unname(link + fit$residuals * (fit$weights %||% 1) / weights)[used]
  list(y = y, source = source, observations = maximum_observations(fit, link, used))
}

# NULL for a linear fit, and for a Cox fit of format 2, which lacks its times. `link` has no offset.
maximum_observations <- function(fit, link, used) {
  parts <- fit[["likelihood"]]
  if (is.null(parts) || family_of(fit)$response == "survival" && is.null(parts$times)) return(NULL)
  weights <- if (!is.null(fit$weights)) as.double(fit$weights[used])
  # A sandwich makes the scale of the weights, and any dispersion, irrelevant.
  nominal <- if (fit$robust) 1 else 1 / mean(weights %||% 1)
  list(
    family = fit$family, y = as.double(parts$y[used]), times = parts$times[used],
    starts = parts$starts[used], offset = unname(fit$link - link)[used],
    strata = strata_codes(list(strata = fit[["strata"]], used = used, rows = fit$rows)),
    weights = weights,
    dispersions = list(nominal = nominal, fitted = if (fit$robust) 1 else nominal * fit$sigma^2)
  )
}

# Gives each of the `loci` in genotypes the `frequency` of its lead's counted allele.
with_frequencies <- function(loci, source, control) {
  if (is.null(variants_of(source$x))) return(loci)
  counts <- filled_columns(source, leads_of(lapply(loci, `[[`, "members")), control)
  Map(c, loci, frequency = colMeans(counts) / 2)
}
