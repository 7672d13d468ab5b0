# Numbers, with a linear model.

gaussian_family <- function() {
  new_family("gaussian", "numbers", identity, is_linear = TRUE, peer = "lm")
}
