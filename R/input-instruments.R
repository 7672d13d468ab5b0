# Instruments in a formula, in fixest's notation: `y ~ controls | absorbed | endogenous ~ z1 + z2`.

instruments_example <- "`y ~ x | d ~ z`, or `y ~ x | firm + year | d ~ z` with effects to absorb"

# The `model` without its last part, and that part's `endogenous` terms and `instruments` as
# formulas. R reads the whole as one formula on the left of another.
split_instruments <- function(formula) {
  if (!is_call_to(formula[[2]], "~")) return(list(model = formula))
  left <- formula[[2]]
  is_last <- length(left) == 3 && is_call_to(left[[3]], "|") && !is_call_to(formula[[3]], "|")
  if (!is_last || is_call_to(left[[2]], "~")) refuse_instruments("has a misplaced second `~`")
  parts <- list(endogenous = left[[3]][[3]], instruments = formula[[3]])
  if ("." %in% unlist(lapply(parts, all.vars))) {
    abort(
      "`formula` has a `.` among its endogenous columns or instruments. Name them, or give a ",
      "table as `instruments`."
    )
  }
  formula[[2]] <- left[[2]]
  formula[[3]] <- left[[3]][[2]]
  c(list(model = formula), lapply(parts, one_sided, environment(formula)))
}

# The reverse of split_instruments(), for a `model` that may have changed.
join_instruments <- function(model, parts) {
  if (is.null(parts$instruments)) return(model)
  model[[2]] <- call("~", model[[2]], call("|", model[[3]], parts$endogenous[[2]]))
  with_right_side(model, parts$instruments[[2]])
}

# The `model` with the endogenous terms and the instruments among its predictors, and the variables
# that a dot must then leave out. `log(d)` takes `d` out of the controls, but `z:x` leaves `x` in.
with_instrument_terms <- function(model, parts) {
  if (is.null(parts$instruments)) return(list(model = model))
  terms <- lapply(parts[c("endogenous", "instruments")], function(part) labels(stats::terms(part)))
  shared <- intersect(written_terms(model), terms$instruments)
  if (length(shared) > 0) {
    abort(
      "`formula` has ", quoted(shared), " among both its controls and its instruments. Controls ",
      "are their own instruments, so list each in one place, as in `y ~ x | d ~ z`."
    )
  }
  added <- lapply(unlist(terms, use.names = FALSE), str2lang)
  variables <- lapply(added, all.vars)
  model[[3]] <- join_sum(c(model[[3]], added), rep("+", 1 + length(added)))
  list(model = model, variables = unlist(variables[lengths(variables) == 1]))
}

# The labels of the terms that a `model` adds, with any dot left as it is.
written_terms <- function(model) {
  summands <- split_sum(model[[3]])
  unlist(lapply(summands$parts[summands$operators == "+"], function(part) {
    if (is.name(part)) return(backticked(as.character(part)))
    labels(stats::terms(with_right_side(model, part), allowDotAsName = TRUE))
  }))
}

check_instruments_given_once <- function(parts, keep, instruments) {
  if (is.null(parts$instruments) || is.null(keep) && is.null(instruments)) return()
  abort(
    "`formula` names the endogenous columns and their instruments. Drop `",
    if (is.null(keep)) "instruments" else "keep", "`; `covariates` has the controls that must stay."
  )
}
