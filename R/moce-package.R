#' @section Options:
#' * `moce.max_memory`: the most bytes that one fit, scan or covariance matrix
#'   may need. A larger job is refused before it starts. Unset, it is what the process can still
#'   have, within the limits of its container, job or `ulimit`. Memory that the system can free
#'   by swapping, or by dropping its caches, counts too.
#' * `moce.threads`: the default number of threads. Unset, it is the number of
#'   processors up to 8, and 1 inside a fork or a worker of future. It also stays within a
#'   scheduler's allocation (such as `SLURM_CPUS_PER_TASK` or `NSLOTS`), `OMP_THREAD_LIMIT`,
#'   `OMP_NUM_THREADS`, `MC_CORES` and the option `mc.cores`.
#' * `moce.progress`: whether work that lasts over two seconds shows a progress
#'   bar. Unset, it does when R is interactive.
#'
#' @section Conditions:
#' Errors, warnings and messages have the classes `moce_error`, `moce_warning`
#' and `moce_message`.
#'
#' @seealso [moce()] fits the model; `vignette("moce")` is a worked analysis.
#' @aliases moce-package NULL
#' @useDynLib moce, .registration = TRUE
#' @importFrom stats anova case.names coef confint deviance df.residual drop1 fitted model.frame
#' @importFrom stats model.matrix nobs predict residuals sigma terms update variable.names vcov
#' @keywords internal
"_PACKAGE"

`%||%` <- function(value, fallback) if (is.null(value)) fallback else value
