# Lists the licence and authors of each crate in a folder made by `cargo vendor`.
describe_crate <- function(folder) {
  manifest <- paste(readLines(file.path(folder, "Cargo.toml"), encoding = "UTF-8"), collapse = "\n")
  field <- function(name) {
    pattern <- paste0("\n", name, " = (\\[[^]]*\\]|\"[^\"]*\")")
    found <- regmatches(manifest, regexpr(pattern, manifest))
    values <- unlist(regmatches(found, gregexpr("\"[^\"]*\"", found)))
    trimws(gsub("\"|<[^>]*>", "", values))
  }
  if (length(field("license")) == 0) stop("The crate ", folder, " names no licence.")
  authors <- if (length(field("authors")) > 0) field("authors") else "its contributors"
  c(
    "", basename(folder), paste("  Licence:", field("license")),
    paste("  Authors:", toString(authors))
  )
}

writeLines("The Rust crates in src/rust/vendor.tar.xz, where their licence texts are too.")
for (folder in list.dirs(commandArgs(TRUE), recursive = FALSE)) writeLines(describe_crate(folder))
