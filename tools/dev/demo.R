# Which wavelengths of a near-infrared spectrum bear on the octane number of gasoline?
library(moce)

steps <- expression(
  fit <- moce(octane ~ NIR, pls::gasoline, method = "ridge", seed = 1),
  summary(fit, adjust = "stepdown"),
  confint(fit, fit$selected),
  wavelength <- seq(900, 1700, by = 2),
  band <- cut(wavelength, seq(900, 1700, by = 100), include.lowest = TRUE, dig.lab = 4),
  wbs_test(fit, group = band == "(1200,1300]"),
  max_test(fit, group = split(seq_along(band), band))
)
source(exprs = steps, echo = TRUE, max.deparse.length = Inf, width.cutoff = 100)
