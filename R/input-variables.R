# From the variables of a data frame to numeric columns, as model.matrix() would make them for
# main effects, but in time that is linear in their number.

frame_design <- function(x) {
  variables <- lapply(x, function(value) if (is.logical(value)) value + 0 else value)
  check_design_memory(variables, count_widths(variables), nrow(x), copies = 1)
  codings <- learn_codings(variables)
  build <- function() bind_blocks(encode_variables(variables, codings), names(x), nrow(x))
  recipe <- list(kind = "frame", codings = codings)
  c(build(), list(recipe = recipe, row_names = row_names_of(x), rebuild = function() build()$x))
}

is_categorical <- function(value) {
  is.factor(value) || (is.character(value) || is.logical(value)) && is.null(dim(value))
}

is_quantity <- function(value) {
  !is.factor(value) && typeof(value) %in% c("double", "integer", "logical")
}

# For each variable, its levels and contrasts, or else its number of columns and any unit of time.
learn_codings <- function(variables) {
  Map(function(value, name) {
    value <- plain_values(value)
    if (is_categorical(value)) return(learn_levels(value, name))
    if (!is_quantity(value)) {
      abort(
        "The column \"", name, "\" is of type ", typeof(value), ". Convert it to numbers or a ",
        "factor, or leave it out."
      )
    }
    if (length(dim(value)) > 2) {
      abort("The column \"", name, "\" is an array. Make it a matrix, with a row for each sample.")
    }
    if (is.object(value)) structure(NCOL(value), unit = time_unit(value)) else NCOL(value)
  }, variables, names(variables))
}

learn_levels <- function(value, name) {
  if (is.logical(value)) {
    value <- factor(value, c(FALSE, TRUE))
  } else {
    check_categories(value, name)
    value <- without_empty_levels(if (is.factor(value)) value else factor(value))
  }
  # A single level gives a constant column, which the fit sets aside.
  contrasts <- if (nlevels(value) > 1) stats::contrasts(value)
  list(levels = levels(value), contrasts = contrasts)
}

# Those of a fit or of its input, by the factors' names.
factor_codings <- function(model) {
  Filter(is.list, c(model$recipe[["codings"]], model$recipe[["compound_codings"]]))
}

has_all_contrasts <- function(coding) {
  is.list(coding) && isTRUE(ncol(coding$contrasts) == length(coding$levels) - 1)
}

# For each term that is a factor of over two levels, its `columns`, and the matrix that takes a
# constant and those to the `indicators` of its levels.
many_level_factors <- function(model) {
  has_many <- function(coding) has_all_contrasts(coding) && length(coding$levels) > 2
  codings <- Filter(has_many, factor_codings(model))
  if (length(codings) == 0) return(list())
  layout <- model$layout
  terms <- match(without_backticks(names(codings)), without_backticks(layout$terms))
  factors <- Map(function(coding, term) {
    indicators <- zapsmall(solve(cbind(1, coding$contrasts)), 12)
    colnames(indicators) <- coding$levels
    list(columns = which(layout$term_of_column == term), indicators = indicators)
  }, codings, terms)
  names(factors) <- layout$terms[terms]
  Filter(function(one) length(one$columns) + 1 == nrow(one$indicators), factors)
}

# The indicators of the levels of one of those factors, in the rows of `x`.
level_indicators <- function(one, x) {
  round(cbind(1, filled_columns(list(x = x), one$columns)) %*% one$indicators)
}

# The `input` with a further column for each level that has no dummy, such as a reference. A lasso
# would need all the other dummies to adjust for that level. Factors that are `spared` get none.
with_hidden_levels <- function(input, spared) {
  input$control_count <- ncol(input$x) - length(spared)
  factors <- Filter(function(one) !any(one$columns %in% spared), many_level_factors(input))
  for (term in names(factors)) {
    one <- factors[[term]]
    is_hidden <- colSums(one$indicators[-1, ] != 0) > 1
    further <- with_means(level_indicators(one, input$x)[, is_hidden, drop = FALSE])
    owner <- input$layout$term_of_column[one$columns[1]]
    input$x <- bind_columns(input$x, further)
    input$rebuild <- NULL
    input$layout$names <- c(input$layout$names, paste0(term, colnames(further)))
    input$layout$term_of_column <- c(input$layout$term_of_column, rep(owner, ncol(further)))
  }
  input
}

# Dropping levels loses contrasts that the user has set, so do it only when needed.
without_empty_levels <- function(value) {
  if (any(tabulate(value, nlevels(value)) == 0)) droplevels(value) else value
}

backticked <- function(names) {
  names <- as.character(names)
  odd <- which(make.names(enc2utf8(names)) != names)
  replace(names, odd, encodeString(names[odd], quote = "`"))
}

# The variable as numbers, or as a factor with the levels and contrasts that were learnt.
conform <- function(value, coding, name) {
  value <- plain_values(value)
  if (!is.list(coding)) {
    if (!is_quantity(value) || NCOL(value) != coding) {
      abort(
        "The column \"", name, "\" was numeric with ", counted(coding, "column"), " in the fit, ",
        "but here it is ", describe(value), ". Give it the same form."
      )
    }
    if (is.logical(value)) value <- value + 0L
    return(if (is.object(value)) in_time_unit(value, attr(coding, "unit")) else value)
  }
  codes <- match(as.character(value), coding$levels)
  new <- unique(value[is.na(codes) & !is.na(value)])
  if (length(new) > 0) {
    twins <- look_alikes(c(as.character(new), coding$levels))
    abort(
      "The column \"", name, "\" has the new level ", quoted(new), ". The fit knows only ",
      quoted(coding$levels), "; drop or recode those rows.",
      if (length(twins) > 0) paste0(" Note that ", quoted(twins), " differ.")
    )
  }
  if (is.null(coding$contrasts)) return(as.double(codes))
  structure(codes, levels = coding$levels, class = "factor", contrasts = coding$contrasts)
}

# A vector or matrix for each variable.
encode_variables <- function(variables, codings) {
  Map(function(value, coding, name) {
    value <- conform(value, coding, name)
    if (!is.factor(value)) return(if (NCOL(value) == 1) as.vector(value) else value)
    coding$contrasts[as.integer(value), , drop = FALSE]
  }, variables, codings, names(codings))
}

# Joins a block for each term into x. A block's column names follow its term's label, unless
# `is_named` says that they are complete.
bind_blocks <- function(blocks, labels, n, is_named = FALSE) {
  names <- Map(function(block, label, is_named) {
    if (is_named) return(colnames(block))
    if (is.matrix(block)) paste0(label, colnames(block) %||% seq_len(ncol(block))) else label
  }, blocks, labels, rep_len(is_named, length(blocks)))
  widths <- lengths(names, use.names = FALSE)
  join <- function() {
    x <- unlist(blocks, use.names = FALSE) %||% numeric()
    dim(x) <- c(n, sum(widths))
    x
  }
  x <- join()
  layout <- list(
    names = unlist(names, use.names = FALSE),
    terms = labels,
    term_of_column = rep(seq_along(labels), widths)
  )
  list(x = x, layout = layout)
}
