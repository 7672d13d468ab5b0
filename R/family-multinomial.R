# Unordered classes, fitted as matched sets: a sample is a set with a row for each class, and a
# predictor has a column for each class but the first. by-predictor.R undoes that for the user.
#
# A wide fit selects, tests and predicts in the *symmetric* coding, where the first class has its
# columns too. So none of those depends on which class is first.

multinomial_family <- function() {
  new_family(
    "multinomial", "several classes", exp,
    ratio = "Odds ratio", peer = "multinom", is_partial = TRUE, takes_lags = FALSE,
    has_frequency_weights = TRUE, check = check_unordered,
    read = function(...) several_classes(...),
    describe = function(parts) {
      paste0("for ", quoted(parts$classes[-1]), " against \"", parts$classes[1], "\"")
    },
    fit = multinomial_fit
  )
}

check_unordered <- function(y, input, what) {
  if (is.null(input[["classes"]])) {
    abort("A scan has no family \"multinomial\". Call moce() for each response.")
  }
  if (!is.null(input$offset)) {
    abort("The family \"multinomial\" takes no `offset`. Give that variable in `covariates`.")
  }
  counts <- pmax(input$weights %||% 1, input$used)
  small <- input$classes[rowsum((counts + 0 * y)[input$used], y[input$used]) < least_class]
  if (length(small) > 0) {
    abort(
      what, " has fewer than ", least_class, " rows of the class ", quoted(small), ", too few for ",
      "coefficients of its own. Merge it with another, or drop those rows."
    )
  }
}

# Some column nearly always separates a smaller class from the rest.
least_class <- 3

multinomial_fit <- function(input, settings, call) {
  source <- new_source(input$x, input$used, input$impute, settings$control)
  source$centres <- weighted_centres(source, input$weights, settings$control)
  long <- long_input(input, source, is_symmetric = FALSE)
  by_row <- long_settings(settings, long)
  run <- function(lasso) run_core(wrap__fit, long, coded_settings(by_row, long, lasso), call)
  # Only a fit with two rows for each column can be by maximum likelihood.
  found <- if (2 * ncol(input$x) <= sum(input$used)) keeping_failure(run(NULL))
  if (is.null(found$result)) {
    lasso <- run_symmetric(wrap__lasso_alone, input, source, by_row, call)$result
    found <- run(c(as_contrasts(lasso, input$classes), lasso[c("lambda", "separating")]))
    separating <- unique(predictor_of(lasso$separating, long$x$count))
    found$result$likelihood$separating <- sibling_columns(separating, long$x$count - 1)
  }
  fit <- without_intercepts(new_full_fit(found), input)
  separating <- found$result$likelihood$separating
  found$result$likelihood$separating <- separating[separating <= length(fit$coefficients)]
  fit$likelihood$samples <- found$settings$samples
  fit$predictors <- predictor_fields(fit, input, settings)
  fit$settings <- found$settings[names(found$settings) != "given_lasso"]
  found$input <- input
  found$source <- source
  announce_fit(replace(fit, "aliased", list(fit$predictors$aliased)), found)
  with_subclass(fit, "moce_multinomial")
}

run_symmetric <- function(routine, input, source, settings, call) {
  long <- long_input(input, source, is_symmetric = TRUE)
  run_core(routine, long, coded_settings(replace(settings, "may_cluster", FALSE), long), call)
}

# The whole fit in the symmetric coding, which only tests of groups and plots of the path need.
symmetric_fit <- function(fit) {
  view <- by_predictor(fit)
  twin <- remembered(fit, "symmetric", {
    input <- c(view[c("layout", "weights", "rows", "family")], list(
      x = view$source$x, y = view$likelihood$y, used = used_rows(view$source),
      classes = fit$likelihood$classes
    ))
    twin <- new_full_fit(run_symmetric(wrap__fit, input, view$source, fit$settings, fit$call))
    # A saved fit would otherwise hold x twice.
    twin$source$x <- NULL
    twin
  })
  twin$source$x <- crossed(view$source, fit$likelihood$classes, TRUE)
  twin
}

# The fit, as far as a search reads it, with the predictors of `source` in the symmetric coding.
for_search <- function(fit, source = by_predictor(fit)$source,
                       covariates = fit$predictors$covariates) {
  x <- fit$source$x <- crossed(source, fit$likelihood$classes, TRUE)
  fit$covariates <- sibling_columns(c(covariates, ncol(x) / x$count), x$count)
  fit$kept <- integer()
  structure(fit, class = setdiff(class(fit), "moce_multinomial"))
}

# A column's mean would otherwise count towards its scale, and so its penalty.
weighted_centres <- function(source, weights, control) {
  if (is.null(weights)) return(survey_columns(source, control)$mean)
  columns <- seq_len(ncol(source$x))
  shares <- weights[weights > 0] / sum(weights)
  unlist(lapply(split(columns, columns %/% 1000), function(some) {
    crossprod(filled_columns(source, some, control), shares)
  }), use.names = FALSE)
}

# The predictors of a `source` with `centres`, crossed with the `classes`. A sample's rows follow
# the classes' sorted names, whichever is first.
crossed <- function(source, classes, is_symmetric) {
  places <- class_places(classes)
  structure(
    list(
      source = on_all_rows(source), centres = source$centres, count = length(classes),
      classes = if (is_symmetric) seq_along(classes) else places[-1]
    ),
    class = "moce_crossed"
  )
}

class_places <- function(classes) order(order(classes, method = "radix"))

#' @export
dim.moce_crossed <- function(x) (dim(x$source$x) + 0:1) * c(x$count, length(x$classes))

#' @export
stored_values.moce_crossed <- function(x) { # nolint: object_name_linter. As in storage.R.
  stored_values(main_part(x$source$x))
}

# The columns of these `predictors`, which have `count` each, and the reverse.
sibling_columns <- function(predictors, count) {
  as.integer(rep((predictors - 1) * count, each = count) + seq_len(count))
}

predictor_of <- function(columns, count) as.integer((columns - 1) %/% count + 1)

long_input <- function(input, source, is_symmetric) {
  x <- crossed(source, input$classes, is_symmetric)
  each <- function(values) rep(values, each = x$count)
  places <- class_places(input$classes)
  y <- as.double(each(input$y + 1) == order(places))
  weights <- each(input$weights %||% rep(1, length(input$y)))
  shares <- rowSums(matrix(weights * y, x$count)) / sum(weights * y)
  labels <- c(term_labels(input), "(Intercept)")
  owners <- c(input$layout$term_of_column %||% seq_len(ncol(input$x)), length(labels))
  owners <- rep(owners, each = length(x$classes))
  classes <- input$classes[match(x$classes, places)]
  names <- paste0(classes, ":", rep(c(input$layout$names, "(Intercept)"), each = length(classes)))
  changes <- list(
    x = x, y = stats::setNames(y, each(names(input$y))), used = each(input$used), impute = FALSE,
    weights = weights * shares * x$count, offset = rep(log(shares), length(input$y)),
    row_names = each(input$row_names %||% input$rows), rebuild = NULL,
    layout = list(names = names, terms = labels, term_of_column = owners)
  )
  replace(input, names(changes), changes)
}

long_settings <- function(settings, long) {
  samples <- rep(seq_len(sum(long$used) / long$x$count), each = long$x$count)
  # A sample's rows are one observation, and so one cluster of a sandwich.
  is_robust <- settings$errors == "robust"
  changes <- list(
    strata = samples, samples = samples, offset = long$offset[long$used],
    weights = long$weights[long$used], impute = FALSE, levels = list(),
    errors = if (is_robust) "clustered" else settings$errors,
    clusters = if (is_robust) list(samples) else lapply(settings$clusters, `[`, samples),
    roles = settings[c("keep", "covariates")], contrasts = long$x$count - 1
  )
  replace(settings, names(changes), changes)
}

# Those `settings`, with what depends on the coding of the columns.
coded_settings <- function(settings, long, lasso = NULL) {
  x <- long$x
  width <- length(x$classes)
  rows <- sum(long$used)
  changes <- list(
    keep = sibling_columns(settings$roles$keep, width),
    covariates = sibling_columns(c(settings$roles$covariates, ncol(x) / width), width),
    is_on_demand = is_on_demand(long, "soft"), is_symmetric = width == x$count, given_lasso = lasso
  )
  if (!changes$is_on_demand) {
    check_fit_memory(rows, ncol(x), in_memory_fit_bytes(rows, ncol(x), FALSE))
  }
  replace(settings, names(changes), changes)
}

# A `predictor` in the symmetric coding, as contrasts with the first of the `classes`.
as_contrasts <- function(predictor, classes) {
  places <- class_places(classes)
  count <- length(places)
  owners <- sort(unique(predictor_of(predictor$columns, count)))
  beta <- predictor$beta[match(sibling_columns(owners, count), predictor$columns)]
  beta <- matrix(replace(beta, is.na(beta), 0), count)[places, , drop = FALSE]
  beta <- as.vector(beta[-1, ] - rep(beta[1, ], each = count - 1))
  list(columns = sibling_columns(owners, count - 1), beta = beta, centres = 0 * beta, mean = 0)
}

# The intercepts are the last columns. Only the core's record and the `predictor` keep them.
without_intercepts <- function(fit, input) {
  columns <- seq_len(ncol(input$x) * (length(input$classes) - 1))
  by_column <- intersect(c("coefficients", "standard_errors", "score_ratios", "lasso"), names(fit))
  fit[by_column] <- lapply(fit[by_column], `[`, columns)
  chosen <- c("covariates", "selected", "expanded")
  fit[chosen] <- lapply(fit[chosen], intersect, columns)
  fit$layout <- list(
    names = fit$layout$names[columns], terms = term_labels(input),
    term_of_column = fit$layout$term_of_column[columns]
  )
  fit$nobs <- sum(input$used)
  fit
}

# nolint start: object_name_linter, object_length_linter. lintr cannot see the generics.

#' @export
posterior_predictor.moce_multinomial <- function(fit) {
  if (is_unpenalized(fit)) return(NextMethod())
  predictor <- as_contrasts(posterior_predictor(for_search(fit)), fit$likelihood$classes)
  c(predictor, list(needed = fit$selected))
}

#' @export
class_links.moce_multinomial <- function(fit, newdata, offset, absorb, covariates, random, ...) {
  if (!is.null(offset)) abort("The family \"multinomial\" takes no `offset`. Drop it.")
  places <- class_places(fit$likelihood$classes)
  link <- fit$link
  names <- names(fit$predictors$classes)
  if (!is.null(newdata)) {
    view <- by_predictor(fit)
    design <- new_design_with_covariates(view, newdata, covariates)
    report_new_values(view, design$x)
    names <- design$row_names
    source <- replace(view$source, "x", list(design$x))
    rows <- list(x = crossed(source, fit$likelihood$classes, FALSE))
    offset <- rep(fit$likelihood$offset[seq_along(places)], nrow(design$x))
    link <- linear_prediction(fit$predictor, rows) + offset
  }
  link <- t(matrix(link, length(places)))[, places, drop = FALSE]
  dimnames(link) <- list(names, fit$likelihood$classes)
  link[, -1, drop = FALSE] - link[, 1]
}

#' @export
class_chances.moce_multinomial <- function(fit, link) {
  link <- cbind(numeric(nrow(link)), link)
  odds <- exp(link - apply(link, 1, max))
  odds / rowSums(odds)
}

#' @export
class_intercepts.moce_multinomial <- function(fit) {
  x <- fit$source$x
  beta <- replace(numeric(ncol(x)), fit$predictor$columns, fit$predictor$beta)
  offsets <- fit$likelihood$offset[class_places(fit$likelihood$classes)]
  intercepts <- matrix(beta, x$count - 1) %*% c(-x$centres, 1) + offsets[-1] - offsets[1]
  stats::setNames(drop(intercepts), fit$likelihood$classes[-1])
}

# nolint end
