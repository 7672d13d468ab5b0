#' Find the smallest sets of columns that hold an effect
#'
#' Where a column cannot be told from its proxies, it is not significant alone, though one of
#' them clearly matters. For each strong column, the *lead*, this finds the fewest proxies
#' that must go with it. With probability `1 - alpha`, every set holds an effect.
#'
#' The other columns are ranked by how well each would fit in the lead's place. They join its set
#' in that order, up to 100 in all, until the lead is significant given the columns outside the set.
#' Its p-value is multiplied by the number of columns, and by a price that grows with the set's
#' size. A set of one is a finding after Bonferroni's adjustment, and every such finding is a set.
#'
#' No two sets overlap. Where two would, the smaller stands, and the other is grown again without
#' its columns, or dropped if it has lost its lead. Covariates are in no set, and a column that
#' repeats another is listed after that one.
#'
#' An effect that is spread too thinly to have a lead gives no set. [hierarchy_test()] can find it.
#'
#' @param fit A fit from [moce()], by the default method or by least squares.
#' @param alpha The family-wise error rate.
#' @param x The result of `effect_sets()`.
#' @param digits The number of significant digits to print.
#' @param ... For `plot()`, arguments of [plot.default()].
#' @return A data frame of class `moce_sets` with a row for each set, from the smallest p-value
#'   up: its `size`, its `adj.p.value`, the name of its `lead`, and the names of its `columns` in a
#'   list, the likeliest first. For genotypes, the lead's `chromosome`, `position` and counted
#'   `allele` follow it. `tidy()` gives a plain data frame, which also has the names as ranges in
#'   `term`, and which [write.csv()] can save. `plot()` shows where each set lies, and its size.
#' @examples
#' set.seed(1)
#' data <- moce_simulate(100, 300, alpha = 0.95)
#' sets <- effect_sets(moce(data$x, data$y))
#' sets
#' which(data$beta != 0)
#' plot(sets)
#' @order 1
#' @export
effect_sets <- function(fit, alpha = 0.05) {
  fit <- current_fit(fit)
  check_level(alpha, "alpha")
  check_has_sets(fit)
  sets <- sets_at(fit, alpha)
  positions <- with_repeats(sets$columns, fit)
  leads <- leads_of(positions)
  details <- c(list(lead = fit$layout$names[leads]), fit_variants(fit, leads))
  new_findings(positions, sets$p_values, fit, alpha, "moce_sets", details)
}

has_sets <- function(fit) !is.null(fit[["sets"]]) || fit$least_squares && !is.null(fit[["source"]])

check_has_sets <- function(fit) {
  if (has_sets(fit)) return()
  if (fit$method == "soft" || fit$least_squares) {
    abort("This fit is from an earlier moce, and lacks what effect sets need. Refit it.")
  }
  abort(
    "Method \"", fit$method, "\" gives no effect sets. Refit with `method = \"soft\"`, or use ",
    "hierarchy_test()."
  )
}

# What a wide soft fit prints first: its sets, or else the p-value of all its columns together.
with_sets <- function(fit) {
  if (is.null(soft_parts(fit))) return(fit)
  fit$sets <- find_sets(fit, 0.05)
  if (length(fit$sets$columns) == 0) {
    fit$sets$whole <- group_tests(fit, list(searched_columns(fit)))$combined
  }
  fit
}

sets_at <- function(fit, alpha) {
  is_usual <- isTRUE(all.equal(alpha, 0.05))
  if (is_usual && !is.null(fit[["sets"]])) fit$sets else find_sets(fit, alpha)
}

# The `columns` of each set, with its lead first, and their adjusted `p_values`.
find_sets <- function(fit, alpha) {
  statistics <- abs(unname(column_statistics(fit)))
  statistics[fit$covariates] <- NA
  count <- sum(!is.na(statistics))
  price <- size_price(fit)
  adjusted <- function(statistics, leads, sizes) {
    t_p_value(statistics, column_df(fit, leads)) * count * price(sizes)
  }
  alone <- which(statistics > t_critical(Inf, 1 - alpha / max(count, 1)))
  alone <- alone[adjusted(statistics[alone], alone, 1) <= alpha]
  sets <- list(columns = as.list(alone), statistics = statistics[alone])
  lists <- proxy_lists(fit)
  # A set that meets a smaller one is grown again, without that one's columns.
  repeat {
    taken <- unlist(sets$columns)
    lists <- lapply(Filter(function(columns) !columns[1] %in% taken, lists), setdiff, taken)
    if (length(lists) == 0) break
    grown <- grow_sets(fit, lists, alpha / count / price(seq_len(max(lengths(lists)))))
    is_clear <- clear_sets(grown)
    sets <- Map(c, sets, lapply(grown, `[`, is_clear))
    lists <- lists[lengths(grown$columns) > 0 & !is_clear]
  }
  p_values <- adjusted(sets$statistics, leads_of(sets$columns), lengths(sets$columns))
  ranks <- order(p_values)
  list(columns = sets$columns[ranks], p_values = p_values[ranks])
}

leads_of <- function(lists) vapply(lists, `[`, 0L, 1)

# A large set has had many tries. And where the lasso selected many columns for its rows, a lead may
# stand for several missed effects, which are unlike its proxies. So may one that the lasso chose by
# taking rows as independent and alike. A Cox fit's single tests have no error to spare for further
# tries. All these terms were set by simulation.
size_price <- function(fit) {
  selected <- if (!fit$least_squares) setdiff(fit$selected, c(fit$kept, fit$covariates))
  load <- length(selected) * log(sum(group_columns(fit))) / (fit$nobs - length(fit$covariates))
  least_power <- if (!fit$least_squares && (fit$robust || family_of(fit)$is_partial)) 0.75 else 0
  function(sizes) pmax((sizes / 20)^2, sizes^max(load^2, least_power))
}

proxy_lists <- function(fit) {
  if (!fit$least_squares) return(soft_parts(fit)$proxies)
  columns <- estimable_columns(fit)
  parts <- list(
    columns = columns, estimates = fit$inference$estimates[columns], model = fit$selected,
    covariates = fit$covariates
  )
  call_core(core_proxies, weighted_source(fit), parts, control = fit$control)
}

# The first `columns` of each list with which its lead passes, if any, and its t there. `levels` has
# one for each size.
grow_sets <- function(fit, lists, levels) {
  df <- rep_len(column_df(fit, leads_of(lists)), length(lists))
  limits <- lapply(unique(df), stats::qt, p = levels / 2, lower.tail = FALSE)[match(df, unique(df))]
  found <- infer(core_effect_sets, fit, lists, limits)
  list(columns = Map(utils::head, lists, found$size), statistics = found$statistic)
}

# Which sets share no column with a smaller one, or with a stronger one of their own size.
clear_sets <- function(sets) {
  is_clear <- logical(length(sets$columns))
  for (k in order(lengths(sets$columns), -abs(sets$statistics))) {
    columns <- sets$columns[[k]]
    is_clear[k] <- length(columns) > 0 && !any(columns %in% unlist(sets$columns[is_clear]))
  }
  is_clear
}
