# A Euclidean penalty shrinks a block across its own direction as a ridge would. With B its Hessian,
# the degrees of freedom are the trace of (G + B)^-1 G on the face, for the loss's Hessian G (Vaiter
# and others, 2017).

# The least of those over the segments that begin at `starts`. `bend` is B.
norm_df <- function(fit, starts, weights, bend) {
  problem <- fit$problem
  loss <- problem$loss
  face <- active_face(fit, starts)
  free <- face$free
  if (length(free) == 0) {
    return(as.double(problem$intercept))
  }
  bend <- bend[free, free, drop = FALSE]
  ridge <- rep_len(loss$ridge, problem$n)[free]
  if (is.null(loss[["x"]]) && joins_pairs(face$U)) {
    return(signal_df(face, weights[free], bend + Matrix::Diagonal(x = ridge)))
  }
  check_df_memory(face, length(free))
  loss$x <- explicit_design(loss)
  gram <- loss_gram(loss, free, weights, fit$control$threads)
  problem$intercept + min(hat_trace(face, gram, ridge, as.matrix(bend)))
}

# Whether each row is a multiple of a difference of two parameters.
joins_pairs <- function(U) all(Matrix::rowSums(U != 0) == 2 & Matrix::rowSums(U) == 0)

# For a signal, whose G is diagonal, with one unknown for each set of parameters that the rows join.
signal_df <- function(face, weights, bend) {
  ends <- matrix(Matrix::t(face$U)@i + 1L, ncol = 2, byrow = TRUE)
  cluster <- core_components(length(weights), ends)
  Z <- sparse_rows(seq_along(cluster), cluster, 1, c(length(cluster), max(cluster)))
  seen <- as.vector(Matrix::crossprod(Z, weights))
  hessian <- as_general_sparse(Matrix::crossprod(Z, bend %*% Z) + Matrix::Diagonal(x = seen))
  # As in hat_trace(), a direction that nothing sees counts for nothing.
  own <- Matrix::diag(hessian)
  least <- Matrix::Diagonal(x = design_rank_tol^2 * length(own) * own + (own == 0))
  sum(seen * core_inverse_diagonal(as_general_sparse(hessian + least)))
}
