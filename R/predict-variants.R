# Finding a fit's variants among new genotypes.

# The `new` genotypes, with a column for each of the fit's `own` that counts the same allele. Those
# that the prediction does not read are left missing.
on_own_variants <- function(new, own, fit) {
  used <- intersect(fit$predictor$columns, seq_len(ncol(own)))
  # A prediction interval also reads the selected columns, and a missing call reads its neighbours.
  read <- intersect(c(used, fitted_columns(fit)), seq_len(ncol(own)))
  offsets <- fit$source[["neighbours"]]$offsets
  if (!is.null(offsets)) read <- union(read, t(offsets[, read, drop = FALSE]) + read)
  found <- match_variants(own, new, read)
  is_absent <- is.na(found$places[used])
  check_used_variants(own, new, intersect(used[is_absent], fit$predictor[["needed"]] %||% used))
  announce_variants(own, new, found, used[!is_absent], read, used[is_absent])
  new <- take_variants(new, found$places, which(found$is_swapped))
  new$variants <- own$variants
  new$labels[[2]] <- own$labels[[2]]
  new
}

# For each of the `own` variants, its place among the `new` ones, and whether that counts the other
# allele. Only the `wanted` ones are sought, with those that could be mistaken for them.
match_variants <- function(own, new, wanted) {
  near <- function(x) {
    is_like <- function(field) x$variants[[field]] %in% own$variants[[field]][wanted]
    which(is_like("id") & x$variants$id != "." | is_like("position"))
  }
  rows <- list(own = near(own), new = near(new))
  places <- rep(NA_integer_, ncol(own))
  is_swapped <- logical(ncol(own))
  # The surest evidence goes first, and no variant is matched twice. Ids alone allow for another
  # build of the genome, and places alone for other names.
  for (by in list(c("id", "place"), "id", "place")) {
    ours <- variant_keys(own, rows$own, by)
    for (swap in c(FALSE, TRUE)) {
      found <- rows$new[match(ours, variant_keys(new, rows$new, by, swap), incomparables = NA)]
      is_new <- is.na(places[rows$own]) & !found %in% c(places[rows$own], NA)
      places[rows$own[is_new]] <- found[is_new]
      is_swapped[rows$own[is_new]] <- swap
    }
  }
  # PLINK writes 0 for an allele that no sample has, so such a variant is known by its name.
  left <- wanted[is.na(places[wanted])]
  found <- match(colnames(own)[left], colnames(new))
  fits <- function(swap) !found %in% places & may_share_alleles(own, left, new, found, swap)
  is_swapped[left] <- !fits(FALSE) & fits(TRUE)
  places[left] <- ifelse(fits(FALSE) | fits(TRUE), found, NA)
  list(places = places, is_swapped = is_swapped)
}

# Text that identifies these `columns` `by` their id, their place or both, and by their alleles.
variant_keys <- function(x, columns, by, swap = FALSE) {
  variants <- table_rows(x$variants, columns)
  parts <- list(id = variants$id, place = places_of(x, columns))[by]
  keys <- do.call(paste, unname(c(parts, alleles_of(x, columns, swap))))
  # Copies of one variant are paired in their order.
  if (length(by) == 2) return(make.unique(keys))
  is_blank <- if (by == "id") variants$id == "." else variants$position <= 0
  replace(keys, is_blank | keys %in% keys[duplicated(keys)], NA)
}

places_of <- function(x, columns) {
  paste(chromosome_keys(x$variants$chromosome[columns]), x$variants$position[columns])
}

alleles_of <- function(x, columns, swap = FALSE) {
  fields <- c("allele", "other_allele")
  lapply(table_rows(x$variants[if (swap) rev(fields) else fields], columns), toupper)
}

may_share_alleles <- function(own, ours, new, theirs, swap) {
  unknown <- c("0", ".")
  agrees <- function(first, second) first == second | first %in% unknown | second %in% unknown
  both <- Map(agrees, alleles_of(own, ours), alleles_of(new, theirs, swap))
  !is.na(theirs) & both[[1]] & both[[2]]
}

check_used_variants <- function(own, new, absent) {
  if (length(absent) == 0) return()
  nearby <- which(new$variants$position %in% own$variants$position[absent])
  names <- colnames(own)[absent]
  is_there <- names %in% colnames(new) | places_of(own, absent) %in% places_of(new, nearby)
  abort(
    "`newdata` ", if (all(is_there)) "has other alleles than the fit at " else "lacks ",
    counted(length(absent), "variant"), " that the prediction uses: ", quoted(names), ". ",
    if (any(is_there)) {
      "Give both the same two alleles, on one strand, as with `plink --flip`. "
    },
    if (!all(is_there)) "Fit again on the variants that both have."
  )
}

announce_variants <- function(own, new, found, used, read, filled) {
  some <- function(columns) {
    paste0(counted(length(columns), "variant"), " (", quoted(colnames(own)[columns], 3), ")")
  }
  flipped <- used[found$is_swapped[used]]
  pairs <- do.call(paste0, unname(alleles_of(own, flipped)))
  moved <- used[own$variants$position[used] != new$variants$position[found$places[used]]]
  absent <- setdiff(read[is.na(found$places[read])], filled)
  notes <- c(
    if (length(flipped) > 0) paste("Flipped", some(flipped), "that count the other allele."),
    if (any(pairs %in% c("AT", "TA", "CG", "GC"))) {
      "Some are A/T or C/G, which would look the same on the other strand: check the strands."
    },
    if (length(moved) > 0) paste("Matched", some(moved), "by id, though at other positions."),
    if (length(filled) > 0) {
      paste0("Could not match ", some(filled), " of small effect, which count as missing calls.")
    },
    if (length(absent) > 0) {
      paste0("Could not match ", some(absent), ", which would only help to fill in missing calls.")
    }
  )
  if (length(notes) > 0) inform(paste(notes, collapse = " "))
}
