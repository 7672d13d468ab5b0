# Writes the help pages, NAMESPACE and the README's plot.
roxygen2::roxygenise(load_code = function(path) {
  pkgload::load_all(path, compile = FALSE, helpers = FALSE, quiet = TRUE)$env
})

fit <- moce::moce(octane ~ NIR, pls::gasoline)
grDevices::png("man/figures/bands.png", width = 1100, height = 400, res = 130)
graphics::par(mar = c(4, 4, 0.5, 1))
plot(moce::effect_sets(fit), xlab = "Wavelength", ylab = "Probability")
invisible(grDevices::dev.off())
