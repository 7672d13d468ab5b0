# How many terms and columns a formula or data frame would give, counted before they are built.

# terms() takes time that grows with the square of their number, and cannot be interrupted.
most_terms <- 1e6

# A bound on the number of terms of a formula's right side.
count_terms <- function(expression) {
  summands <- split_sum(expression)
  added <- summands$parts[summands$operators == "+"]
  is_call <- vapply(added, is_call_to, NA, c("+", "-", "(", "*", ":", "/", "%in%", "^"))
  sum(!is_call, vapply(added[is_call], count_crossed, 0))
}

count_crossed <- function(call) {
  counts <- vapply(as.list(call)[-1], count_terms, 0)
  power <- if (is_number(call[[length(call)]])) call[[length(call)]] else 1
  switch(as.character(call[[1]]),
    `^` = sum(choose(counts[1], seq_len(min(power, counts[1])))),
    `*` = prod(counts + 1) - 1,
    `:` = prod(counts),
    sum(counts)
  )
}

# For `n` rows. terms() and model.matrix() hold several tables of the variables by the terms.
check_term_count <- function(expression, n) {
  count <- count_terms(expression)
  if (count > most_terms) refuse_term_count(count)
  tables <- 16 * count * length(all.vars(expression))
  check_fit_memory(n, count, tables + 16 * n * count, "Cross fewer variables")
}

refuse_term_count <- function(count) {
  abort(
    "`formula` has about ", format(count, digits = 2, big.mark = ","), " terms, and the limit is ",
    big_number(most_terms), ". Cross fewer variables, or build the columns that you need and pass ",
    "them as a matrix.",
    class = "moce_memory_error"
  )
}

# How many columns each variable takes as a main effect.
count_widths <- function(variables) {
  vapply(variables, function(value) {
    if (is.matrix(attr(value, "contrasts"))) return(ncol(attr(value, "contrasts")))
    if (is.factor(value) || is.character(value)) max(length(unique(value)) - 1, 1) else NCOL(value)
  }, 0)
}

# The same for each of the `terms`, whose `variables` these are. In an interaction that lacks a main
# effect, a factor takes one column more.
count_term_widths <- function(terms, variables) {
  uses <- attr(terms, "factors")
  if (length(uses) == 0) return(0)
  widths <- count_widths(variables)
  full <- widths + vapply(variables, is_categorical, NA)
  used <- which(uses > 0, arr.ind = TRUE)
  round(exp(rowsum(log(ifelse(uses[used] == 2, full[used[, 1]], widths[used[, 1]])), used[, 2])))
}

# `copies` of x are held while it is built. An identifier among the `variables` gets its own
# message.
check_design_memory <- function(variables, widths, n, copies) {
  own <- count_widths(variables)
  widest <- which.max(own)
  remedy <- "Use fewer columns or rows"
  if (length(widest) > 0 && own[widest] > 100 && is_categorical(variables[[widest]])) {
    check_categories(variables[[widest]], names(variables)[widest])
    remedy <- paste0(
      "The factor \"", names(variables)[widest], "\" has ", counted(own[widest] + 1, "level"),
      ": give it in `absorb` or `strata`"
    )
  }
  check_fit_memory(n, sum(widths), in_memory_fit_bytes(n, sum(widths), copies), remedy)
}
