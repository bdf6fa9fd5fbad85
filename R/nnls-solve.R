#' Nonnegative least squares for many responses
#'
#' For each column of `y`, finds the minimiser of
#' \deqn{\|y - X\beta\|^2 / 2 \quad\mbox{subject to}\quad \beta \ge 0.}{
#'   sum((y - x beta)^2) / 2 subject to beta >= 0.}
#' There is no intercept. `x` may be sparse, wide or rank deficient; where several coefficient
#' vectors fit equally well, one with linearly independent columns is returned.
#'
#' All the responses share one factorisation of `crossprod(x)`. Each then follows a piecewise-linear
#' path to its solution, with one sweep whenever a coefficient reaches or leaves zero. So the method
#' is finite, and zeros are exact. Where `x` is badly conditioned the solution is refined against
#' the residuals, or is found from orthogonal factors of `x`, which is slower. [nnls_path()] keeps
#' the whole penalty path of a single response.
#'
#' @section Cost: With `n` rows and `p` columns, at most `n p min(n, p)` flops once. Each response
#'   takes a product with `x` and about `p k^2` flops, where `k` is the number of its zero or of its
#'   positive coefficients, usually the smaller. The workspace is a copy of `x`, and
#'   `p min(n, p)` numbers for each thread.
#' @inheritParams nnls_path
#' @param y A vector with one value for each row of `x`, or a matrix (base or Matrix) or numeric
#'   data frame with a column for each response.
#' @param control Settings from [path_control()]. Of these, `threads`, `progress`, `tie_tol`,
#'   `drift_tol`, `max_seconds` and `max_memory` apply.
#' @param ... Must be empty.
#' @return For a vector `y`, a vector with a coefficient for each column of `x`. Otherwise a matrix
#'   with a column for each column of `y`. A run that stops early warns, and leaves `NA` for the
#'   responses that it did not solve.
#' @inherit qp_path references
#' @seealso [nnmf()]
#' @examples
#' x <- mtcars[, c("disp", "drat", "wt", "gear")]
#' nnls_solve(x, mtcars$mpg)
#' nnls_solve(x, mtcars[, c("mpg", "hp", "qsec")])
#' @export
nnls_solve <- function(x, y, control = path_control(), ...) {
  check_no_dots(...)
  control <- check_control(control)
  x <- as_matrix_input(x, "x")
  check_given(y, "y")
  single <- length(dim(y)) < 2
  y <- check_rows(as_matrix_input(y, "y"), "y", nrow(x), "row of `x`")
  coefficients <- solve_nonnegative(x, y, control)
  dimnames(coefficients) <- dimnames_or_null(colnames(x), colnames(y))
  if (single) coefficients[, 1] else coefficients
}

solve_nonnegative <- function(x, y, control) {
  describe <- function(rho, done) paste(done, "of", format_count(ncol(y), "response"))
  result <- run_nonnegative(control, "Solving", describe, core_nnls, x, y)
  coefficients <- result$coefficients
  if (result$status != "complete") {
    left <- is.na(coefficients[1, ])
    coefficients[, left] <- NA
    warn_stopped(result, c("It left NA for ", sum(left), " of ", format_count(ncol(y), "response")))
  }
  coefficients
}

# Calls `core` with the arguments in `...` and then its settings, under a progress bar.
run_nonnegative <- function(control, task, describe, core, ...) {
  progress <- start_progress(control, task, describe)
  on.exit(progress$finish())
  control$max_events <- Inf
  with_core_errors(core(..., run_settings(c(0, Inf), control, progress$report)))
}

warn_stopped <- function(result, outcome) {
  warning(warningCondition(
    paste(c("The run ended because ", result$cause, ".\n", outcome, "."), collapse = ""),
    status = result$status, class = c(paste0("penaltypath_", result$status), "penaltypath_warning"),
    call = user_call()
  ))
}

dimnames_or_null <- function(rows, columns) if (length(c(rows, columns))) list(rows, columns)
