# A kinked_loss beside a Euclidean penalty, whose path is curved. It goes to the ODE engine as
# another problem, which has the same parameters first and the same rows first.

# The observations become a last term, whose multipliers have fixed limits. Huber's loss of r is the
# least of z^2 / 2 + delta |r - z| over z, so there each observation also gets a parameter.
lifted_problem <- function(problem) {
  loss <- problem$loss
  kinks <- loss_kinks(loss)
  counted <- which(loss_weights(loss) > 0)
  stiffness <- if (is_soft_loss(loss)) 1 / kinks$compliance[counted]
  count <- parameter_count(problem) + length(stiffness)
  as_term <- function(rows) {
    fields <- list(sign = 1, hard = FALSE, size = nrow(rows$matrix), n = count)
    structure(c(rows, fields), class = c("matrix_term", "penaltypath_term"))
  }
  no_columns <- function(M, columns) sparse_rows(integer(), integer(), 0, c(nrow(M), columns))
  widen <- function(rows, given) {
    M <- as_general_sparse(rows$matrix)
    rows$matrix <- cbind(no_columns(M, problem$intercept), M, no_columns(M, length(stiffness)))
    with_blocks(as_term(rows), term_blocks(given))
  }
  on_parameters <- function(v, z) c(if (problem$intercept) 0, rep_len(v, problem$n), z)
  terms <- Map(widen, row_blocks(problem$terms, norms = TRUE), problem$terms)
  if (!is.null(priced_ridge(problem))) {
    ridge <- pen_ridge(on_parameters(priced_ridge(problem), 0 * stiffness))
    terms <- c(terms, resolve_terms(ridge, "penalty", count, FALSE, NULL, NULL))
  }
  X <- loss$x[counted, , drop = FALSE]
  if (problem$intercept) X <- cbind(1, X)
  if (is_soft_loss(loss)) X <- cbind(as_general_sparse(X), sparse_identity(length(counted)))
  observations <- as_term(list(
    matrix = X, rhs = kinks$at[counted], weights = 0, equality = TRUE,
    fixed_lower = kinks$lower[counted], fixed_upper = kinks$upper[counted]
  ))
  problem[c("loss", "terms", "n", "intercept")] <- list(
    quadratic_loss(sparse_diagonal(on_parameters(loss$ridge, stiffness)), numeric(count)),
    c(terms, list(observations)), count, FALSE
  )
  with_engine(problem, "smooth")
}

#' @export
trace_piece.lifted_problem <- function(problem, settings, resume = NULL) {
  trace_piece(lifted_problem(problem), settings, resume)
}

#' @export
is_whole_piece.lifted_problem <- function(piece, problem) {
  counted <- sum(loss_weights(problem$loss) > 0)
  problem$terms <- c(problem$terms, list(list(size = counted)))
  problem$n <- problem$n + counted * is_soft_loss(problem$loss)
  is_whole_piece(piece, with_engine(problem, "smooth"))
}

#' @export
piece_point.lifted_problem <- function(problem, piece, rho, multipliers) {
  lifted <- piece_point(lifted_problem(problem), piece, rho, multipliers)
  point <- list(x = lifted$x[seq_len(parameter_count(problem)), , drop = FALSE])
  if (multipliers) {
    own <- seq_len(nrow(lifted$multipliers)) <= row_count(problem)
    point$multipliers <- lifted$multipliers[own, , drop = FALSE]
    point$slopes <- matrix(0, length(problem$loss$y), length(rho))
    point$slopes[loss_weights(problem$loss) > 0, ] <- lifted$multipliers[!own, ]
  }
  point
}
