# Scenarios that nobody chose. Each is drawn from its number alone, keeps one design over its
# replicates, and gets the plain call, which declares only that design. Needs common.R and
# family-cells.R.

# The scenario --------------------------------------------------------------------------------

one_of <- function(values, chances = NULL) values[[sample.int(length(values), 1, prob = chances)]]

log_uniform <- function(low, high) exp(stats::runif(1, log(low), log(high)))

is_large <- function(number) number %% 25 == 0 & number <= 200

# Rows, and columns for each row, are log-uniform, and are drawn again until their product is within
# a bound on the cost. That is 150,000 entries, or 2.5 million for a large scenario. The bound would
# leave nearly every large one tall, so every other one is made to have a column for two rows.
random_size <- function(number) {
  most <- if (is_large(number)) 2.5e6 else 1.5e5
  repeat {
    rows <- round(if (is_large(number)) log_uniform(1000, 5000) else log_uniform(30, 1000))
    least <- if (is_large(number) && number %% 50 == 0) 0.5 else 0.1
    columns <- ceiling(rows * log_uniform(least, 100))
    if (rows * columns <= most) return(list(rows = rows, columns = columns))
  }
}

real_sizes <- data.frame(
  name = c("riboflavin", "permeability", "nci60", "prostate", "eye", "nki70", "growth", "mice"),
  rows = c(71, 165, 59, 102, 120, 144, 90, 1814),
  columns = c(4088, 1107, 22283, 6033, 200, 70, 62, 10346)
)

random_columns <- function(rows, columns) {
  real <- real_sizes$name[real_sizes$rows >= rows & real_sizes$columns >= columns]
  law <- one_of(c(names(column_laws), if (length(real) > 0) "real"))
  if (law == "real") return(list(law = one_of(real), correlation = "real", strength = NA))
  correlation <- one_of(names(correlations))
  strength <- if (correlation == "none") 0 else round(stats::runif(1, 0.3, 0.95), 2)
  list(law = law, correlation = correlation, strength = strength)
}

# `level` is the share of cases, of successes or of censored times, or the mean count. `spread` is
# the squared coefficient of variation of a count's rate, or the correlation of a row's trials.
random_outcome <- function(rows) {
  family <- one_of(
    c("gaussian", "binomial", "poisson", "quasipoisson", "quasibinomial", "cox"),
    c(4, 2, 1, 1, 1, 2)
  )
  errors <- switch(family,
    gaussian = one_of(c("normal", "heavy", "skewed", "unequal"), c(2, 1, 1, 1)),
    quasipoisson = "negative binomial", quasibinomial = "beta-binomial", cox = "Weibull", family
  )
  level <- switch(family,
    gaussian = NA,
    binomial = log_uniform(max(0.05, 12 / rows), 0.5),
    quasibinomial = stats::runif(1, 0.1, 0.5),
    cox = stats::runif(1, 0.1, min(0.8, 1 - 15 / rows)),
    log_uniform(0.5, 50)
  )
  spread <- switch(family,
    quasipoisson = log_uniform(0.05, 2), quasibinomial = log_uniform(0.01, 0.3), 0
  )
  list(family = family, errors = errors, level = signif(level, 2), spread = signif(spread, 2))
}

# Absorbed effects are for the gaussian family, and a Cox model takes no lags.
random_dependence <- function(rows, family) {
  chances <- c(
    none = 12, clusters = 3 * (rows >= 48), weights = 1, series = 2 * (family != "cox"),
    panel = 2 * (family == "gaussian")
  )
  dependence <- one_of(names(chances), chances)
  groups <- switch(dependence,
    clusters = round(log_uniform(12, rows / 3)), panel = round(rows / log_uniform(3, 10)), NA
  )
  list(dependence = dependence, groups = groups)
}

# `z` is about the statistic that an effect would have if its column were fitted alone.
random_scenario <- function(number) {
  set.seed(number)
  size <- random_size(number)
  columns <- random_columns(size$rows, size$columns)
  outcome <- random_outcome(size$rows)
  most <- max(1, min(20, size$rows / 15, size$columns / 4))
  effects <- if (stats::runif(1) < 0.2) 0 else round(log_uniform(1, most))
  z <- if (effects > 0) round(log_uniform(3, 12), 1) else 0
  covariates <- if (stats::runif(1) < 0.6) 0 else round(log_uniform(1, min(40, size$rows / 5)))
  dependence <- random_dependence(size$rows, outcome$family)
  scenario <- data.frame(
    scenario = number, size, columns, outcome, effects, z, covariates, dependence
  )
  each <- if (number > 270) models else twists
  twist <- if (number > 200) names(each)[number %% length(each) + 1] else "none"
  if (number > 200) scenario <- utils::modifyList(scenario, each[[twist]](scenario))
  cbind(scenario, twist)
}

numeric_outcome <- function(errors) {
  list(family = "gaussian", errors = errors, level = NA, spread = 0)
}

# Past the first 200, each scenario has one of these in turn. Each gives the fields that it changes.
twists <- list(
  terms = function(scenario) list(columns = min(scenario$columns, 300)),
  `matched sets` = function(scenario) {
    list(
      family = "binomial", errors = "matched", level = 1 / one_of(2:5), spread = 0,
      dependence = "none", groups = NA
    )
  },
  `spread by a covariate` = function(scenario) {
    c(numeric_outcome("by a covariate"), covariates = max(scenario$covariates, 1))
  },
  outliers = function(scenario) numeric_outcome("outliers"),
  `missing predictors` = function(scenario) list(),
  `few columns` = function(scenario) list(columns = one_of(1:5)),
  `many effects` = function(scenario) {
    effects <- round(log_uniform(25, 100))
    rows <- max(scenario$rows, 8 * effects)
    columns <- round(rows * log_uniform(0.3, 1.5))
    c(list(rows = rows, columns = columns), random_columns(rows, columns), list(
      effects = effects, z = round(log_uniform(3, 12), 1)
    ))
  }
)

# Past 270, each has one of these. `level` is the number of classes, or the variance of the groups'
# intercepts.
several_classes <- function(scenario, family, dependences) {
  is_kept <- scenario$dependence %in% dependences
  list(
    family = family, errors = family, level = one_of(3:max(3, min(6, scenario$rows %/% 15))),
    spread = 0, dependence = if (is_kept) scenario$dependence else "none"
  )
}

models <- list(
  `random intercept` = function(scenario) {
    errors <- one_of(c("normal", "heavy", "skewed"), c(2, 1, 1))
    utils::modifyList(numeric_outcome(errors), list(
      level = signif(log_uniform(0.1, 4), 2), dependence = "repeated",
      groups = max(10, round(scenario$rows / log_uniform(3, 10))),
      covariates = min(scenario$covariates, 3)
    ))
  },
  multinomial = function(scenario) {
    several_classes(scenario, "multinomial", c("clusters", "weights"))
  },
  ordinal = function(scenario) {
    several_classes(scenario, "ordinal", c("clusters", "weights", "series"))
  }
)

# The design ----------------------------------------------------------------------------------

normal_matrix <- function(rows, columns) matrix(stats::rnorm(rows * columns), rows)

# Each column has this correlation with the one before.
chained <- function(z, strength) {
  for (j in seq_len(ncol(z))[-1]) z[, j] <- strength * z[, j - 1] + sqrt(1 - strength^2) * z[, j]
  z
}

# The columns with one of the `labels` share this much of their variance.
sharing <- function(z, labels, strength) {
  shared <- normal_matrix(nrow(z), max(labels))[, labels, drop = FALSE]
  sqrt(1 - strength) * z + sqrt(strength) * shared
}

correlations <- list(
  none = function(z, strength) z,
  chain = chained,
  blocks = function(z, strength) sharing(z, ceiling(seq_len(ncol(z)) / 10), strength),
  factor = function(z, strength) sharing(z, rep(1, ncol(z)), strength)
)

# For each entry of `z`, the value that a log-uniform share of its column should exceed.
thresholds <- function(z, low, high) {
  rep(stats::qnorm(1 - exp(stats::runif(ncol(z), log(low), log(high)))), each = nrow(z))
}

# Each takes a function that draws a matrix of standard normal entries.
column_laws <- list(
  normal = function(draw) draw(),
  skewed = function(draw) exp(draw()),
  `zero-inflated` = function(draw) {
    z <- draw()
    exp(z) * (z > thresholds(z, 0.05, 0.5))
  },
  genotypes = function(draw) {
    z <- draw()
    limits <- thresholds(z, 0.01, 0.5)
    (z > limits) + (draw() > limits)
  }
)

# Standard normal entries, whose rows are related as the scenario's are.
related_rows <- function(scenario, groups, columns) {
  z <- normal_matrix(columns, scenario$rows)
  t(switch(scenario$dependence,
    clusters = , panel = , repeated = rbind(sharing(z, groups, 0.4)), series = chained(z, 0.6), z
  ))
}

random_x <- function(scenario, groups) {
  if (scenario$correlation == "real") {
    x <- unclass(shared_data(scenario$law)$x)
    columns <- sample.int(ncol(x) - scenario$columns + 1, 1) - 1 + seq_len(scenario$columns)
    return(x[sort(sample.int(nrow(x), scenario$rows)), columns, drop = FALSE])
  }
  column_laws[[scenario$law]](function() {
    z <- related_rows(scenario, groups, scenario$columns)
    correlations[[scenario$correlation]](z, scenario$strength)
  })
}

# Standardized, and without the columns that have no coefficient of their own: those that are
# constant or repeated, and in a tall design those that are combinations of others.
identified_columns <- function(x) {
  x <- unname(scale(x[, apply(x, 2, stats::sd) > 0, drop = FALSE]))
  x <- x[, !duplicated(round(abs(drop(stats::rnorm(nrow(x)) %*% x)), 8)), drop = FALSE]
  if (2 * ncol(x) > nrow(x)) return(x)
  decomposition <- qr(x)
  x[, sort(decomposition$pivot[seq_len(decomposition$rank)]), drop = FALSE]
}

# `x`, with what else stays fixed, and the `arguments` that declare the design. Groups differ in
# size, and each covariate is correlated with one column.
random_design <- function(scenario) {
  set.seed(1e4 * scenario$scenario)
  rows <- scenario$rows
  groups <- if (!is.na(scenario$groups)) {
    each <- seq_len(scenario$groups)
    sort(c(each, each, sample(each, rows - 2 * scenario$groups, TRUE, stats::rgamma(each, 3))))
  }
  x <- random_x(scenario, groups)
  if (scenario$dependence == "repeated") {
    # Up to a half of the columns are constant within groups.
    is_between <- stats::runif(ncol(x)) < stats::runif(1, 0, 0.5)
    x[, is_between] <- x[match(groups, groups), is_between]
  }
  x <- identified_columns(x)
  terms <- if (scenario$twist == "terms") with_terms(x)
  if (!is.null(terms)) x <- terms$x
  covariates <- if (scenario$covariates > 0) {
    partners <- x[, sample.int(ncol(x), scenario$covariates, TRUE), drop = FALSE]
    0.4 * partners + sqrt(1 - 0.4^2) * normal_matrix(rows, scenario$covariates)
  }
  depth <- stats::rnorm(rows, sd = stats::runif(1))
  arguments <- list(
    family = scenario$family, covariates = covariates,
    offset = if (scenario$family == "quasipoisson") depth
  )
  declared <- switch(scenario$dependence,
    clusters = list(cluster = groups), panel = list(absorb = groups), series = list(lags = "auto"),
    weights = list(weights = stats::rlnorm(rows, sdlog = 0.7)), repeated = list(random = groups)
  )
  trials <- 1 + stats::rpois(rows, 30 * exp(depth))
  if (scenario$twist == "matched sets") declared$strata <- ceiling(seq_len(rows) * scenario$level)
  if (scenario$twist == "missing predictors") declared$impute <- TRUE
  shares <- if (scenario$twist %in% c("multinomial", "ordinal")) {
    prop.table(stats::rgamma(scenario$level, 2) + 60 / rows)
  }
  c(terms[-1], list(
    x = x, groups = groups, trials = trials, shares = shares, arguments = c(arguments, declared)
  ))
}

# The terms that share variables, with the labels that a model gives them.
related_terms <- list(
  c("g", "u", "g:u"), "splines::ns(v, 3)", c("h", "splines::ns(w, 2)", "h:splines::ns(w, 2)")
)

# Two factors, two splines and two interactions beside `x`. Returns the model's `x`, and the `terms`
# that its columns belong to.
with_terms <- function(x) {
  rows <- nrow(x)
  levels <- function(shares) factor(sample(c(1:3, 1:3, sample(3, rows - 6, TRUE, shares))))
  frame <- data.frame(
    g = levels(c(6, 3, 1)), h = levels(c(1, 1, 1)), u = stats::rnorm(rows) + x[, 1],
    v = stats::rexp(rows), w = stats::runif(rows), x
  )
  formula <- y ~ . - v - w + g:u + splines::ns(v, 3) + h * splines::ns(w, 2)
  model <- stats::terms(formula, data = frame)
  x <- stats::model.matrix(stats::delete.response(model), frame)
  terms <- labels(model)[attr(x, "assign")]
  list(x = unname(x[, -1]), formula = formula, frame = frame, terms = terms)
}

# A replicate ---------------------------------------------------------------------------------

# About what a row without effects tells of its linear predictor.
row_information <- function(scenario) {
  level <- scenario$level
  switch(scenario$family,
    gaussian = 1,
    binomial = level * (1 - level),
    quasibinomial = level * (1 - level) * 30 / (1 + 29 * scenario$spread),
    cox = 1 - level,
    multinomial = (level - 1) / level^2,
    ordinal = 0.3,
    level / (1 + scenario$spread * level)
  )
}

# A family's effects are scaled down until they put no row's linear predictor beyond 5.
random_effects <- function(scenario, x) {
  count <- min(scenario$effects, ncol(x) - 1)
  sizes <- scenario$z * stats::runif(count, 0.7, 1.3) / sqrt(nrow(x) * row_information(scenario))
  beta <- numeric(ncol(x))
  beta[sample.int(ncol(x), count)] <- sizes * sample(c(-1, 1), count, TRUE)
  if (scenario$twist == "terms") beta <- beta / apply(x, 2, stats::sd)
  if (scenario$family == "gaussian") beta else beta / max(1, abs(x %*% beta) / 5)
}

# The outcomes are quantiles of normal `scores`, so dependence among those leaves each row's own
# law, and with it the true coefficients, as they are.
random_response <- function(scenario, design, eta, scores) {
  u <- stats::pnorm(scores)
  means <- function() exp(at_mean(eta, exp, scenario$level))
  chances <- function() stats::plogis(at_mean(eta, stats::plogis, scenario$level))
  switch(scenario$errors,
    normal = eta + scores,
    heavy = eta + stats::qt(u, 3) / sqrt(3),
    skewed = eta + (exp(scores) - exp(0.5)) / sqrt(exp(2) - exp(1)),
    unequal = eta + scores * sqrt((1 + design$x[, 1]^2) / 2),
    `by a covariate` = eta + scores * exp(0.5 * design$arguments$covariates[, 1] - 0.25),
    outliers = eta + scores * ifelse(stats::runif(length(u)) < 0.02, 10, 1) / sqrt(3),
    binomial = as.numeric(u < chances()),
    # The largest of a set's Gumbel variables is a draw from its conditional logistic law.
    matched = stats::ave(eta - log(-log(u)), design$arguments$strata, FUN = function(set) {
      set == max(set)
    }),
    poisson = stats::qpois(u, means()),
    `negative binomial` = stats::qnbinom(u, 1 / scenario$spread, mu = means()),
    `beta-binomial` = {
      shapes <- cbind(chances(), 1 - chances()) * (1 / scenario$spread - 1)
      shares <- quietly(stats::qbeta(u, shapes[, 1], shapes[, 2]))
      successes <- stats::rbinom(length(u), design$trials, shares)
      cbind(successes, design$trials - successes)
    },
    Weibull = censored(sqrt(-log(u) / exp(eta)), scenario$level),
    ordinal = {
      cuts <- stats::qlogis(cumsum(design$shares)[-scenario$level])
      findInterval(eta + stats::qlogis(u), cuts)
    },
    multinomial = {
      odds <- exp(eta) %*% diag(design$shares)
      factor(rowSums(t(apply(odds, 1, cumsum)) < u * rowSums(odds)), seq_len(ncol(odds)) - 1)
    }
  )
}

# Each class's share of an effect of each of `count` columns. Two in three mark one class, and the
# others differ at random.
class_patterns <- function(count, classes) {
  t(replicate(count, {
    pattern <- if (stats::runif(1) < 2 / 3) sample(classes) == 1 else stats::rnorm(classes)
    (pattern - pattern[1]) / (stats::sd(pattern) * sqrt(classes))
  }))
}

# The covariates together add a variance of 0.25 to the linear predictor.
random_data <- function(scenario, design, replicate, stream) {
  set.seed(1e8 * stream + 1e4 * scenario$scenario + replicate)
  beta <- random_effects(scenario, design$x)
  # Unordered classes each have a column of effects, and the covariates tell the last from the rest.
  by_class <- if (scenario$twist == "multinomial") seq_len(scenario$level) == scenario$level
  if (!is.null(by_class)) beta <- beta * class_patterns(length(beta), scenario$level)
  eta <- drop(design$x %*% beta)
  if (scenario$covariates > 0) {
    shift <- rowSums(design$arguments$covariates) * 0.5 / sqrt(scenario$covariates)
    eta <- eta + if (is.null(by_class)) shift else outer(shift, by_class)
  }
  if (!is.null(design$arguments$offset)) eta <- eta + design$arguments$offset
  scores <- drop(related_rows(scenario, design$groups, 1))
  if (scenario$dependence == "panel") {
    # The units' effects go with the first column, and the errors about them are independent.
    eta <- eta + stats::ave(design$x[, 1] + scores, design$groups)
    scores <- stats::rnorm(scenario$rows)
  }
  if (scenario$dependence == "repeated") {
    eta <- eta + stats::rnorm(scenario$groups, sd = sqrt(scenario$level))[design$groups]
    scores <- stats::rnorm(scenario$rows)
  }
  y <- random_response(scenario, design, eta, scores)
  x <- design$x
  if (scenario$twist == "missing predictors") x[stats::runif(length(x)) < 0.1] <- NA
  list(beta = beta, x = x, y = y)
}
