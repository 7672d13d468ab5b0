# Time and memory from a PLINK file to effect sets, beside GEMMA. Run it on an idle machine, with
# one BLAS thread. It writes a file of 625 MB in its cache.
source("common.R")
source("genotypes.R")

# Runs in an R of its own, whose peak memory counts R itself.
from_file <- function(stem, threads) {
  worker <- parallel::makePSOCKcluster(1)
  on.exit(parallel::stopCluster(worker))
  parallel::clusterExport(worker, "system_field")
  parallel::clusterCall(worker, function(stem, threads) {
    options(moce.threads = threads)
    loadNamespace("moce")
    seconds <- system.time({
      genotypes <- moce::read_plink(stem)
      fit <- suppressMessages(moce::moce(genotypes, genotypes$samples$phenotype))
      sets <- moce::effect_sets(fit)
    })[["elapsed"]]
    peak <- 1024 * as.numeric(sub(" kB", "", system_field("/proc/self/status", "VmHWM")))
    saved <- tempfile()
    saveRDS(fit, saved)
    grDevices::png(tempfile())
    drawing <- system.time({
      plot(fit, "manhattan")
      grDevices::dev.off()
    })[["elapsed"]]
    n <- nrow(genotypes)
    data.frame(
      rows = n, columns = ncol(genotypes), threads, seconds, peak, saved = file.size(saved),
      drawing, sets = nrow(sets), work = 3 * n^2 * (ncol(genotypes) - nrow(fit$aliased)) + n^3
    )
  }, stem, threads)[[1]]
}

# Its kinship matrix, and then its mixed model for one marker at a time.
gemma_seconds <- function(stem) {
  system.time({
    run_gemma(stem, "-gk")
    run_gemma(stem, "-k", file.path(dirname(stem), "run.cXX.txt"), "-lmm")
  })[["elapsed"]]
}

against_gemma <- function(name) {
  stem <- gemma_example(name)
  runs <- do.call(rbind, replicate(3, from_file(stem, 1), simplify = FALSE))
  data.frame(data = name, runs[order(runs$seconds)[2], ], gemma = gemma_seconds(stem))
}

# 1% of calls are missing. One marker on each of 20 chromosomes has 1.5% of the variance.
simulate_cohort <- function(rows, markers) {
  stem <- file.path(Sys.getenv("MOCE_STUDY_CACHE", "cache"), paste0("cohort-", markers))
  cached(basename(stem), {
    set.seed(1)
    y <- stats::rnorm(rows, sd = sqrt(0.7))
    count <- 0
    block <- function() {
      counts <- linked_genotypes(rows, markers / 100)
      if ((count <<- count + 1) %% 5 == 0) y <<- y + sqrt(0.015) * drop(scale(counts[, 100]))
      replace(counts, sample.int(length(counts), length(counts) / 100, TRUE), NA)
    }
    write_bed(stem, rep(list(block), 100))
    write_fields(paste0(stem, ".fam"), 0, seq_len(rows), 0, 0, 0, y)
    each <- seq_len(markers)
    write_fields(paste0(stem, ".bim"), ceiling(20 * each / markers), ".", 0, each, "A", "G")
    stem
  })
}

large_file <- function(threads) {
  stem <- simulate_cohort(5000, 500000)
  cached(paste("files large", threads), data.frame(from_file(stem, threads), rate = blas_rate()))
}

save_results(
  "files",
  gemma = cached("files gemma", rbind(against_gemma("HLC"), against_gemma("mouse_hs1940"))),
  large = rbind(large_file(1), large_file(2))
)
