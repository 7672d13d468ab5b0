# Classed vectors, read by what they mean and not by how they are stored. Every input passes here.

plain_values <- function(value) {
  if (!is.object(value)) return(value)
  if (inherits(value, "POSIXlt")) return(as.POSIXct(value))
  if (inherits(value, "integer64")) {
    need_bit64()
    return(with_shape(suppressWarnings(bit64::as.double.integer64(value)), value))
  }
  if (is_labelled(value)) with_shape(without_missing_codes(value), value) else value
}

# A name or a number for each row. Long integers stay apart, as they would not in doubles.
plain_labels <- function(labels) {
  if (inherits(labels, "integer64")) need_bit64() else labels <- plain_values(labels)
  if (is.object(labels) && is.atomic(labels)) as.character(labels) else labels
}

# The columns of `data`, fit for a formula to transform. They keep their value labels.
plain_data <- function(data) {
  if (!is.list(data)) return(data)
  classed <- which(vapply(data, is.object, NA))
  if (length(classed) == 0) return(data)
  kept <- oldClass(data)
  data <- unclass(data)
  data[classed] <- lapply(data[classed], function(value) {
    if (is_labelled(value)) return(without_missing_codes(value))
    plain <- plain_values(value)
    is_identifier <- inherits(value, "integer64") && any(abs(plain) >= 1e15, na.rm = TRUE)
    if (is_identifier) value else plain
  })
  structure(data, class = kept)
}

need_bit64 <- function() {
  if (!requireNamespace("bit64", quietly = TRUE)) {
    abort("The data hold 64-bit integers, which need the package bit64. Install it.")
  }
}

is_labelled <- function(value) inherits(value, c("haven_labelled", "labelled_spss"))

with_shape <- function(values, model) {
  shape <- attributes(model)[intersect(c("dim", "dimnames", "names"), names(attributes(model)))]
  `attributes<-`(unclass(values), shape)
}

without_missing_codes <- function(value) {
  stored <- unclass(value)
  is_code <- stored %in% attr(value, "na_values")
  range <- attr(value, "na_range")
  if (!is.null(range)) is_code <- is_code | stored >= range[1] & stored <= range[2]
  `oldClass<-`(replace(stored, which(is_code), NA), oldClass(value))
}

# The seconds in one unit of a date, a time or a duration; otherwise NULL.
time_unit <- function(value) {
  if (!is.object(value)) return(NULL)
  if (inherits(value, "Date")) return(86400)
  if (inherits(value, "POSIXct")) return(1)
  if (inherits(value, "difftime")) as.double(as.difftime(1, units = units(value)), "secs")
}

# The numbers in `value`. A time is put in the `unit` that the fit saw.
in_time_unit <- function(value, unit) {
  own <- time_unit(value)
  if (is.null(own) || is.null(unit)) unclass(value) else unclass(value) * (own / unit)
}
