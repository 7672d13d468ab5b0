# The `covariates`: a choice among the predictors, or a table of further ones that joins them.

is_table <- function(value) length(dim(value)) == 2

# Further covariates as a data frame. `row_names` are those of the `n` rows that they are to join.
covariate_frame <- function(covariates, n = NULL, row_names = NULL) {
  covariates <- plain_table(covariates, "covariates")
  given <- row_names_of(covariates)
  names <- complete_names(colnames(covariates), ncol(covariates), "covariate")
  if (!is.data.frame(covariates)) covariates <- as_numeric_matrix(covariates, "covariates")
  frame <- stats::setNames(as.data.frame(covariates), names)
  if (length(frame) == 0) abort("`covariates` has no columns. Give at least one, or leave it out.")
  if (anyDuplicated(names)) {
    twice <- unique(names[duplicated(names)])
    abort("`covariates` has the repeated name ", quoted(twice), ". Rename with make.unique().")
  }
  if (!is.null(n) && nrow(frame) != n) {
    abort(
      "`covariates` has ", counted(nrow(frame), "row"), ", but the data have ", big_number(n), ". ",
      if (ncol(frame) == n) "Transpose it with t()." else "Give it a row for each of those."
    )
  }
  check_row_names(given, row_names, "`covariates`", "the data", is_strict = TRUE)
  frame
}

refuse_taken_names <- function(names, owner) {
  if (length(names) == 0) return()
  abort(
    "`covariates` and ", owner, " both have a column named ", quoted(names), ". If it is the same ",
    "one, choose it by name, as in `covariates = \"", names[1], "\"`. Otherwise rename it."
  )
}

# The design of a matrix or data frame with its `covariates`, of which further ones come last.
with_covariates <- function(design, covariates, impute) {
  if (!is_table(covariates)) return(c(design, list(covariates = covariates)))
  further <- frame_design(covariate_frame(covariates, nrow(design$x), design$row_names))
  check_finite_columns(further, "`covariates`", impute, "use a formula, which drops such rows")
  own <- design$layout
  added <- further$layout
  refuse_taken_names(intersect(c(added$names, added$terms), c(own$names, own$terms)), "`x`")
  design$x <- bind_columns(design$x, further$x)
  design$rebuild <- NULL
  added$term_of_column <- added$term_of_column + length(own$terms)
  design$layout <- Map(c, own, added[names(own)])
  design$recipe$covariates <- further$recipe$codings
  c(design, list(covariates = length(own$names) + seq_along(added$names)))
}

# The `model` and `data` of a formula with the `covariates` among them, and those as a choice.
join_covariates <- function(model, data, covariates) {
  parts <- NULL
  further <- NULL
  if (inherits(covariates, "formula")) {
    parts <- list(call("(", covariates[[length(covariates)]]))
  } else if (is_table(covariates)) {
    is_frame <- is.data.frame(data)
    covariates <- matched_to_data(covariates, "covariates", data)
    frame <- covariate_frame(covariates, if (is_frame) nrow(data), if (is_frame) row_names_of(data))
    covariates <- further <- names(frame)
    parts <- lapply(further, as.name)
    elsewhere <- setdiff(all.vars(model), names(data))
    refuse_taken_names(intersect(further, elsewhere), "`formula`")
    data <- with_variables(data, plain_data(frame), "`data`")
  }
  right <- length(model)
  model[[right]] <- join_sum(c(model[[right]], parts), rep("+", 1 + length(parts)))
  list(model = model, data = data, covariates = covariates, further = further)
}

# `data` may already have some of the `variables`, with the same values.
with_variables <- function(data, variables, owner) {
  differs <- function(name) !identical(data[[name]], variables[[name]])
  refuse_taken_names(Filter(differs, intersect(names(variables), names(data))), owner)
  if (is.environment(data)) return(list2env(variables, parent = data))
  replace(data %||% list(), names(variables), variables)
}

# The positions of the covariates.
covariate_columns <- function(input, kept) {
  choice <- input$covariates
  if (is.null(choice)) return(NULL)
  count <- ncol(input$x)
  is_by_column <- is.logical(choice) && length(choice) == count
  if (is.atomic(choice) && length(choice) == input$data_rows && !is_by_column) {
    abort(
      "`covariates` has a value for each row, but a vector chooses columns. Give a matrix or data ",
      "frame, as in `covariates = data.frame(age)`."
    )
  }
  columns <- sort(unique(find_columns(choice, input$layout, "covariates")))
  both <- intersect(columns, kept)
  if (length(both) > 0) {
    abort(
      "`keep` and `covariates` both have ", quoted(input$layout$names[both]), ". Use `keep` for a ",
      "column whose effect is the question, and `covariates` for one that is only adjusted for."
    )
  }
  if (length(columns) == count) abort("`covariates` has every column. Leave at least one to test.")
  columns
}

# The new rows' design, with the further covariates that the fit was given.
new_design_with_covariates <- function(fit, newdata, covariates) {
  wanted <- names(fit$recipe[["covariates"]]) %||% fit$recipe[["covariate_names"]]
  if (is.null(wanted)) {
    if (!is.null(covariates)) abort("The fit was given no table of `covariates`. Drop them.")
    return(new_design(fit, newdata))
  }
  if (is.null(covariates) && !all(wanted %in% (colnames(newdata) %||% names(newdata)))) {
    abort(
      "The fit adjusts for ", quoted(wanted), ". Give the new rows' values as `covariates`, or in ",
      "`newdata`."
    )
  }
  if (fit$recipe$kind == "formula") {
    newdata <- as_new_frame(newdata)
    if (!is.null(covariates)) {
      further <- covariate_frame(covariates, nrow(newdata), row_names_of(newdata))
      newdata <- with_variables(newdata, further, "`newdata`")
    }
    return(new_design(fit, newdata))
  }
  fit$layout$names <- fit$layout$names[-fit$covariates]
  design <- new_design(fit, newdata)
  if (!is.null(covariates)) newdata <- covariate_frame(covariates, nrow(design$x), design$row_names)
  further <- new_frame_design(list(codings = fit$recipe$covariates), newdata)
  replace(design, "x", list(bind_columns(design$x, further$x)))
}
