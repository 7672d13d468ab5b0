# Speed and memory, beside the peers in one run. Run it on an idle machine, with one BLAS thread.
library(moce)
source("common.R")
source("genotypes.R")
source("benchmark-tall.R")
source("benchmark-sets.R")
options(moce.threads = 1)

simulated <- function(n, p) {
  set.seed(1)
  moce_simulate(n, p)
}

load_data <- function(name) {
  if (name == "gasoline") return(list(x = unclass(pls::gasoline$NIR), y = pls::gasoline$octane))
  if (!grepl(" x ", name)) return(shared_data(name))
  shape <- as.numeric(strsplit(gsub("[,a-wyz]", "", name), " x ")[[1]])
  if (!grepl("genotypes", name)) return(simulated(shape[1], shape[2]))
  set.seed(1)
  x <- linked_genotypes(shape[1], shape[2])
  list(x = x, y = rowSums(x[, round(seq(1, ncol(x), length.out = 10))]) / 5 + stats::rnorm(nrow(x)))
}

fit_of <- function(data, ...) suppressMessages(moce(data$x, data$y, ...))

# The same design and signals, with a response of another family.
with_family <- function(data, family) {
  eta <- 2 * drop(data$x %*% data$beta)
  data$y <- switch(family,
    binomial = stats::rbinom(length(eta), 1, stats::plogis(eta)),
    multinomial = factor(max.col(outer(eta, c(1, 0, 0, -1)) - log(stats::rexp(4 * length(eta))))),
    poisson = stats::rpois(length(eta), exp(eta / 2)),
    cox = survival::Surv(stats::rexp(length(eta)) / exp(eta), stats::rbinom(length(eta), 1, 0.7))
  )
  data
}

family_against_glmnet <- function(case) {
  cached(paste("benchmark", case$data, case$family), {
    data <- with_family(load_data(case$data), case$family)
    ours <- seconds(function() fit_of(data, family = case$family))
    theirs <- seconds(function() glmnet::cv.glmnet(data$x, data$y, family = case$family))
    data.frame(case, ours, theirs, ratio = theirs / ours)
  })
}

# 200 groups of five rows.
random_against_absorbed <- function() {
  data <- load_data("1,000 x 5,000")
  groups <- rep(1:200, each = 5)
  data$y <- data$y + stats::rnorm(200)[groups]
  random <- seconds(function() fit_of(data, random = groups))
  absorbed <- seconds(function() fit_of(data, absorb = groups))
  data.frame(random, absorbed, ratio = random / absorbed)
}

against_peers <- function() {
  peers <- list(
    cv.glmnet = function(data) glmnet::cv.glmnet(data$x, data$y),
    lasso.proj = function(data) suppressMessages(lasso_proj(data$x, data$y)),
    ridge.proj = function(data) hdi::ridge.proj(data$x, data$y, suppress.grouptesting = TRUE)
  )
  compare <- function(name, peer, method = "soft") {
    cached(paste("benchmark", name, peer), {
      data <- load_data(name)
      ours <- seconds(function() fit_of(data, method), 15)
      theirs <- seconds(function() peers[[peer]](data), 5)
      data.frame(data = name, method, peer, ours, theirs, ratio = theirs / ours)
    })
  }
  rbind(
    compare("200 x 600", "cv.glmnet"),
    compare("riboflavin", "cv.glmnet"),
    compare("500 x 20,000", "cv.glmnet"),
    compare("mice", "cv.glmnet"),
    compare("gasoline", "cv.glmnet"),
    compare("200 x 400", "lasso.proj"),
    compare("200 x 400", "ridge.proj", "ridge")
  )
}


on_two_threads <- function() {
  data <- load_data("mice")
  on_threads <- function(threads) {
    fitting <- system.time(fit <- fit_of(data, control = moce_control(threads = threads)))
    c(fitting[["elapsed"]], system.time(effect_sets(fit))[["elapsed"]])
  }
  times <- matrix(in_turns(on_threads, 1:2), 2)
  data.frame(
    work = c("fit", "sets"), one = times[, 1], two = times[, 2], ratio = times[, 1] / times[, 2]
  )
}

# A fresh R with this file's helpers, which finds moce in `first_library` if it is there.
start_worker <- function(first_library = NULL) {
  worker <- parallel::makePSOCKcluster(1)
  parallel::clusterCall(worker, eval, bquote({
    .libPaths(.(c(first_library, .libPaths())))
    library(moce)
    options(moce.threads = 1)
  }))
  parallel::clusterExport(worker, utils::lsf.str(globalenv()))
  worker
}

# Responses that each follow one column.
responses <- function(x, count) {
  x[, round(seq(1, ncol(x), length.out = count))] + stats::rnorm(nrow(x) * count)
}

# The loop is timed on every tenth response.
scan_against_loop <- function(name, count) {
  cached(paste("benchmark scan", name), {
    x <- load_data(name)$x
    set.seed(1)
    y <- responses(x, count)
    scan <- seconds(function() quietly(moce_scan(x, y)))
    loop <- 10 * seconds(function() for (k in seq(1, count, 10)) quietly(moce(x, y[, k])))
    data.frame(data = name, responses = count, scan, loop, ratio = loop / scan)
  })
}

last_release <- "0.4.0"

release_library <- function() {
  library <- Sys.getenv("MOCE_RELEASE")
  held <- if (nzchar(system.file(package = "moce", lib.loc = library))) {
    format(utils::packageVersion("moce", library))
  }
  if (identical(held, last_release)) return(library)
  stop(
    "Set MOCE_RELEASE to a library that holds moce ", last_release, ". \"", library, "\" holds ",
    if (is.null(held)) "no moce" else held, "."
  )
}

# No method may get slower. Each version runs the same call.
against_release <- function(release) {
  workers <- list(start_worker(), start_worker(release))
  on.exit(lapply(workers, parallel::stopCluster))
  compare <- function(name, work, call, family = NULL) {
    data <- load_data(name)
    if (!is.null(family)) data <- with_family(data, family)
    data$responses <- responses(data$x, 200)
    for (worker in workers) parallel::clusterExport(worker, "data", environment())
    time_of <- function(worker) {
      timed <- bquote(seconds(function() suppressWarnings(.(call)), 1))
      parallel::clusterCall(worker, eval, timed, globalenv())[[1]]
    }
    times <- in_turns(time_of, workers)
    data.frame(data = name, work, ours = times[1], theirs = times[2], ratio = times[2] / times[1])
  }
  each <- function(names, ...) do.call(rbind, lapply(names, compare, ...))
  by_method <- function(method) {
    compare("200 x 600", method, bquote(fit_of(data, .(method), seed = 1)))
  }
  rbind(
    each(c("200 x 600", "riboflavin"), "soft, with confint()", quote(confint(fit_of(data)))),
    compare("300 x 3,000", "logistic", quote(fit_of(data, family = "binomial")), "binomial"),
    each(c("500 x 20,000", "mice", "4,000 x 20,000 genotypes"), "soft", quote(fit_of(data))),
    do.call(rbind, lapply(c("moce", "paper", "ridge", "nodewise"), by_method)),
    compare("100 x 2,000", "scan, soft", quote(moce_scan(data$x, data$responses))),
    compare("100 x 2,000", "scan, ridge", quote(moce_scan(data$x, data$responses, "ridge", "gcv")))
  )
}

after_the_fit <- function() {
  fit <- fit_of(load_data("riboflavin"))
  set.seed(1)
  sets <- replicate(1000, sample(names(coef(fit)), 50), simplify = FALSE)
  tall <- load_data("200,000 x 50")
  tasks <- list(
    "riboflavin: step-down over all columns" = function() summary(fit, "stepdown"),
    "riboflavin: group_test() of 1,000 sets of 50" = function() group_test(fit, sets),
    "200,000 x 50: a fit and its four tests" = function() {
      lapply(c(group_test, wbs_test, wald_test, max_test), do.call, list(fit_of(tall)))
    }
  )
  data.frame(work = names(tasks), seconds = vapply(tasks, seconds, 0))
}

searches <- function(name) {
  data <- load_data(name)
  fit <- fit_of(data)
  labels <- ceiling(20 * seq_len(ncol(data$x)) / ncol(data$x))
  tasks <- list(
    "effect_sets()" = function() fresh_sets(fit),
    "hierarchy_test(), with its tree" = function() hierarchy_test(fit),
    "hierarchy_test(), with labels" = function() hierarchy_test(fit, labels)
  )[seq_len(switch(name, mice = 3, riboflavin = 2, 1))]
  times <- vapply(tasks, seconds, 0, budget = 1)
  fits <- times / seconds(function() fit_of(data))
  data.frame(data = name, work = names(tasks), seconds = times, fits, row.names = NULL)
}

# K and the scores, and the n x n inverse.
arithmetic <- function(fit) {
  n <- nobs(fit)
  3 * n^2 * (length(coef(fit)) - nrow(fit$aliased)) + n^3
}

# `memory` is the rise in resident memory during the first fit, as a multiple of x in doubles.
measure_fit <- function(name, method, budget, family) {
  bytes <- function(field) {
    1024 * as.numeric(sub(" kB", "", system_field("/proc/self/status", field)))
  }
  data <- load_data(name)
  if (!is.null(family)) data <- with_family(data, family)
  control <- moce_control(node_lambda = 0.2)
  fit <- function() fit_of(data, method, seed = 1, control = control, family = family)
  gc()
  # Linux starts a new high-water mark.
  writeLines("5", "/proc/self/clear_refs")
  before <- bytes("VmRSS")
  first <- system.time(work <- arithmetic(fit()), gcFirst = FALSE)[["elapsed"]]
  memory <- (bytes("VmHWM") - before) / (8 * length(data$x))
  data.frame(seconds = if (first < budget) seconds(fit, budget) else first, work, memory)
}

in_fresh_process <- function(name, method, budget, family = NULL) {
  worker <- start_worker()
  on.exit(parallel::stopCluster(worker))
  parallel::clusterCall(worker, measure_fit, name, method, budget, family)[[1]]
}

large_case <- function(name) {
  rate <- blas_rate()
  fit <- in_fresh_process(name, "soft", 30)
  data.frame(
    data = name, seconds = fit$seconds, gigaflops = fit$work / 1e9, rate = rate / 1e9,
    floor = fit$work / rate, memory = fit$memory
  )
}

memory_by_method <- function() {
  methods <- c("soft", "moce", "paper", "ridge", "nodewise")
  memory <- function(method) in_fresh_process("500 x 20,000", method, 0)$memory
  data.frame(method = methods, memory = vapply(methods, memory, 0), row.names = NULL)
}

# cv.glmnet() takes many minutes for a Cox model of the larger size.
family_cases <- expand.grid(
  family = c("binomial", "poisson", "cox"), data = c("200 x 600", "500 x 20,000"),
  stringsAsFactors = FALSE
)[1:5, ]
family_cases <- rbind(family_cases, list("multinomial", "150 x 5,000"))
large <- c("500 x 5,000", "500 x 50,000", "500 x 500,000", "mice", "5,000 x 50,000")
release <- release_library()
save_results(
  "benchmark",
  threads = cached("benchmark threads", on_two_threads()),
  release = cached("benchmark release", against_release(release)),
  scans = rbind(scan_against_loop("100 x 2,000", 1000), scan_against_loop("mice", 10)),
  tests = cached("benchmark tests", after_the_fit()),
  searches = cached("benchmark searches", {
    do.call(rbind, lapply(c("200 x 600", "riboflavin", "500 x 20,000", "mice"), searches))
  }),
  tall = do.call(rbind, lapply(names(tall_cases), tall_against_peer)),
  sets = sets_against_peers(),
  effects = cached("benchmark effects", sets_by_effects()),
  mixed = cached("benchmark mixed model", mixed_model_times()),
  memory = cached("benchmark memory", memory_by_method()),
  large = do.call(
    rbind, lapply(large, function(name) cached(paste("benchmark", name), large_case(name)))
  ),
  families = do.call(rbind, lapply(split(family_cases, 1:6), family_against_glmnet)),
  models = cached("benchmark models", cbind(
    random_against_absorbed(),
    multinomial_memory = in_fresh_process("150 x 5,000", "soft", 0, "multinomial")$memory
  )),
  peers = against_peers()
)
