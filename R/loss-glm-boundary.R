# Under a link with a bounded domain, an observation whose loss is finite at an edge of the domain
# (see family_edges()) may be fitted there. Each is a hard inequality on its linear predictor. These
# rows follow the user's, are known only to the engine and the certificate, and make no knots.

# The observations `rows` that have a finite edge, with its `side` and where it is `at`.
boundary_rows <- function(loss) {
  if (!inherits(loss, "glm_loss")) {
    return(NULL)
  }
  edges <- family_edges(loss$family, loss$y)
  rows <- which(is.finite(edges$at) & loss_weights(loss) > 0)
  list(rows = rows, side = edges$side[rows], at = edges$at[rows])
}

# Some rows of the design, without the intercept's column.
design_rows <- function(loss, rows) UseMethod("design_rows")

#' @export
design_rows.glm_loss <- function(loss, rows) explicit_design(loss)[rows, , drop = FALSE]

explicit_design <- function(loss) {
  if (is.null(loss[["x"]])) sparse_identity(length(loss$y)) else loss$x
}

# The same with that column, if there is one, and less any `centre`.
predictor_rows <- function(loss, rows, centre = NULL) {
  x <- design_rows(loss, rows)
  if (any(centre != 0)) {
    shift <- if (isS4(x)) as_general_sparse(t(centre)) else t(centre)
    x <- x - shift[rep(1, length(rows)), , drop = FALSE]
  }
  if (loss$intercept) cbind(rep(1, length(rows)), x) else x
}

loss_offset <- function(loss) {
  if (is.null(loss[["offset"]])) numeric(length(loss$y)) else loss$offset
}

# The problem with the boundary as its last term. That term sees the intercept, so all of them do.
with_boundary <- function(problem, centre = NULL) {
  as_term <- function(matrix, rhs, weights, equality) {
    term <- list(
      matrix = matrix, rhs = rhs, weights = weights, equality = equality, sign = 1, hard = FALSE,
      size = nrow(matrix)
    )
    structure(term, class = c("matrix_term", "penaltypath_term"))
  }
  widen <- function(rows, given) {
    if (problem$intercept) rows$matrix <- cbind(matrix(0, nrow(rows$matrix), 1), rows$matrix)
    with_blocks(do.call(as_term, rows), term_blocks(given))
  }
  terms <- Map(widen, row_blocks(problem$terms, norms = TRUE), problem$terms)
  if (!is.null(priced_ridge(problem))) {
    ridge <- pen_ridge(c(if (problem$intercept) 0, priced_ridge(problem)))
    terms <- c(terms, resolve_terms(ridge, "penalty", parameter_count(problem), FALSE, NULL, NULL))
  }
  edge <- boundary_rows(problem$loss)
  boundary <- as_term(
    edge$side * predictor_rows(problem$loss, edge$rows, centre),
    edge$side * (edge$at - loss_offset(problem$loss)[edge$rows]), Inf, FALSE
  )
  problem[c("terms", "n", "intercept")] <-
    list(c(terms, list(boundary)), parameter_count(problem), FALSE)
  problem
}

# The piece with only the first `rows` rows. Where the others change, the path bends.
without_boundary <- function(piece, rows) {
  own <- piece$changes$row <= rows
  piece$landmarks <- unique(piece$changes$rho[!own])
  piece$changes <- lapply(piece$changes, `[`, own)
  piece$sides <- utils::head(piece$sides, rows)
  piece$conflict <- piece$conflict[piece$conflict <= rows]
  piece$bounded <- TRUE
  piece
}

# Fitted linear predictors, where those that rounding has taken past an edge are put back on it.
onto_boundary <- function(eta, family, observed) {
  edge <- boundary_rows(glm_loss(NULL, observed$y, family, observed$weights))
  part <- eta[edge$rows, , drop = FALSE]
  eta[edge$rows, ] <- edge$side * pmin(edge$side * part, edge$side * edge$at)
  eta
}
