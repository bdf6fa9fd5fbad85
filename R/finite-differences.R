# The Jacobian of f at x, as a list of `slope`, with a column for each parameter, and for each
# column its `error` and the `step` that gave it. `length` is a typical size for a parameter.
differentiate <- function(f, x, length) {
  centre <- f(x)
  columns <- lapply(seq_along(x), function(j) {
    extrapolate_slope(function(step) f(replace(x, j, x[j] + step)), centre, max(abs(x[j]), length))
  })
  field <- function(name) unlist(lapply(columns, `[[`, name))
  slope <- matrix(field("slope"), ncol = length(x))
  list(slope = slope, error = field("error"), step = field("step"))
}

# Central differences of `along` at zero, over steps that shrink by four, with Richardson's
# extrapolation. Steps that leave the domain are passed over. It stops once rounding error wins.
extrapolate_slope <- function(along, centre, size) {
  best <- list(slope = NaN * centre, error = Inf, step = NaN)
  previous <- list()
  for (step in 2^floor(log2(size)) / 4^(2:24)) {
    ahead <- along(step)
    behind <- along(-step)
    row <- list((ahead - behind) / (2 * step))
    if (!all(is.finite(row[[1]]))) {
      previous <- list()
      next
    }
    order <- min(length(previous), 4)
    for (k in seq_len(order)) row[[k + 1]] <- row[[k]] + (row[[k]] - previous[[k]]) / (16^k - 1)
    if (order > 0) {
      rounding <- 8 * .Machine$double.eps * max(abs(ahead), abs(behind)) / step
      error <- max(abs(row[[order + 1]] - row[[order]]), rounding)
      if (error < best$error) best <- list(slope = row[[order + 1]], error = error, step = step)
      variation <- max(abs(ahead - centre), abs(behind - centre)) / step
      if (4 * rounding >= best$error || (error > best$error && best$error < 1e-6 * variation)) break
    }
    previous <- row
  }
  best
}

# The Hessian from values alone, as differentiate() would return it. `slopes` is that function's
# result for f, whose steps suit each parameter.
second_differences <- function(f, x, slopes) {
  n <- length(x)
  centre <- f(x)
  at_share <- function(share) {
    step <- share * slopes$step
    moved <- function(k, sign) f(replace(x, k, x[k] + sign * step[k]))
    bend <- function(k) moved(k, 1) + moved(k, -1) - 2 * centre
    own <- vapply(seq_len(n), bend, 0)
    hessian <- diag(own, n)
    for (j in seq_len(n)) {
      for (i in seq_len(j - 1)) {
        hessian[i, j] <- hessian[j, i] <- (bend(c(i, j)) - own[i] - own[j]) / 2
      }
    }
    hessian / step %o% step
  }
  fine <- at_share(1 / 4)
  change <- (fine - at_share(1 / 2)) / 3
  rounding <- 64 * (slopes$error + .Machine$double.eps * sum(abs(slopes$slope * x)) / slopes$step)
  list(slope = fine + change, error = rounding / slopes$step + abs(diag(change)))
}

# The size of the rounding error in `along` near zero. Terms that cancel inside a function leave
# more than its value shows: log(1 + t) moves in jumps of 2e-16 however small t is. So this finds
# an interval on which the function changes, and halves it until only such a jump is left.
rounding_jump <- function(along, step) {
  centre <- along(0)
  for (reach in rep(step * 4^(0:40), each = 2) * c(1, -1)) {
    values <- c(centre, along(reach))
    if (!identical(values[2], centre)) break
  }
  ends <- c(0, reach)
  for (halving in seq_len(.Machine$double.digits)) {
    middle <- along(mean(ends))
    # Where the function is level over the step, its first change is wanted, and not its largest.
    level <- abs(reach) > step || !is.finite(middle + values[2])
    moved <- if (level) 2 - identical(middle, values[1]) else which.min(abs(values - middle))
    ends[moved] <- mean(ends)
    values[moved] <- middle
  }
  if (all(is.finite(values))) abs(diff(values)) else 0
}
