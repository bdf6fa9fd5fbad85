# The units in which a semidefinite program is balanced: X = D Y D for a diagonal D, and equality i
# is multiplied by r[i]. A list of units has `diagonal`, which is that of D; `x`, the packed
# products D[j] D[k]; and `rows`, which is r.

# The powers of two that bring the nonzero entries of C, the A_i and b nearest to one size, by least
# squares on their logarithms (Curtis and Reid 1972). The program that results does not depend on
# the units in which it was posed. A run that passes its `deadline` meanwhile ends with no path.
balancing_units <- function(data, deadline = Inf) {
  in_time <- function(value) {
    if (seconds_now() >= deadline) abort_stopped("it reached `max_seconds`")
    value
  }
  before <- cumsum(data$orders) - data$orders
  first <- unlist(Map(function(n, k) k + rep(seq_len(n), n), data$orders, before))
  second <- unlist(Map(function(n, k) k + rep(seq_len(n), each = n), data$orders, before))
  n <- sum(data$orders)
  m <- length(data$rhs)
  upper <- which(first <= second)
  entries <- in_time(data$constraints)[upper, , drop = FALSE]
  entries <- Matrix::drop0(in_time(cbind(in_time(entries), data$cost[upper])))
  # An entry's logarithm is fitted by the powers of its two indices and of the matrix that owns it.
  count <- length(upper)
  ends <- sparse_rows(rep(seq_len(count), 2), c(first[upper], second[upper]), 1, c(count, n))
  owner <- n + rep.int(seq_len(m + 1), diff(entries@p))
  size <- log2(abs(entries@x))
  given <- c(data$rhs != 0, FALSE)
  rhs_size <- ifelse(given, log2(abs(c(data$rhs, 0))), 0)
  laid_out <- function(values) `attr<-`(entries, "x", in_time(values))
  weight <- rep(1, length(size))
  rhs_weight <- as.double(given)
  # The second pass is a robust fit, in which an entry 2^8 below its fitted size has a quarter of
  # the weight. It all but drops entries that are only rounding error in place of zeros.
  for (pass in 1:2) {
    power <- fitted_powers(ends, laid_out(weight), laid_out(weight * size), rhs_weight, rhs_size)
    if (pass == 2) break
    trust <- function(miss) 1 / (1 + (pmin.int(in_time(miss), 0) / 8)^2)^2
    weight <- trust(size + drop(times(ends, power[seq_len(n)]))[entries@i + 1L] + power[owner])
    rhs_weight <- given * trust(rhs_size + power[-seq_len(n)])
  }
  unit <- 2^round(power)
  list(diagonal = unit[seq_len(n)], x = unit[first] * unit[second], rows = unit[n + seq_len(m)])
}

# Solves the normal equations of that fit, whose blocks are sums of the weights `W` and the weighted
# logarithms `WS`, both laid out as the entries are. The ridge fixes the units that the data leave
# open.
fitted_powers <- function(ends, W, WS, rhs_weight, rhs_size) {
  across <- Matrix::crossprod(ends, W)
  normal <- rbind(
    cbind(Matrix::crossprod(ends, Matrix::rowSums(W) * ends), across),
    cbind(Matrix::t(across), Matrix::Diagonal(x = Matrix::colSums(W) + rhs_weight))
  )
  normal <- Matrix::forceSymmetric(normal + Matrix::Diagonal(ncol(normal), 1e-8))
  by_owner <- Matrix::colSums(WS) + rhs_weight * rhs_size
  -as.double(Matrix::solve(normal, c(transposed_times(ends, Matrix::rowSums(WS)), by_owner)))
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
