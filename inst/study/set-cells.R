# The cells of the study of effect sets. Needs common.R and calibration-cells.R.

need_susie <- function() {
  if (!requireNamespace("susieR", quietly = TRUE)) stop("This study needs the susieR package.")
}

susie_data <- function(name) {
  need_susie()
  get(utils::data(list = name, package = "susieR", envir = environment()))
}

# The sets of each column of `y`, as positions in `x`. A scan gives those of a loop of fits.
scanned_sets <- function(x, y, ...) {
  colnames(x) <- seq_len(ncol(x))
  colnames(y) <- seq_len(ncol(y))
  table <- quietly(moce::moce_scan(x, y, sets = TRUE, ...))
  table <- table[table$size > 0, ]
  split(lapply(table$columns, as.integer), factor(table$response, colnames(y)))
}

# `data` has each replicate's `y` and `beta`, and `sets` its findings.
measures_of_sets <- function(sets, data) {
  mapply(function(found, one) search_measures(found, which(one$beta != 0)), sets, data)
}

set_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  data <- lapply(replicates, calibration_data, x = x, cell = cell)
  sets <- scanned_sets(x, sapply(data, `[[`, "y"), robust = if (cell$errors == "unequal") TRUE)
  data.frame(cell, monte_carlo(measures_of_sets(sets, data)), row.names = NULL)
}

# Fine-mapping ----------------------------------------------------------------------------------

mapping_cells <- expand.grid(
  z = c(5.5, 9), design = c("N3finemapping", "its markers 501 to 750", "mice", "linked pairs"),
  stringsAsFactors = FALSE
)

# Each marker's partner is its copy, with 5% of the calls drawn again.
linked_pairs <- function(rows) {
  set.seed(rows)
  draw <- function() matrix(stats::rbinom(rows * 500, 2, 0.3), rows)
  first <- draw()
  is_drawn <- matrix(stats::runif(rows * 500) < 0.05, rows)
  cbind(first, ifelse(is_drawn, draw(), first))
}

mapping_design <- function(name) {
  x <- switch(name,
    mice = shared_data("mice")$x[, 1:700],
    `linked pairs` = linked_pairs(1500),
    N3finemapping = susie_data(name)$X,
    susie_data("N3finemapping")$X[, 501:750]
  )
  unname(scale(distinct_columns(x)))
}

# Three effects, each with a statistic of about `z` if its column were fitted alone.
mapping_data <- function(replicate, x, z) {
  set.seed(7e5 + replicate)
  sizes <- z / sqrt(nrow(x)) * stats::runif(3, 0.7, 1.3) * sample(c(-1, 1), 3, TRUE)
  beta <- replace(numeric(ncol(x)), sample.int(ncol(x), 3), sizes)
  list(beta = beta, y = drop(x %*% beta) + stats::rnorm(nrow(x)))
}

# SuSiE is given the sufficient statistics, which gives the sets of susie() in less time.
mapping_cell <- function(cell, replicates) {
  need_susie()
  x <- mapping_design(cell$design)
  data <- lapply(replicates, mapping_data, x, cell$z)
  products <- crossprod(x)
  by_susie <- lapply(data, function(one) {
    y <- one$y - mean(one$y)
    susieR::susie_suff_stat(products, drop(crossprod(x, y)), sum(y^2), nrow(x))$sets$cs
  })
  sets <- list(moce = scanned_sets(x, sapply(data, `[[`, "y")), susie = by_susie)
  do.call(rbind, lapply(names(sets), function(method) {
    measures <- monte_carlo(measures_of_sets(sets[[method]], data))
    data.frame(cell, rows = nrow(x), columns = ncol(x), method, measures, row.names = NULL)
  }))
}

# Real data -------------------------------------------------------------------------------------

example_traits <- function() {
  do.call(rbind, lapply(c("N2finemapping", "N3finemapping"), function(name) {
    data <- susie_data(name)
    sets <- scanned_sets(data$X, data$Y)
    are_true <- lapply(1:2, function(trait) {
      vapply(sets[[trait]], function(set) any(data$true_coef[set, trait] != 0), NA)
    })
    true <- vapply(are_true, sum, 0)
    data.frame(data = name, trait = 1:2, true, false = lengths(are_true) - true)
  }))
}

yeast_scan <- function() {
  data <- shared_data("yeast")
  sets <- scanned_sets(data$x, data$y, impute = "neighbours")
  data.frame(genes = length(sets), with_set = sum(lengths(sets) > 0))
}

# The real response, with a copy of the columns beside them whose rows are shuffled. Where there are
# several responses, the replicates take them in turn.
decoy_cell <- function(cell, replicates) {
  data <- shared_data(cell$data)
  x <- unname(unclass(as.matrix(data$x)))
  has_several <- is.matrix(data$y) && !inherits(data$y, "Surv")
  measures <- sapply(replicates, function(replicate) {
    set.seed(8e5 + replicate)
    y <- if (has_several) data$y[, 1 + replicate %% ncol(data$y)] else data$y
    rows <- !is.na(y)
    fit <- quietly(moce::moce(
      cbind(x, x[sample.int(nrow(x)), ])[rows, ], y[rows],
      family = if (cell$data == "prostate") "binomial", cluster = data$state, impute = anyNA(x)
    ))
    are_decoys <- vapply(positions_of(moce::effect_sets(fit), fit), min, 0) > ncol(x)
    c(decoys = any(are_decoys), sets = sum(!are_decoys))
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
