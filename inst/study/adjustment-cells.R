# What it costs to repeat a row, or to adjust for batches or principal components. Needs common.R
# and calibration-cells.R.

# Each gives the arguments of two fits, whose standard errors are compared.
adjustments <- list(
  `a repeated row, over none` = function(x, y) {
    rows <- c(seq_along(y), sample.int(length(y), 1))
    list(list(x[rows, ], y[rows]), list(x, y))
  },
  `centring within five batches, over absorb` = function(x, y) {
    batch <- sample(rep_len(1:5, length(y)))
    centred <- x - (rowsum(x, batch) / tabulate(batch))[batch, ]
    list(list(centred, y - stats::ave(y, batch)), list(x, y, absorb = batch))
  },
  `ten components as covariates, over none` = function(x, y) {
    components <- eigen(tcrossprod(x), symmetric = TRUE)$vectors[, 1:10]
    list(list(x, y, covariates = components), list(x, y))
  }
)

adjustment_cells <- expand.grid(
  design = c("independent", "ar1", "riboflavin", "mice", "prostate"),
  adjustment = names(adjustments), stringsAsFactors = FALSE
)

# With three strong signals: the median over replicates of the median ratio, for the signals, for
# all the columns, and for least squares on the signals alone.
adjustment_cell <- function(cell, replicates) {
  x <- calibration_design(cell$design)
  ratios <- sapply(replicates, function(replicate) {
    data <- calibration_data(x, list(signals = "strong", errors = "normal"), replicate)
    fits <- adjustments[[cell$adjustment]](x, data$y)
    ratios_among <- function(columns) {
      errors <- lapply(fits, function(arguments) {
        arguments[[1]] <- arguments[[1]][, columns]
        fit <- quietly(do.call(moce::moce, arguments))
        moce::tidy(fit)$std.error[seq_along(columns)]
      })
      errors[[1]] / errors[[2]]
    }
    all <- ratios_among(seq_len(ncol(x)))
    signals <- which(data$beta != 0)
    parts <- list(signals = all[signals], all = all, oracle = ratios_among(signals))
    vapply(parts, stats::median, 0, na.rm = TRUE)
  })
  data.frame(cell, t(apply(ratios, 1, stats::median, na.rm = TRUE)), row.names = NULL)
}
