# Words for the core's reasons to doubt a fit.

# A message for each caution of a `result` on the rows that are `used`.
cautions_of <- function(result, input, settings, used = input$used) {
  cautions <- result$cautions
  has_lasso <- !is.null(result[["lasso"]]) || isFALSE(result[["least_squares"]])
  if (sum(used) < 20 && has_lasso) cautions$few_rows <- integer()
  if (length(cautions) == 0) return(character())
  # Repeated rows can cause an exact or a saturated fit, and the advice for those would then
  # mislead.
  if (!is.null(cautions[["replicates"]])) cautions[c("exact_fit", "saturated")] <- NULL
  labels <- caution_labels(input, used)
  labels$kept <- labels$columns[settings$keep]
  as.character(Map(caution_message, names(cautions), cautions, list(labels)))
}

# The names of the `columns` and of the `rows`. In `terms`, a factor's columns have its own name.
caution_labels <- function(input, used = input$used) {
  rows <- if (is.null(input$row_names)) input$rows else paste0("\"", input$row_names, "\"")
  layout <- input$layout
  terms <- layout[["terms"]][layout[["term_of_column"]]]
  factors <- names(factor_codings(input))
  levels <- which(terms %in% c(factors, backticked(factors)))
  terms <- replace(layout$names, levels, terms[levels])
  list(columns = layout$names, terms = terms, rows = rows[used])
}

# `about` has the positions of the columns or rows concerned. `names` has those of the `columns`,
# the `rows` and the `kept` columns.
caution_message <- function(kind, about, names) {
  switch(kind,
    exact_fit = paste(
      "The fit is essentially exact, so there is no noise to measure and the standard errors mean",
      "nothing. Check that `x` does not contain the response, or give `sigma`."
    ),
    kept_predictors_cut = paste0(
      "There are too few rows to adjust for all the predictors of the columns in `keep` (",
      quoted(names$kept), "), so their intervals may be too narrow. Keep fewer columns."
    ),
    saturated = paste(
      "The selected model has more than half as many columns as there are rows, so the standard",
      "errors are unreliable. Raise `lambda`, or keep fewer columns."
    ),
    few_rows_spare = paste(
      "The paper's rule, which depends on the units of `y`, left fewer than 10 rows beyond the",
      "expanded model. Use the default `method`, or set `size` in moce_control()."
    ),
    scores_overlap = paste0(
      "Some columns (", quoted(names$columns[about]), ") are too nearly dependent for nodewise ",
      "scores to tell apart. The bias that this causes was removed as far as it is known, but ",
      "false findings may remain. The default `method` is safer."
    ),
    sigma_too_small = paste(
      "The residuals are much larger than `sigma` allows, so the intervals are too narrow. Effects",
      "that the lasso missed add to the noise. Leave out `sigma`, and the fit will count them."
    ),
    replicates = paste0(
      describe_replicates(matrix(names$rows[about], 2)), ". Taken as independent, such rows give ",
      "false findings. Drop duplicates, and average a sample's replicates into one row. For ",
      "distinct measurements of one subject, give `cluster`."
    ),
    gross_outlier = paste0(
      "The response in row ", names$rows[about], " lies far from all the others. It widens every ",
      "interval, and may hide real effects. If it is a mistake, correct it or set it to NA."
    ),
    few_rows = paste(
      "With fewer than 20 rows, intervals and p-values that rest on the lasso are rough guides",
      "only. Use more rows, or at most half as many columns as rows with the default method."
    )
  )
}

describe_replicates <- function(pairs) {
  paste0(
    counted(ncol(pairs), "row"), " nearly repeat", if (ncol(pairs) == 1) "s", " another in both ",
    "the predictors and the response (", enumerate(paste(pairs[2, ], "repeats", pairs[1, ]), 3),
    ")"
  )
}
