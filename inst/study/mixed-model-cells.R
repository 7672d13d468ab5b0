# The variance explained and marginal tests. Needs common.R, genotypes.R and
# genome-cells.R.

# GEMMA runs on the mice that have the CD8 trait, with its standardized kinship of the markers that
# moce does not set aside.
beside_gemma <- function() {
  mice <- moce::read_plink(gemma_example("mouse_hs1940"))
  mice <- mice[!is.na(mice$samples$phenotype), ]
  fit <- quietly(moce::moce(mice, mice$samples$phenotype))
  x <- as.matrix(mice)
  x <- x[, !seq_len(ncol(x)) %in% fit$aliased$position[fit$aliased$reason != "not identified"]]
  stem <- tempfile()
  write_bed(stem, list(x))
  write_fields(paste0(stem, ".fam"), 0, seq_len(nrow(x)), 0, 0, 0, mice$samples$phenotype)
  write_fields(paste0(stem, ".bim"), 1, colnames(x), 0, seq_len(ncol(x)), "A", "G")
  run_gemma(stem, "-maf", 0, "-gk", 2)
  run_gemma(stem, "-k", file.path(dirname(stem), "run.sXX.txt"), "-lmm")
  theirs <- utils::read.delim(file.path(dirname(stem), "run.assoc.txt"))
  pve <- grep("pve.* in the null", readLines(file.path(dirname(stem), "run.log.txt")), value = TRUE)
  pve <- as.numeric(sub(".*= ", "", pve))
  ours <- moce::marginal_tests(fit, loco = FALSE)
  variance <- moce::variance_explained(fit)
  data.frame(
    share = variance$estimate[1], error = variance$std.error[1], gemma_share = pve[1],
    gemma_error = pve[2], markers = nrow(theirs),
    correlation = stats::cor(ours$statistic[match(theirs$rs, ours$term)], theirs$beta / theirs$se)
  )
}

# Every third marker of the related mice.
thinned_mice <- function() {
  mice <- polygenic_design()
  mice[, seq(1, ncol(mice), 3)]
}

# Normal effects of so many of the `columns`, which together explain this `share`.
simulated_trait <- function(x, columns, effects, share) {
  columns <- sample(columns, min(effects, length(columns)))
  genetic <- drop(scale(x[, columns, drop = FALSE] %*% stats::rnorm(length(columns))))
  unname(sqrt(share) * genetic + sqrt(1 - share) * stats::rnorm(nrow(x)))
}

variance_cells <- data.frame(effects = c(1, 5, Inf), share = c(0.2, 0.4, 0.4))

variance_cell <- function(cell, replicates) {
  x <- scale(as.matrix(thinned_mice()))
  measures <- sapply(replicates, function(replicate) {
    set.seed(6e5 + replicate)
    y <- simulated_trait(x, seq_len(ncol(x)), cell$effects, cell$share)
    found <- moce::variance_explained(quietly(moce::moce(x, y)))[1, ]
    c(
      estimate = found$estimate, length = found$conf.high - found$conf.low,
      coverage = found$conf.low <= cell$share && cell$share <= found$conf.high
    )
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}

liability_cells <- data.frame(
  rows = rep(c("related", "unrelated"), c(3, 5)),
  prevalence = c(0.05, 0.2, 0.5, 0.05, 0.5, 0.05, 0.01, 0.05),
  cases = c(0.05, 0.2, 0.5, 0.05, 0.5, 0.5, 0.5, 0.5),
  age = c(0, 0, 0, 0, 0, 0, 0, 1)
)

# Unrelated rows, of which a share are `cases`. Each is drawn given its own genetic value, which
# spares the columns of the many rows that are not sampled.
sampled_cases <- function(cell, rows = 1000, columns = 1500) {
  genetic <- stats::rnorm(if (cell$cases == cell$prevalence) rows else rows / cell$prevalence)
  age <- stats::rnorm(length(genetic))
  liability <- sqrt(0.5) * (genetic + stats::rnorm(length(genetic))) + cell$age * age
  y <- liability > stats::qnorm(1 - cell$prevalence) * sqrt(1 + cell$age^2)
  chosen <- if (length(y) == rows) {
    seq_len(rows)
  } else {
    c(which(y)[seq_len(rows * cell$cases)], which(!y)[seq_len(rows * (1 - cell$cases))])
  }
  effects <- stats::rnorm(columns)
  effects <- effects / sqrt(sum(effects^2))
  x <- matrix(stats::rnorm(rows * columns), rows)
  x <- x + tcrossprod(genetic[chosen] - x %*% effects, effects)
  list(x = x, y = y[chosen], covariates = data.frame(age = age[chosen]))
}

# Every column has an effect, and they explain half of the liability that age leaves.
liability_cell <- function(cell, replicates) {
  x <- if (cell$rows == "related") scale(as.matrix(thinned_mice()))
  measures <- sapply(replicates, function(replicate) {
    set.seed(7e5 + replicate)
    data <- if (is.null(x)) {
      sampled_cases(cell)
    } else {
      list(x = x, y = simulated_trait(x, seq_len(ncol(x)), Inf, 0.5) > stats::qnorm(1 - cell$cases))
    }
    fit <- quietly(moce::moce(data$x, data$y, family = "binomial", covariates = data$covariates))
    prevalence <- if (cell$cases != cell$prevalence) cell$prevalence
    found <- quietly(moce::variance_explained(fit, prevalence = prevalence))[1, ]
    c(
      estimate = found$estimate, length = found$conf.high - found$conf.low,
      coverage = found$conf.low <= 0.5 && 0.5 <= found$conf.high
    )
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}

# `cases` is the share of rows above a threshold, or NA for the trait itself. The first chromosomes
# are `joined` into one.
inflation_cells <- data.frame(cases = c(NA, 0.5, 0.1, NA, NA), joined = c(1, 1, 1, 10, 18))

# Only odd chromosomes have effects. The inflation is the median chi-squared on the others, over
# that of its law.
inflation_cell <- function(cell, replicates) {
  mice <- thinned_mice()
  x <- scale(as.matrix(mice))
  is_causal <- mice$variants$chromosome %in% seq(1, 19, 2)
  mice$variants$chromosome[mice$variants$chromosome %in% seq_len(cell$joined)] <- "1"
  inflation <- function(z)  stats::median(z[!is_causal]^2, na.rm = TRUE) / stats::qchisq(0.5, 1)
  measures <- sapply(replicates, function(replicate) {
    set.seed(5e5 + replicate)
    y <- simulated_trait(x, which(is_causal), Inf, 0.5)
    if (!is.na(cell$cases)) y <- as.numeric(y > stats::quantile(y, 1 - cell$cases))
    fit <- quietly(moce::moce(mice, y, family = if (!is.na(cell$cases)) "binomial"))
    tests <- moce::marginal_tests(fit)
    c(
      inflation = inflation(tests$statistic),
      familywise = any(tests$p.value[!is_causal] < 0.05 / ncol(x), na.rm = TRUE),
      alone = inflation(sqrt(nrow(x)) * stats::cor(x, y))
    )
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}

agreement_cells <- expand.grid(
  markers = c(5, 50, 500, 5000), family = c("gaussian", "binomial"), stringsAsFactors = FALSE
)

# 1,000 unrelated rows of linked markers, of which one has an effect. Over the markers that
# Bonferroni's limit passes, ours are compared with lm()'s statistics or glm()'s estimates.
agreement_cell <- function(cell, replicates) {
  measures <- sapply(replicates, function(replicate) {
    set.seed(8e5 + replicate)
    x <- linked_genotypes(1000, cell$markers)
    stem <- tempfile()
    write_bed(stem, list(x))
    write_fields(paste0(stem, ".fam"), 0, 1:1000, 0, 0, 0, -9)
    places <- seq_len(cell$markers)
    write_fields(paste0(stem, ".bim"), 1 + places %/% 250, places, 0, places, "A", "G")
    signal <- drop(scale(x[, sample(places, 1)]))
    is_linear <- cell$family == "gaussian"
    y <- 0.25 * signal + stats::rnorm(1000)
    if (!is_linear) y <- 0.7 * signal + stats::rlogis(1000) > 2
    fit <- quietly(moce::moce(moce::read_plink(stem), y, family = cell$family))
    ours <- moce::marginal_tests(fit)
    ratios <- vapply(which(ours$p.value < 0.05 / cell$markers), function(j) {
      theirs <- stats::coef(summary(stats::glm(y ~ x[, j], cell$family)))[2, ]
      if (is_linear) ours$statistic[j] / theirs[[3]] else ours$estimate[j] / theirs[[1]]
    }, 0)
    c(ratio = mean(ratios), is_near = mean(abs(ratios - 1) < if (is_linear) 0.1 else 0.05))
  })
  data.frame(cell, monte_carlo(measures), row.names = NULL)
}
