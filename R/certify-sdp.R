# The conditions of src/spectral/program.h, where X = P - tI and Z is the gradient of the
# Lagrangian. The penalised problem is judged in the units that it was traced in, since its ridge
# and its eigenvalue have no meaning in others. A point that is said to solve the program itself is
# judged in balanced units, as is any point that does not say what it is.
#' @export
optimality_residuals.spectral_problem <- function(problem, point, rho) {
  data <- program_data(problem)
  solved <- if (is.null(point[["solved"]])) rep(TRUE, length(rho)) else point$solved == 1
  balanced <- if (any(solved)) balancing_units(data)
  t(vapply(seq_along(rho), function(k) {
    at <- lapply(point, function(part) part[, k])
    units <- if (length(at[["unit_x"]])) list(x = at$unit_x, rows = at$unit_rows)
    if (solved[k]) {
      return(solution_residuals(data, at, balanced, rho[k] * c(units$rows, 1)))
    }
    sdp_residuals(in_units(data, units), from_units(at, units, -1), rho[k], at$eps[1], at$eps[2])
  }, c(stationarity = 0, bounds = 0, complementarity = 0, feasibility = 0, gap = 0)))
}

# Of a point as a solution of the program, in these units. Its multipliers have the given `limits`.
solution_residuals <- function(data, point, units, limits = Inf) {
  excess <- 1 - limits / abs(point$multipliers)
  data <- in_units(data, units)
  point <- from_units(point, units, -1)
  last <- length(point$multipliers)
  z <- data$cost + times(data$constraints, point$multipliers[-last])
  point$multipliers[last] <- max(sum(packed_eigenvalues(z, data$orders)), 0)
  residuals <- sdp_residuals(data, point, Inf, 0, max(abs(data$cost), !any(data$cost != 0)))
  replace(residuals, 2, max(excess, 0, na.rm = TRUE))
}

# At one rho, where the ridge has fallen from `eps0` to `eps`. The smallest eigenvalue is treated as
# one more row, whose gradient has the norm one.
sdp_residuals <- function(data, point, rho, eps, eps0) {
  share <- function(part, whole) ifelse(part == 0, 0, part / whole)
  x <- point$x
  multipliers <- point$multipliers
  last <- length(multipliers)
  norms <- c(trace_norms(data), 1)
  z <- drop(data$cost + times(data$constraints, multipliers[-last]) + eps * x)
  nu <- packed_eigenvalues(x, data$orders)
  zeta <- packed_eigenvalues(z, data$orders)
  shift <- max(-nu[1], 0)
  # X or Z may vanish, and its rounding error is then measured against what the data suggest.
  cost <- max(abs(data$cost))
  reach <- max((c(abs(data$rhs), 0) / norms)[norms > 0])
  if (reach == 0) reach <- cost / eps0
  primal <- max(abs(nu), reach)
  dual <- max(if (cost > 0) cost else reach * eps0, eps * primal, abs(multipliers) * norms)

  rows <- c(transposed_times(data$constraints, x) - data$rhs, shift)
  off <- share(abs(rows), c(abs(data$rhs), 0) + norms * primal)
  shortfall <- pmax(rho - sign(rows) * multipliers, 0)
  # How far Z would move if each multiplier went to the bound on its row's side.
  of_rho <- pmin(share(shortfall, rho), 1, na.rm = TRUE)
  room <- ifelse(norms == 0, of_rho, share(shortfall * norms, dual))
  enforced <- room > off
  overlap <- abs(sum(x * z) + shift * sum(zeta))
  terms <- sum(abs(data$cost * x)) + sum(abs(data$rhs * multipliers[-last])) + eps * sum(x^2) +
    sum(abs(rows * multipliers)) + cancelled_share * primal * dual
  c(
    share(max(-zeta[1], abs(sum(zeta) - multipliers[last]) / length(nu)), dual),
    share(max((abs(multipliers) - rho) * norms, -multipliers[last], 0), dual),
    max(share(overlap, primal * dual), room[!enforced]),
    max(off[enforced], 0),
    # A row that holds to rounding is priced at its multiplier, however large rho is.
    share(overlap + sum(abs(rows) * pmin(shortfall, abs(multipliers))), terms)
  )
}
