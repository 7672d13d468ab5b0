# Classed conditions, and the wording that they share.

abort <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "moce_error")))
}

warn <- function(...) {
  warning(warningCondition(paste0(...), class = "moce_warning"))
}

inform <- function(...) {
  condition <- simpleMessage(paste0(..., "\n"))
  class(condition) <- c("moce_message", class(condition))
  message(condition)
}

# "a, b, c and 7 more"
enumerate <- function(items, most = 5) {
  if (length(items) > most) {
    items <- c(items[seq_len(most)], paste(big_number(length(items) - most), "more"))
  }
  last <- length(items)
  if (last < 2) items else paste(toString(items[-last]), "and", items[last])
}

quoted <- function(names, most = 5) enumerate(paste0("\"", names, "\""), most)

big_number <- function(count) {
  format(count, big.mark = ",", decimal.mark = ".", scientific = FALSE, trim = TRUE)
}

# "1 column", "2,000 columns"
counted <- function(count, noun) paste0(big_number(count), " ", noun, if (count != 1) "s")

# What was passed, for the end of an error message.
describe <- function(value) {
  if (is.null(value) || is.atomic(value) && length(value) == 1 && !is.object(value)) {
    deparse1(unname(c(value)), control = NULL)
  } else if (is.matrix(value)) {
    paste("a", nrow(value), "x", ncol(value), typeof(value), "matrix")
  } else {
    paste0("an object of class \"", class(value)[1], "\" and length ", length(value))
  }
}
