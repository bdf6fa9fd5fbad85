# Convex clustering and shared change points: each whole path is timed, certified at certify()'s own
# points, and set beside one solve of the same problem by ECOS. The target for `solves`, the path's
# time over that solve's, is at most 100. The group lasso is in run.R.
#
# Usage: Rscript inst/bench/norms.R [--save=inst/bench/results]

source(system.file("bench", "harness.R", package = "penaltypath"))
require_packages("ECOSolveR")

# The cone program for the points `y`, one in each row, at one rho. Its variables are the fitted
# points, a bound on each edge's norm, and a bound t on each point's squared error / 2, which is the
# cone ||(t - 1 / 2, x - y)|| <= t + 1 / 2. With one such cone for all points ECOS does not converge
# on a long signal.
cone_program <- function(y, edges, rho) {
  n <- nrow(y)
  k <- ncol(y)
  m <- nrow(edges)
  pick <- function(which, count) {
    Matrix::sparseMatrix(seq_along(which), which, x = 1, dims = c(length(which), count))
  }
  by_point <- function(rows) Matrix::kronecker(rows, Matrix::Diagonal(k))
  width <- n * k + m + n
  fitted <- pick(seq_len(n * k), width)
  error <- pick(n * k + m + seq_len(n), width)
  gaps <- by_point(pick(edges[, 2], n) - pick(edges[, 1], n)) %*% fitted
  cone <- c(seq_len(m), rep(seq_len(m), each = k), m + c(1:n, 1:n, rep(1:n, each = k)))
  rows <- rbind(pick(n * k + seq_len(m), width), gaps, error, error, fitted)
  shift <- c(numeric(m * (k + 1)), rep(c(0.5, -0.5), each = n), -t(y))
  list(
    c = rep(c(0, rho, 1), c(n * k, m, n)), G = -rows[order(cone), ], h = shift[order(cone)],
    dims = list(l = 0L, q = tabulate(cone), e = 0L)
  )
}

# ECOS is timed at the median knot.
measure <- function(case, y, edges, penalty) {
  timing <- time_call(function() signal_path(y, pen_joint(penalty)))
  fit <- timing$value
  certificate <- time_call(function() certified_residual(fit), most = 1)
  rho <- stats::median(knots(fit))
  program <- cone_program(y, edges, rho)
  peer <- time_call(function() do.call(ECOSolveR::ECOS_csolve, program))
  if (!peer$value$retcodes[["exitFlag"]] %in% c(0, 10)) stop("ECOS failed on ", case, ".")
  theirs <- matrix(peer$value$x[seq_along(y)], nrow(y), byrow = TRUE)
  data.frame(
    case,
    points = nrow(y), channels = ncol(y), knots = length(knots(fit)), seconds = timing$seconds,
    ecos_seconds = peer$seconds, solves = timing$seconds / peer$seconds,
    certify_seconds = certificate$seconds, fit_mb = as.double(utils::object.size(fit)) / 1e6,
    residual = certificate$value, from_ecos = max(abs(c(coef(fit, rho)) - theirs))
  )
}

flowers <- as.matrix(datasets::iris[1:4])
distances <- as.matrix(stats::dist(flowers)) + diag(Inf, 150)
nearest <- cbind(rep(1:150, each = 5), c(apply(distances, 1, order)[1:5, ]))
nearest <- unique(t(apply(nearest, 1, sort)))

set.seed(1)
signal <- matrix(rnorm(50), 5)[rep(1:5, each = 400), ] + matrix(rnorm(20000), 2000)

table <- rbind(
  measure("iris", flowers, nearest, pen_fused(nearest)),
  measure("change points", signal, cbind(1:1999, 2:2000), pen_fused())
)
report(table, "norms", "Convex clustering and shared change points")
