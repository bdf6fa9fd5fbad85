# A loss is a classed list of data. These methods, in plain R, are what certify() trusts. In each,
# `x` has a row for each parameter (the intercept first) and a column for each value of `rho`.
#
#   loss_value(loss, x)           one number for each column
#   loss_gradient(loss, x, rho)   a list of `value`, the gradients; `size`, the size of the terms
#                                 summed in each entry; and `curvature`, the Hessian's diagonal
#                                 (a vector, or a matrix like x)
#
# A loss whose gradient is exact but for rounding should add these, which sharpen the certificate:
#
#   terms         a bound on every term that enters each entry, where `size` may count those that
#                 cancel early on at only `cancelled_share`
#   homogeneous   whether each entry is linear in x, with no constant
#   hessian       the Hessian's absolute values, if it is the same everywhere and at hand

loss_value <- function(loss, x) UseMethod("loss_value")
loss_gradient <- function(loss, x, rho) UseMethod("loss_gradient")

# Base matrices from products that may involve a dgCMatrix.
times <- function(a, b) if (isS4(a)) as.matrix(a %*% b) else a %*% b
transposed_times <- function(a, b) {
  if (isS4(a)) as.matrix(Matrix::crossprod(a, b)) else crossprod(a, b)
}

quadratic_loss <- function(A, b) structure(list(A = A, b = unname(b)), class = "quadratic_loss")

#' @export
loss_value.quadratic_loss <- function(loss, x) colSums(x * (times(loss$A, x) / 2 + loss$b))

#' @export
loss_gradient.quadratic_loss <- function(loss, x, rho) {
  hessian <- abs(loss$A)
  terms <- times(hessian, abs(x)) + abs(loss$b)
  list(
    value = times(loss$A, x) + loss$b, size = terms, curvature = pmax(Matrix::diag(loss$A), 0),
    terms = terms, homogeneous = loss$b == 0, hessian = hessian
  )
}
