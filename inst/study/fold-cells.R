# Cross-validated predictions of real responses, beside the lasso and ridge regression. Needs
# common.R.

fold_cells <- data.frame(
  data = c(
    "riboflavin", "nci60", "eye", "growth", "permeability", "abortion", rep("wheat", 4), "yeast",
    "mice", "prostate", "golub", "nki70"
  ),
  trait = c(rep(1, 6), 1:4, rep(1, 5)),
  family = rep(c("gaussian", "binomial", "cox"), c(12, 2, 1))
)

# The peers take no missing values, so every method gets the columns' means for them.
fold_data <- function(cell) {
  if (cell$data == "golub") {
    found <- new.env()
    utils::data("golub", package = "multtest", envir = found)
    return(list(x = t(found$golub), y = found$golub.cl))
  }
  data <- shared_data(cell$data)
  x <- unname(apply(data$x, 2, function(one) replace(one, is.na(one), mean(one, na.rm = TRUE))))
  if (cell$family == "cox") return(list(x = x, y = data$y))
  y <- unname(as.matrix(data$y)[, cell$trait])
  list(x = x[!is.na(y), ], y = y[!is.na(y)])
}

# Ridge regression on the standardized columns, with its penalty by REML.
gblup <- function(kinship, y, own) {
  rest <- qr.Q(qr(rep(1, sum(own))), complete = TRUE)[, -1]
  spectrum <- eigen(crossprod(rest, kinship[own, own] %*% rest), symmetric = TRUE)
  basis <- rest %*% spectrum$vectors
  rotated <- drop(y[own] %*% basis)
  deviance <- function(log_ridge) {
    variances <- spectrum$values + exp(log_ridge)
    sum(log(variances)) + length(rotated) * log(sum(rotated^2 / variances))
  }
  ridge <- exp(stats::optimize(deviance, c(-8, 8))$minimum)
  effects <- kinship[, own] %*% (basis %*% (rotated / (spectrum$values + ridge)))
  mean(y[own] - effects[own]) + effects[!own]
}

# The links of the rows that are not the fit's `own`, by each method.
fold_predictions <- function(data, family, own, kinship) {
  x <- data$x[own, ]
  new <- data$x[!own, ]
  tuned <- function(...) {
    fit <- quietly(glmnet::cv.glmnet(x, data$y[own], family = family, ...))
    link <- drop(stats::predict(fit, new, s = "lambda.min"))
    # Hazards of different folds can be compared once each is relative to its average row.
    link - if (family == "cox") mean(stats::predict(fit, x, s = "lambda.min")) else 0
  }
  fit <- quietly(moce::moce(x, data$y[own], family = family))
  limits <- if (family == "gaussian") stats::predict(fit, new, interval = "prediction")
  cbind(
    moce = stats::predict(fit, new), lasso = tuned(),
    ridge = if (is.null(limits)) tuned(alpha = 0) else gblup(kinship, data$y, own),
    covered = if (is.null(limits)) NA else limits[, 2] <= data$y[!own] & data$y[!own] <= limits[, 3]
  )
}

# R squared for a number, and otherwise the concordance, which for two classes is the AUC.
accuracy <- function(link, y, family) {
  if (family == "gaussian") return(1 - mean((y - link)^2) / mean((y - mean(y))^2))
  survival::concordance(y ~ link, reverse = family == "cox")$concordance
}

# Each replicate splits the rows into five folds anew.
fold_cell <- function(cell, replicates) {
  data <- fold_data(cell)
  kinship <- tcrossprod(scale(data$x[, apply(data$x, 2, stats::sd) > 0])) / ncol(data$x)
  measures <- sapply(replicates, function(replicate) {
    set.seed(9e5 + replicate)
    folds <- sample(rep_len(1:5, nrow(data$x)))
    found <- lapply(1:5, function(fold) fold_predictions(data, cell$family, folds != fold, kinship))
    found <- do.call(rbind, found)[order(order(folds)), ]
    links <- found[, c("moce", "lasso", "ridge")]
    signs <- if (cell$family == "binomial") 2 * data$y - 1 else NA
    losses <- -stats::plogis(links * signs, log.p = TRUE)
    c(
      apply(links, 2, accuracy, data$y, cell$family), coverage = mean(found[, "covered"]),
      loss = colMeans(losses), worst_loss = max(losses[, "moce"])
    )
  })
  measures <- monte_carlo(measures)
  data.frame(cell[c("data", "trait", "family")], measures[measures$n > 0, ], row.names = NULL)
}
