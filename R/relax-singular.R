# A refit is singular if some d != 0 has X d = 0 and U d = 0, where X is the design and U holds the
# equalities of the face. That is, if the columns of X stacked on U are dependent. A loss that has
# no design, such as a function written in R, is not judged.

has_flat_direction <- function(face) {
  loss <- face$loss
  if (is.null(loss[["y"]]) && is.null(loss[["A"]]) || inherits(loss, "image_loss")) {
    return(FALSE)
  }
  U <- face_equalities(face)
  # A variable cannot move along d if a row fixes it, or if it has curvature of its own.
  single <- tabulate(U@i + 1L, nrow(U)) == 1
  free <- diff(U[single, , drop = FALSE]@p) == 0 & !has_own_curvature(loss, face$n)
  if (!any(free)) {
    return(FALSE)
  }
  X <- free_design(loss, free)
  U <- U[!single, free, drop = FALSE]
  U <- cbind(U, sparse_rows(integer(), integer(), 0, c(nrow(U), ncol(X) - ncol(U))))
  size <- sqrt(Matrix::colSums(X^2))
  scale <- 1 / replace(size, size == 0, 1)
  U <- scale_columns(U[Matrix::rowSums(U != 0) > 0, , drop = FALSE], scale)
  has_dependent_columns(rbind(scale_columns(X, scale), unit_rows(U)), isS4(X))
}

# The rows that must be zero, as one sparse matrix.
face_equalities <- function(face) {
  terms <- Filter(function(term) term$equality && is_affine(term), face$terms)
  rows <- lapply(row_blocks(terms), function(block) {
    as_general_sparse(block$matrix[block$weights > 0, , drop = FALSE])
  })
  Matrix::drop0(do.call(rbind, c(list(sparse_rows(integer(), integer(), 0, c(0, face$n))), rows)))
}

has_own_curvature <- function(loss, n) {
  if (is.null(loss[["y"]])) {
    return(logical(n))
  }
  observed <- loss_weights(loss) > 0
  rep_len(loss$ridge > 0, n) | is.null(loss[["x"]]) & rep_len(observed, n)
}

# The columns `free` of X, and then an intercept's or, for a loss that ignores each stratum's level,
# theirs. With several responses, X has a block on its diagonal for each.
free_design <- function(loss, free) {
  if (is.null(loss[["y"]])) {
    return(loss$A[, free, drop = FALSE])
  }
  if (is.null(loss[["x"]])) {
    return(sparse_rows(integer(), integer(), 0, c(0, sum(free))))
  }
  root <- sqrt(loss_weights(loss)[seq_len(nrow(loss$x))])
  free <- matrix(free, ncol(loss$x))
  blocks <- lapply(seq_len(ncol(free)), function(k) root * loss$x[, free[, k], drop = FALSE])
  X <- if (length(blocks) == 1) blocks[[1]] else Matrix::bdiag(blocks)
  strata <- if (loss$intercept) rep(1, length(root)) else loss[["strata"]]
  if (is.null(strata)) {
    return(X)
  }
  levels <- root * outer(strata, unique(strata[root > 0]), "==")
  cbind(X, levels)
}

# By the test of lm(): a column is within `design_rank_tol` of the span of those before it.
has_dependent_columns <- function(M, sparse) {
  size <- sqrt(Matrix::colSums(M^2))
  if (nrow(M) < ncol(M) || any(size == 0)) {
    return(TRUE)
  }
  if (!sparse) {
    return(qr(as.matrix(M), design_rank_tol)$rank < ncol(M))
  }
  factors <- suppressWarnings(Matrix::qr(as_general_sparse(scale_columns(M, 1 / size))))
  any(abs(Matrix::diag(factors@R)) < design_rank_tol)
}
