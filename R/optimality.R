# The optimality conditions (4) and (5) of Zhou and Lange, as scaled residuals.

# A matrix with a row for each rho and a named column for each condition. `point` is a list of `x`
# and `multipliers`.
optimality_residuals <- function(problem, point, rho) UseMethod("optimality_residuals")

# A term's rows at each column of x: their `value`, and the `size` of the terms summed in each.
term_residual <- function(term, x) UseMethod("term_residual")

# The rows' gradients at x, a single point: a base matrix or dgCMatrix with a row for each.
term_jacobian <- function(term, x) UseMethod("term_jacobian")

# The size of the terms summed in each entry of that.
term_magnitude <- function(term, x) UseMethod("term_magnitude")

# Whether the term's Jacobian is the same everywhere.
is_affine <- function(term) !inherits(term, "curved_term")

#' @export
term_residual.penaltypath_term <- function(term, x) {
  U <- scaled_matrix(term)
  list(value = times(U, x) - term$rhs, size = times(abs(U), abs(x)) + abs(term$rhs))
}

#' @export
term_jacobian.penaltypath_term <- function(term, x) scaled_matrix(term)

#' @export
term_magnitude.penaltypath_term <- function(term, x) abs(term_jacobian(term, x))

# The Jacobian of all the rows, or its magnitude, with a zero column for an intercept.
problem_jacobian <- function(problem, x, part = term_jacobian) {
  x <- drop(without_intercept(problem, x))
  blocks <- lapply(problem$terms, function(term) part(term, x))
  if (any(vapply(blocks, isS4, logical(1)))) blocks <- lapply(blocks, as_general_sparse)
  U <- if (length(blocks)) do.call(rbind, blocks) else matrix(0, 0, problem$n)
  if (problem$intercept) cbind(matrix(0, nrow(U), 1), U) else U
}

column_max <- function(m) {
  if (nrow(m) == 0) numeric(ncol(m)) else vapply(seq_len(ncol(m)), function(j) max(m[, j]), 0)
}

# The largest of each column of abs(x) / scale, where 0 / 0 is 0.
largest_relative <- function(x, scale) column_max(abs(x) / (scale + .Machine$double.xmin))

# A unit for each parameter that evens out the columns: the loss's where it has curvature, and
# otherwise one in which the parameter weighs as much in its rows as the others there.
natural_units <- function(curvature, magnitude) {
  flat <- !(curvature > 0)
  unit <- ifelse(flat, 1, 1 / sqrt(curvature))
  if (!any(flat)) {
    return(unit)
  }
  entries <- Matrix::rowSums(magnitude > 0)
  linking <- function(per_row) ifelse(entries > 1, 1 / per_row, 0)
  fair_share <- drop(transposed_times(1 * (magnitude > 0), linking(entries)))
  for (pass in 1:8) {
    share <- drop(transposed_times(magnitude, linking(drop(times(magnitude, unit))))) * unit
    unit <- ifelse(flat & share > 0, unit * fair_share / share, unit)
  }
  unit
}

#' @export
optimality_residuals.penaltypath_problem <- function(problem, point, rho) {
  affine <- all(vapply(problem$terms, is_affine, logical(1)))
  if (length(rho) > 1 && !affine) {
    return(do.call(rbind, lapply(seq_along(rho), function(k) {
      optimality_residuals(problem, lapply(point, function(m) m[, k, drop = FALSE]), rho[k])
    })))
  }
  x <- point$x
  lambda <- point$multipliers
  gradient <- loss_gradient(problem$loss, x, rho)
  U <- problem_jacobian(problem, x[, 1, drop = FALSE])
  magnitude <- if (affine) abs(U) else problem_jacobian(problem, x, term_magnitude)
  curvature <- rowMeans(as.matrix(gradient$curvature))
  unit <- natural_units(curvature, magnitude)

  force <- gradient$size + transposed_times(magnitude, abs(lambda))
  extent <- column_max(abs(x) / unit)
  largest <- column_max(force * unit) + any(curvature > 0) * extent
  force <- force + cancelled_share * outer(1 / unit, largest)
  stationarity <- largest_relative(gradient$value + transposed_times(U, lambda), force)

  rows <- lapply(problem$terms, term_residual, without_intercept(problem, x))
  stack <- function(field) do.call(rbind, c(list(x[0, , drop = FALSE]), lapply(rows, `[[`, field)))
  residual <- stack("value")
  reach <- pmax(extent, column_max((curvature > 0) * gradient$size * unit))
  size <- stack("size") + outer(cancelled_share * drop(times(magnitude, unit)), reach)
  limits <- multiplier_limits(problem, rho)
  cbind(stationarity, row_residuals(residual, size, lambda, limits, magnitude, force))
}

# The conditions on the rows, each worked out only at the entries that do not meet it exactly. A
# multiplier's error is measured by what it would add to the stationarity residual.
row_residuals <- function(residual, size, lambda, limits, magnitude, force) {
  leverage <- times(magnitude, 1 / (force + (force == 0)))
  worst <- function(at, values) {
    result <- numeric(ncol(lambda))
    sorted <- order(values)
    result[(at[sorted] - 1) %/% nrow(lambda) + 1] <- values[sorted]
    result
  }
  below <- lambda - limits$lower
  above <- limits$upper - lambda
  outside <- which(below < 0 | above < 0)
  slack <- which((residual > 0 & above > 0) | (residual < 0 & below > 0))
  gap <- ifelse(residual[slack] > 0, above[slack], below[slack])
  off <- abs(residual[slack]) / size[slack]
  hard <- gap == Inf
  result <- cbind(
    bounds = worst(outside, -pmin(below[outside], above[outside]) * leverage[outside]),
    complementarity = worst(slack[!hard], pmin(off, gap * leverage[slack])[!hard]),
    feasibility = worst(slack[hard], off[hard])
  )
  result[is.na(colSums(residual) + colSums(lambda)), ] <- NA
  result
}
