# The core judges rounding error against the largest quantities of a problem, which can hide an
# error in one that is far smaller. So the path of a graded problem is checked equation by equation
# before it is handed over. One that fails is traced again in multiple precision or, if it is too
# large for that, cut back to the part that passes.

# Beyond this ratio of sizes, `tie_tol` of the largest is no longer negligible for the least.
kinked_grading <- 1e6
# The most values of rho to check, and the tolerance, which is that of certify().
kinked_audit_points <- 200
kinked_audit_tol <- 1e-7

is_graded_kinked <- function(problem) {
  spread <- function(sizes) {
    sizes <- sizes[sizes > 0 & sizes < Inf]
    if (length(sizes)) max(sizes) / min(sizes) else 1
  }
  loss <- problem$loss
  magnitude <- abs(loss$x)
  columns <- c(transposed_times(magnitude, loss_weights(loss)))
  rows <- c(times(magnitude, reciprocal(columns)))
  # A row that is nearly zero still has the intercept's entry.
  if (loss$intercept) rows <- rows + 1 / sum(loss_weights(loss))
  # The ridge's curvature goes with the square of a column's unit.
  spread(columns)^(1 + has_ridge(problem)) * spread(rows * loss_weights(loss)) *
    spread(by_row(problem, "weights")) > kinked_grading
}

# The piece, less any part from the first point that fails, in the order traced.
audit_kinked_piece <- function(problem, piece) {
  ends <- piece$range
  marks <- sort(unique(c(ends, piece$nodes$rho)))
  marks <- marks[marks >= ends[1] & marks <= ends[2] & marks < Inf]
  if (length(marks) == 0) {
    return(piece)
  }
  rho <- thin(sort(c(marks, marks[-1] - diff(marks) / 2)), kinked_audit_points)
  if (piece$downward) rho <- rev(rho)
  passes <- function(rho) {
    tryCatch(
      {
        residuals <- optimality_residuals(problem, piece_point(problem, piece, rho, TRUE), rho)
        rowSums(residuals <= kinked_audit_tol, na.rm = TRUE) == ncol(residuals)
      },
      penaltypath_range_error = function(e) if (length(rho) > 1) vapply(rho, passes, NA) else FALSE
    )
  }
  size <- problem$n + length(piece$sides)
  passed <- unlist(in_chunks(length(rho), size, function(k) passes(rho[k])))
  if (all(passed)) piece else cut_piece(piece, rho[match(FALSE, passed) - 1])
}

# A piece as far as `last`, in the order traced, or none of it if that is empty.
cut_piece <- function(piece, last) {
  piece$status <- "numerical"
  piece$cause <- "its points no longer met the optimality conditions"
  if (length(last) == 0) {
    return(replace(piece, "range", list(numeric())))
  }
  piece$range[2 - piece$downward] <- last
  piece$sides <- c(piece_sides(piece, piece$range[1]))
  inside <- function(rho) rho > piece$range[1] & rho < piece$range[2]
  piece$changes <- lapply(piece$changes, `[`, inside(piece$changes$rho))
  piece$jumps <- piece[["jumps"]][inside(piece[["jumps"]])]
  piece
}

# Of a piece that was cut short and a `second` attempt at it, the one that got further. If the
# second was stopped by time or by an interrupt, that is why the result ends.
better_piece <- function(first, second) {
  reach <- function(piece) if (piece$downward) -piece$range[1] else piece$range[2]
  if (length(second$range) && !isTRUE(reach(first) > reach(second))) {
    return(second)
  }
  ending <- c("status", "cause")
  if (second$status %in% c("limit", "interrupted")) first[ending] <- second[ending]
  first
}
