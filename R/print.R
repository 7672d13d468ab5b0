# The printed form of fits and summaries.

say <- function(...) writeLines(strwrap(paste0(...), getOption("width"), exdent = 2))

# Keeps both ends of a long name, since either may be what tells it from the others.
shorten <- function(names, most) {
  size <- nchar(names, allowNA = TRUE)
  long <- which(size > most)
  half <- (most - 2) %/% 2
  ends <- substring(names[long], size[long] - half + 1)
  replace(names, long, paste0(substr(names[long], 1, half), "..", ends))
}

print_call <- function(call) {
  call <- deparse(call, width.cutoff = 70, nlines = 3)
  if (length(call) > 2) call <- c(call[1], paste(call[2], "..."))
  cat("\nCall:\n", paste0(call, "\n"), "\n", sep = "")
}

print_model <- function(facts) {
  print_call(facts$call)
  say(
    "Method \"", facts$method, "\"", if (!facts$calibrated) " (uncalibrated)", " on ",
    counted(facts$nobs, "row"), " and ",
    counted(facts$kind$count %||% facts$columns, facts$kind$noun),
    if (is_number(facts$seed)) paste(", with seed", facts$seed), facts$kind$estimator
  )
  if (!is_linear(facts)) {
    say(
      "Family \"", facts$family, "\"",
      sprintf(" %s", facts$outcome),
      ": each coefficient is a log ", tolower(family_of(facts)$ratio)
    )
  }
  if (!is.null(facts[["strata"]])) {
    say(if (is_matched(facts)) "Matched sets: " else "Strata: ", big_number(facts$strata))
  }
  if (length(facts$absorbed) > 0) {
    levels <- vapply(facts$absorbed, counted, "", "level")
    say("Absorbed effects: ", toString(paste0(names(facts$absorbed), " (", levels, ")")))
  }
  if (length(facts$covariate_names) > 0) say("Adjusted for ", enumerate(facts$covariate_names))
  for (line in c(facts[["random"]], facts$kind$lines)) say(line)
  say(facts$errors)
}

print_sets <- function(facts, rows) {
  failure <- facts[["search_failure"]]
  if (!is.null(failure)) writeLines(c("", strwrap(paste("No search for effect sets.", failure))))
  if (is.null(facts[["sets"]])) return()
  cat("\n")
  if (nrow(facts$sets) > 0) return(print_findings(facts$sets, "effect set", rows = rows))
  p_value <- sub("= <", "<", paste("=", format.pval(facts$whole, 2, eps = 1e-4)), fixed = TRUE)
  if (isTRUE(facts$whole <= 0.05)) {
    say("No effect set, but the columns matter as a whole (p ", p_value, "): try hierarchy_test().")
  } else {
    say("No effect set, nor any effect as a whole (p ", p_value, "): try `keep` or group_test().")
  }
}

# The title of the rows that are not kept.
rows_title <- function(is_cut, facts) {
  if (is_cut && facts$is_wide_family) return("Selected or significant coefficients")
  if (length(facts$kept) > 0) {
    return(if (is_cut) "Strongest other coefficients" else "Other coefficients")
  }
  if (is_cut) "Strongest coefficients" else "Coefficients"
}

# Some rows of a summary's table. A further column of p-values may follow its own.
print_block <- function(x, title, table, digits, ...) {
  if (nrow(table) == 0) return()
  cat("\n")
  say(title, " (p-value adjustment: ", x$adjust, "):")
  rownames(table) <- shorten(rownames(table), max(12, getOption("width") - 11 * ncol(table) - 1))
  print_coefficients(table, digits, ...)
  if (any(abs(table[, 3]) > 1.005 * abs(table[, 1] / table[, 2]), na.rm = TRUE)) {
    say(
      "A statistic above Estimate / Std. Error is a score test's. That keeps its power as an ",
      "effect grows, while the standard error swells: trust the sign, and not the size."
    )
  }
}

print_kept <- function(x, digits, ...) {
  table <- x$coefficients[x$kept, , drop = FALSE]
  has_others <- length(x$kept) < x$columns - length(x$covariates)
  if (has_others) table <- cbind(table, `Among kept` = x[["among_kept"]])
  print_block(x, "Kept coefficients", table, digits, ...)
  if (length(x$kept) > 0 && !is.null(x$joined)) {
    say(big_number(x$joined), " of their predictors joined the model.")
  }
}

#' @rdname summary.moce
#' @export
print.summary.moce <- function(x, rows = 10, digits = max(3, getOption("digits") - 3), ...) {
  if (!identical(rows, Inf)) check_count(rows, "rows")
  print_model(x)
  print_kept(x, digits, ...)
  print_sets(x, rows)
  print_tests(x[["tests"]], rows, digits)
  shown <- shown_rows(x$strengths %||% abs(x$coefficients[, 3]), rows, x)
  hidden <- x$columns - length(x$covariates) - length(shown)
  others <- x$coefficients[setdiff(shown, x$kept), , drop = FALSE]
  print_block(x, rows_title(hidden > 0, x), others, digits, ...)
  if (hidden > 0) {
    rest <- paste("... and", counted(hidden, "more row"))
    if (length(shown) == 0) rest <- "No coefficient is selected or significant"
    say(rest, "; coef(summary(fit)) has them all.")
  }

  if (any(x[["sets"]]$lead %in% rownames(x$coefficients)[shown])) {
    say("A lead's estimate stands for its set; its coefficient allows for all columns.")
  }
  if (hidden == 0 || nrow(others) == 0) cat("\n")
  if (!is.null(x[["intercepts"]])) {
    say("Intercepts: ", toString(paste(names(x$intercepts), signif(x$intercepts, digits))))
  }
  print_noise(x, digits)
  if (length(x$na.action) > 0) cat("  (", stats::naprint(x$na.action), ")\n", sep = "")
  print_aliases(x$aliased, shown)
  invisible(x)
}

# The `tests` of whole columns, where each has several coefficients.
print_tests <- function(tests, rows, digits) {
  if (is.null(tests)) return()
  shown <- which(!is.na(tests[, 1]))
  is_cut <- length(shown) > rows
  if (is_cut) shown <- utils::head(order(tests[, 1]), rows)
  cat("\n")
  title <- if (is_cut) "Strongest columns" else "Columns"
  say(title, ", each in all classes (p-value adjustment: ", attr(tests, "adjust"), "):")
  table <- tests[shown, , drop = FALSE]
  table[] <- vapply(table, format.pval, "", max(1, digits - 1))
  print(table, quote = FALSE, right = TRUE)
}

print_noise <- function(x, digits) {
  size <- if (!is_linear(x)) {
    paste0(
      "Deviance: ", format(x$deviance, digits = digits), "; dispersion: ",
      format(x$sigma^2, digits = digits)
    )
  } else {
    label <- if (x$sigma_given) "Given error standard deviation:" else "Residual standard error:"
    paste(label, format(x$sigma, digits = digits))
  }
  if (!x$robust && is.null(x[["random"]])) return(say(size, " ", describe_law(x$df)))
  say(size, if (is_linear(x)) paste0(" ", describe_law(x$divisor)))
  say("Tests ", describe_law(x$df_range))
}

describe_law <- function(df) {
  if (!all(is.finite(df))) return("(normal reference)")
  paste("on", paste(unique(round(df, 1)), collapse = " to "), "degrees of freedom")
}

print_coefficients <- function(table, digits, ...) {
  # printCoefmat() formats only the last column as p-values, and stars it.
  earlier <- 4:(ncol(table) - 1)
  table[, earlier] <- signif(table[, earlier], max(1, digits - 1))
  # Rounding may not lift a p-value above its adjusted ones.
  table[, -(1:4)] <- pmax(table[, -(1:4)], table[, 4])
  stats::printCoefmat(
    table,
    digits = digits, cs.ind = 1:2, tst.ind = 3, P.values = TRUE, has.Pvalue = TRUE,
    signif.legend = FALSE, na.print = "NA", ...
  )
}

print_aliases <- function(aliased, shown) {
  if (nrow(aliased) == 0) return()
  counts <- table(factor(aliased$reason, names(alias_reasons)))
  say(
    "Set aside: ", toString(paste(big_number(counts), names(counts))[counts > 0]),
    "; see fit$aliased."
  )
  repeated <- aliased[aliased$reason == "repeated", ]
  if (nrow(repeated) == 0) return()
  # The repeated columns that bear on the printed rows come first.
  repeated <- repeated[order(match(repeated$stand_in_position, shown)), ]
  twins <- split(
    repeated$column, factor(repeated$stand_in_position, unique(repeated$stand_in_position))
  )
  stand_ins <- repeated$stand_in[!duplicated(repeated$stand_in_position)]
  for (k in seq_len(min(2, length(twins)))) {
    both <- if (length(twins[[k]]) == 1) "both "
    say(stand_ins[k], " stands for ", both, enumerate(c("itself", twins[[k]]), 3), ".")
  }
}
