# Asymmetry or negativity up to this, on the scale where the diagonal is one, is rounding error.
rounding_level <- 1e-8

# A square matrix that is symmetric up to rounding, made exactly so.
as_symmetric_input <- function(A, arg) {
  A <- as_matrix_input(A, arg)
  if (nrow(A) != ncol(A)) {
    abort_input(arg, c("`", arg, "` is ", nrow(A), " by ", ncol(A), "."), "Give a square matrix.")
  }
  if (!isS4(A) && core_is_symmetric(A)) {
    return(A)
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

# A symmetric matrix. With `n` given, one number stands for that multiple of the identity of order
# n.
as_hessian_input <- function(A, arg, n = 1) {
  A <- as_symmetric_input(A, arg)
  if (length(A) == 1 && n > 1) as_general_sparse(Matrix::Diagonal(n, A[1, 1])) else A
}

as_semidefinite_input <- function(A, arg, n = 1) {
  check_semidefinite(as_hessian_input(A, arg, n), arg)
}

# The core may stop the check once `max_seconds` have passed.
check_semidefinite <- function(A, arg, max_seconds = NULL) {
  if (is_semidefinite(A, max_seconds)) {
    return(A)
  }
  least <- least_eigenvalue(A)
  abort_input(
    arg,
    c(
      "`", arg, "` is not positive semidefinite, so the problem is not convex: its smallest ",
      "eigenvalue is ", format_number(least), "."
    ),
    c(
      "If that comes from rounding or from pairwise estimates, use Matrix::nearPD(", arg, ")$mat, ",
      "or add ", format_number(signif(-1.1 * least, 2)), " to the diagonal."
    ),
    eigenvalue = least
  )
}

matrix_diagonal <- function(A) if (isS4(A)) Matrix::diag(A) else diag(A, names = FALSE)

# A Cholesky factor exists once the diagonal is raised by a rounding error.
is_semidefinite <- function(A, max_seconds = NULL) {
  diagonal <- matrix_diagonal(A)
  least <- max(64 * .Machine$double.eps * diagonal, 0)
  if (least == 0) {
    return(max(abs(A)) == 0)
  }
  is_definite(A, rounding_level * abs(diagonal) + least, max_seconds)
}

# Whether A + diag(shift) is positive definite.
is_definite <- function(A, shift, max_seconds = NULL) {
  if (!isS4(A)) {
    return(core_is_definite(A, shift, max_seconds))
  }
  shifted <- Matrix::forceSymmetric(A + Matrix::Diagonal(x = shift))
  on_failure(isS4(suppressWarnings(Matrix::Cholesky(shifted, LDL = FALSE))), function(e) FALSE)
}

# The smallest eigenvalue of an indefinite matrix, by bisection on the log of the least shift that
# makes it definite. Unlike eigen(), that keeps a sparse matrix sparse and can be interrupted. Each
# digit costs three factorisations, so a large matrix gets few.
least_eigenvalue <- function(A) {
  digits <- if (nrow(A) <= 500) 6 else 3
  # The lower end is rounding error, and the upper end is beyond Gershgorin's bound.
  ends <- log(max(abs(A))) + log(c(.Machine$double.eps, 2 * nrow(A)))
  while (diff(ends) > 10^-(digits + 1)) {
    ends[1 + is_definite(A, rep(exp(mean(ends)), nrow(A)))] <- mean(ends)
  }
  -signif(exp(mean(ends)), digits)
}
