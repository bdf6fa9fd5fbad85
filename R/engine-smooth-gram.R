# Rounding errors in a Gram matrix grow with its condition number. Up to this one, for columns of
# unit length, they stay far below the tolerance on optimality.
gram_condition_limit <- 1e4

# Between the knots of a Euclidean penalty squared error is evaluated many times, which for a tall
# design is quicker from its Gram matrix. This is that matrix, centred if there is an intercept, or
# NULL if it does not pay or is ill-conditioned.
objective_gram <- function(problem, settings) {
  loss <- problem$loss
  x <- loss[["x"]]
  tall <- class(loss)[1] == "squares_loss" && is.matrix(x) && nrow(x) >= 2 * ncol(x)
  if (!tall || !has_norms(problem)) {
    return(NULL)
  }
  gram <- core_weighted_gram(x, loss[["weights"]], loss$intercept, settings$threads)
  if (core_gram_condition(gram, settings$threads) <= gram_condition_limit) gram
}

# The same for reading a piece, which knows whether its run could use it.
piece_gram <- function(problem, piece) {
  if (isTRUE(piece[["from_gram"]])) {
    loss <- problem$loss
    core_weighted_gram(loss$x, loss[["weights"]], loss$intercept, piece$tolerances$threads)
  }
}

# As core_function(), for squared error with this Gram matrix.
gram_function <- function(loss, gram) {
  weights <- loss_weights(loss)
  centre <- design_centre(loss)
  level <- if (loss$intercept) sum(weights * loss$y) / sum(weights) else 0
  pull <- weights * (loss$y - level)
  linear <- -drop(crossprod(loss$x, pull))
  if (loss$intercept) {
    # A column that is further from zero than it is wide must be centred before it is summed.
    far <- which(sum(weights) * centre^2 > diag(gram))
    centred <- loss$x[, far, drop = FALSE] - rep(centre[far], each = length(pull))
    linear <- replace(linear + centre * sum(pull), far, -crossprod(centred, pull))
  }
  if (any(loss$ridge != 0)) diag(gram) <- diag(gram) + loss$ridge
  if (loss$intercept) {
    bordered <- diag(sum(weights), ncol(gram) + 1)
    bordered[-1, -1] <- gram
    gram <- bordered
    linear <- c(-sum(weights) * level, linear)
  }
  list(kind = "quadratic", matrix = gram, linear = unname(linear), constant = 0, centre = centre)
}
