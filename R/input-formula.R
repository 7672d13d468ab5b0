# The input of a fit, from a formula and its data.

# `rows` has the expressions for `subset`, `weights`, `offset` and the `label_arguments`, to be
# evaluated in `data`.
formula_input <- function(formula, data, rows, na_action, family, impute, covariates,
                          instruments) {
  impute <- checked_impute(impute)
  data <- formula_data(data)
  # A terms object would keep attributes that describe other variables.
  attributes(formula) <- attributes(formula)[c("class", ".Environment")]
  parts <- split_instruments(formula)
  data <- if (has_ids(data)) plink_data(data, parts$model, family) else plain_data(data)
  evaluate <- function(arg) {
    matched_to_data(explaining(eval(rows[[arg]], data, environment(formula)), arg), arg, data)
  }
  sides <- split_bar(parts$model)
  check_bar(sides, data)
  sides[c("model", "strata")] <- split_strata(sides$model, data, family)[c("model", "strata")]
  sides[c("model", "random")] <- split_random(sides$model)[c("model", "random")]
  for (part in c(sides["model"], parts[-1], Filter(is.call, list(covariates, instruments)))) {
    check_powers(part[[length(part)]])
  }
  full <- with_instrument_terms(sides$model, parts)
  adjusted <- join_role(full$model, data, covariates, "covariates")
  joined <- join_role(adjusted$model, adjusted$data, instruments, "instruments")
  data <- joined$data
  groups <- grouping_arguments(sides, rows, data, evaluate)
  label_names <- c(unlist(Map(label_columns, groups, names(groups))), id_columns(data))
  weights <- evaluate("weights")
  label_names <- c(label_names, full$variables, label_columns(weights, "weights"))
  bundles <- find_bundles(joined$model, data, c(label_names, all.vars(rows$offset)))
  bundled <- with_bundles(data, bundles)
  offset <- if (!is.null(evaluate("offset"))) rows$offset
  model <- read_formula(joined$model, bundled, offset, label_names)
  check_grouping_terms(model$terms, data)
  check_lags(model$terms, data)
  if (length(model$labels) == 0) abort("`formula` has no predictors. Give at least one.")
  plain <- as.list(bundled)[model$plain]
  weights <- named_weights(weights, data)
  others <- c(plain, list(weights = weights), if (has_ids(data)) groups)
  compound <- evaluate_terms(model$terms, bundled, "formula", others)
  model$terms <- attr(compound, "terms")
  if (inherits(compound[[1]], "Surv")) check_survival_terms(model$terms)
  strata <- read_strata(groups$strata, nrow(compound), data, row.names(compound), compound[[1]])

  frame <- join_variables(compound, plain, weights)
  # As in coxph(), a missing stratum is left to `na.action`.
  if (!is.null(strata)) frame[["(strata)"]] <- crossed_labels(strata)
  frame <- select_rows(frame, evaluate("subset"))
  # The frame's columns are the response, the other compound variables, and the plain ones.
  is_predictor <- seq_along(compound) > 1 & !seq_along(compound) %in% attr(model$terms, "offset")
  others <- c(which(!is_predictor), match(c("(row)", "(weights)", "(strata)"), names(frame)))
  frame <- complete_rows(frame, na_action, !seq_along(frame) %in% others, !isFALSE(impute))
  check_enough_rows(nrow(frame))
  variables <- as.list(frame)
  widths <- c(
    count_term_widths(model$terms, variables[seq_along(compound)]),
    count_widths(variables[model$plain])
  )
  predictors <- c(variables[which(is_predictor)], variables[model$plain])
  check_design_memory(predictors, widths, nrow(frame), copies = 2)
  recipe <- list(
    kind = "formula",
    terms = stats::delete.response(model$terms),
    compound_codings = learn_codings(variables[which(is_predictor)]),
    codings = learn_codings(variables[model$plain]),
    labels = model$labels,
    order = model$order,
    bundles = bundles,
    response = attr(model$terms, "predvars")[[2]]
  )
  recipe$needed <- row_variables(recipe$terms, bundled, nrow(compound))
  recipe <- c(recipe, label_formulas(groups))
  recipe$covariate_names <- adjusted$further
  if (has_ids(data)) recipe$ids <- lapply(row_ids(data), `[`, frame[["(row)"]])
  build <- function() formula_design(recipe, frame[seq_along(compound)[-1]], variables[model$plain])
  design <- build()
  read <- function(arg) read_labels(groups[[arg]], arg, nrow(compound), data, row.names(compound))
  labels <- lapply(stats::setNames(nm = setdiff(label_arguments, "strata")), read)
  labels$strata <- strata
  labels <- lapply(Filter(length, labels), lapply, `[`, frame[["(row)"]])
  check_finite_columns(design, "The model", impute, "use `na.action = na.omit`")

  input <- c(design, labels, weighted_rows(frame[["(weights)"]], nrow(frame)), list(
    recipe = recipe,
    impute = impute,
    covariates = adjusted$choice,
    instruments = parts$instruments %||% joined$choice,
    rebuild = function() build()$x,
    formula = formula,
    frame = frame,
    row_names = row.names(frame),
    rows = frame[["(row)"]],
    data_rows = nrow(compound),
    na_action = attr(frame, "na.action")
  ))
  checked_offset(input$offset, nrow(frame))
  with_outcome(input, unname(frame[[1]]), family, paste0("`", names(frame)[1], "`"))
}

# `data` that is one of PLINK's tables, with its codes read.
plink_data <- function(data, formula, family) {
  data <- as_plink_table(data, "data")
  response <- intersect(deparse1(formula[[2]]), names(data))
  replace(data, response, plink_responses(data[response], family))
}

formula_data <- function(data) {
  data <- plain_table(data, "data")
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    refuse("data", "a data frame", data)
  }
  data
}

# The values of the `label_arguments`, as formulas wherever they are columns of `data`.
grouping_arguments <- function(sides, rows, data, evaluate) {
  groups <- lapply(stats::setNames(nm = label_arguments), function(arg) {
    given <- rows[[arg]]
    name <- if (is_call_to(given, "$")) given[[3]] else given
    value <- evaluate(arg)
    is_column <- is.name(name) && is.list(data) && !is.null(value) &&
      identical(plain_values(value), plain_values(data[[as.character(name)]]))
    if (is_column) one_sided(name, environment(sides$model)) else value
  })
  in_formula <- Filter(length, sides[names(grouping_clashes)])
  for (arg in intersect(names(in_formula), names(Filter(Negate(is.null), groups)))) {
    abort("Both `", arg, "` and `formula` ", grouping_clashes[[arg]])
  }
  replace(groups, names(in_formula), in_formula)
}

grouping_clashes <- c(
  absorb = "absorb effects. Give them once, as in `y ~ x | a + b`.",
  strata = "have strata. Give them once, as in `y ~ x + strata(a, b)`.",
  random = "have an intercept for groups. Give one, as in `(1 | id)`."
)

# Adds the argument's name to an error from R's own evaluation.
explaining <- function(value, arg) {
  tryCatch(value, error = function(cause) {
    abort(
      "Could not evaluate `", arg, "`: ", conditionMessage(cause), ". Check it against the data."
    )
  })
}

# The `others` are further variables, whose row names are checked too.
evaluate_terms <- function(terms, data, arg, others) {
  check_no_genotypes(terms, data)
  frame <- explaining(stats::model.frame(terms, data, na.action = stats::na.pass), arg)
  check_variable_names(c(as.list(frame), others), data, if (arg == "formula") "data" else arg)
  frame[] <- lapply(frame, plain_values)
  for (k in attr(terms, "offset")) check_numerals(frame[[k]], "The offset")
  frame
}

# The variables of `terms` that have a value for each row, which new data must supply.
row_variables <- function(terms, data, n) {
  names <- all.vars(terms)
  in_rows <- function(name) name %in% names(data) || NROW(get0(name, environment(terms))) == n
  names[vapply(names, in_rows, NA)]
}

join_variables <- function(compound, plain, weights) {
  n <- nrow(compound)
  uneven <- names(plain)[vapply(plain, NROW, 0) != n]
  if (length(uneven) > 0) {
    abort(
      "The response has ", counted(n, "row"), ", unlike ", quoted(uneven), ". Give equal lengths."
    )
  }
  # Missing weights are left to `na.action`, as in lm().
  if (!is.null(weights)) weights <- row_numbers(weights, "weights", n)
  if (!is.null(weights)) checked_weights(replace(weights, is.na(weights), 0), n)
  extras <- list(`(row)` = seq_len(n), `(weights)` = weights)
  structure(
    c(as.list(compound), plain, extras[lengths(extras) > 0]),
    row.names = attr(compound, "row.names"), class = "data.frame"
  )
}

select_rows <- function(frame, subset) {
  if (is.null(subset)) return(frame)
  subset <- checked_subset(plain_values(subset), frame)
  explaining(frame[subset, , drop = FALSE], "subset")
}

checked_subset <- function(subset, frame) {
  if (!is.atomic(subset) || is.logical(subset) && length(subset) != nrow(frame)) {
    refuse("subset", "row numbers, row names, or a logical value for each row", subset)
  }
  if (isTRUE(subset %in% setdiff(method_names, row.names(frame)))) {
    abort(
      "With a formula, the third argument is `subset`. Name the method, as in `method = \"", subset,
      "\"`."
    )
  }
  subset
}

# x, its layout and the offset, from the compound variables (less the response) and the plain ones.
formula_design <- function(recipe, compound, plain) {
  n <- nrow(compound)
  coded <- names(recipe$compound_codings)
  compound[coded] <- Map(conform, compound[coded], recipe$compound_codings, coded)
  attr(compound, "terms") <- recipe$terms

  columns <- stats::model.matrix(recipe$terms, compound)
  term_columns <- split(seq_len(ncol(columns))[-1], attr(columns, "assign")[-1])
  blocks <- c(
    encode_variables(plain, recipe$codings),
    lapply(term_columns, function(j) columns[, j, drop = FALSE])
  )
  order <- recipe$order
  design <- bind_blocks(blocks[order], recipe$labels[order], n, is_named = order > length(plain))
  design <- without_bundles(design, recipe[["bundles"]])
  c(design, list(offset = as.vector(stats::model.offset(compound))))
}
