# Writes the help pages, NAMESPACE and the README's plot.
roxygen2::roxygenise(load_code = function(path) {
  pkgload::load_all(path, compile = FALSE, helpers = FALSE, quiet = TRUE)$env
})

fit <- moce::moce(octane ~ NIR, pls::gasoline, method = "ridge", seed = 1)
grDevices::png("man/figures/forest.png", width = 1100, height = 520, res = 140)
graphics::par(mar = c(4, 4, 1.5, 1))
plot(fit, top = 8)
invisible(grDevices::dev.off())
