# The search for a fit's loci: what the core needs for it, and when it runs.

# A fit is often printed, summarized and plotted in turn, so it keeps what its searches find. They
# take longer than the fit itself, and so wait until they are asked for.
new_searches <- function(found = list()) list2env(Filter(length, found), parent = emptyenv())

# Whether a fit has been searched yet makes no difference to it.
#' @export
#' @method all.equal moce
all.equal.moce <- function(target, current, ...) {
  bare <- function(fit) if (inherits(fit, "moce")) fit[names(fit) != "searches"] else fit
  all.equal(bare(target), bare(current), ...)
}

# The `result` is computed only the first time.
remembered <- function(fit, name, result) {
  fit$searches[[name]] %||% assign(name, result, envir = fit$searches)
}

# A file may be gone when its fit is used, so that fit finds what it prints and predicts at once.
search_if_in_file <- function(fit) {
  if (!is.null(stored_values(main_part(fit$source$x))) || !has_sets(fit)) return()
  keeping_failure(list(effect_sets(fit), search_facts(fit), predicting_by(fit)))
}

# What a soft fit prints of its search. If that fails, the rest of the fit can still be printed.
search_facts <- function(fit) {
  if (!inherits(fit, "moce_soft")) return(NULL)
  found <- keeping_failure(list(sets = effect_sets(fit)))
  # Without a set, the fit prints the test of all the columns together.
  whole <- if (identical(nrow(found$sets), 0L)) {
    view <- by_predictor(fit)
    remembered(fit, "whole", group_tests(view, list(searched_columns(view)))$combined)
  }
  list(sets = found$sets, whole = whole, search_failure = found$failure$detail)
}

usual_search <- function(fit) remembered(fit, "usual", run_search(fit))

# The `loci` of a fit, in a `window` or among all its columns, and the `units` that they are of.
sets_search <- function(fit, window = NULL) UseMethod("sets_search")

#' @export
sets_search.moce <- function(fit, window = NULL) { # nolint: object_name_linter. As in kinds.R.
  problem <- linear_problem(fit)
  terms <- term_search(fit, problem$source, fit$covariates)
  if (is.null(terms)) return(if (is.null(window)) usual_search(fit) else run_search(fit, window))
  problem$source <- terms$source
  searched <- replace(fit, c("kept", "covariates"), list(
    integer(), which(terms$owners %in% fit$covariates)
  ))
  window <- which(terms$owners %in% in_whole_units(window %||% terms$owners, terms$units))
  list(loci = in_terms(run_search(searched, window, problem = problem), terms), units = terms$units)
}

# A search that has the `part` that this function takes from one. The variance explained needs every
# column in the background, where the usual search may take a sample. A saved search may lack more.
search_with <- function(fit, part) {
  search <- usual_search(fit)
  if (is.null(part(search))) remembered(fit, "of_all", run_search(fit, NULL, TRUE)) else search
}

# A search of a `window` gives only its loci, and the `aliases` that it set aside.
run_search <- function(fit, window = NULL, uses_all_columns = FALSE,
                       problem = linear_problem(fit)) {
  # Survival times that no risk set puts in an order can be fitted, but say nothing of any column.
  if (!is_linear(fit) && diff(range(problem$y)) < 1e-12) return(list(loci = list()))
  found <- call_on_source(wrap__search, fit, problem$source, problem$y, list(
    observations = problem$observations, windows = if (!is.null(window)) list(window),
    uses_all_columns = uses_all_columns, summarizes = is_linear(fit) && is.null(window),
    predicts = !is_unpenalized(fit) && is.null(window)
  ))
  search <- unless_failed(found$responses[[1]])
  if (!is.null(window)) search$aliases <- found$aliases
  replace(search, "loci", list(with_frequencies(search$loci, problem$source, fit$control)))
}

# Calls a `routine` of the core on the fit's columns, for the response `y` and with `more` settings.
call_on_source <- function(routine, fit, source, y, more) {
  source$missing <- !is.null(source$fills)
  used <- used_rows(source)
  input <- list(x = source$x, used = used, absorb = source$factors, random = source[["random"]])
  settings <- c(fit$noise, more, list(
    weights = source$weights[used], factors = as.list(source$factors), keep = fit$kept,
    covariates = fit$covariates, offset = NULL, strata = NULL,
    is_on_demand = is_on_demand(input, "soft")
  ))
  settings$random <- source[["random"]]
  workspace <- new_workspace(source, settings, fit$control)
  call_core(routine, workspace, y, settings, control = fit$control)
}

# What the core needs to fit a likelihood again. NULL for a linear fit, and for a Cox fit of format
# 2, which lacks its times.
observations_of <- function(fit) {
  parts <- fit[["likelihood"]]
  if (is.null(parts) || family_of(fit)$response == "survival" && is.null(parts$times)) return(NULL)
  used <- used_rows(fit$source)
  link <- linear_prediction(fit$predictor, on_all_rows(fit$source))
  weights <- if (!is.null(fit$weights)) as.double(fit$weights[used])
  # A sandwich makes the scale of the weights, and any dispersion, irrelevant.
  nominal <- if (fit$robust) 1 else 1 / mean(weights %||% 1)
  list(
    family = fit$family, y = as.double(parts$y[used]), times = parts$times[used],
    starts = parts$starts[used], offset = unname(fit$link - link)[used],
    strata = parts[["samples"]] %||%
      strata_codes(list(strata = fit[["strata"]], used = used, rows = fit$rows)),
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
