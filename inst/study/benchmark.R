# Speed and memory, beside the peers in one run. Run it on an idle machine, with one BLAS thread.
library(moce)
source("common.R")
options(moce.threads = 1)

simulated <- function(n, p) {
  set.seed(1)
  moce_simulate(n, p)
}

load_data <- function(name) {
  if (name == "gasoline") return(list(x = unclass(pls::gasoline$NIR), y = pls::gasoline$octane))
  if (!grepl(" x ", name)) return(shared_data(name))
  shape <- as.numeric(strsplit(gsub(",", "", name), " x ")[[1]])
  simulated(shape[1], shape[2])
}

fit_of <- function(data, ...) suppressMessages(moce(data$x, data$y, ...))

# The same design and signals, with a response of another family.
with_family <- function(data, family) {
  eta <- 2 * drop(data$x %*% data$beta)
  data$y <- switch(family,
    binomial = stats::rbinom(length(eta), 1, stats::plogis(eta)),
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

against_peers <- function() {
  peers <- list(
    cv.glmnet = function(data) glmnet::cv.glmnet(data$x, data$y),
    lasso.proj = function(data) suppressMessages(lasso_proj(data$x, data$y)),
    ridge.proj = function(data) hdi::ridge.proj(data$x, data$y, suppress.grouptesting = TRUE)
  )
  compare <- function(name, peer, methods = "soft") {
    cached(paste("benchmark", name, peer), {
      data <- load_data(name)
      ours <- vapply(methods, function(method) seconds(function() fit_of(data, method), 5), 0)
      theirs <- seconds(function() peers[[peer]](data), 5)
      data.frame(data = name, method = methods, peer, ours, theirs, ratio = theirs / ours)
    })
  }
  rbind(
    compare("200 x 600", "cv.glmnet", c("soft", "moce")),
    compare("riboflavin", "cv.glmnet", c("soft", "moce")),
    compare("500 x 20,000", "cv.glmnet", c("soft", "moce")),
    compare("mice", "cv.glmnet"),
    compare("gasoline", "cv.glmnet"),
    compare("200 x 400", "lasso.proj", c("soft", "nodewise")),
    compare("200 x 600", "ridge.proj", "ridge")
  )
}

# In turns, so that a drift in the machine's speed falls on both.
on_two_threads <- function() {
  data <- load_data("mice")
  on_threads <- function(threads) {
    system.time(fit_of(data, control = moce_control(threads = threads)))[["elapsed"]]
  }
  times <- apply(replicate(3, vapply(1:2, on_threads, 0)), 1, stats::median)
  data.frame(one = times[1], two = times[2], ratio = times[1] / times[2])
}

scans <- function() {
  x <- simulated(100, 2000)$x
  y <- x[, 1:1000] + stats::rnorm(1e5)
  work <- list(
    `moce_scan()` = function() moce_scan(x, y),
    `a loop over moce()` = function() for (k in 1:1000) tidy(moce(x, y[, k])),
    `moce_scan() with "ridge" and "gcv"` = function() moce_scan(x, y, "ridge", "gcv"),
    `moce_scan() with "ridge" and folds` = function() moce_scan(x, y, "ridge", seed = 1)
  )
  data.frame(work = names(work), seconds = vapply(work, seconds, 0), row.names = NULL)
}

after_the_fit <- function() {
  fit <- fit_of(load_data("riboflavin"))
  set.seed(1)
  sets <- replicate(1000, sample(names(coef(fit)), 50), simplify = FALSE)
  tall <- load_data("200,000 x 50")
  tasks <- list(
    "riboflavin: step-down over all columns" = function() summary(fit, "stepdown"),
    "riboflavin: group_test() of 1,000 sets of 50" = function() group_test(fit, sets),
    "riboflavin: hierarchy_test(), with its tree" = function() hierarchy_test(fit),
    "200,000 x 50: a fit and its four tests" = function() {
      lapply(c(group_test, wbs_test, wald_test, max_test), do.call, list(fit_of(tall)))
    }
  )
  data.frame(work = names(tasks), seconds = vapply(tasks, seconds, 0))
}

# The rise in resident memory during a fit, in a fresh process, as a multiple of x in doubles.
peak_memory <- function(data, method = "soft") {
  path <- tempfile()
  saveRDS(data, path, compress = FALSE)
  worker <- parallel::makePSOCKcluster(1)
  on.exit({
    parallel::stopCluster(worker)
    unlink(path)
  })
  parallel::clusterExport(worker, "system_field")
  measure <- function(path, method) {
    bytes <- function(field) {
      1024 * as.numeric(sub(" kB", "", system_field("/proc/self/status", field)))
    }
    data <- readRDS(path)
    control <- moce::moce_control(threads = 1, node_lambda = 0.2)
    gc()
    # Linux starts a new high-water mark.
    writeLines("5", "/proc/self/clear_refs")
    before <- bytes("VmRSS")
    moce::moce(data$x, data$y, method, seed = 1, control = control)
    (bytes("VmHWM") - before) / (8 * length(data$x))
  }
  environment(measure) <- globalenv()
  parallel::clusterCall(worker, measure, path, method)[[1]]
}

# K and the scores, and the n x n inverse.
arithmetic <- function(fit) {
  n <- nobs(fit)
  3 * n^2 * (length(coef(fit)) - nrow(fit$aliased)) + n^3
}

large_case <- function(name) {
  data <- load_data(name)
  square <- matrix(stats::rnorm(2000^2), 2000)
  rate <- 2 * 2000^3 / seconds(function() square %*% square, 1)
  work <- NULL
  time <- seconds(function() work <<- arithmetic(fit_of(data)), 6)
  data.frame(
    data = name, seconds = time,
    gigaflops = work / 1e9, rate = rate / 1e9, floor = work / rate, memory = peak_memory(data)
  )
}

memory_by_method <- function() {
  data <- load_data("500 x 20,000")
  methods <- c("soft", "moce", "paper", "ridge", "nodewise")
  data.frame(
    method = methods, memory = vapply(methods, peak_memory, 0, data = data), row.names = NULL
  )
}

# cv.glmnet() takes many minutes for a Cox model of the larger size.
family_cases <- expand.grid(
  family = c("binomial", "poisson", "cox"), data = c("200 x 600", "500 x 20,000"),
  stringsAsFactors = FALSE
)[1:5, ]
large <- c("500 x 5,000", "500 x 50,000", "500 x 500,000", "mice")
save_results(
  "benchmark",
  threads = cached("benchmark threads", on_two_threads()),
  scan = cached("benchmark scan", scans()),
  tests = cached("benchmark tests", after_the_fit()),
  memory = cached("benchmark memory", memory_by_method()),
  large = do.call(
    rbind, lapply(large, function(name) cached(paste("benchmark", name), large_case(name)))
  ),
  families = do.call(rbind, lapply(split(family_cases, 1:5), family_against_glmnet)),
  peers = against_peers()
)
