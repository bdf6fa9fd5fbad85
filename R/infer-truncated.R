# A normal law of unit variance, truncated to a union of intervals, whose observed value is zero.
# `set` is a matrix with the two ends of an interval in each row.
#
# With the mean m, the density is proportional to exp(m t - t^2 / 2). Each interval's mass is that
# density at its point nearest to m, times a factor of ordinary size. So no two large logarithms are
# ever subtracted, and a mean that is 1e15 standard deviations away loses no digits.

# log(P(Z > d) / dnorm(d)), for d >= 0. Beyond 30 the asymptotic series is exact to rounding.
log_mills_ratio <- function(d) {
  result <- stats::pnorm(d, lower.tail = FALSE, log.p = TRUE) - stats::dnorm(d, log = TRUE)
  far <- d > 30
  u <- 1 / d[far]^2
  result[far] <- log1p(-u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u * (1 - 9 * u))))) - log(d[far])
  result
}

# The log of the integral of exp(-d u - u^2 / 2) from 0 to `width`. Where that is a difference of
# nearly equal tails, the midpoint rule is right to 1e-9.
log_tail_integral <- function(d, width) {
  whole <- log_mills_ratio(d)
  beyond <- log_mills_ratio(d + width) - whole - width * (d + width / 2)
  result <- whole + log(-expm1(pmin.int(beyond, 0)))
  narrow <- width * (1 + d) < 1e-4
  replace(result, narrow, (log(width) - width * (d + width / 4) / 2)[narrow])
}

# The log of the mass of `set`, up to a constant that depends on the mean alone.
log_truncated_mass <- function(set, mean) {
  nearest <- pmin.int(pmax.int(mean, set[, 1]), set[, 2])
  widths <- c(nearest - set[, 1], set[, 2] - nearest)
  terms <- nearest * (mean - nearest / 2) + log_tail_integral(rep(abs(mean - nearest), 2), widths)
  terms <- terms[widths > 0]
  top <- max(terms)
  if (is.finite(top)) top + log(sum(exp(terms - top))) else top
}

# The two-sided `p_value` of the mean `null`, and the `lower` and `upper` limits for the mean, both
# with equal tails. The set must reach to both sides of zero.
truncated_inference <- function(set, null, level) {
  below <- pmin(set[set[, 1] < 0, , drop = FALSE], 0)
  above <- pmax(set[set[, 2] > 0, , drop = FALSE], 0)
  log_odds <- function(mean) log_truncated_mass(above, mean) - log_truncated_mass(below, mean)
  tail <- stats::qlogis((1 - level) / 2)
  c(
    p_value = 2 * stats::plogis(-abs(log_odds(null))), lower = rising_root(log_odds, tail),
    upper = rising_root(log_odds, -tail)
  )
}

# Where the increasing function f equals `value`; infinite if that is beyond 1e150, whose square is
# near the largest number. The search is in asinh(x), so that the error is relative far from zero.
rising_root <- function(f, value) {
  g <- function(u) asinh(min(max(f(sinh(u)) - value, -1e300), 1e300))
  side <- if (g(0) > 0) -1 else 1
  near <- 0
  for (far in side * c(2^(1:8), 346)) {
    if (side * g(far) >= 0) {
      return(sinh(stats::uniroot(g, c(near, far), tol = 1e-12)$root))
    }
    near <- far
  }
  side * Inf
}
