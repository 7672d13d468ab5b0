# Checks of simple arguments. Each error says what is allowed and what was passed.

refuse <- function(arg, allowed, value) {
  abort("`", arg, "` must be ", allowed, ", not ", describe(value), ".")
}

is_number <- function(value) is.numeric(value) && length(value) == 1 && is.finite(value)

are_numbers <- function(values) is.numeric(values) && length(values) > 0 && all(is.finite(values))

check_count <- function(value, arg, min = 1, max = .Machine$integer.max) {
  if (!is_number(value) || value != round(value) || value < min || value > max) {
    bounded <- max < .Machine$integer.max || is_number(value) && value > max
    limit <- if (bounded) paste(" to", big_number(max)) else " up"
    refuse(arg, paste0("a whole number from ", big_number(min), limit), value)
  }
}

check_number <- function(value, arg, above = 0, below = Inf) {
  if (!is_number(value) || value <= above || value >= below) {
    refuse(
      arg, paste0("a number above ", above, if (below < Inf) paste(" and below", below)), value
    )
  }
}

check_level <- function(level, arg = "level") check_number(level, arg, below = 1)

check_flag <- function(value, arg) {
  if (!isTRUE(value) && !isFALSE(value)) refuse(arg, "TRUE or FALSE", value)
}

# Like match.arg(), with an error that names the argument.
choose_one <- function(value, choices, arg) {
  if (identical(value, choices)) return(choices[1])
  found <- if (is.character(value) && length(value) == 1) pmatch(value, choices) else NA
  if (is.na(found)) refuse(arg, paste("one of", toString(paste0("\"", choices, "\""))), value)
  choices[found]
}

# Refuses whatever reached the calling function's dots.
check_no_dots <- function(...) {
  if (...length() > 0) refuse_arguments(dot_labels(...), names(formals(sys.function(sys.parent()))))
}

# For methods that other packages call with arguments of their own, which must not stop them.
warn_of_dots <- function(...) {
  if (...length() == 0) return(invisible())
  warn("The result takes no account of ", list_arguments(dot_labels(...)), ". Leave that out.")
}

dot_labels <- function(...) {
  given <- ...names() %||% character(...length())
  replace(given, is.na(given), "")
}

list_arguments <- function(given) {
  enumerate(ifelse(nzchar(given), paste0("`", given, "`"), "one without a name"))
}

refuse_arguments <- function(given, known) {
  known <- setdiff(known, "...")
  near <- known[utils::adist(given[1], known) <= min(2, nchar(given[1]) %/% 3)]
  remedy <- if ("control" %in% known && any(given %in% names(formals(moce_control)))) {
    "Tuning settings go in `control = moce_control(...)`."
  } else if (length(near) == 1) {
    paste0("Did you mean `", near, "`?")
  } else {
    paste0("The arguments are ", enumerate(paste0("`", known, "`"), Inf), ".")
  }
  abort("Unknown argument: ", list_arguments(given), ". ", remedy)
}
