# The optimality conditions (4) and (5) of Zhou and Lange, as scaled residuals.

# The allowances for rounding cost more than the residuals, and are worked out only above this.
negligible_residual <- 1e-10

# A matrix with a row for each rho and a named column for each condition. `point` is a list of `x`
# and `multipliers`.
optimality_residuals <- function(problem, point, rho) UseMethod("optimality_residuals")

# A term's rows at each column of x: their `value`, and the `size` of the terms summed in each. A
# curved row also has the diagonal of its Hessian, as `curvature`.
term_residual <- function(term, x) UseMethod("term_residual")

# The rows' gradients at x, a single point: a base matrix or dgCMatrix with a row for each.
term_jacobian <- function(term, x) UseMethod("term_jacobian")

# The size of the terms summed in each entry of that.
term_magnitude <- function(term, x) UseMethod("term_magnitude")

# Whether each row is zero at x = 0.
is_homogeneous <- function(term) UseMethod("is_homogeneous")

#' @export
is_homogeneous.penaltypath_term <- function(term) term$rhs == 0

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

# abs(x) / scale, where 0 / 0 is 0.
relative_to <- function(x, scale) abs(x) / (scale + .Machine$double.xmin)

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
  U <- problem_jacobian(problem, x[, 1, drop = FALSE])
  rows <- lapply(problem$terms, term_residual, without_intercept(problem, x))
  stack <- function(field) do.call(rbind, c(list(x[0, , drop = FALSE]), lapply(rows, `[[`, field)))
  gradient <- objective_gradient(problem, x, rho)
  if (!affine) gradient <- with_row_curvature(gradient, rows, lambda, term_spans(problem))
  kkt_residuals(list(
    x = x, lambda = lambda, gradient = gradient, U = U,
    magnitude = if (affine) abs(U) else problem_jacobian(problem, x, term_magnitude),
    residual = stack("value"), row_size = stack("size"), limits = multiplier_limits(problem, rho),
    affine = as.logical(by_row(problem, is_affine)), blocks = number_blocks(problem$terms),
    homogeneous = as.logical(by_row(problem, is_homogeneous))
  ))
}

# The stationarity equations depend on x through the Hessian of the Lagrangian, and not only the
# objective's. This adds the diagonal of the curved rows' part, at a single point.
with_row_curvature <- function(gradient, rows, lambda, spans) {
  for (k in seq_along(rows)) {
    if (is.null(rows[[k]][["curvature"]])) next
    bend <- abs(lambda[spans[[k]]]) * c(rows[[k]]$curvature)
    gradient$curvature <- gradient$curvature + bend
    if (!is.null(gradient[["hessian"]])) {
      Matrix::diag(gradient$hessian) <- Matrix::diag(gradient$hessian) + bend
    }
  }
  gradient
}

# The four conditions, from the list of parts that is made above. A multiplier's error is measured
# by what it would add to the stationarity residual.
kkt_residuals <- function(kkt) {
  imbalance <- kkt$gradient$value + transposed_times(kkt$U, kkt$lambda)
  judge <- function(scales) {
    stationarity <- matrix(scaled_residual(imbalance, scales$force), nrow(imbalance))
    cbind(stationarity = column_max(stationarity), row_residuals(kkt, scales))
  }
  scales <- equation_scales(kkt)
  result <- judge(scales)
  doubtful <- which(rowSums(result > negligible_residual) > 0)
  if (length(doubtful) == 0) {
    return(result)
  }
  scales <- allow_for_products(allow_for_zeros(scales, kkt, doubtful), kkt)
  judge(allow_for_multipliers(scales, kkt, imbalance, doubtful))
}

# The conditions on the rows, each worked out only at the entries that do not meet it exactly.
row_residuals <- function(kkt, scales) {
  residual <- kkt$residual
  lambda <- kkt$lambda
  limits <- kkt$limits
  leverage_on <- function(scale) times(kkt$magnitude, reciprocal(scale, .Machine$double.xmax^0.75))
  leverage <- leverage_on(scales$force$size)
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
  if (any(kkt$blocks > 0)) slack <- slack[kkt$blocks[(slack - 1) %% nrow(lambda) + 1] == 0]
  gap <- ifelse(residual[slack] > 0, above[slack], below[slack])
  off <- scaled_residual(residual, scales$row, slack)
  hard <- gap == Inf
  shift <- gap * leverage[slack]
  if (any(shift < off & off > negligible_residual, na.rm = TRUE)) {
    # As in scaled_residual(), what rounding cannot explain is held to the least scale.
    unexplained <- pmax(gap - rounding_share / leverage_on(scales$force$terms)[slack], 0)
    shift <- pmax(shift, unexplained * leverage_on(scales$force$least)[slack])
  }
  result <- cbind(
    bounds = worst(outside, -pmin(below[outside], above[outside]) * leverage[outside]),
    complementarity = worst(slack[!hard], pmin(off, shift)[!hard]),
    feasibility = worst(slack[hard], off[hard])
  )
  if (any(kkt$blocks > 0)) result <- pmax(result, block_residuals(kkt, scales, leverage))
  result[is.na(colSums(residual) + colSums(lambda)), ] <- NA
  result
}
