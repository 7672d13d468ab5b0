# The arguments that label the rows. Each becomes a named list of vectors.

label_arguments <- c("cluster", "absorb", "strata", "random")

# `value` is a vector, a list of them, or a one-sided formula on `data`.
read_labels <- function(value, arg, n, data = NULL, row_names = NULL) {
  variables <- label_variables(value, arg, data)
  if (!is.null(variables)) lapply(variables, checked_labels, arg, n, row_names)
}

label_variables <- function(value, arg, data) {
  if (is.null(value)) return(NULL)
  if (inherits(value, "formula")) value <- evaluate_labels(value, data, arg)
  value <- plain_table(value, arg)
  if (is.matrix(value)) value <- as.data.frame(value)
  if (is.data.frame(value)) value <- lapply(value, stats::setNames, row_names_of(value))
  if (!is.list(value) || inherits(value, "POSIXlt")) value <- stats::setNames(list(value), arg)
  if (length(value) == 0) refuse(arg, "a vector, a list of vectors or a formula", value)
  if (arg == "cluster" && length(value) > 2) {
    abort(
      "`cluster` has ", length(value), " variables, but moce clusters at most two ways. Give two, ",
      "as in `cluster = ~ firm + year`; of nested ones, the coarsest is enough."
    )
  }
  stats::setNames(as.list(value), complete_names(names(value), length(value), arg))
}

checked_labels <- function(labels, arg, n, row_names) {
  given <- names(labels)
  labels <- plain_labels(labels)
  if (!is.atomic(labels) || length(labels) != n) {
    abort(
      "`", arg, "` must have a label for each of the ", counted(n, "row"), ", but is ",
      describe(labels), ". Give a vector of that length, or name a column as in `", arg, " = ~ g`."
    )
  }
  check_row_names(given, row_names, paste0("`", arg, "`"), "the data")
  if (is.character(labels)) check_hidden_differences(unique(labels), paste0("`", arg, "`"))
  as.vector(labels)
}

# The variables of each term of `~ firm + region:year`, for which fixest writes `region^year`.
label_terms <- function(formula, arg) {
  summands <- split_sum(formula[[length(formula)]])
  if (length(formula) != 2 || any(summands$operators == "-") || "." %in% all.vars(formula)) {
    abort("`", arg, "` must be a one-sided formula that adds variables, as in `", arg, " = ~ g`.")
  }
  crossed <- function(term) {
    if (is_call_to(term, c("*", "/", "|")) || is.numeric(term)) {
      remedy <- if (arg == "random") "only the groups: `~ id`" else "`a + b`, or `a:b` for pairs"
      abort("`", arg, "` has the term ", deparse1(term), ". Write ", remedy, ".")
    }
    if (!is_call_to(term, c(":", "^"))) return(list(term))
    c(crossed(term[[2]]), crossed(term[[3]]))
  }
  stats::setNames(lapply(summands$parts, crossed), vapply(summands$parts, deparse1, ""))
}

evaluate_labels <- function(formula, data, arg) {
  lapply(label_terms(formula, arg), function(variables) {
    lapply(variables, check_varying_slope, data, environment(formula), arg)
    values <- explaining(lapply(variables, eval, data, environment(formula)), arg)
    if (length(values) == 1) return(values[[1]])
    crossed_labels(lapply(values, checked_labels, arg, length(values[[1]]), NULL))
  })
}

# One label for each row, or NA if any of its variables is missing.
crossed_labels <- function(variables) {
  if (length(variables) == 1) return(variables[[1]])
  labels <- do.call(paste, c(unname(variables), sep = " : "))
  replace(labels, Reduce(`|`, lapply(variables, is.na)), NA)
}

# The columns that serve as labels just as they are. A dot leaves them out.
label_columns <- function(formula, arg) {
  if (!inherits(formula, "formula")) return(NULL)
  if (arg == "weights") return(all.vars(formula))
  vapply(Filter(is.name, unlist(label_terms(formula, arg))), as.character, "")
}

# The labels' formulas, which predictions evaluate again on new rows.
label_formulas <- function(groups) {
  Filter(function(value) inherits(value, "formula"), groups[c("absorb", "strata", "random")])
}

# Numbers from 1 without gaps, for the rows in use.
label_codes <- function(input, arg) {
  lapply(unname(input[[arg]]), function(labels) {
    absent <- input$rows[is.na(labels) & input$used]
    if (length(absent) > 0) {
      abort(
        "`", arg, "` is missing in ", counted(length(absent), "row"), ": ", enumerate(absent),
        ". Label them, or drop them, as with `subset`."
      )
    }
    match(labels[input$used], unique(labels[input$used]))
  })
}

# The two sides of `y ~ x | firm + year`, as formulas.
split_bar <- function(formula) {
  right <- formula[[length(formula)]]
  if (!is_call_to(right, "|")) return(list(model = formula))
  if (is_call_to(right[[2]], "|")) refuse_instruments("has more than one `|`")
  formula[[length(formula)]] <- right[[2]]
  list(model = formula, absorb = one_sided(right[[3]], environment(formula)))
}

# The `model` without its terms such as `(1 | id)`, and their groups as the formula `random`.
split_random <- function(model) {
  if (length(model) != 3 || !"|" %in% all.names(model[[3]])) return(list(model = model))
  summands <- split_sum(model[[3]])
  bare <- lapply(summands$parts, function(part) split_sum(part)$parts[[1]])
  is_intercept <- function(part) is_call_to(part, "|") && identical(part[[2]], 1)
  is_random <- vapply(bare, is_intercept, NA)
  if (!any(is_random)) return(list(model = model))
  is_added <- is_random & !bare %in% bare[summands$operators == "-"]
  # To lme4, `a/b` is two groupings.
  groups <- lapply(bare[is_added], function(term) {
    if (is_call_to(term[[3]], "/")) as.list(term[[3]])[-1] else list(term[[3]])
  })
  groups <- do.call(c, groups)
  rest <- join_sum(c(1, summands$parts[!is_random]), c("+", summands$operators[!is_random]))
  list(
    model = with_right_side(model, rest),
    random = if (any(is_added)) {
      one_sided(join_sum(groups, rep("+", length(groups))), environment(model))
    }
  )
}

one_sided <- function(right_side, environment) {
  structure(call("~", right_side), class = "formula", .Environment = environment)
}
