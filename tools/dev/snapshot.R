# Writes the snapshot of results again, and first names those that it changes.
library(moce)
helpers <- new.env(parent = asNamespace("moce"))
for (file in Sys.glob("tests/testthat/helper-*.R")) sys.source(file, helpers)
path <- "tests/testthat/fixtures/snapshot.rds"
old <- if (file.exists(path)) readRDS(path)
new <- lapply(helpers$snapshot_calls(), function(call) helpers$snapshot_answers(call()))
for (name in names(old)) {
  for (part in union(names(old[[name]]), names(new[[name]]))) {
    change <- all.equal(old[[name]][[part]], new[[name]][[part]], tolerance = 1e-6)
    if (isTRUE(change)) {
      new[[name]][[part]] <- old[[name]][[part]]
    } else {
      cat(name, ", ", part, ": ", toString(change, 200), "\n", sep = "")
    }
  }
}
saveRDS(new, path, compress = "xz")
