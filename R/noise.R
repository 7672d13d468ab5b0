# The kind of errors that a call asks for, and the degrees of freedom that follow from it.

# What the core needs to know of the errors: their kind as `errors`, the `clusters`, the `lags`, and
# any `textbook` estimator that is named.
noise_settings <- function(input, sigma, robust, lags) {
  clusters <- label_codes(input, "cluster")
  textbook <- named_estimator(robust, length(clusters), lags)
  kinds <- c(cluster = if (length(clusters) > 0) "clustered", lags = if (!is.null(lags)) "serial")
  if (is.null(kinds) && (isTRUE(robust) || !is.null(textbook))) kinds <- c(robust = "robust")
  if (!is.null(sigma)) kinds <- c(kinds, sigma = "classical")
  if (length(kinds) > 1) {
    abort(
      enumerate(paste0("`", names(kinds), "`")), " each choose a different covariance for the ",
      "errors. Use one of them, as in `", noise_examples[[names(kinds)[1]]], "`."
    )
  }
  if (!is.null(sigma)) check_number(sigma, "sigma")
  if (any(vapply(clusters, max, 0) == 1)) {
    abort(
      "`cluster` puts every row in one cluster, so their variation cannot be measured. Give ",
      "several, or use `robust = TRUE` for independent rows or `lags = \"auto\"` for a series."
    )
  }
  list(
    errors = c(kinds, "classical")[[1]], clusters = clusters, lags = given_lags(lags, input),
    textbook = textbook
  )
}

# `ways` is the number of variables that cluster the rows.
named_estimator <- function(robust, ways, lags) {
  if (is.null(robust) || isTRUE(robust) || isFALSE(robust)) return(NULL)
  if (!is.character(robust) || !isTRUE(robust %in% c("HC0", "HC1", "HC3", "CR2"))) {
    refuse("robust", "NULL, FALSE, TRUE, \"HC0\", \"HC1\", \"HC2\", \"HC3\" or \"CR2\"", robust)
  }
  rows <- c("independent rows", "one way of clusters", "two ways of clusters")[ways + 1]
  suited <- list(c("HC0", "HC1", "HC3"), c("HC0", "HC1", "CR2"), "HC1")[[ways + 1]]
  if (!is.null(lags)) {
    rows <- "a series"
    suited <- "HC1"
  }
  if (!robust %in% suited) {
    abort(
      "`robust` is \"", robust, "\", which is no estimator for ", rows, ". Leave it out, or give ",
      "one that is: ", quoted(suited), "."
    )
  }
  unname(robust)
}

noise_examples <- c(cluster = "cluster = ~ g", lags = "lags = \"auto\"", robust = "robust = TRUE")

given_lags <- function(lags, input) {
  if (is.null(lags) || identical(lags, "auto")) return(NULL)
  if (!is.numeric(lags)) refuse("lags", "a whole number or \"auto\"", lags)
  check_count(lags, "lags", min = 0, max = sum(input$used) - 1)
  as.double(lags)
}

least_clusters <- 10

announce_few_clusters <- function(counts) {
  count <- min(counts, Inf)
  if (count >= least_clusters) return()
  warn(
    "`cluster` has only ", count, " clusters. With fewer than ", least_clusters, ", intervals are ",
    "wide and their coverage is uncertain. Use finer clusters if those are independent too."
  )
}

# What a fit records of its errors, unless they are classical.
describe_errors <- function(settings, result) {
  if (is.null(result[["estimator"]])) return(NULL)
  list(
    estimator = result$estimator, clusters = unlist(lapply(settings$clusters, max)),
    lags = result$inference$covariance_root$dependence[["lags"]]
  )
}

has_column_df <- function(fit) !is.null(fit$inference[["column_df"]])

column_df <- function(fit, columns = seq_along(fit$coefficients)) {
  if (has_column_df(fit)) fit$inference$column_df[columns] else fit$df
}

df_range <- function(fit) {
  columns <- estimable_columns(fit)
  range(if (length(columns) > 0) column_df(fit, columns) else fit$df)
}

# The harmonic mean of the columns' degrees of freedom.
group_df <- function(fit, columns) {
  if (has_column_df(fit)) 1 / mean(1 / column_df(fit, columns)) else fit$df
}

# The |t| on `to` degrees of freedom that has the same p-value as `statistics` on `from`.
matched_t <- function(statistics, from, to) {
  if (identical(from, to)) return(abs(statistics))
  -stats::qt(stats::pt(-abs(statistics), from, log.p = TRUE), to, log.p = TRUE)
}

# W1 / `scale` has the F law on `count` and `df2` degrees of freedom.
wald_law <- function(fit, count, df) {
  is_estimated <- has_column_df(fit) || !is.null(fit[["errors"]]$lags)
  .Call(wrap__wald_laws, as.double(count), df, is_estimated)
}

most_restrictions <- function(fit) min(fit[["errors"]]$clusters, Inf) - 1

too_many_restrictions <- function(fit) {
  paste0(
    min(fit$errors$clusters), " clusters support a Wald test or region of at most ",
    counted(most_restrictions(fit), "restriction"), ". Use group_test(), which has no such limit."
  )
}

check_restrictions <- function(fit, count) {
  if (count > most_restrictions(fit)) abort(too_many_restrictions(fit))
}
