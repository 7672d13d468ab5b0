# The treatment and the subgroups of average_effect().

# The family only reads an outcome of two classes, which is then fitted as 0 and 1.
outcome_family <- function(y) {
  if (is.data.frame(y)) y <- y[!names(y) %in% id_columns(y)][[1]]
  if (inherits(y, "Surv")) {
    abort("The outcome holds survival times. For a hazard ratio, use moce() with `keep`.")
  }
  if (is.factor(y) || is.character(y)) "binomial" else "gaussian"
}

# The `formula`, with a `treatment` that names a column of `data` among its terms.
with_treatment_term <- function(formula, treatment, data) {
  if (length(formula) != 3) abort("`formula` has no outcome. Write it as `y ~ x`.")
  if (is_call_to(formula[[2]], "~") || is_call_to(formula[[3]], "|")) {
    abort(
      "`formula` has a bar, but average_effect() takes no instruments or absorbed effects. Put a ",
      "factor in `covariates`, or use moce()."
    )
  }
  is_absent <- is.character(treatment) && length(treatment) == 1 && treatment %in% names(data)
  if (is_absent) formula[[3]] <- call("+", formula[[3]], as.name(treatment))
  formula
}

# Adds the `treatment` and the `subgroups` to the `input`, which came from these `data`.
with_arms <- function(input, treatment, by, data) {
  if (!is.null(input$offset) || !is.null(input$strata) || !is.null(input$trials)) {
    abort("average_effect() takes no offset, strata or trials. Give each row one plain outcome.")
  }
  input$family <- "gaussian"
  if (is_table(treatment) && ncol(treatment) == 1) treatment <- treatment[, 1, drop = TRUE]
  if (is.atomic(treatment) && length(treatment) == input$data_rows) {
    values <- list2DF(list(treatment = as_arms(treatment, input)))
    input <- with_role(input, values, "treatment", FALSE)
    treatment <- input$treatment
  }
  column <- find_columns(treatment, input$layout, "treatment")
  input$treatment <- read_treatment(input, column)
  check_not_crossed(input, column)
  replace(input, "subgroups", list(read_subgroups(by, input, data)))
}

as_arms <- function(values, input) {
  check_row_names(names(values)[input$rows], input$row_names, "`treatment`", "the data")
  values <- plain_values(values)[input$rows]
  if (anyNA(values)) refuse_missing_arms("treatment", input$rows[is.na(values)])
  unname(values)
}

refuse_missing_arms <- function(arg, rows) {
  abort(
    "`", arg, "` is missing in ", counted(length(rows), "row"), ": ", enumerate(rows), ". Drop ",
    "those rows."
  )
}

read_treatment <- function(input, column) {
  name <- input$layout$names[column]
  values <- if (length(column) == 1) drop(filled_columns(list(x = input$x), column))
  if (anyNA(values)) refuse_missing_arms("treatment", input$rows[is.na(values)])
  distinct <- sort(unique(values[input$used]))
  if (length(distinct) == 1) {
    abort("The treatment \"", name, "\" is the same in every row. Give rows of both arms.")
  }
  if (length(distinct) != 2) {
    size <- counted(length(distinct), "value")
    if (is.null(values)) size <- counted(length(column), "column")
    abort(
      "`treatment` has ", size, ", but an average effect needs two arms. Compare two, or name it ",
      "in `keep` of moce() for a slope or an effect of each level."
    )
  }
  term <- input$layout$terms[input$layout$term_of_column[column]]
  levels <- if (length(term) == 1) factor_codings(input)[[term]]$levels
  if (any(distinct != 0:1)) {
    # An ordered factor has other contrasts than a dummy.
    if (!is.null(levels)) name <- term
    higher <- if (!is.null(levels)) which.max(factor_codings(input)[[term]]$contrasts)
    inform("The treated have ", name, " = ", levels[higher] %||% format(distinct[2]), ".")
  }
  list(column = column, name = name, is_treated = values == distinct[2])
}

# A product with the treatment would tell which arm a row is in.
check_not_crossed <- function(input, column) {
  if (input$recipe$kind != "formula") return()
  own <- input$layout$terms[input$layout$term_of_column[column]]
  crossed <- terms_made_of(setdiff(input$layout$terms, own), own)
  if (length(crossed) == 0) return()
  abort(
    "The control ", quoted(crossed, 3), " depends on the treatment. Leave it out: the fit finds ",
    "where the effect varies, and `by` gives each subgroup's average."
  )
}

# A factor, or NULL. Its levels keep their own order.
read_subgroups <- function(by, input, data) {
  if (is.null(by)) return(NULL)
  if (is.character(by) && length(by) == 1) {
    if (!by %in% colnames(data)) abort("`by` is \"", by, "\", but the data have no such column.")
    by <- if (is.data.frame(data)) data[[by]] else as.matrix(data[, by, drop = FALSE])[, 1]
  }
  if (is.matrix(data) && inherits(by, "formula")) data <- as.data.frame(data)
  variables <- lapply(label_variables(by, "by", samples_of(data) %||% data), function(given) {
    check_row_names(names(given)[input$rows], input$row_names, "`by`", "the data")
    labels <- checked_labels(unname(given), "by", input$data_rows, NULL)[input$rows]
    if (is.factor(given)) factor(labels, levels(given)) else factor(labels)
  })
  subgroups <- interaction(variables, drop = TRUE, sep = ":", lex.order = TRUE)
  is_missing <- is.na(subgroups) & input$used
  if (any(is_missing)) refuse_missing_arms("by", input$rows[is_missing])
  factor(subgroups, levels(droplevels(subgroups[input$used])))
}

# Each arm of each subgroup must be able to show how its outcomes vary.
check_arms <- function(input, clusters) {
  used <- input$used
  cells <- list(
    (input$subgroups %||% gl(1, length(used)))[used],
    factor(input$treatment$is_treated[used], c(FALSE, TRUE), c("untreated", "treated"))
  )
  refuse_few <- function(counts, least, noun) {
    short <- which(counts < least, arr.ind = TRUE)
    if (nrow(short) == 0) return()
    is_split <- !is.null(input$subgroups)
    abort(
      "The ", colnames(counts)[short[1, 2]], " arm",
      if (is_split) paste0(" of the subgroup \"", rownames(counts)[short[1, 1]], "\""), " has ",
      counted(counts[short[1, , drop = FALSE]], noun), ", and needs at least ", least, ". ",
      if (is_split) "Merge small subgroups of `by`, or cut() a number." else "Give more of them."
    )
  }
  refuse_few(table(cells), 5, "row")
  for (labels in clusters) {
    refuse_few(tapply(labels, cells, function(own) length(unique(own))), 2, "cluster")
  }
}
