# The `strata` of a Cox or conditional logistic fit: from the argument, from `strata()` in a
# formula, or from the attribute that glmnet::stratifySurv() gives a response. They become a list of
# factors, each of whose combinations is a stratum.

read_strata <- function(value, n, data = NULL, row_names = NULL, y = NULL) {
  of_response <- response_strata(y)
  if (!is.null(value) && !is.null(of_response)) {
    abort("Both `strata` and the response have strata. Give them once.")
  }
  variables <- label_variables(value %||% of_response, "strata", data)
  if (is.null(variables)) return(NULL)
  lapply(variables, function(variable) {
    labels <- checked_labels(variable, "strata", n, row_names)
    if (is.factor(variable)) factor(labels, intersect(levels(variable), labels)) else factor(labels)
  })
}

response_strata <- function(y) {
  each <- unique(lapply(if (is.data.frame(y)) y else list(y), attr, "strata"))
  if (length(each) > 1) abort("The responses have different strata. Scan each kind on its own.")
  if (length(each) == 1) each[[1]]
}

strata_codes <- function(input) {
  if (is.null(input$strata)) return(NULL)
  input$strata <- list(crossed_labels(input$strata))
  label_codes(input, "strata")[[1]]
}

is_strata_call <- function(expression) {
  is.call(expression) && deparse1(expression[[1]]) %in% c("strata", "survival::strata")
}

# The `model` without its strata() terms, and their variables as the formula `strata`. In a model
# that has an intercept, such a term is an ordinary factor.
split_strata <- function(model, data, family) {
  if (length(model) != 3) return(list(model = model))
  summands <- split_sum(model[[3]])
  is_strata <- vapply(summands$parts, is_strata_call, NA) & summands$operators == "+"
  if (!any(is_strata)) return(list(model = model))
  y <- explaining(eval(model[[2]], data, environment(model)), "formula")
  meaning <- families[[choose_family(family, y)]]$strata
  if (meaning == "none" || meaning == "matched sets" && NCOL(y) > 1) return(list(model = model))
  variables <- unlist(lapply(summands$parts[is_strata], strata_variables))
  rest <- join_sum(c(1, summands$parts[!is_strata]), c("+", summands$operators[!is_strata]))
  list(
    model = with_right_side(model, rest),
    strata = one_sided(join_sum(variables, rep("+", length(variables))), environment(model))
  )
}

strata_variables <- function(call) {
  arguments <- as.list(call)[-1]
  arguments[intersect(c("shortlabel", "sep"), names(arguments))] <- NULL
  if (length(arguments) == 0 || "na.group" %in% names(arguments)) {
    abort(
      "`formula` has the term `", deparse1(call), "`. Give strata() only variables, with addNA() ",
      "if missing values are a stratum."
    )
  }
  # Within strata(), an operator has its plain meaning.
  lapply(unname(arguments), function(one) {
    if (is_call_to(one, c("+", "-", "*", "/", "^", ":", "|"))) call("I", one) else one
  })
}

check_strata <- function(input, errors) {
  meaning <- family_of(input)$strata
  if (is.null(input$strata) || meaning == "baselines") return()
  instead <- "For a few large strata, give their factor in `covariates`."
  if (meaning == "none") {
    abort(
      "`strata` is for the families \"cox\" and \"binomial\", not \"", input$family, "\". ",
      if (is_linear(input)) "Use `absorb`." else instead
    )
  }
  if (!all(input$weights %in% 0:1) || !all(input$y %in% c(0, 1, NA))) {
    abort(
      "With `strata`, the conditional likelihood takes one subject a row, and no `weights` or ",
      "counts. ", instead
    )
  }
  if (errors != "classical") {
    abort(
      "With `strata`, the conditional likelihood takes no `robust`, `cluster` or `lags`: it ",
      "already allows for what a matched set shares. ", instead
    )
  }
}
