# Sums of exponentials over intervals of time, in logarithms and with no subtraction.

# log(exp(a) + exp(b)).
log_add <- function(a, b) {
  gap <- -abs(a - b)
  gap[is.nan(gap)] <- -Inf
  pmax(a, b) + log1p(exp(gap))
}

# log(M exp(v)) for a matrix M of zeros and ones. The entries of v are taken in bands that are
# narrow enough for exp() not to underflow.
log_product <- function(M, v) {
  result <- matrix(-Inf, nrow(M), ncol(v))
  undefined <- colSums(is.na(v) | v == Inf) > 0
  v[, undefined] <- -Inf
  while (any(v > -Inf)) {
    top <- pmax(column_max(v), -.Machine$double.xmax)
    gap <- v - rep(top, each = nrow(v))
    band <- gap > -600
    result <- log_add(result, log(times(M, exp(gap) * band)) + rep(top, each = nrow(M)))
    v[band] <- -Inf
  }
  result[, undefined] <- NaN
  result
}

# Sparse matrices for which `above` %*% `cover` has a one where a time (its row) lies in an interval
# from `first` to `last` (its column). They go through the nodes of a segment tree, and so have only
# O(log(count)) entries for each time and each interval.
interval_factors <- function(first, last, count) {
  low <- first - 1 + count
  high <- last + count
  node <- owner <- NULL
  while (any(low < high)) {
    left <- which(low < high & low %% 2 == 1)
    right <- which(low < high & high %% 2 == 1)
    node <- c(node, low[left], high[right] - 1)
    owner <- c(owner, left, right)
    low <- (low + 1) %/% 2
    high <- high %/% 2
  }
  ancestor <- outer(seq_len(count) - 1 + count, 2^(0:log2(2 * count)), "%/%")
  list(
    cover = sparse_rows(as.integer(owner), as.integer(node), 1, c(length(first), 2 * count)),
    above = sparse_rows(row(ancestor)[ancestor > 0], ancestor[ancestor > 0], 1, c(count, 2 * count))
  )
}
