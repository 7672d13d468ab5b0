# Which method a call gets, and whether it needs a seed.

method_names <- c("soft", "moce", "paper", "ridge", "nodewise", "double")

# The default of release 0.1.0, which a wrapper may have copied and pass on.
released_methods <- method_names[2:5]

# Returns the method's `name`, and the argument that `implied` it, if one did.
choose_method <- function(choices, needs_soft, has_instruments) {
  method <- choices$method
  if (has_instruments) {
    if (!is.null(method) && choose_one(method, method_names, "method") != "double") {
      abort("Method \"", method, "\" does not take `instruments`. Drop `method`.")
    }
    return(list(name = "double"))
  }
  if (identical(method, released_methods)) return(list(name = "moce"))
  if (!is.null(method)) return(list(name = choose_one(method, method_names, "method")))
  if (needs_soft) return(list(name = "soft"))
  preferred <- getOption("moce.method")
  if (!is.null(preferred)) {
    return(list(name = choose_one(preferred, method_names, "options(moce.method)")))
  }
  is_set <- c(
    seed = !is.null(choices$seed), expanded = !is.null(choices$expanded),
    lambda = uses_folds(choices$lambda), changed_controls(choices$control)
  )
  if (any(is_set)) list(name = "moce", implied = names(which(is_set))[1]) else list(name = "soft")
}

# The arguments of a call that only the methods "soft" and "double" take.
soft_arguments <- function(input, lags) {
  names(which(lengths(list(cluster = input$cluster, absorb = input$absorb, lags = lags)) > 0))
}

check_soft_arguments <- function(arguments, method) {
  if (length(arguments) > 0 && !method %in% c("soft", "double")) {
    abort(
      "Method \"", method, "\" does not take `", arguments[1], "`. Drop `method`, or give ",
      "`method = \"soft\"`."
    )
  }
}

# Whether each setting that the soft method has no use for was given, or edited later.
changed_controls <- function(control) {
  if (identical(control, default_control)) return(NULL)
  names <- setdiff(names(control), c("threads", "progress"))
  !mapply(identical, control[names], formals(moce_control)[names]) |
    names %in% attr(control, "defaults_given")
}

uses_folds <- function(lambda) identical(lambda, "1se") || identical(lambda, "min")

# A fit that draws nothing has NA, and leaves R's generator alone.
choose_seed <- function(seed, method, lambda) {
  if (!is.null(seed)) return(as.integer(seed))
  is_fixed <- switch(method,
    soft = !uses_folds(lambda), ridge = identical(lambda, "gcv"), double = TRUE, FALSE
  )
  if (is_fixed) NA_integer_ else sample.int(.Machine$integer.max, 1)
}

# NA, the seed of a fit that has none, is the same as none.
checked_seed <- function(seed) {
  if (is.null(seed) || is.atomic(seed) && identical(unname(is.na(seed)), TRUE)) return(NULL)
  check_count(seed, "seed", min = -.Machine$integer.max)
  seed
}

announce_implied_method <- function(implied) {
  if (is.null(implied) || isTRUE(process$has_announced_method)) return()
  process$has_announced_method <- TRUE
  inform(
    "Using method \"moce\", since the call sets `", implied, "`. Without it you get the default, ",
    "\"soft\", which has more power and needs no seed. Name a `method` to silence this message."
  )
}
