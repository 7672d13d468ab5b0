# What every study needs: a cache that makes it resumable, and result files
# that carry the versions and hardware behind them.

# Evaluates `value` once and keeps it on disk. Delete the cache to start anew.
cached <- function(name, value) {
  folder <- Sys.getenv("MOCE_STUDY_CACHE", "cache")
  path <- file.path(folder, paste0(name, ".rds"))
  if (!file.exists(path)) {
    message(format(Sys.time(), "%H:%M:%S "), name)
    dir.create(folder, showWarnings = FALSE, recursive = TRUE)
    unfinished <- tempfile(tmpdir = folder)
    saveRDS(value, unfinished)
    file.rename(unfinished, path)
  }
  readRDS(path)
}

study_cores <- function() as.integer(Sys.getenv("MOCE_STUDY_CORES", "1"))

# Applies `work` to each row of a data frame and stacks the data frames it
# returns, on MOCE_STUDY_CORES processes.
for_each_row <- function(table, work) {
  rows <- split(table, seq_len(nrow(table)))
  results <- parallel::mclapply(rows, work, mc.cores = study_cores(), mc.preschedule = FALSE)
  failed <- !vapply(results, is.data.frame, NA)
  if (any(failed)) stop("A part of the study failed: ", results[failed][[1]])
  do.call(rbind, c(results, make.row.names = FALSE))
}

# Runs each row of `cells` once, on this many replicates.
run_cells <- function(name, cells, run_cell, replicates) {
  for_each_row(cells, function(cell) {
    key <- gsub("[^[:alnum:]]+", "-", paste(c(name, cell), collapse = "-"))
    cached(key, run_cell(cell, seq_len(replicates)))
  })
}

# Means over replicates with their Monte Carlo errors. `replicates` has a named
# row for each measure; `n` counts the replicates in which it was defined.
monte_carlo <- function(replicates) {
  n <- rowSums(!is.na(replicates))
  data.frame(
    measure = rownames(replicates),
    value = rowMeans(replicates, na.rm = TRUE),
    error = apply(replicates, 1, stats::sd, na.rm = TRUE) / sqrt(n),
    n = n,
    row.names = NULL
  )
}

quietly <- function(value) suppressMessages(suppressWarnings(value))

positions_of <- function(findings, fit) {
  names <- if (fit$family == "multinomial") fit$predictors$layout$names else names(stats::coef(fit))
  lapply(findings$columns, match, names)
}

# Whether a finding holds no signal, and the share of signals in findings of at most 25 columns.
search_measures <- function(findings, signals) {
  c(
    error = !all(vapply(findings, function(columns) any(signals %in% columns), NA)),
    placed = mean(signals %in% unlist(findings[lengths(findings) <= 25]))
  )
}

shared_data <- function(name) {
  folder <- Sys.getenv("MOCE_DATA")
  if (!nzchar(folder)) stop("Set MOCE_DATA to the folder that holds ", name, ".rds.")
  data <- readRDS(file.path(folder, paste0(name, ".rds")))
  # Without its package's methods, a survival response is indexed as a plain matrix.
  if (inherits(data$y, "Surv")) loadNamespace("survival")
  data
}

lasso_proj <- function(...) {
  if (!requireNamespace("hdi", quietly = TRUE)) stop("This study needs the hdi package.")
  hdi::lasso.proj(...)
}

# hdi's nodewise scores depend on the design alone, and take minutes.
hdi_scores <- function(name, x) {
  cached(paste0("hdi-scores-", name), {
    set.seed(1)
    lasso_proj(x, stats::rnorm(nrow(x)), return.Z = TRUE, suppress.grouptesting = TRUE)$Z
  })
}

# The time of one call: the median of up to 25, as many as fit in `budget` seconds.
seconds <- function(call, budget = 3) {
  times <- numeric()
  while (length(times) < 25 && sum(times) < budget) {
    gc()
    start <- Sys.time()
    call()
    times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
  }
  stats::median(times)
}

# The median time of each case. They take turns, so that a drift in speed falls on all of them.
in_turns <- function(time_of, ...) {
  cases <- list(...)
  apply(replicate(3, unlist(.mapply(time_of, cases, NULL))), 1, stats::median)
}

# Operations a second, in a product of doubles.
blas_rate <- function() {
  square <- matrix(stats::rnorm(2000^2), 2000)
  2 * 2000^3 / seconds(function() square %*% square, 1)
}

system_field <- function(file, field) {
  if (!file.exists(file)) return(NA_character_)
  sub(".*:\\s*", "", grep(paste0("^", field), readLines(file), value = TRUE)[1])
}

describe_machine <- function() {
  version <- function(package) {
    if (requireNamespace(package, quietly = TRUE)) format(utils::packageVersion(package)) else NA
  }
  data.frame(
    Date = format(Sys.Date()),
    Processor = system_field("/proc/cpuinfo", "model name"),
    Cores = parallel::detectCores(),
    Memory = system_field("/proc/meminfo", "MemTotal"),
    System = utils::osVersion,
    BLAS = basename(dirname(extSoftVersion()[["BLAS"]])),
    R = format(getRversion()),
    Rust = strsplit(system2("rustc", "--version", stdout = TRUE), " ")[[1]][2],
    moce = version("moce"),
    glmnet = version("glmnet"),
    hdi = version("hdi")
  )
}

# Writes each table as results/<study>-<name>.csv, beside results/<study>.dcf.
save_results <- function(study, ...) {
  tables <- list(...)
  for (name in names(tables)) {
    table <- tables[[name]]
    table[] <- lapply(table, function(column) if (is.double(column)) signif(column, 4) else column)
    path <- file.path("results", paste0(study, "-", name, ".csv"))
    utils::write.csv(table, path, row.names = FALSE)
  }
  write.dcf(describe_machine(), file.path("results", paste0(study, ".dcf")))
}
