# Reading a formula without handing all its variables to terms(), which is quadratic in their
# number and overflows at some thousands.
#
# A column of `data` that appears only as a main effect is "plain": its coding depends on no other
# term, so input-variables.R encodes it alone. The rest of the formula goes to terms().

most_compound_variables <- 2000

is_call_to <- function(expression, operators) {
  is.call(expression) && is.name(expression[[1]]) && as.character(expression[[1]]) %in% operators
}

# The parts of `a + b - c` in order, and the operator before each. A loop, since a sum of
# thousands of names is too deep for recursion.
split_sum <- function(expression) {
  parts <- list()
  operators <- character()
  repeat {
    while (is_call_to(expression, "(")) expression <- expression[[2]]
    if (!is_call_to(expression, c("+", "-")) || length(expression) != 3) break
    parts[[length(parts) + 1]] <- expression[[3]]
    operators[length(parts)] <- as.character(expression[[1]])
    expression <- expression[[2]]
  }
  list(parts = c(list(expression), rev(parts)), operators = c("+", rev(operators)))
}

join_sum <- function(parts, operators) {
  total <- parts[[1]]
  for (k in seq_along(parts)[-1]) total <- call(operators[k], total, parts[[k]])
  total
}

replace_dot <- function(expression, replacement) {
  do.call(substitute, list(expression, list(. = replacement)))
}

# The columns of `data` that a dot stands for.
dot_names <- function(formula, data, labels) {
  if (!is.list(data)) abort("A `.` in `formula` stands for the columns of `data`. Give `data`.")
  names <- names(data)[!names(data) %in% c(all.vars(formula[[2]]), labels)]
  if (length(names) == 0) abort("`data` has no columns but the response. Give it predictors.")
  if (anyNA(names) || !all(nzchar(names))) {
    abort("`data` has columns without names. Name them, or leave them out.")
  }
  names
}

expand_dots <- function(summands, formula, data, labels) {
  is_dot <- vapply(summands$parts, identical, NA, quote(.))
  is_nested <- vapply(summands$parts, function(part) is.call(part) && "." %in% all.vars(part), NA)
  if (!any(is_dot | is_nested)) return(summands)
  columns <- lapply(dot_names(formula, data, labels), as.name)
  if (any(is_nested)) {
    check_compound_size(length(columns))
    whole <- call("(", join_sum(columns, rep("+", length(columns))))
    summands$parts[is_nested] <- lapply(summands$parts[is_nested], replace_dot, whole)
  }
  pieces <- lapply(summands$parts, list)
  pieces[is_dot] <- list(columns)
  list(parts = do.call(c, pieces), operators = rep(summands$operators, lengths(pieces)))
}

check_compound_size <- function(count) {
  if (count > most_compound_variables) {
    abort(
      "`formula` has ", big_number(count), " variables in interactions or transformations, or ",
      "outside `data`; the limit is ", big_number(most_compound_variables),
      ". Build those columns first, and pass them in `data` or as a matrix."
    )
  }
}

# Returns the names of the plain variables, the terms of the rest, the labels of both, and the
# order in which lm() would put them.
read_formula <- function(formula, data, offset = NULL, label_columns = NULL) {
  if (length(formula) != 3) abort("`formula` has no response. Write it as `y ~ x`.")
  if (!is.null(offset)) formula[[3]] <- call("+", formula[[3]], call("offset", offset))
  summands <- expand_dots(split_sum(formula[[3]]), formula, data, label_columns)
  is_name <- vapply(summands$parts, is.name, NA)
  names <- rep(NA_character_, length(is_name))
  names[is_name] <- vapply(summands$parts[is_name], as.character, "")
  in_compounds <- unlist(lapply(c(formula[[2]], summands$parts[!is_name]), all.vars))
  check_distinct_variables(c(names, in_compounds), data)
  is_plain <- names %in% setdiff(if (is.list(data)) names(data), c(in_compounds, NA))

  check_compound_size(sum(!is_plain))
  rest <- join_sum(c(1, summands$parts[!is_plain]), c("+", summands$operators[!is_plain]))
  check_term_count(rest, if (is.data.frame(data)) nrow(data) else 1)
  terms <- explaining(stats::terms(with_right_side(formula, rest)), "formula")
  check_terms(terms)
  is_last_mention <- !duplicated(names, fromLast = TRUE)
  plain <- names[is_plain & is_last_mention & summands$operators == "+"]

  mentions <- as.list(backticked(names))
  mentions[!is_name] <- lapply(summands$parts[!is_name], function(part) {
    labels(stats::terms(with_right_side(formula, part)))
  })
  labels <- c(backticked(plain), labels(terms))
  degree <- c(rep(1, length(plain)), attr(terms, "order"))
  place <- ifelse(degree == 1, match(labels, unlist(mentions)), 0)
  list(plain = plain, terms = terms, labels = labels, order = order(degree, place))
}

check_terms <- function(terms) {
  if (attr(terms, "intercept") == 0) {
    abort(
      "`formula` has no intercept, but moce centres the data, so its model always has one. ",
      "Remove the `- 1` or `+ 0`."
    )
  }
  uses <- attr(terms, "factors")
  if (length(uses) > 0 && any(uses[1, ] > 0)) {
    abort("`formula` has its response \"", rownames(uses)[1], "\" among the predictors. Remove it.")
  }
}

# Those of the terms' `labels` that have every variable of the `term`.
terms_made_of <- function(labels, term) {
  variables <- all.vars(str2lang(term))
  suspects <- grep(variables[1], labels, fixed = TRUE, value = TRUE, useBytes = TRUE)
  Filter(function(label) all(variables %in% all.vars(str2lang(label))), suspects)
}

with_right_side <- function(formula, right_side) {
  formula[[3]] <- right_side
  formula
}

check_distinct_variables <- function(used, data) {
  repeated <- intersect(names(data)[duplicated(names(data))], used)
  if (length(repeated) > 0) {
    abort(
      "`data` has more than one column named ", quoted(repeated),
      ". Rename them with make.unique()."
    )
  }
}
