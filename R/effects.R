# The absorbed effects of a fit, which fitted values and predictions include.

# For each factor, its `levels` and their `values`. `rest` is what the columns leave of y.
estimate_effects <- function(rest, input, settings) {
  if (is.null(input$absorb)) return(NULL)
  levels <- lapply(input$absorb, function(labels) unique(labels[input$used]))
  with_levels <- function(values) Map(list, levels = levels, values = by_factor(values, levels))
  regress <- function(y) {
    call_core(wrap__level_effects, unname(y[input$used]), settings, control = settings$control)
  }
  effects <- with_levels(regress(rest))
  if (length(effects) == 1) return(effects)
  # The part of arbitrary effects that the data cannot identify. A new row's prediction is
  # identified exactly where these parts sum to zero.
  arbitrary <- sin(seq_len(sum(lengths(levels)))^2)
  slack <- arbitrary - regress(sum_effects(with_levels(arbitrary), input$absorb))
  structure(effects, slack = with_levels(slack))
}

# The core gives the `values` of all the factors' `levels` in one vector.
by_factor <- function(values, levels) split(values, rep(seq_along(levels), lengths(levels)))

# NA in a row with an unknown level.
sum_effects <- function(effects, labels) {
  each <- Map(function(effect, labels) effect$values[match(labels, effect$levels)], effects, labels)
  Reduce(`+`, each, 0)
}

new_effects <- function(fit, newdata, absorb, n) {
  effects <- fit$predictor[["effects"]]
  if (is.null(effects)) {
    if (!is.null(absorb)) abort("The fit has no absorbed effects. Drop `absorb`.")
    return(0)
  }
  if (is.null(absorb)) {
    absorb <- fit$recipe[["absorb"]]
    if (is.null(absorb) || !all(all.vars(absorb) %in% names(newdata))) {
      abort(
        "The fit absorbs ", quoted(names(effects)), ". Give the new rows' labels as `absorb`",
        if (!is.null(absorb)) ", or in `newdata`", "."
      )
    }
  }
  labels <- read_labels(absorb, "absorb", n, if (is.list(newdata)) newdata)
  labels <- labels[match_columns(
    names(effects), if (setequal(names(labels), names(effects))) names(labels), length(labels),
    "absorb"
  )]
  for (k in seq_along(effects)) {
    new <- setdiff(labels[[k]], c(effects[[k]]$levels, NA))
    if (length(new) > 0) {
      abort(
        "The absorbed factor \"", names(effects)[k], "\" has the new level ", quoted(new),
        ", whose effect the fit does not know. Drop those rows."
      )
    }
  }
  check_linked(effects, labels)
  sum_effects(effects, labels)
}

check_linked <- function(effects, labels) {
  if (length(effects) == 1) return()
  loose <- which(abs(sum_effects(attr(effects, "slack"), labels)) > 1e-6)
  if (length(loose) > 0) {
    abort(
      "The fit's rows never link the levels of ", quoted(names(effects)), " that `newdata` ",
      "combines in ", counted(length(loose), "row"), ": ", enumerate(loose), ". Their joint ",
      "effect is not known, so drop those rows."
    )
  }
}
