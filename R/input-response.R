# Checks of the response, and of how it lines up with x.

checked_response <- function(y, input, what = "`y`") {
  if (inherits(y, "Matrix")) y <- as.matrix(y)
  if (length(dim(y)) == 2 && ncol(y) > 1) {
    abort(
      "The response ", what, " has ", ncol(y), " columns. Give one, or use moce_scan() to fit ",
      "each.",
      if (ncol(y) == 2) " For successes and failures, use `family = \"binomial\"`."
    )
  }
  names <- row_names_of(y)
  if (is.data.frame(y) && ncol(y) == 1) y <- y[[1]]
  check_response_type(y, what)
  check_alignment(length(y), names, input)
  y <- stats::setNames(as.double(y), input$row_names %||% names)
  bad <- which(!is.finite(y))
  if (length(bad) > 0) {
    abort(
      "The response ", what, " is ", if (anyNA(y)) "missing (NA)" else "infinite (Inf)", " in ",
      counted(length(bad), "row"), ": ", enumerate(bad), ". ",
      if (anyNA(y)) "Drop those rows, or use a formula, which does so for you." else paste(
        "If it is the log of zero, dropping those rows would bias the fit: change the",
        "transformation, or fit the values themselves with `family = \"quasipoisson\"`."
      )
    )
  }
  y
}

check_response_type <- function(y, what) {
  check_numerals(y, paste("The response", what))
  if (is.factor(y) || is.character(y)) {
    abort(
      "The response ", what, " is ", if (is.factor(y)) "a factor" else "text", ", but the model ",
      "is linear. Give a numeric response, or for ", if (length(unique(stats::na.omit(y))) > 2) {
        paste("several classes", several_families)
      } else {
        "two classes `family = \"binomial\"`"
      }, "."
    )
  }
  if (!is.numeric(y) && !is.logical(y) && !inherits(y, "difftime")) {
    abort("The response ", what, " must be numeric, not ", describe(y), ".")
  }
}

# A data frame's automatic row numbers are not names.
row_names_of <- function(value) {
  if (is.data.frame(value) && .row_names_info(value) < 0) return(NULL)
  if (is.null(dim(value))) names(value) else rownames(value)
}

check_alignment <- function(n, names, input) {
  x <- input$x
  if (n != nrow(x)) {
    remedy <- if (n == ncol(x)) {
      "The samples seem to be in its columns: transpose it with t(x)."
    } else {
      "Give one value of `y` for each row of `x`."
    }
    abort("`y` has length ", n, ", but `x` has ", counted(nrow(x), "row"), ". ", remedy)
  }
  if (is.null(names) || identical(names, input$row_names)) return()
  check_row_names(names, input$row_names, "`y`")
  if (!setequal(names, input$row_names) && setequal(names, input$layout$names)) {
    abort(
      "The names of `y` are the column names of `x`. If samples are in columns, transpose `x`. If ",
      "they are in rows, give `unname(y)`."
    )
  }
}
