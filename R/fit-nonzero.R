# The size of a regression's model along its path.

# The number of coefficients that are not zero at each rho, intercepts not counted.
nonzero_count <- function(fit, rho) {
  count <- nonzero_from_events(fit, rho)
  rest <- which(is.na(count))
  count[rest] <- unlist(in_chunks(length(rest), parameter_count(fit$problem), function(k) {
    colSums(slope_rows(fit$problem, path_point(fit, rho[rest[k]])$x) != 0)
  }))
  as.integer(count)
}

# Strictly within a segment, a lasso's rows have the signs of its coefficients, so the events give
# the count without a solve. It is NA for any other fit, and within `drift_tol` of a segment's end.
nonzero_from_events <- function(fit, rho) {
  if (is_grid(fit) || length(fit$pieces) == 0 || !is_lasso_on_all(fit$problem)) {
    return(rep(NA_integer_, length(rho)))
  }
  changes <- path_changes(fit)
  n <- fit$problem$n
  steps <- (changes$row <= n) * ((changes$to != 0) - (changes$from != 0))
  counts <- cumsum(c(sum(fit$pieces[[1]]$sides[seq_len(n)] != 0), steps))
  ends <- c(fit$range[1], changes$rho, fit$range[2])
  segment <- function(side) findInterval(rho * (1 + side * fit$control$drift_tol), ends)
  k <- segment(1)
  counts[replace(k, k != segment(-1) | k == 0 | rho == 0, NA)]
}

# Whether the only rows are those of a lasso, with a price on each coefficient.
is_lasso_on_all <- function(problem) {
  term <- if (length(problem$terms)) problem$terms[[1]]
  inherits(term, "lasso_term") && row_count(problem) == problem$n &&
    all(term$rhs == 0, term$weights > 0, is.finite(term$weights))
}
