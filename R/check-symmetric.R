# Asymmetry or negativity up to this, on the scale where the diagonal is one, is rounding error.
rounding_level <- 1e-8

# A square matrix that is symmetric up to rounding, made exactly so.
as_symmetric_input <- function(A, arg) {
  A <- as_matrix_input(A, arg)
  if (nrow(A) != ncol(A)) {
    abort_input(arg, c("`", arg, "` is ", nrow(A), " by ", ncol(A), "."), "Give a square matrix.")
  }
  transposed <- if (isS4(A)) Matrix::t(A) else t(A)
  gap <- abs(A - transposed)
  if (max(gap) == 0) {
    return(A)
  }
  at <- Matrix::which(gap > 0, arr.ind = TRUE)
  root <- sqrt(abs(Matrix::diag(A)))
  allowed <- rounding_level * pmax(root[at[, 1]] * root[at[, 2]], abs(A[at]))
  bad <- match(TRUE, gap[at] > allowed + 64 * .Machine$double.eps * max(abs(A)))
  if (!is.na(bad)) {
    abort_input(
      arg,
      c("`", arg, "` is not symmetric at row ", at[bad, 1], ", column ", at[bad, 2], "."),
      c("Give a symmetric matrix, such as (", arg, " + t(", arg, ")) / 2.")
    )
  }
  A / 2 + transposed / 2
}

# A symmetric positive semidefinite matrix. With `n` given, one number stands for that multiple of
# the identity of order n.
as_semidefinite_input <- function(A, arg, n = 1) {
  A <- as_symmetric_input(A, arg)
  if (length(A) == 1 && n > 1) A <- as_general_sparse(Matrix::Diagonal(n, A[1, 1]))
  if (!is_semidefinite(A)) {
    abort_input(
      arg,
      c("`", arg, "` is not positive semidefinite, so the problem is not convex."),
      "Give a matrix with no negative eigenvalue."
    )
  }
  A
}

# A Cholesky factor exists once the diagonal is raised by a rounding error.
is_semidefinite <- function(A) {
  diagonal <- if (isS4(A)) Matrix::diag(A) else diag(A, names = FALSE)
  floor <- max(64 * .Machine$double.eps * diagonal, 0)
  if (floor == 0) {
    return(max(abs(A)) == 0)
  }
  shift <- rounding_level * abs(diagonal) + floor
  if (!isS4(A)) {
    return(core_is_definite(A, shift))
  }
  shifted <- Matrix::forceSymmetric(A + Matrix::Diagonal(x = shift))
  on_failure(isS4(suppressWarnings(Matrix::Cholesky(shifted, LDL = FALSE))), function(e) FALSE)
}
