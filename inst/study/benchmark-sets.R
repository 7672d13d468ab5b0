# The part of the benchmark that times effect sets and the mixed model. Needs common.R and
# genotypes.R.

# A fit remembers its last search, which would leave nothing to time.
fresh_sets <- function(fit) {
  assign("search", NULL, utils::getFromNamespace("process", "moce"))
  moce::effect_sets(fit)
}

sets_against_peers <- function() {
  if (!requireNamespace("susieR", quietly = TRUE)) stop("This study needs the susieR package.")
  example <- get(utils::data("N3finemapping", package = "susieR", envir = environment()))
  example <- list(x = example$X, y = example$Y[, 1])
  compare <- function(data, work, peer, ours, theirs, times = 1) {
    cached(paste("benchmark sets", data, peer), {
      ours <- seconds(function() quietly(ours()))
      theirs <- times * seconds(function() quietly(theirs()))
      data.frame(data, work, peer, ours, theirs, ratio = theirs / ours)
    })
  }
  beside_susie <- function(name, data = shared_data(name)) {
    compare(
      name, "a fit and its sets", "susie()", function() fresh_sets(moce::moce(data$x, data$y)),
      function() susieR::susie(data$x + 0, data$y)
    )
  }
  n <- nrow(example$x)
  ld <- stats::cor(example$x)
  r <- drop(stats::cor(example$x, example$y))
  z <- r * sqrt((n - 2) / (1 - r^2))
  from_summaries <- function() {
    shrinkage <- susieR::estimate_s_rss(z, ld, n)
    list(susieR::kriging_rss(z, ld, n, s = shrinkage), susieR::susie_rss(z, ld, n))
  }
  mice <- shared_data("mice")$x
  set.seed(1)
  traits <- 0.3 * mice[, sample.int(ncol(mice), 100)] + stats::rnorm(100 * nrow(mice))
  colnames(traits) <- 1:100
  rbind(
    beside_susie("riboflavin"), beside_susie("N3finemapping", example), beside_susie("mice"),
    compare(
      "N3finemapping", "summary_sets()", "susie_rss() and its two diagnostics",
      function() moce::summary_sets(z, ld, n), from_summaries
    ),
    # The loop is timed on four of the traits.
    compare(
      "mice", "a scan of 100 traits", "a loop of our fits",
      function() moce::moce_scan(mice, traits, sets = TRUE),
      function() for (k in 1:4) fresh_sets(moce::moce(mice, traits[, k])), 25
    )
  )
}

# A fit to a file includes its sets.
mixed_model_times <- function() {
  mice <- moce::read_plink(gemma_example("mouse_hs1940"))
  fit_of <- function() quietly(moce::moce(mice, mice$samples$phenotype))
  fit <- fit_of()
  tasks <- list(
    "variance_explained()" = function() moce::variance_explained(fit),
    "marginal_tests()" = function() moce::marginal_tests(fit),
    "marginal_tests(loco = FALSE)" = function() moce::marginal_tests(fit, loco = FALSE),
    "posterior predictions" = function() stats::predict(fit, coefficients = "posterior")
  )
  times <- vapply(tasks, seconds, 0)
  fits <- times / seconds(fit_of, 8)
  data.frame(data = "mouse_hs1940", work = names(tasks), seconds = times, fits, row.names = NULL)
}
