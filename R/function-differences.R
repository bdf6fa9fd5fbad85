# The Jacobian of f at x, as three matrices with a column for each parameter: the `slope`, its
# `error`, and the `step` that gave it. `lengths` are the parameters' typical sizes.
differentiate <- function(f, x, lengths) {
  centre <- f(x)
  size <- pmax(abs(x), lengths)
  columns <- lapply(seq_along(x), function(j) {
    extrapolate_slope(function(step) f(replace(x, j, x[j] + step)), centre, size[j])
  })
  field <- function(name) matrix(unlist(lapply(columns, `[[`, name)), ncol = length(x))
  list(slope = field("slope"), error = field("error"), step = field("step"))
}

# Central differences of `along` at zero, over steps that shrink by four, with Richardson's
# extrapolation. Steps that leave the domain are passed over. Each entry has its own unit, and keeps
# its best estimate once its rounding error passes its truncation error.
extrapolate_slope <- function(along, centre, size) {
  best <- list(slope = NaN * centre, error = rep(Inf, length(centre)), step = NaN * centre)
  open <- TRUE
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
      rounding <- 8 * .Machine$double.eps * pmax.int(abs(ahead), abs(behind)) / step
      error <- pmax.int(abs(row[[order + 1]] - row[[order]]), rounding)
      better <- which(open & error < best$error)
      best$slope[better] <- row[[order + 1]][better]
      best$error[better] <- error[better]
      best$step[better] <- step
      variation <- pmax.int(abs(ahead - centre), abs(behind - centre)) / step
      worsening <- error > best$error & best$error < 1e-6 * variation
      open <- open & 4 * rounding < best$error & !worsening
      if (!any(open, na.rm = TRUE)) break
    }
    previous <- row
  }
  best
}

# The Hessian from differences of the gradient, as a list of `slope` and `error`. An entry off the
# diagonal is found twice, and the better is kept. For errors E and any positive s, the diagonal
# matrix with the entries (E s) / s bounds E; the parameters' sizes give it the right units.
gradient_differences <- function(gradient, x, lengths) {
  found <- differentiate(gradient, x, lengths)
  error <- found$error + .Machine$double.eps * drop(abs(found$slope) %*% abs(x)) / found$step
  slope <- ifelse(error <= t(error), found$slope, t(found$slope))
  size <- pmax(abs(x), lengths)
  list(slope = slope, error = drop(pmin(error, t(error)) %*% size) / size)
}

# The same from values alone. `slopes` is differentiate()'s result for f, whose steps suit each
# parameter.
second_differences <- function(f, x, slopes) {
  slopes <- lapply(slopes, c)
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
