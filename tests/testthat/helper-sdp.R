# Semidefinite programs, each a list of the arguments C, A and b of sdp_path().

trace_sdp <- function(program, ...) sdp_path(program$C, program$A, program$b, ...)

# The symmetric matrix of order n with ones at (i, j) and (j, i).
unit_entry <- function(n, i, j = i) replace(matrix(0, n, n), rbind(c(i, j), c(j, i)), 1)

random_symmetric <- function(n, draw = stats::rnorm) {
  x <- matrix(draw(n^2), n)
  x + t(x)
}

traces <- function(A, X) vapply(A, function(a) sum(a * X), numeric(1))

paper_sdp <- function() {
  list(C = unit_entry(2, 1, 2) / 2, A = list(unit_entry(2, 1), unit_entry(2, 2)), b = c(1, 2))
}

# Its value is minus the Lovasz number of the graph whose edges are the rows of `edges`.
lovasz_sdp <- function(n, edges) {
  A <- c(list(diag(n)), Map(unit_entry, n, edges[, 1], edges[, 2]))
  list(C = matrix(-1, n, n), A = A, b = c(1, numeric(nrow(edges))))
}

cycle_edges <- function(n) cbind(seq_len(n), seq_len(n) %% n + 1)

random_edges <- function(n, density) {
  pairs <- t(utils::combn(n, 2))
  pairs[stats::runif(nrow(pairs)) < density, , drop = FALSE]
}

# Its value is minus the semidefinite bound on the largest cut.
max_cut_sdp <- function(n, edges) {
  W <- Reduce(`+`, Map(unit_entry, n, edges[, 1], edges[, 2]), matrix(0, n, n))
  list(C = (W - diag(rowSums(W))) / 4, A = Map(unit_entry, n, seq_len(n)), b = rep(1, n))
}

# The least cut into equal halves. No feasible X is positive definite.
bisection_sdp <- function(n, edges) {
  cut <- max_cut_sdp(n, edges)
  list(C = -cut$C, A = c(cut$A, list(matrix(1, n, n))), b = c(cut$b, 0))
}

# A program made to have the optimal `value` at an `X` of the given rank.
planted_sdp <- function(n, m, rank, draw = stats::rnorm) {
  Q <- qr.Q(qr(matrix(stats::rnorm(n^2), n)))
  inside <- seq_len(n) <= rank
  X <- Q %*% (stats::runif(n, 0.5, 2) * inside * t(Q))
  Z <- Q %*% (stats::runif(n, 0.5, 2) * (!inside) * t(Q))
  A <- c(list(diag(n)), replicate(m - 1, random_symmetric(n, draw), simplify = FALSE))
  C <- Reduce(`+`, Map(`*`, A, stats::rnorm(m)), Z)
  list(C = C, A = A, b = traces(A, X), X = X, value = sum(C * X))
}
