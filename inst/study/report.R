# What the vignettes share: reading the studies' results, and formatting them.

study_file <- function(...) system.file("study", ..., package = "moce", mustWork = TRUE)

# The release tarball has them compressed.
read_result <- function(name) {
  utils::read.csv(dir(study_file("results"), paste0("^", name, "[.]csv"), full.names = TRUE))
}

read_published <- function(name) utils::read.csv(study_file("published", paste0(name, ".csv")))

machine_of <- function(study) {
  machine <- as.list(read.dcf(study_file("results", paste0(study, ".dcf")))[1, ])
  versions <- unlist(machine[c("R", "Rust", "moce", "glmnet", "hdi")])
  paste0(
    machine$Processor, " with ", machine$Cores, " cores, ", machine$System, ", ", machine$BLAS,
    ", ", toString(paste(names(versions), versions))
  )
}

fixed <- function(values, digits) {
  ifelse(is.na(values), "", formatC(values, digits, format = "f", big.mark = ","))
}

significant <- function(values, digits = 3) {
  trimws(formatC(signif(values, digits), digits, format = "fg", big.mark = ","))
}

percent <- function(shares, digits = 1) paste0(fixed(100 * shares, digits), "%")

# "0.950 (0.003)"
with_error <- function(table, digits = 3, unit = 1) {
  text <- paste0(fixed(unit * table$value, digits), " (", fixed(unit * table$error, digits), ")")
  ifelse(is.na(table$value), "", text)
}

# A row for each combination of the columns `keys`, and a column of `cells` for each `heading`.
spread <- function(table, keys, heading, cells, headings = unique(heading)) {
  key <- do.call(paste, table[keys])
  wide <- table[!duplicated(key), keys, drop = FALSE]
  for (name in headings) {
    found <- cells[heading == name][match(unique(key), key[heading == name])]
    wide[[name]] <- ifelse(is.na(found), "", found)
  }
  wide
}

show_table <- function(table, ...) knitr::kable(table, row.names = FALSE, align = "r", ...)

# The palette of Okabe and Ito, with a shape for each colour.
method_colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00")
method_shapes <- c(16, 17, 15, 18, 4, 1)
