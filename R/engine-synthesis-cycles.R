# The synthesis model in uneven units, where the product K B would lose the light pixels. Atoms z
# give the image x exactly when D'z = D'D x, that is, when z = D x + C c for a basis C of the grid's
# cycles. So the model is the generalised lasso in (x, c) with the rows [D, C], whose entries are
# whole numbers, and a general engine traces it as posed and checks each equation. That problem is
# kept in the field `lasso`, and the pieces are its own.
cycle_problem <- function(problem) {
  loss <- problem$loss
  rows <- cbind(term_matrix(problem$terms[[1]]), grid_cycles(loss$dims))
  unseen <- sparse_rows(integer(), integer(), 0, c(problem$n, ncol(rows) - problem$n))
  family <- if (is.null(loss[["family"]])) stats::gaussian() else loss$family
  problem$lasso <- with_best_engine(new_problem(
    regression_loss(cbind(loss$x, unseen), loss$y, family, loss$weights), ncol(rows),
    pen_matrix(rows),
    role = "penalty", prefix = "pixel",
    start = if (length(problem[["start"]])) c(problem$start, numeric(ncol(unseen)))
  ))
  `class<-`(problem, c("cycle_problem", class(with_engine(problem, "synthesis"))))
}

# A column for each square of four pixels, with the sign in which a walk round it takes each of
# image_edges().
grid_cycles <- function(dims) {
  down <- array(seq_len(prod(dims - c(1, 0, 0))), dims - c(1, 0, 0))
  across <- array(length(down) + seq_len(prod(dims - c(0, 1, 0))), dims - c(0, 1, 0))
  sides <- c(down[, -dims[2], ], across[-1, , ], down[, -1, ], across[-dims[1], , ])
  squares <- length(sides) / 4
  sparse_rows(
    sides, rep(seq_len(squares), 4), rep(c(1, -1), each = 2 * squares),
    c(length(down) + length(across), squares)
  )
}

#' @export
trace_piece.cycle_problem <- function(problem, settings, resume = NULL) {
  lasso <- problem$lasso
  lasso$loss$dims <- problem$loss$dims
  class(lasso$loss) <- c("cycle_loss", class(lasso$loss))
  trace_piece(lasso, settings, resume)
}

#' @export
find_recession.cycle_loss <- function(problem, settings) {
  find_recession.image_loss(problem, settings)
}

#' @export
piece_point.cycle_problem <- function(problem, piece, rho, multipliers) {
  point <- piece_point(problem$lasso, piece, rho, multipliers)
  pixels <- seq_len(problem$n)
  if (multipliers) point$cycles <- finite_x(point)[-pixels, , drop = FALSE]
  parts <- intersect(c("x", "finite", "direction"), names(point))
  replace(point, parts, lapply(point[parts], function(m) m[pixels, , drop = FALSE]))
}

# A limit moves whole channels, and so no cycle.
#' @export
optimality_residuals.cycle_problem <- function(problem, point, rho) {
  for (part in intersect(c("x", "finite", "direction"), names(point))) {
    point[[part]] <- rbind(point[[part]], point$cycles * (part != "direction"))
  }
  optimality_residuals(problem$lasso, point, rho)
}
