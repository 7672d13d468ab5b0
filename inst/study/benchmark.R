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

# Each call draws new folds, on both sides.
against_peers <- function() {
  peers <- list(
    cv.glmnet = function(data) glmnet::cv.glmnet(data$x, data$y),
    lasso.proj = function(data) suppressMessages(lasso_proj(data$x, data$y)),
    ridge.proj = function(data) hdi::ridge.proj(data$x, data$y, suppress.grouptesting = TRUE)
  )
  compare <- function(name, peer, methods, target) {
    cached(paste("benchmark", name, peer), {
      data <- load_data(name)
      ours <- vapply(methods, function(method) seconds(function() fit_of(data, method), 10), 0)
      theirs <- seconds(function() peers[[peer]](data), 10)
      data.frame(data = name, method = methods, peer, ours, theirs, ratio = theirs / ours, target)
    })
  }
  rbind(
    compare("200 x 600", "cv.glmnet", "moce", 5),
    compare("riboflavin", "cv.glmnet", "moce", 5),
    compare("500 x 20,000", "cv.glmnet", "moce", 8),
    compare("mice", "cv.glmnet", "moce", 10),
    compare("gasoline", "cv.glmnet", "moce", 1),
    compare("200 x 400", "lasso.proj", c("moce", "nodewise"), c(5000, 100)),
    compare("200 x 600", "ridge.proj", "ridge", 8)
  )
}

# In turns, so that a drift in the machine's speed falls on both.
on_two_threads <- function() {
  data <- load_data("mice")
  on_threads <- function(threads) {
    system.time(fit_of(data, seed = 1, control = moce_control(threads = threads)))[["elapsed"]]
  }
  times <- apply(replicate(5, vapply(1:2, on_threads, 0)), 1, stats::median)
  data.frame(one = times[1], two = times[2], ratio = times[1] / times[2], target = 1.6)
}

# The parts are differences between scans that leave work out.
scan_against_loop <- function() {
  x <- simulated(100, 2000)$x
  y <- x[, 1:1000] + stats::rnorm(1e5)
  scan <- function(y, ...) seconds(function() moce_scan(x, y, method = "ridge", seed = 1, ...), 10)
  whole <- scan(y)
  without_table <- scan(y, threshold = 1e-12)
  without_folds <- scan(y, threshold = 1e-12, lambda = moce(x, y[, 1], seed = 1)$lambda)
  shared <- scan(y[, 1], lambda = 100)
  data.frame(
    loop = seconds(function() for (k in 1:1000) tidy(moce(x, y[, k], "ridge", seed = 1)), 10),
    scan = whole, shared, cross_validation = without_table - without_folds,
    lasso_and_debiasing = without_folds - shared, table = whole - without_table
  )
}

after_the_fit <- function() {
  fit <- fit_of(load_data("riboflavin"), seed = 1)
  set.seed(1)
  sets <- replicate(1000, sample(names(coef(fit)), 20), simplify = FALSE)
  tall <- load_data("200,000 x 50")
  tasks <- list(
    "riboflavin: step-down over all columns" = function() summary(fit, "stepdown"),
    "riboflavin: wbs_test() of 1,000 sets of 20" = function() wbs_test(fit, sets),
    "200,000 x 50: a fit and its three tests" = function() {
      lapply(c(wbs_test, wald_test, max_test), do.call, list(fit_of(tall)))
    }
  )
  data.frame(work = names(tasks), seconds = vapply(tasks, seconds, 0), target = c(1, 1, NA))
}

# The rise in resident memory during a fit, in a fresh process, as a multiple of x in doubles.
peak_memory <- function(data, method = "moce") {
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

# XX' and the scores; the n x n inverse; the expanded model's factors and projection; and a
# gradient for the full data and each fold at each step of the path.
arithmetic <- function(fit) {
  n <- nobs(fit)
  p <- length(coef(fit)) - nrow(fit$aliased)
  a <- length(fit$expanded)
  n^2 * (p - a) * 3 + n^3 + 3 * n * a^2 + 4 * n^2 * a + 2 * n * p * 11 * length(fit$path$lambda)
}

large_case <- function(name) {
  data <- load_data(name)
  square <- matrix(stats::rnorm(2000^2), 2000)
  rate <- 2 * 2000^3 / seconds(function() square %*% square)
  work <- arithmetic(fit_of(data, seed = 1))
  data.frame(
    data = name, seconds = seconds(function() fit_of(data, seed = 1), 20),
    gigaflops = work / 1e9, rate = rate / 1e9, floor = work / rate, memory = peak_memory(data)
  )
}

memory_by_method <- function() {
  data <- load_data("500 x 20,000")
  methods <- c("moce", "paper", "ridge", "nodewise")
  data.frame(
    method = methods, memory = vapply(methods, peak_memory, 0, data = data), row.names = NULL
  )
}

large <- c("500 x 5,000", "500 x 50,000", "500 x 500,000", "mice")
save_results(
  "benchmark",
  threads = cached("benchmark threads", on_two_threads()),
  scan = cached("benchmark scan", scan_against_loop()),
  tests = cached("benchmark tests", after_the_fit()),
  memory = cached("benchmark memory", memory_by_method()),
  large = do.call(
    rbind, lapply(large, function(name) cached(paste("benchmark", name), large_case(name)))
  ),
  peers = against_peers()
)
