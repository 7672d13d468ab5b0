# Other packages' notation in a formula. It is refused where it would otherwise be misread.

refuse_instruments <- function(what) {
  abort(
    "`formula` ", what, ". Factors to absorb follow a bar, as in `y ~ x | firm + year`. If ",
    "instruments are meant, write ", instruments_example, "."
  )
}

# ivreg lists the instruments after a bar, with the exogenous predictors or a dot.
check_bar <- function(sides, data) {
  if (is.null(sides$absorb)) return()
  if ("." %in% all.vars(sides$absorb)) refuse_instruments("has a `.` after its bar")
  values <- evaluate_labels(sides$absorb, data, "absorb")
  for (name in names(Filter(is_measurement, values))) {
    refuse_instruments(paste0("has the continuous variable `", name, "` after its bar"))
  }
  before <- vapply(split_sum(sides$model[[length(sides$model)]])$parts, deparse1, "")
  shared <- intersect(before, names(values))
  if (length(shared) > 0 && !all(names(values) %in% shared)) {
    refuse_instruments(paste("has", quoted(shared), "on both sides of its bar, as for ivreg"))
  }
}

# Labels are whole numbers, a few values such as doses, or values that all recur, as quarters do.
is_measurement <- function(value) {
  value <- plain_values(value)
  if (!is.double(value) || is.object(value)) return(FALSE)
  counts <- tabulate(match(value, unique(value)))
  any(value != round(value), na.rm = TRUE) && length(counts) > 10 &&
    20 * sum(counts == 1) >= length(counts)
}

# fixest takes `x^2` for the square, and lm() for `x` itself. Either could be meant.
check_powers <- function(expression) {
  if (!"^" %in% all.names(expression)) return()
  operators <- c("~", "|", "+", "-", "*", ":", "/", "%in%", "^")
  for (part in split_sum(expression)$parts) {
    if (!is_call_to(part, operators)) next
    base <- split_sum(part[[2]])$parts
    is_single <- length(base) == 1 && !is_call_to(base[[1]], operators)
    if (is_call_to(part, "^") && is_single && !identical(base[[1]], quote(.))) {
      abort(
        "`formula` has `", deparse1(part), "`, which R's formulas read as `", deparse1(part[[2]]),
        "` alone. For the power, write `I(", deparse1(part), ")`."
      )
    }
    lapply(as.list(part)[-1], check_powers)
  }
}

# In fixest, `firm[year]` gives each firm a slope. In R it would pick some of the labels.
check_varying_slope <- function(term, data, environment, arg) {
  if (!is_call_to(term, c("[", "[[")) || !is.name(term[[2]])) return()
  rows <- function(part) tryCatch(NROW(eval(part, data, environment)), error = function(cause) 0)
  is_by_row <- length(term) > 2 && rows(term[[2]]) > 1 && rows(term[[2]]) == rows(term[[3]])
  if (is_by_row && as.character(term[[2]]) %in% names(data)) {
    abort(
      "`", arg, "` has `", deparse1(term), "`, but moce absorbs no varying slopes. Absorb `",
      term[[2]], "`, and give `covariates = ~ factor(", term[[2]], "):", deparse1(term[[3]]), "`."
    )
  }
}

# stats::lag() leaves a column as it is, and only plm's own models see a panel's index.
check_lags <- function(terms, data) {
  is_panel <- inherits(data, "pdata.frame")
  shifts <- c("lag", if (is_panel) c("lead", "diff", "Within", "Between", "between"))
  search <- function(call) {
    if (!is.call(call)) return()
    name <- sub(".*::", "", deparse1(call[[1]]))
    is_misread <- name %in% shifts && (is_panel || is_series_lag(call[[1]], environment(terms)))
    if (is_misread) {
      abort(
        "`formula` has `", deparse1(call), "`, which would not follow time within each unit here. ",
        "Make that column first, as with plm::", name, "() on a pdata.frame, and put it in `data`."
      )
    }
    for (argument in Filter(is.call, as.list(call)[-1])) search(argument)
  }
  if (any(shifts %in% all.names(attr(terms, "variables")))) search(attr(terms, "variables"))
}

is_series_lag <- function(name, environment) {
  found <- tryCatch(
    if (is.name(name)) get(as.character(name), environment, mode = "function") else eval(name),
    error = function(cause) NULL
  )
  identical(found, stats::lag)
}

# Random slopes and cluster() would silently be predictors.
check_grouping_terms <- function(terms, data) {
  is_logical <- function(part) {
    tryCatch(is.logical(eval(part, data, environment(terms))), error = function(cause) FALSE)
  }
  for (term in as.list(attr(terms, "variables"))[-(1:2)]) {
    is_random <- is_call_to(term, c("|", "||")) && !is_logical(term[[2]])
    is_cluster <- is.call(term) && deparse1(term[[1]]) %in% c("cluster", "survival::cluster")
    if (!is_random && !is_cluster) next
    group <- deparse1(term[[length(term)]])
    abort(
      "`formula` has the term `", deparse1(term), "`, which moce does not fit. ",
      if (is_random) paste0("Write `(1 | ", group, ")`") else "Leave it out", ", and give ",
      "`cluster = ~ ", group, "` for errors that allow for ",
      if (is_random) "random slopes." else "what a group's rows share."
    )
  }
}

# coxph() gives these calls a special meaning. Here they would silently be predictors.
check_survival_terms <- function(terms) {
  variables <- vapply(as.list(attr(terms, "variables"))[-1], deparse1, "")
  pattern <- "^(survival::)?(strata|tt|frailty[.a-z]*|pspline|ridge)\\("
  special <- grep(pattern, variables, value = TRUE)
  if (length(special) > 0) {
    abort(
      "`formula` has ", quoted(special), ", which moce does not support",
      if (any(grepl("strata(", special, fixed = TRUE))) " within another term",
      ". Leave it out, or fit its variable as an ordinary predictor and name that in `keep`."
    )
  }
}

check_no_genotypes <- function(terms, data) {
  variables <- Filter(is.name, as.list(attr(terms, "variables"))[-1])
  for (name in setdiff(vapply(variables, as.character, ""), names(data))) {
    if (is.null(samples_of(get0(name, environment(terms))))) next
    abort(
      "`formula` has `", name, "`, which is genotypes in a file. Give them as `x`, or write ",
      "`as.matrix(", name, ")`, with the other variables in the order of its samples."
    )
  }
}
