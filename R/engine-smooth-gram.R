# Rounding errors in a Gram matrix grow with its condition number. Up to this one, for columns of
# unit length, they stay far below the tolerance on optimality.
gram_condition_limit <- 1e4

# The problem's loss for the core. Between the knots of a Euclidean penalty squared error is
# evaluated many times, which for a tall design is quicker from its Gram matrix.
core_objective <- function(problem, monitor) {
  loss <- problem$loss
  x <- loss[["x"]]
  tall <- class(loss)[1] == "squares_loss" && is.matrix(x) && nrow(x) >= 2 * ncol(x)
  from_gram <- if (tall && has_norms(problem)) gram_function(loss)
  if (is.null(from_gram)) core_function(loss, monitor) else from_gram
}

# As core_function(), or NULL if the Gram matrix is ill-conditioned.
gram_function <- function(loss) {
  weights <- loss_weights(loss)
  gram <- core_weighted_gram(loss$x, loss[["weights"]], loss$intercept, 1L)
  diag(gram) <- diag(gram) + loss$ridge
  root <- sqrt(diag(gram))
  R <- if (all(root > 0 & root < Inf)) on_failure(chol(gram / outer(root, root)), function(e) NULL)
  if (is.null(R) || estimate_condition(R) > gram_condition_limit) {
    return(NULL)
  }
  centre <- design_centre(loss)
  level <- if (loss$intercept) sum(weights * loss$y) / sum(weights) else 0
  pull <- weights * (loss$y - level)
  x <- if (loss$intercept) loss$x - rep(centre, each = nrow(loss$x)) else loss$x
  linear <- -drop(crossprod(x, pull))
  if (loss$intercept) {
    gram <- rbind(c(sum(weights), numeric(ncol(x))), cbind(0, gram))
    linear <- c(-sum(weights) * level, linear)
  }
  list(kind = "quadratic", matrix = gram, linear = unname(linear), constant = 0, centre = centre)
}

# Of R'R with a unit diagonal, from a few steps of inverse iteration on a fixed vector.
estimate_condition <- function(R) {
  v <- sin(seq_len(nrow(R))^2)
  for (step in 1:4) v <- backsolve(R, backsolve(R, v / sqrt(sum(v^2)), transpose = TRUE))
  sqrt(sum(v^2))
}
