# The columns that each response of a scan is about: its window, and never the response itself.

# A list of positions, in the order of the `responses`.
window_columns <- function(windows, responses, layout) {
  if (is.null(windows)) return(NULL)
  if (!is.list(windows)) refuse("windows", "a list with the columns for each response", windows)
  if (!is.null(names(windows)) && !identical(names(windows), responses)) {
    windows <- windows_by_name(windows, responses)
  }
  if (length(windows) != length(responses)) {
    abort(
      "`windows` has ", counted(length(windows), "window"), ". Give one for each of the ",
      counted(length(responses), "response"), "."
    )
  }
  windows[lengths(windows) == 0] <- list(integer())
  lapply(find_groups(unname(windows), layout, "windows"), unique)
}

windows_by_name <- function(windows, responses) {
  absent <- setdiff(responses, names(windows))
  if (length(absent) > 0) {
    abort("`windows` has names, but none for ", quoted(absent), ". Give each response a window.")
  }
  repeated <- intersect(names(windows)[duplicated(names(windows))], responses)
  if (length(repeated) > 0) {
    abort(
      "`windows` has the repeated name ", quoted(repeated), ". Give the windows in the order of ",
      "the responses, or rename both with make.unique()."
    )
  }
  windows[responses]
}

# For each response, the columns of x that are that response. One with its name may be in other
# units.
own_columns <- function(input) {
  x <- main_part(input$x)
  y <- input$y + if (is_linear(input)) input$offset %||% 0 else 0
  none <- rep(list(integer()), ncol(y))
  if (!is.null(variants_of(x)) || family_of(input)$response == "survival") return(none)
  names <- input$layout$names[seq_len(ncol(x))]
  keys <- signif(survey_columns(list(x = x))$mean, 8)
  means <- signif(colMeans(y, na.rm = TRUE), 8)
  # Centred columns share their mean, so a row must agree as well.
  firsts <- as.vector(x[1, ])
  alike <- function(ours, theirs) {
    found <- split(seq_along(ours), factor(match(ours, theirs), seq_along(theirs)))
    unname(found[match(theirs, theirs)])
  }
  suspects <- Map(union, alike(names, colnames(y)), alike(keys + 1i * firsts, means + 1i * y[1, ]))
  Map(function(columns, k) {
    if (length(columns) == 0) return(integer())
    values <- filled_columns(list(x = x), columns)
    likeness <- suppressWarnings(stats::cor(values, y[, k], use = "pairwise.complete.obs"))
    columns[which(abs(likeness) > 1 - 1e-10)]
  }, suspects, seq_len(ncol(y)))
}

announce_own_columns <- function(own, names) {
  some <- names[lengths(own) > 0]
  if (length(some) == 0) return()
  inform(
    "Left ", counted(length(some), "response"), " (", quoted(some), ") out of ",
    if (length(some) == 1) "its own fit" else "their own fits", ", as a column of `x`."
  )
}

# A constant column keeps the others in their places, and is set aside.
without_columns <- function(x, columns) {
  if (length(columns) == 0) return(x)
  if (inherits(x, "moce_joined")) return(replace(x, "left", list(without_columns(x$left, columns))))
  x[, columns] <- 0
  x
}

# A job with rows of its own shares no work on the background. So it takes only its windows, the
# neighbours that fill their gaps, and ten columns for each row. Returns the job on those `columns`,
# with its `x`.
narrowed <- function(job, x) {
  main <- main_part(x)
  enough <- max(10 * sum(job$used), 2000)
  columns <- seq_len(ncol(x))
  if (!job$is_partial || is.null(job$windows) || ncol(main) < 2 * enough) {
    return(c(job, list(x = x, columns = columns)))
  }
  near <- outer(unlist(job$windows), c(-20, 0, 20), `+`)
  spaced <- round(seq(1, ncol(main), length.out = enough))
  roles <- job$settings[c("keep", "covariates")]
  inside <- sort(unique(c(near, spaced, unlist(roles))))
  inside <- as.integer(inside[inside >= 1 & inside <= ncol(main)])
  columns <- c(inside, ncol(main) + seq_len(ncol(x) - ncol(main)))
  part <- main[, inside, drop = FALSE]
  job$settings[names(roles)] <- lapply(roles, match, columns)
  job$windows <- lapply(job$windows, match, columns)
  if (ncol(x) > ncol(main)) part <- bind_columns(part, x$right)
  c(job, list(x = part, columns = columns))
}

# Calls a `routine` of the core on a job that was narrowed.
# The model of any random intercept `selects` columns, unless the tests are marginal.
run_job <- function(routine, job, source, more, control, selects = TRUE) {
  settings <- with_variance_ratio(job$settings, source, job$y, control, selects)
  settings <- c(settings, more, list(windows = job$windows))
  call_core(routine, new_workspace(source, settings, control), job$y, settings, control = control)
}
