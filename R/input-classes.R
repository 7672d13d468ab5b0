# Classed vectors, read by what they mean and not by how they are stored. Every input passes here.

plain_values <- function(value) {
  if (!is.object(value)) return(value)
  if (inherits(value, "POSIXlt")) return(as.POSIXct(value))
  if (inherits(value, "integer64")) {
    need_bit64()
    return(with_shape(suppressWarnings(bit64::as.double.integer64(value)), value))
  }
  # lubridate's periods store only their seconds field.
  if (isS4(value) && is.double(value) && is.null(dim(value))) return(as.numeric(value))
  if (is_labelled(value)) with_shape(without_missing_codes(value), value) else value
}

# A name or a number for each row. Long integers stay apart, as they would not in doubles.
plain_labels <- function(labels) {
  if (inherits(labels, "integer64")) need_bit64() else labels <- plain_values(labels)
  if (inherits(labels, "POSIXct")) return(time_labels(labels))
  if (is.object(labels) && is.atomic(labels)) as.character(labels) else labels
}

# A time that prints like an earlier one, as when the clocks go back, also gets its seconds.
time_labels <- function(times) {
  shown <- function(times) format(times, "%F %T")
  is_unclear <- which(shown(times) == shown(times - 3600) | as.double(times) %% 1 != 0)
  labels <- as.character(times)
  replace(labels, is_unclear, sprintf("%s (%.6f)", labels, as.double(times))[is_unclear])
}

# Bioconductor's tables as data frames. Its containers hold two tables, and must be taken apart.
plain_table <- function(value, arg) {
  if (!isS4(value)) return(value)
  parts <- if (methods::is(value, "SummarizedExperiment")) c("colData", "assay")
  if (methods::is(value, "ExpressionSet")) parts <- c("pData", "exprs")
  if (!is.null(parts)) {
    values <- paste0("t(", parts[2], "(", arg, "))")
    whole <- paste0("data.frame(", parts[1], "(", arg, "), ", values, ", check.names = FALSE)")
    abort(
      "`", arg, "` is of class ", class(value), ", which has its samples in columns. Give `",
      if (arg == "data") whole else values, "`."
    )
  }
  if (!methods::is(value, "DataFrame")) return(value)
  columns <- lapply(stats::setNames(seq_along(value), names(value)), function(k) {
    if (methods::is(value[[k]], "Rle")) S4Vectors::decode(value[[k]]) else value[[k]]
  })
  names <- rownames(value) %||% .set_row_names(nrow(value))
  structure(columns, row.names = names, class = "data.frame")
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
