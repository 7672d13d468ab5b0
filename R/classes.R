# What the families of several classes share: reading the classes, and predicting their chances.

#' Responses with several classes
#'
#' `family = "multinomial"` fits unordered classes, such as a tumour's subtype, and `"ordinal"`
#' fits ordered ones, such as its stage. With few columns they equal `nnet::multinom()` and
#' `MASS::polr()`. Both take `keep`, `covariates`, `weights` and `cluster`. Levels without a row are
#' dropped. Two classes are fitted as `"binomial"`, and predicted as here.
#'
#' @section Ordered classes:
#' The response is a factor with its levels from lowest to highest, or numbers. A coefficient is
#' the log odds ratio of a higher class, taken to be the same at every cut. Everything works as for
#' two classes, but for the intercept, the variance explained and the plot of residuals.
#'
#' @section Unordered classes:
#' A column has a log odds ratio for each class against the first, named as in `"B:age"`.
#' [confint()], [tidy()], [wald_test()], [wbs_test()], [max_test()] and [linear_contrast()] work
#' on those coefficients, and positions count them there, in [glance()] and in the fit's fields.
#' `relevel()` chooses another first class.
#'
#' Whether a column matters is one question, whose answer does not depend on the order of the
#' classes. [summary()] and [drop1()] give its test. [effect_sets()], [group_test()] and
#' [hierarchy_test()] take and find whole columns.
#'
#' Each class needs three rows. There are no offsets, lags, scans or marginal tests. Memory grows
#' with the square of the number of classes, and a wide fit's time faster still.
#'
#' @inheritParams predict.moce
#' @param object A fit of several classes.
#' @param type For `predict()`: each class's probability (`"response"` or `"probs"`), the likeliest
#'   `"class"`, or the `"link"`. For unordered classes that is the log odds against the first. For
#'   ordered ones, an intercept less the link is the log odds of a class below that cut. For
#'   `residuals()`: each class's indicator less its probability (`"response"`), or `"deviance"`.
#' @return `predict()`, `fitted()` and `residuals()` have a row for each sample, and by default a
#'   column for each class. `summary()` also has the `intercepts` of a fit to few columns, and for
#'   unordered classes the `tests` of the columns.
#' @examples
#' set.seed(1)
#' # Fisher's irises: two of their measurements, among 200 columns of noise.
#' flowers <- data.frame(iris[c(5, 1:2)], matrix(rnorm(150 * 200), 150))
#' fit <- moce(Species ~ ., flowers, family = "multinomial")
#' effect_sets(fit)
#' round(predict(fit, flowers[c(1, 51, 101), ]), 2)
#'
#' # Tenants' satisfaction with their housing, in a table of counts.
#' if (requireNamespace("MASS", quietly = TRUE)) {
#'   summary(moce(Sat ~ Infl + Type + Cont, MASS::housing, weights = Freq, family = "ordinal"))
#' }
#' @name moce-classes
NULL

with_subclass <- function(fit, subclass) {
  structure(fit, class = c(subclass, "moce_classes", class(fit)))
}

lone_column <- function(y) {
  if (is.data.frame(y) && length(y) == 1) stats::setNames(y[[1]], row_names_of(y)) else y
}

# The classes are numbered from zero. Two of them are the binomial family's.
several_classes <- function(y, used, what) {
  y <- lone_column(y)
  if (NCOL(y) > 1 || !is.atomic(y)) {
    abort(
      "The response ", what, " must have one class in each row, as a factor does. For a table of ",
      "counts, give a row for each cell, with its count in `weights`."
    )
  }
  if (anyNA(levels(y))) {
    abort("The response ", what, " has NA as a level. Give that class a name, or drop its rows.")
  }
  present <- if (length(y) == length(used)) y[used] else y
  check_class_count(present, paste("The response", what))
  classes <- levels(factor(present))
  if (length(classes) == 1) {
    abort("The response ", what, " has one class only: ", quoted(classes), ". Give rows of others.")
  }
  unused <- setdiff(levels(y), classes)
  if (length(unused) > 0) inform("Dropped the class ", quoted(unused), ", which has no rows.")
  # A row of weight zero may have a class that the fit lacks.
  codes <- ifelse(is.na(y), NA, match(as.character(y), classes, 1) - 1)
  outcome <- list(y = stats::setNames(as.vector(codes), names(y)))
  binomial <- if (length(classes) == 2) list(family = "binomial", event = classes[2])
  c(outcome, list(classes = classes), binomial)
}

most_classes <- 50

check_class_count <- function(y, what) {
  count <- length(unique(y[!is.na(y)]))
  if (count <= most_classes) return()
  abort(
    what, " has ", big_number(count), " classes, and moce fits at most ", most_classes, ". Merge ",
    "some, or fit numbers without a `family`."
  )
}

# Each takes a fit that has the `predictor` in use. The first also takes the arguments of
# prediction_rows(), and the second what the first returns.
class_links <- function(fit, ...) UseMethod("class_links")

class_chances <- function(fit, link) UseMethod("class_chances")

# Where every column is zero, as polr() and multinom() give them.
class_intercepts <- function(fit) UseMethod("class_intercepts")

# nolint start: object_name_linter, object_length_linter. lintr cannot see the generics.

#' @export
class_links.moce_two_classes <- function(fit, ...) prediction_rows(fit, ...)$link

#' @export
class_chances.moce_two_classes <- function(fit, link) stats::plogis(cbind(-link, link))

#' @export
class_intercepts.moce_two_classes <- function(fit) {
  stats::setNames(link_at_zero(fit$predictor), fit$likelihood$event)
}

# nolint end

labelled_chances <- function(fit, link = class_links(fit, NULL, NULL, NULL, NULL, NULL)) {
  structure(class_chances(fit, link), dimnames = list(row_names_of(link), fit$likelihood$classes))
}

#' @rdname moce-classes
#' @export
predict.moce_classes <- function(object, newdata = NULL,
                                 type = c("response", "probs", "class", "link"), ...,
                                 offset = NULL, covariates = NULL, coefficients = NULL) {
  check_no_dots(...)
  type <- choose_one(type, eval(formals()$type), "type")
  if (is.null(newdata)) check_no_new_rows(list(covariates = covariates))
  object <- predicting_by(current_fit(object), coefficients)
  new <- new_samples(newdata, list(offset = offset, covariates = covariates))
  link <- class_links(object, new$x, new$offset, NULL, new$covariates, NULL)
  link <- stats::napredict(if (is.null(newdata)) object$na.action else new$left_out, link)
  if (type == "link") return(link)
  chances <- labelled_chances(object, link)
  if (type == "class") likeliest_classes(chances) else chances
}

likeliest_classes <- function(chances) {
  classes <- factor(max.col(chances, "first"), seq_len(ncol(chances)), colnames(chances))
  stats::setNames(classes, rownames(chances))
}

#' @rdname moce-classes
#' @export
fitted.moce_classes <- function(object, ..., coefficients = NULL) {
  warn_of_dots(...)
  predict(object, coefficients = coefficients)
}

#' @rdname moce-classes
#' @export
residuals.moce_classes <- function(object, type = c("response", "deviance"), ...,
                                   coefficients = NULL) {
  warn_of_dots(...)
  type <- choose_one(type, eval(formals()$type), "type")
  chances <- labelled_chances(predicting_by(current_fit(object), coefficients))
  view <- by_predictor(object)
  is_own <- col(chances) == view$likelihood$y + 1
  deviances <- -2 * (view$weights %||% 1) * log(rowSums(chances * is_own))
  stats::naresid(object$na.action, if (type == "deviance") sqrt(deviances) else is_own - chances)
}

#' @export
augment.moce_classes <- function(x, data = NULL, newdata = NULL, ...) {
  if (!is.null(newdata)) {
    table <- samples_of(newdata) %||% as_new_frame(newdata)
    predicted <- function(type = "class", ...) predict(x, newdata, type, ...)
    table$.fitted <- predicted(...)
    return(table)
  }
  warn_of_dots(...)
  view <- by_predictor(x)
  classes <- x$likelihood$classes
  likeliest <- likeliest_classes(labelled_chances(predicting_by(x)))
  response <- data.frame(.response = factor(classes[view$likelihood$y + 1], classes))
  with_row_values(view, data, response, list(.fitted = likeliest))
}

#' @export
summary.moce_classes <- function(object, ...) {
  facts <- NextMethod()
  if (is_unpenalized(object)) facts$intercepts <- class_intercepts(object)
  facts
}
