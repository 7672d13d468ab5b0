# Loci that nobody chose, as summary statistics. Needs common.R, set-cells.R and random-cells.R.
#
# A locus's population is a table of genotypes. A study and a panel each draw its rows with
# replacement, so a study of any size is a count for each row.

# The effects have statistics between 5 and `z`, and explain at most half of the variance.
locus_scenario <- function(number) {
  set.seed(number)
  source <- one_of(c("mosaic", "chain", "N3finemapping", "mice"))
  variants <- round(log_uniform(50, if (source == "N3finemapping") 900 else 2000))
  effects <- if (stats::runif(1) < 0.1) 0 else round(log_uniform(0.7, 12.4))
  z <- round(log_uniform(7, 80))
  statistic <- one_of(c("t", "score", "logistic"), c(2, 1, 1))
  least <- max(500, effects * z^2 * if (statistic == "logistic") 8 else 1)
  data.frame(
    scenario = number, source, variants, n = signif(log_uniform(least, 1e6), 2), effects, z,
    statistic, panel = one_of(c(0, 300, 500, 2000, 10000), c(3, 1, 3, 1, 1)),
    cohorts = one_of(c("all", "declared", "undeclared"), c(7, 2, 1))
  )
}

# Haplotypes that copy stretches of a dozen founders.
mosaic_strands <- function(rows, variants) {
  founders <- chained(normal_matrix(12, variants), 0.95)
  founders <- founders > thresholds(founders, 0.1, 0.5)
  from <- sample.int(12, rows, TRUE)
  vapply(seq_len(variants), function(j) {
    moves <- stats::runif(rows) < 0.01
    from[moves] <<- sample.int(12, sum(moves), TRUE)
    abs(founders[from, j] - (stats::runif(rows) < 0.005))
  }, numeric(rows))
}

locus_population <- function(scenario) {
  count <- scenario$variants
  stretch <- function(x) x[, sample.int(ncol(x) - count, 1) + seq_len(count)]
  x <- switch(scenario$source,
    mosaic = matrix(rowsum(mosaic_strands(8000, 2 * count), rep(1:4000, 2)), 4000),
    chain = column_laws$genotypes(function() chained(normal_matrix(4000, 2 * count), 0.97)),
    mice = stretch(shared_data("mice")$x),
    stretch(susie_data("N3finemapping")$X)
  )
  x <- unname(scale(x, apply(x, 2, min), FALSE))
  is_common <- abs(colMeans(x) - 1) < 0.95 & apply(x, 2, stats::sd) > 0.2
  scale(x[, utils::head(which(is_common), count)])
}

draw_counts <- function(x, size) drop(stats::rmultinom(1, size, rep(1, nrow(x))))

counted_ld <- function(x, counts) {
  stats::cov.wt(x[counts > 0, ], counts[counts > 0], cor = TRUE)$cor
}

# The study has two cohorts, and the second lacks the variants that are `partial`.
locus_design <- function(scenario) {
  set.seed(1e4 * scenario$scenario)
  x <- locus_population(scenario)
  counts <- replicate(2, draw_counts(x, scenario$n / 2))
  partial <- if (scenario$cohorts != "all") sample.int(ncol(x), 0.3 * ncol(x))
  ld <- if (scenario$panel == 0) counted_ld(x, rowSums(counts))
  list(x = x, counts = counts, partial = partial, ld = ld)
}

# Of each column of `x`, from each row's count, its responses' sum, and the squares' sum over all.
marginal_z <- function(x, counts, sums, squares, statistic) {
  n <- sum(counts)
  x <- scale(x, colSums(x * counts) / n, FALSE)
  if (statistic == "logistic") return(logistic_z(x, counts, sums))
  r <- colSums(x * sums) / sqrt(colSums(x^2 * counts) * (squares - sum(sums)^2 / n))
  r * sqrt(if (statistic == "score") n else (n - 2) / (1 - r^2))
}

# Wald's statistics, by Newton's method on all the columns at once.
logistic_z <- function(x, counts, cases) {
  intercepts <- rep(stats::qlogis(sum(cases) / sum(counts)), ncol(x))
  slopes <- numeric(ncol(x))
  for (step in 1:5) {
    means <- stats::plogis(t(intercepts + slopes * t(x)))
    weights <- counts * means * (1 - means)
    left <- cases - counts * means
    centres <- colSums(weights * x) / colSums(weights)
    information <- colSums(weights * x^2) - centres^2 * colSums(weights)
    change <- (colSums(left * x) - centres * colSums(left)) / information
    slopes <- slopes + change
    intercepts <- intercepts + colSums(left) / colSums(weights) - centres * change
  }
  slopes * sqrt(information)
}

# A cohort's `sums` of the response in each row, and its sum of `squares`.
cohort_response <- function(eta, counts, statistic) {
  if (statistic == "logistic") {
    cases <- stats::rbinom(length(eta), counts, stats::plogis(2.3 * eta - 1))
    return(list(sums = cases, squares = 0))
  }
  sums <- stats::rnorm(length(eta), counts * eta, sqrt(counts))
  within <- stats::rchisq(1, sum(pmax(counts - 1, 0)))
  list(sums = sums, squares = sum(sums^2 / pmax(counts, 1)) + within)
}

# A variant that does not vary in the panel is left out, as a user would have to.
locus_data <- function(scenario, design, replicate) {
  set.seed(1e4 * scenario$scenario + replicate)
  x <- design$x
  causes <- sample.int(ncol(x), scenario$effects)
  sizes <- c(scenario$z, exp(stats::runif(12, log(5), log(scenario$z))))[seq_along(causes)]
  eta <- drop(x[, causes, drop = FALSE] %*% (sizes * sample(c(-1, 1), length(causes), TRUE)))
  kind <- scenario$statistic
  cohorts <- apply(design$counts, 2, cohort_response, eta = eta / sqrt(scenario$n), kind)
  z_of <- function(columns, some) {
    total <- function(part) Reduce(`+`, lapply(cohorts[some], `[[`, part))
    counts <- rowSums(design$counts[, some, drop = FALSE])
    marginal_z(x[, columns, drop = FALSE], counts, total("sums"), total("squares"), kind)
  }
  z <- z_of(seq_len(ncol(x)), 1:2)
  if (length(design$partial) > 0) z[design$partial] <- z_of(design$partial, 1)
  n <- rep(scenario$n, ncol(x))
  if (scenario$cohorts == "declared") n[design$partial] <- scenario$n / 2
  ld <- if (scenario$panel == 0) design$ld else counted_ld(x, draw_counts(x, scenario$panel))
  kept <- which(is.finite(z) & is.finite(diag(ld)))
  list(z = z[kept], ld = ld[kept, kept], n = n[kept], causes = match(causes, kept, 0))
}

locus_methods <- list(
  moce = function(data) {
    lapply(moce::summary_sets(data$z, data$ld, data$n)$columns, function(names) {
      as.integer(sub("x", "", names))
    })
  },
  # It takes one `n`, and ten effects unless it is told of more.
  susie = function(data) {
    fit <- susieR::susie_rss(data$z, data$ld, max(data$n), L = max(10, length(data$causes)))
    fit$sets$cs
  }
)

# A method that stops has no sets, and counts as `failed`.
locus_cell <- function(cell, replicates) {
  scenario <- locus_scenario(cell$scenario)
  design <- locus_design(scenario)
  measures <- sapply(replicates, function(replicate) {
    data <- locus_data(scenario, design, replicate)
    sets <- tryCatch(quietly(as.list(locus_methods[[cell$method]](data))), error = function(e) NULL)
    c(search_measures(as.list(sets), data$causes), failed = is.null(sets))
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
