# Which wavelengths of a near-infrared spectrum bear on the octane number of gasoline?
library(moce)

steps <- expression(
  fit <- moce(octane ~ NIR, pls::gasoline),
  summary(fit),
  tidy(effect_sets(fit))$term,
  confint(fit, fit$selected),
  group_test(fit)
)
source(exprs = steps, echo = TRUE, max.deparse.length = Inf, width.cutoff = 100)
