#' Repeated measures: a random intercept
#'
#' `moce(y ~ . + (1 | id), data)`, or `moce(x, y, random = id)`, gives each group of rows an
#' intercept of its own, drawn from a normal law. It is for a numeric response and the default
#' method, at any width and with groups of any sizes. It does not go with `absorb` or `lags`.
#'
#' | The groups | Give | Columns that are constant in a group |
#' | --- | --- | --- |
#' | differ by chance, as subjects do | `random` | are estimated |
#' | also differ in their slopes, or drift over time | `random` and `cluster` | are estimated |
#' | differ in ways that go with the columns | `absorb` | are lost |
#'
#' With few columns the estimates, errors and variances are those of `lme4::lmer()` by REML, unless
#' the residuals call for [other errors][moce-errors]. Those are then clustered by the groups, if
#' there are ten. In a wide fit, REML has the lasso's selection. A fit counts as wide too if the
#' columns that are constant within groups number more than five and half the groups.
#'
#' Each column has Satterthwaite's degrees of freedom: about the number of groups if it is constant
#' within them, and about the number of rows if it varies only there. The printed fit has both
#' variances, and so has its field `random`: `variances`, and each group's predicted `effects`.
#'
#' [fitted()] and [predict.moce()] add a known group's effect, and none for a new group. Sets,
#' groups, marginal tests and scans all allow for the intercept. For genotypes, give each visit its
#' row, as in `moce(genotypes[visits$id, ], visits$y, random = visits$id)`.
#' @examples
#' chicks <- moce(weight ~ Time * Diet + (1 | Chick), ChickWeight, cluster = ~ Chick)
#' summary(chicks)
#' predict(chicks, data.frame(Time = 10, Diet = "2", Chick = c("21", "new")))
#' @name moce-random
NULL

has_random <- function(fit) !is.null(fit[["random"]])

# What the core needs of the `input`'s groups, but for the `ratio` of the two variances.
random_settings <- function(input, choices, method, lags) {
  if (!has_random(input)) return(NULL)
  name <- names(input$random)
  check_random_model(input, choices, method, lags)
  labels <- label_codes(input, "random")[[1]]
  if (max(labels) < 3 || !anyDuplicated(labels)) {
    abort(
      "`random` has ", counted(max(labels), "group"), " in ", counted(length(labels), "row"),
      ", which cannot show how groups vary. ",
      if (max(labels) < 3) "Put it in `covariates`." else "With one row in each, leave it out."
    )
  }
  for (clusters in label_codes(input, "cluster")) {
    if (any(clusters != clusters[match(labels, labels)])) {
      abort(
        "`cluster` splits groups of the random intercept, whose rows are dependent. Cluster by `",
        name, "`, or by something that holds those groups whole."
      )
    }
  }
  list(labels = labels)
}

check_random_model <- function(input, choices, method, lags) {
  refuse_with <- function(what, remedy) {
    abort("A random intercept does not go with ", what, ". ", remedy, ".")
  }
  clustering <- paste0("`cluster = ~ ", names(input$random)[1], "`")
  if (length(input$random) > 1) {
    refuse_with("a second one", paste(
      "Keep the finer grouping. Give the other as `cluster` if it holds those groups, and",
      "otherwise in `covariates`"
    ))
  }
  if (!is_linear(input)) {
    refuse_with(paste0("the family \"", input$family, "\""), paste("Give", clustering, "instead"))
  }
  if (method != "soft") {
    remedy <- if (method == "double") paste("Give", clustering, "or `absorb`") else "Drop `method`"
    refuse_with(paste0("the method \"", method, "\""), remedy)
  }
  if (!is.null(input$absorb)) refuse_with("`absorb`", "Give those factors in `covariates`")
  if (!is.null(lags)) refuse_with("`lags`", paste("For serial errors in a group, add", clustering))
  if (!is.null(choices$sigma)) refuse_with("`sigma`", "Drop that")
}

# A sandwich is then clustered by the groups, if they are enough for that.
sandwich_groups <- function(settings) {
  labels <- settings[["random"]]$labels %||% settings[["samples"]]
  if (max(labels, 0) >= least_clusters) list(labels) else list()
}

# The `settings`, with the ratio of the variances for this response. Unless the model `selects`, it
# has only the covariates.
with_variance_ratio <- function(settings, source, y, control, selects = TRUE) {
  if (!has_random(settings)) return(settings)
  labels <- settings$random$labels
  if (all(y == y[match(labels, labels)]) && any(y != y[1])) {
    abort("The response is constant within the groups of `random`. Fit one row for each group.")
  }
  settings$random$ratio <- 0
  workspace <- new_workspace(source, settings, control)
  routine <- if (selects) wrap__variance_ratio else wrap__null_variance_ratio
  settings$random$ratio <- call_core(routine, workspace, y, settings, control = control)
  settings
}

# What a fit keeps of its groups. `sigma` is the core's, which is under the groups' own weights.
random_fields <- function(input, settings, sigma) {
  if (!has_random(input)) return(NULL)
  labels <- settings$random$labels
  weights <- settings$weights %||% rep(1, length(labels))
  ratio <- settings$random$ratio / mean(weights)
  masses <- as.vector(rowsum(weights, labels))
  unit <- sqrt(mean(weights / (1 + masses[labels] * ratio)))
  levels <- unique(input$random[[1]][input$used])
  list(
    name = names(input$random), levels = levels, groups = match(input$random[[1]], levels),
    variances = stats::setNames((sigma * unit)^2 * c(ratio, 1), c(names(input$random), "residual")),
    shrinkage = masses * ratio / (1 + masses * ratio), unit = unit
  )
}

# The weighted mean in each group of these `values`, which has a row for each of the fit's.
group_means <- function(random, values, weights) {
  weights <- weights %||% rep(1, NROW(values))
  sums <- function(values) {
    rowsum(as.matrix(weights * values)[weights > 0, , drop = FALSE], random$groups[weights > 0])
  }
  sums(values) / as.vector(sums(1))
}

# `random`, with the best linear predictions of its `effects` from what the columns leave of y.
with_group_effects <- function(random, rest, weights) {
  if (is.null(random)) return(NULL)
  effects <- random$shrinkage * as.vector(group_means(random, rest, weights))
  replace(random, "effects", list(stats::setNames(effects, random$levels)))
}

# Zero where the group is not one of the fit's.
group_effects <- function(random, groups = random$groups) {
  if (is.null(random)) return(0)
  unname(ifelse(is.na(groups), 0, random$effects[groups]))
}

# The places among the fit's groups of those of `n` new rows.
new_groups <- function(fit, newdata, random, n) {
  if (!has_random(fit)) {
    if (!is.null(random)) abort("The fit has no random intercept. Drop `random`.")
    return(NULL)
  }
  if (identical(random, NA)) return(rep(NA_integer_, n))
  table <- samples_of(newdata) %||% if (is.list(newdata)) newdata
  random <- random %||% fit$recipe[["random"]]
  if (is.null(random) || !all(all.vars(random) %in% names(table))) {
    abort(
      "The fit has an intercept for each `", fit$random$name, "`. Give the new rows' groups ",
      if (!is.null(random)) "in `newdata` or ", "as `random`, or `random = NA` for new groups."
    )
  }
  match(read_labels(random, "random", n, table)[[1]], fit$random$levels)
}

# What the intercepts of these `groups` add to the variance of a prediction. A new group's counts
# only for a new response, since its mean is the population's.
group_variances <- function(fit, groups, interval) {
  if (!has_random(fit)) return(0)
  unknown <- ifelse(is.na(groups), interval == "prediction", 1 - fit$random$shrinkage[groups])
  fit$random$variances[[1]] * unknown
}

# linear_problem() of such a fit. The core takes the response as it was given.
random_problem <- function(fit) {
  plain <- linear_prediction(fit$predictor, on_all_rows(fit$source))
  y <- plain + group_effects(fit$random) + fit$residuals
  list(y = unname(y)[used_rows(fit$source)], source = fit$source)
}

describe_random <- function(random) {
  if (is.null(random)) return(NULL)
  variances <- vapply(random$variances, format, "", digits = 4)
  paste0(
    "Random intercept: ", counted(length(random$levels), "group"),
    if (random$name != "random") paste(" of", random$name), ", with variance ", variances[1],
    " between and ", variances[2], " within"
  )
}
