# The part of the benchmark that times effect sets and the mixed model. Needs common.R and
# genotypes.R.

# A fit remembers its searches, which would leave nothing to time.
fresh_sets <- function(fit) {
  fit$searches <- new.env()
  moce::effect_sets(fit)
}

# 5,000 rows of linked markers with three effects, as their z statistics and correlations.
simulated_locus <- function(variants) {
  set.seed(1)
  x <- linked_genotypes(5000, variants)
  y <- drop(scale(x[, round(variants * c(0.2, 0.5, 0.8))]) %*% rep(0.1, 3)) + stats::rnorm(5000)
  r <- drop(stats::cor(x, y))
  list(z = r * sqrt(4998 / (1 - r^2)), ld = crossprod(scale(x)) / 4999, n = 5000)
}

# Effects with a t of about 8, among 1,000 x 2,000 independent columns.
many_effects_fit <- function(effects) {
  set.seed(1)
  x <- matrix(stats::rnorm(1000 * 2000), 1000)
  moce::moce(x, rowSums(x[, seq_len(effects)]) / 4 + stats::rnorm(1000))
}

sets_by_effects <- function() {
  time_of <- function(effects) {
    fit <- many_effects_fit(effects)
    seconds(function() fresh_sets(fit))
  }
  data.frame(effects = c(10, 100), seconds = c(time_of(10), time_of(100)))
}

sets_against_peers <- function() {
  if (!requireNamespace("susieR", quietly = TRUE)) stop("This study needs the susieR package.")
  example <- get(utils::data("N3finemapping", package = "susieR", envir = environment()))
  example <- list(x = example$X, y = example$Y[, 1])
  compare <- function(data, work, peer, ours, theirs, times = 1) {
    cached(paste("benchmark sets", data, peer), {
      time_of <- function(call) seconds(function() quietly(call()), 1)
      # Quick work takes turns, and slow work is timed once.
      both <- c(time_of(ours), time_of(theirs))
      if (sum(both) < 3) both <- in_turns(time_of, list(ours, theirs))
      theirs <- times * both[2]
      data.frame(data, work, peer, ours = both[1], theirs, ratio = theirs / both[1])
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
  locus <- simulated_locus(2000)
  set.seed(1)
  beside_glmnet <- function(name, data) {
    compare(
      name, "the summary of a fit", "cv.glmnet()", function() summary(moce::moce(data$x, data$y)),
      function() glmnet::cv.glmnet(data$x, data$y)
    )
  }
  rbind(
    beside_glmnet("200 x 600", moce::moce_simulate(200, 600)),
    beside_glmnet("gasoline", list(x = unclass(pls::gasoline$NIR), y = pls::gasoline$octane)),
    beside_glmnet("riboflavin", shared_data("riboflavin")),
    compare(
      "2,000 variants", "summary_sets()", "susie_rss()",
      function() do.call(moce::summary_sets, locus),
      function() susieR::susie_rss(locus$z, locus$ld, locus$n)
    ),
    beside_susie("riboflavin"), beside_susie("N3finemapping", example), beside_susie("mice"),
    compare(
      "N3finemapping", "summary_sets()", "susie_rss()",
      function() moce::summary_sets(z, ld, n), function() susieR::susie_rss(z, ld, n)
    ),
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
    "marginal_tests(loco = FALSE)" = function() moce::marginal_tests(fit, loco = FALSE)
  )
  times <- vapply(tasks, seconds, 0)
  fits <- times / seconds(fit_of, 8)
  data.frame(data = "mouse_hs1940", work = names(tasks), seconds = times, fits, row.names = NULL)
}
