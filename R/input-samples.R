# Lining up the samples of genotypes with whatever else has a value for each.

# The arguments that may have a value for each row.
row_arguments <- c("y", "covariates", "weights", "offset", "cluster", "absorb", "strata")

# Those `arguments` and `x`. Genotypes keep the samples that have a response and every covariate.
on_known_samples <- function(x, arguments) {
  if (is.null(samples_of(x))) return(c(arguments, list(x = x)))
  by_sample <- Filter(Negate(is.null), arguments)
  if (!is_table(by_sample$covariates)) by_sample$covariates <- NULL
  if (!is.null(response_strata(by_sample$y))) {
    abort("With genotypes, give the strata as `strata`, and the response as a plain `Surv`.")
  }
  by_sample <- Map(sample_values, by_sample, names(by_sample), list(x$samples))
  places <- Map(sample_places, by_sample, names(by_sample), list(rownames(x)))
  check_one_order(places, by_sample, rownames(x))
  count_missing <- function(arg) rowSums(as.matrix(is.na(by_sample[[arg]])))[places[[arg]]]
  responses <- NCOL(is.na(by_sample$y))
  is_known <- Reduce(`&`, lapply(places, Negate(is.na))) & count_missing("y") < responses
  if (!is.null(places$covariates)) is_known <- is_known & count_missing("covariates") == 0
  rows <- which(is_known)
  check_enough_rows(length(rows))
  if (!all(is_known)) {
    inform(
      "Left out ", big_number(sum(!is_known)), " of ", counted(nrow(x), "sample"), ", for lack of ",
      "a value in ", sub(" and ", " or ", enumerate(paste0("`", names(places), "`"), Inf)), ": ",
      quoted(rownames(x)[!is_known], 3), "."
    )
  }
  arguments[names(places)] <- Map(function(value, at) take_rows(value, at[rows]), by_sample, places)
  c(arguments, list(x = if (all(is_known)) x else x[rows, ]))
}

# A vector or a table. A formula of labels may name columns of the .fam.
sample_values <- function(value, arg, samples) {
  if (inherits(value, "formula")) value <- label_variables(value, arg, samples)
  value <- plain_table(value, arg)
  if (is.data.frame(value)) return(plain_data(value))
  if (!is.list(value) || is.object(value)) return(plain_values(value))
  if (length(unique(lengths(value))) != 1) refuse(arg, "a list of equal lengths", value)
  names <- unique(Filter(Negate(is.null), lapply(value, names)))
  if (length(names) > 1) abort("The vectors in `", arg, "` differ in their names. Align them.")
  table <- list2DF(stats::setNames(value, complete_names(names(value), length(value), arg)))
  if (length(names) == 1) structure(table, row.names = names[[1]]) else table
}

# Where each of the `samples` is in `value`, or NA.
sample_places <- function(value, arg, samples) {
  names <- sample_labels(value, samples)
  if (is.null(names)) {
    if (NROW(value) == length(samples)) return(seq_along(samples))
    abort(
      "`", arg, "` has ", counted(NROW(value), "row"), ", but the genotypes have ",
      counted(length(samples), "sample"), ". Give one for each, or name them by rownames(x)."
    )
  }
  if (identical(names, samples)) return(seq_along(samples))
  twice <- intersect(names[duplicated(names)], samples)
  if (length(twice) > 0) abort("`", arg, "` names ", quoted(twice), " twice. Give each once.")
  if (!any(names %in% samples)) {
    abort(
      "`", arg, "` has names such as ", quoted(names[1]), ", but the samples are named like ",
      quoted(samples[1]), ". Name it by rownames(x), or use unname() if it is in their order."
    )
  }
  match(samples, names)
}

# The row numbers that a data frame or its residuals carry are no names, even of numbered samples.
sample_labels <- function(value, samples) {
  names <- row_names_of(value)
  is_numbered <- is.data.frame(value) && is.integer(attr(value, "row.names"))
  is_in_order <- identical(names, as.character(seq_along(samples)))
  if ((is_numbered || is_in_order) && !any(names %in% samples)) NULL else names
}

# Beside a value in an order of its own, one without names could be in either order.
check_one_order <- function(places, values, samples) {
  is_moved <- !vapply(places, identical, NA, seq_along(samples))
  is_named <- !vapply(values, function(value) is.null(sample_labels(value, samples)), NA)
  if (any(is_moved) && !all(is_named)) {
    abort(
      "`", names(which(is_moved))[1], "` is matched to the samples by name, but `",
      names(which(!is_named))[1], "` has no names, so its order is in doubt. Name it too."
    )
  }
}

take_rows <- function(value, rows) {
  if (is_table(value)) value[rows, , drop = FALSE] else value[rows]
}
