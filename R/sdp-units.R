# The units in which a semidefinite program is balanced: X = D Y D for a diagonal D, and equality i
# is multiplied by r[i]. A list of units has `diagonal`, which is that of D; `x`, the packed
# products D[j] D[k]; and `rows`, which is r.

# The powers of two that bring the nonzero entries of C, the A_i and b nearest to one size, by least
# squares on their logarithms (Curtis and Reid 1972). The program that results does not depend on
# the units in which it was posed.
balancing_units <- function(data) {
  before <- cumsum(data$orders) - data$orders
  first <- unlist(Map(function(n, k) k + rep(seq_len(n), n), data$orders, before))
  second <- unlist(Map(function(n, k) k + rep(seq_len(n), each = n), data$orders, before))
  n <- sum(data$orders)
  m <- length(data$rhs)
  entries <- Matrix::drop0(cbind(data$constraints, data$cost))
  at <- entries@i + 1L
  upper <- first[at] <= second[at]
  owner <- n + rep(seq_len(m + 1), diff(entries@p))[upper]
  given <- which(data$rhs != 0)
  count <- length(owner)
  design <- Matrix::sparseMatrix(
    c(rep(seq_len(count), 3), count + seq_along(given)),
    c(first[at][upper], second[at][upper], owner, n + given),
    x = 1, dims = c(count + length(given), n + m + 1)
  )
  size <- log2(abs(c(entries@x[upper], data$rhs[given])))
  weight <- 1
  # The second pass all but drops entries that are only rounding error in place of zeros. The ridge
  # fixes the units that the data leave open.
  for (pass in 1:2) {
    normal <- Matrix::crossprod(weight * design) + Matrix::Diagonal(ncol(design), 1e-8)
    power <- -as.double(Matrix::solve(normal, transposed_times(design, weight^2 * size)))
    weight <- 1 / (1 + (pmin(size + drop(times(design, power)), 0) / 8)^2)
  }
  unit <- 2^round(power)
  list(diagonal = unit[seq_len(n)], x = unit[first] * unit[second], rows = unit[n + seq_len(m)])
}

# The program in Y. NULL `units` are those in which it was posed.
in_units <- function(data, units) {
  if (is.null(units)) {
    return(data)
  }
  A <- data$constraints
  data$constraints@x <- A@x * units$x[A@i + 1L] * rep(units$rows, diff(A@p))
  data$cost <- data$cost * units$x
  data$rhs <- data$rhs * units$rows
  data
}

# A point, or columns of points, of the program in Y as one in X; with `power` = -1, the other way.
# The last multiplier stays the trace of the dual matrix of Y.
from_units <- function(point, units, power = 1) {
  if (length(units) && length(point)) {
    point$x <- point$x * units$x^power
    point$multipliers <- point$multipliers * c(units$rows, 1)^power
  }
  point
}

# How far from alike the units of X's entries are, or the prices that rho puts on the constraints.
unit_spread <- function(units) {
  square <- units$diagonal^2
  prices <- c(units$rows, 1 / square)
  max(prices) / min(prices)
}
