#' Exact penalty path of nonnegative least squares
#'
#' Traces, for every `rho`, the minimiser of
#' \deqn{\|y - X\beta\|^2 / 2 + \rho \sum_j \max(0, -\beta_j)}{
#'   sum((y - x beta)^2) / 2 + rho sum(max(0, -beta))}
#' from the least-squares fit to the nonnegative one, which [optimum()] returns. There is no
#' intercept. `x` may be wide or rank deficient.
#'
#' @section Cost: With `n` rows and `p < n` columns, one Gram matrix and then `p^2` flops an event.
#'   Otherwise an event costs a product with `x` and an update of a factor of order at most `n`.
#' @param x The predictors: a base or Matrix matrix, a numeric data frame, or a vector.
#' @param y The response, one value for each row of `x`.
#' @inheritParams qp_path
#' @inherit qp_path return references
#' @examples
#' fit <- nnls_path(mtcars[, -1], mtcars$mpg)
#' fit
#' optimum(fit)$x
#' @export
nnls_path <- function(x, y, rho = c(0, Inf), control = path_control(), ...) {
  check_no_dots(...)
  control <- check_control(control)
  x <- as_matrix_input(x, "x")
  y <- check_length(as_vector_input(y, "y"), "y", nrow(x), "row of `x`")
  problem <- new_problem(squares_loss(x, y), ncol(x), con_bounds(lower = 0), names = colnames(x))
  fit_path(
    problem, rho, control, c("nnls_path", "reg_path"), "Nonnegative least squares", match.call()
  )
}
