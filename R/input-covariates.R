# The `covariates` or `instruments`: a choice among the predictors, or a table of further ones that
# joins them. `arg` says which of the two is meant.

role_arguments <- c("covariates", "instruments")

is_table <- function(value) length(dim(value)) == 2

# Further columns as a data frame or a numeric matrix, with names. `row_names` are those of the `n`
# rows that they are to join.
further_table <- function(table, arg, n, row_names) {
  table <- plain_table(table, arg)
  given <- row_names_of(table)
  names <- complete_names(colnames(table), ncol(table), sub("s$", "", arg))
  if (!is.data.frame(table)) table <- as_numeric_matrix(table, arg)
  if (ncol(table) == 0) abort("`", arg, "` has no columns. Give at least one, or leave it out.")
  if (anyDuplicated(names)) {
    twice <- unique(names[duplicated(names)])
    abort("`", arg, "` has the repeated name ", quoted(twice), ". Rename with make.unique().")
  }
  if (!is.null(n) && nrow(table) != n) {
    abort(
      "`", arg, "` has ", counted(nrow(table), "row"), ", but the data have ", big_number(n), ". ",
      if (ncol(table) == n) "Transpose it with t()." else "Give it a row for each of those."
    )
  }
  check_row_names(given, row_names, paste0("`", arg, "`"), "the data")
  `colnames<-`(if (is.data.frame(table)) as.data.frame(table) else table, names)
}

further_frame <- function(...) as.data.frame(further_table(...))

# A matrix needs no coding, which column by column would take longer than the fit.
further_design <- function(table) {
  if (is.data.frame(table)) return(frame_design(table))
  names <- colnames(table)
  list(
    x = unname(table) + 0,
    layout = list(names = names, terms = names, term_of_column = seq_along(names)),
    recipe = list(codings = stats::setNames(rep(list(1L), length(names)), names))
  )
}

refuse_taken_names <- function(names, arg, owner) {
  if (length(names) == 0) return()
  abort(
    "`", arg, "` and ", owner, " both have a column named ", quoted(names), ". If it is the same ",
    "one, choose it by name, as in `", arg, " = \"", names[1], "\"`. Otherwise rename it."
  )
}

# The design of a matrix or data frame with this `choice`, whose further columns come last.
with_role <- function(design, choice, arg, impute) {
  if (!is_table(choice)) return(replace(design, arg, list(choice)))
  further <- further_design(further_table(choice, arg, nrow(design$x), design$row_names))
  remedy <- "use a formula, which drops such rows"
  check_finite_columns(further, paste0("`", arg, "`"), impute, remedy, design$x)
  own <- design$layout
  added <- further$layout
  refuse_taken_names(intersect(c(added$names, added$terms), c(own$names, own$terms)), arg, "`x`")
  design$x <- bind_columns(design$x, further$x)
  design$rebuild <- NULL
  added$term_of_column <- added$term_of_column + length(own$terms)
  design$layout <- Map(c, own, added[names(own)])
  design$layout$own_count <- own[["own_count"]] %||% length(own$names)
  design$recipe[[arg]] <- further$recipe$codings
  replace(design, arg, list(length(own$names) + seq_along(added$names)))
}

# The `model` and `data` of a formula with the columns of a `choice` among them, and that choice.
join_role <- function(model, data, choice, arg) {
  parts <- NULL
  further <- NULL
  if (inherits(choice, "formula")) {
    parts <- list(call("(", choice[[length(choice)]]))
  } else if (is_table(choice)) {
    is_frame <- is.data.frame(data)
    choice <- matched_to_data(choice, arg, data)
    frame <- further_frame(choice, arg, if (is_frame) nrow(data), if (is_frame) row_names_of(data))
    choice <- further <- names(frame)
    parts <- lapply(further, as.name)
    elsewhere <- setdiff(all.vars(model), names(data))
    refuse_taken_names(intersect(further, elsewhere), arg, "`formula`")
    data <- with_variables(data, plain_data(frame), arg, "`data`")
  }
  right <- length(model)
  model[[right]] <- join_sum(c(model[[right]], parts), rep("+", 1 + length(parts)))
  list(model = model, data = data, choice = choice, further = further)
}

# `data` may already have some of the `variables`, with the same values.
with_variables <- function(data, variables, arg, owner) {
  differs <- function(name) !identical(data[[name]], variables[[name]])
  refuse_taken_names(Filter(differs, intersect(names(variables), names(data))), arg, owner)
  if (is.environment(data)) return(list2env(variables, parent = data))
  replace(data %||% list(), names(variables), variables)
}

# The positions of the columns that were chosen, or NULL if the argument was not given.
role_columns <- function(input, arg) {
  choice <- input[[arg]]
  if (is.null(choice)) return(NULL)
  is_by_column <- is.logical(choice) && length(choice) == ncol(input$x)
  if (is.atomic(choice) && length(choice) == input$data_rows && !is_by_column) {
    abort(
      "`", arg, "` has a value for each row, but a vector chooses columns. Give a matrix or data ",
      "frame, as in `", arg, " = data.frame(", if (arg == "covariates") "age" else "z", ")`."
    )
  }
  sort(unique(find_columns(choice, input$layout, arg)))
}

covariate_columns <- function(input, kept) {
  columns <- role_columns(input, "covariates")
  both <- intersect(columns, kept)
  if (length(both) > 0) {
    abort(
      "`keep` and `covariates` both have ", quoted(input$layout$names[both]), ". Use `keep` for a ",
      "column whose effect is the question, and `covariates` for one that is only adjusted for."
    )
  }
  if (length(columns) == ncol(input$x)) {
    abort("`covariates` has every column. Leave at least one to test.")
  }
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
      further <- further_frame(covariates, "covariates", nrow(newdata), row_names_of(newdata))
      newdata <- with_variables(newdata, further, "covariates", "`newdata`")
    }
    return(new_design(fit, newdata))
  }
  fit$layout$names <- fit$layout$names[-fit$covariates]
  design <- new_design(fit, newdata)
  if (!is.null(covariates)) {
    newdata <- further_frame(covariates, "covariates", nrow(design$x), design$row_names)
  }
  further <- new_frame_design(list(codings = fit$recipe$covariates), newdata)
  replace(design, "x", list(bind_columns(design$x, further$x)))
}
