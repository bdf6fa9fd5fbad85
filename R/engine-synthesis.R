# The synthesis model of Example 4.7 of Zhou and Lange (2015) is a lasso, kept in the field `lasso`
# of the image's problem. Its variables are an atom for each edge and then a free level for each
# channel; see src/problem/dictionary.h. Pieces are those of the lasso, and a point also holds its
# `atoms`. The piece of a limit has its direction, in pixels, as `channels`.
synthesis_problem <- function(problem) {
  loss <- problem$loss
  loss$differences <- term_matrix(problem$terms[[1]])
  channels <- loss$dims[3]
  class(loss) <- c("synthesis_loss", class(loss))
  edges <- seq_len(row_count(problem))
  n <- length(edges) + channels
  problem$lasso <- new_problem(
    loss, n, pen_matrix(sparse_rows(edges, edges, 1, c(length(edges), n))),
    engine = if (inherits(loss, "squares_loss")) "linear" else "smooth", role = "penalty",
    start = c(numeric(length(edges)), rep(problem$start[1], channels))
  )
  with_engine(problem, "synthesis")
}

# The lasso for the finite part of a limit. Only whole channels can diverge, as in the exact model.
finite_lasso <- function(problem, direction) {
  problem$lasso$loss$weights <- finite_part(problem, direction)$loss$weights
  problem$lasso
}

# The direction is found among the pixels, and this loss is that of the finite part.
#' @export
find_recession.synthesis_loss <- function(problem, settings) NULL

#' @export
trace_piece.synthesis_problem <- function(problem, settings, resume = NULL) {
  lasso <- problem$lasso
  if (settings$direction == "auto") settings$direction <- "down"
  if (inherits(lasso, "linear_problem")) {
    blocks <- row_blocks(lasso$terms)
    piece <- core_trace_synthesis(lasso$loss, blocks, resume_sides(resume, settings), settings)
  } else {
    direction <- if (is.null(resume)) find_recession(problem, settings) else resume[["channels"]]
    piece <- trace_piece(finite_lasso(problem, direction), settings, resume)
    piece$channels <- direction
    piece <- note_limit(piece, problem, which(direction != 0))
  }
  if (!is_even(image_spreads(lasso$loss))) {
    piece$note <- paste(
      "The data span many orders of magnitude. Each pixel is accurate relative to the largest one,",
      "not to itself."
    )
  }
  piece
}

#' @export
piece_point.synthesis_problem <- function(problem, piece, rho, multipliers) {
  point <- piece_point(finite_lasso(problem, piece[["channels"]]), piece, rho, multipliers)
  if (multipliers) point$atoms <- point$x
  point$x <- dictionary(problem$lasso$loss)$times(point$x)
  limit_point(point, piece[["channels"]])
}

#' @export
optimality_residuals.synthesis_problem <- function(problem, point, rho) {
  direction <- point_direction(point)
  atoms <- list(x = point$atoms, multipliers = point$multipliers, boundary = point[["boundary"]])
  residuals <- optimality_residuals(finite_lasso(problem, direction), atoms, rho)
  with_recession_check(residuals, problem, direction)
}

# The products with B and its transpose, and the sums over each channel, for matrices of columns.
dictionary <- function(loss) {
  D <- loss$differences
  pixels <- prod(loss$dims[1:2])
  channel <- rep(seq_len(loss$dims[3]), each = pixels)
  last <- seq_len(loss$dims[3]) * pixels
  V <- rbind(D, sparse_rows(seq_along(last), last, 1, c(length(last), ncol(D))))
  factor <- Matrix::Cholesky(Matrix::crossprod(V))
  sums <- function(u) unname(rowsum(u, channel))
  spread <- function(levels) levels[channel, , drop = FALSE]
  centre <- function(u) u - spread(sums(u) / pixels)
  solve_centred <- function(u) centre(as.matrix(Matrix::solve(factor, centre(u))))
  list(
    times = function(z) {
      atoms <- z[seq_len(nrow(D)), , drop = FALSE]
      levels <- z[nrow(D) + seq_along(last), , drop = FALSE]
      unname(solve_centred(transposed_times(D, atoms)) + spread(levels))
    },
    transposed_times = function(u) unname(rbind(times(D, solve_centred(u)), sums(u))),
    sums = sums
  )
}

#' @export
design_rows.synthesis_loss <- function(loss, rows) {
  t(dictionary(loss)$transposed_times(t(as.matrix(NextMethod()))))
}

pixel_loss <- function(loss) `class<-`(loss, setdiff(class(loss), "synthesis_loss"))

#' @export
loss_value.synthesis_loss <- function(loss, x) {
  loss_value(pixel_loss(loss), dictionary(loss)$times(x))
}

# An atom's image has a length of about one, which gives the sizes without forming B.
#' @export
loss_gradient.synthesis_loss <- function(loss, x, rho) {
  B <- dictionary(loss)
  pixels <- loss_gradient(pixel_loss(loss), B$times(x), rho)
  each_edge <- function(v) matrix(rep(v, each = nrow(loss$differences)), ncol = length(v))
  curvature <- matrix(pixels$curvature, ncol(loss$differences))
  list(
    value = B$transposed_times(pixels$value),
    size = rbind(each_edge(sqrt(colSums(pixels$size^2))), B$sums(pixels$size)),
    curvature = rbind(each_edge(colMeans(curvature)), B$sums(curvature))
  )
}
