# Numbers, with a linear model.

gaussian_family <- function() {
  new_family("gaussian", "numbers", identity, stats::gaussian, is_linear = TRUE, peer = "lm")
}
