# The part of the benchmark that times tall fits beside the functions that they equal.

# Each has its `columns`, a function that draws a response for the linear predictor, and the two
# fits. `sets` labels matched sets of five rows.
tall_cases <- list(
  lm = list(
    columns = 50, draw = function(eta, sets) eta + stats::rnorm(length(eta)),
    ours = function(x, y, sets) moce::moce(x, y),
    theirs = function(x, y, sets) stats::lm(y ~ x)
  ),
  `glm, logistic` = list(
    columns = 50, draw = function(eta, sets) stats::rbinom(length(eta), 1, stats::plogis(eta - 2)),
    ours = function(x, y, sets) moce::moce(x, y, family = "binomial"),
    theirs = function(x, y, sets) stats::glm(y ~ x, stats::binomial)
  ),
  `glm, Poisson` = list(
    columns = 50, draw = function(eta, sets) stats::rpois(length(eta), exp(eta)),
    ours = function(x, y, sets) moce::moce(x, y, family = "poisson"),
    theirs = function(x, y, sets) stats::glm(y ~ x, stats::poisson)
  ),
  coxph = list(
    columns = 20,
    draw = function(eta, sets) {
      survival::Surv(stats::rexp(length(eta), exp(eta)), stats::rbinom(length(eta), 1, 0.7))
    },
    ours = function(x, y, sets) moce::moce(x, y),
    theirs = function(x, y, sets) survival::coxph(y ~ x)
  ),
  clogit = list(
    columns = 20,
    draw = function(eta, sets) {
      times <- stats::rexp(length(eta), exp(eta))
      as.numeric(times == stats::ave(times, sets, FUN = min))
    },
    ours = function(x, y, sets) moce::moce(x, y, family = "binomial", strata = sets),
    # This is the call that clogit() makes.
    theirs = function(x, y, sets) {
      model <- stats::as.formula("Surv(1 + 0 * y, y) ~ x + strata(sets)", asNamespace("survival"))
      survival::coxph(model, list(x = x, y = y, sets = sets), ties = "exact")
    }
  )
)

# A `growth` is the time at ten times the rows, over that at these. That of a copy of `x` shows what
# it costs to leave the cache.
tall_against_peer <- function(peer, rows = 20000) {
  case <- tall_cases[[peer]]
  time_of <- function(fit, rows) {
    set.seed(1)
    x <- matrix(stats::rnorm(rows * case$columns), rows)
    sets <- ceiling(seq_len(rows) / 5)
    y <- case$draw(0.3 * rowSums(x[, 1:3]), sets)
    seconds(function() fit(x, y, sets), 2)
  }
  cached(paste("benchmark tall", peer), {
    ours <- time_of(case$ours, rows)
    theirs <- time_of(case$theirs, rows)
    copy <- function(x, y, sets) x + 0
    data.frame(
      peer, rows, columns = case$columns, ours, theirs, ratio = theirs / ours,
      growth = time_of(case$ours, 10 * rows) / ours,
      their_growth = time_of(case$theirs, 10 * rows) / theirs,
      copy_growth = time_of(copy, 10 * rows) / time_of(copy, rows)
    )
  })
}
