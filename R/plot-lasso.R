# The plots of the lasso: its cross-validation, its path and its residuals.

check_has_path <- function(fit) {
  check_full_model(fit, "lasso path")
  if (!is.null(fit[["path"]])) return()
  abort(
    "This fit has so few columns that it ran no lasso. Choose another `type`, or for a linear ",
    "model a `method` that rests on the lasso, such as \"ridge\"."
  )
}

open_lambda_plot <- function(fit, y, label, ...) {
  lambda <- fit$path$lambda
  defaults <- list(log = "x", xlim = rev(range(lambda)), xlab = expression(lambda), ylab = label)
  open_plot(lambda, y, defaults, ...)
  colour <- plot_style(...)$col[2]
  graphics::abline(v = fit$lambda, col = colour, lty = 2, lwd = 2)
  chosen <- paste0("Chosen (", fit$lambda_rule, "): ", counted(length(fit$selected), "column"))
  draw_key(chosen, lty = 2, lwd = 2, col = colour)
}

plot_cv <- function(fit, ...) {
  path <- fit$path
  if (length(path$error) == 0) {
    abort("This fit has no cross-validation curve, since `lambda` was a number. Leave it out.")
  }
  low <- path$error - path$standard_error
  high <- path$error + path$standard_error
  label <- switch(fit$lambda_rule,
    gcv = "Generalized cross-validation error",
    aic = "Corrected AIC",
    "Cross-validation error"
  )
  open_lambda_plot(fit, c(low, high), label, ...)
  graphics::segments(path$lambda, low, y1 = high, col = "grey70")
  style <- plot_style(...)
  graphics::points(path$lambda, path$error, pch = style$pch[1], cex = 0.7, col = style$col[1])
}

plot_path <- function(fit, ...) {
  path <- fit$path
  columns <- unique(path$column)
  beta <- matrix(0, length(path$lambda), length(columns))
  beta[cbind(path$step, match(path$column, columns))] <- path$beta
  is_selected <- columns %in% fit$selected
  ends <- beta[nrow(beta), ]
  named <- utils::head(intersect(order(-abs(ends)), which(is_selected)), 8)
  labels <- shorten(fit$layout$names[columns[named]], 30)
  width <- max(0, graphics::strwidth(labels, "inches", cex = 0.8))
  size <- min(1, 0.3 * graphics::par("fin")[1] / width)
  previous <- graphics::par(mai = replace(graphics::par("mai"), 4, size * width + 0.15))
  on.exit(graphics::par(previous))

  open_lambda_plot(fit, c(0, beta), "Coefficient of standardized column", ...)
  for (k in order(is_selected)) {
    colour <- if (is_selected[k]) plot_style(...)$col[1] else "grey70"
    graphics::lines(path$lambda, beta[, k], col = colour, lwd = if (is_selected[k]) 1.5 else 1)
  }
  draw_labels(rep(min(path$lambda), length(named)), ends[named], labels, FALSE, 0.8 * size)
}

plot_residuals <- function(fit, ...) {
  if (length(fit$likelihood[["classes"]]) > 2) {
    abort("Several classes have no plot of residuals. Tabulate `predict(fit, type = \"class\")`.")
  }
  used <- (fit$weights %||% 1) > 0
  fitted <- (fit[["link"]] %||% fit$fitted)[used]
  residuals <- family_residuals(fit, "deviance")[used]
  labels <- if (is_linear(fit)) {
    residual <- if (is.null(fit$weights)) "Residual" else "Weighted residual"
    list(xlab = "Fitted value", ylab = residual)
  } else {
    list(xlab = "Linear predictor", ylab = "Deviance residual")
  }
  open_plot(fitted, residuals, labels, ...)
  graphics::abline(h = 0, col = colours$guide, lty = 2)
  style <- plot_style(...)
  colour <- grDevices::adjustcolor(style$col[1], 0.7)
  graphics::points(fitted, residuals, pch = style$pch[1], col = colour)
  graphics::lines(stats::lowess(fitted, residuals), col = style$col[2], lwd = 2)
}
