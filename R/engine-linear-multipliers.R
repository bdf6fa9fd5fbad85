# Fills in the multipliers that an engine need not store. A row with a nonzero side has its
# multiplier at a limit. An active unit row (a bound, a lasso term) takes up what is left of its
# parameter's gradient, as far as its limits allow. `stored` supplies the other active rows.
recover_multipliers <- function(problem, x, rho, sides, stored) {
  limits <- multiplier_limits(problem, rho)
  lambda <- pmin(pmax(stored, limits$lower), limits$upper)
  below <- which(sides < 0)
  lambda[below] <- limits$lower[below]
  above <- which(sides > 0)
  lambda[above] <- limits$upper[above]
  U <- Matrix::drop0(as_general_sparse(problem_jacobian(problem, x[, 1, drop = FALSE])))
  row <- U@i + 1L
  single <- tabulate(row, nrow(U))[row] == 1
  if (!any(single)) {
    return(lambda)
  }
  variable <- rep(seq_len(ncol(U)), diff(U@p))[single]
  coefficient <- U@x[single]
  row <- row[single]
  active <- sides[row, , drop = FALSE] == 0
  lambda[row, ][active] <- 0
  left <- -objective_gradient(problem, x, rho)$value - transposed_times(U, lambda)
  # Unit rows on one parameter take turns.
  for (k in split(seq_along(row), sequence(rle(variable)$lengths))) {
    part <- function(m, i) m[i[k], , drop = FALSE]
    share <- part(left, variable) / coefficient[k]
    share[] <- pmin.int(pmax.int(share, part(limits$lower, row)), part(limits$upper, row))
    share[!active[k, , drop = FALSE]] <- 0
    lambda[row[k], ] <- part(lambda, row) + share
    left[variable[k], ] <- part(left, variable) - coefficient[k] * share
  }
  lambda
}
