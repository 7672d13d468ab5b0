# What a fit to genotypes knows of its columns. Further covariates come last, and have NA.

# The `chromosome`, `position` and counted `allele` of these `columns`; NULL for any other x.
variant_facts <- function(x, columns = seq_len(ncol(x))) {
  variants <- variants_of(x)
  if (!is.null(variants)) table_rows(variants[c("chromosome", "position", "allele")], columns)
}

fit_variants <- function(fit, columns = seq_along(fit$coefficients)) {
  variant_facts(fit[["source"]]$x, columns)
}

# Puts the `facts`, if any, after this column of the `table`.
with_variants <- function(table, facts, after) {
  if (is.null(facts)) table else list2DF(append(as.list(table), facts, match(after, names(table))))
}

# The lengths of the runs of columns within which neighbours are sought.
neighbourhoods <- function(x) {
  main <- main_part(x)
  runs <- rle(variants_of(x)$chromosome %||% logical(ncol(main)))$lengths
  c(runs, rep(1L, ncol(x) - ncol(main)))
}

# For each of the `groups`, its `chromosome` if it has only one.
shared_chromosomes <- function(fit, groups) {
  labels <- fit_variants(fit)$chromosome
  if (is.null(labels)) return(NULL)
  each <- lapply(groups, function(columns) unique(labels[columns]))
  list(chromosome = replace(vapply(each, `[`, "", 1), lengths(each) > 1, NA))
}
