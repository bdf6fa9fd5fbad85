# Seeded problems that are hard for their conditioning rather than their ties. Each returns a
# function of `control` that traces the path.

gaussian_matrix <- function(rows, cols) matrix(rnorm(rows * cols), rows, cols)

squares_path <- function(x, y, penalty) {
  function(control) {
    problem <- new_problem(squares_loss(x, y), ncol(x), penalty, role = "penalty")
    fit_path(problem, c(0, Inf), control, NULL, "Regression", NULL)
  }
}

# Inequalities and equalities that a random point satisfies.
planted_path <- function(A, b, units = 1, row_units = 1) {
  n <- length(b)
  point <- rnorm(n)
  W <- gaussian_matrix(2 * n, n)
  V <- gaussian_matrix(n %/% 3, n)
  e <- drop(W %*% point) + rexp(2 * n) * rbinom(2 * n, 1, 0.7)
  row_units <- rep_len(row_units, 2 * n)
  units <- rep_len(units, n)
  terms <- list(
    con_le(W * outer(row_units, units), e * row_units),
    con_eq(V * rep(units, each = nrow(V)), drop(V %*% point))
  )
  function(control) qp_path(A * outer(units, units), b * units, terms, control = control)
}

with_eigenvalues <- function(values) {
  rotation <- qr.Q(qr(gaussian_matrix(length(values), length(values))))
  crossprod(sqrt(values) * rotation)
}

wide_units <- function(n) 10^runif(n, -4, 4)

ill_conditioned <- list(
  monomials = function() {
    x <- outer(sort(runif(40)), 0:sample(6:12, 1), `^`)
    squares_path(x, sin(6 * x[, 2]) + rnorm(40, sd = 0.1), pen_lasso())
  },
  near_duplicates = function() {
    x <- gaussian_matrix(sample(c(8, 30), 1), 6)
    x <- cbind(x, x + 10^-runif(1, 3, 13) * rnorm(length(x)))
    squares_path(x, rnorm(nrow(x)), pen_lasso())
  },
  fused_in_wide_units = function() {
    x <- gaussian_matrix(sample(c(8, 30), 1), 12)
    x <- x * rep(wide_units(12), each = nrow(x))
    squares_path(x, rnorm(nrow(x)), list(pen_lasso(), pen_fused()))
  },
  dense_trend = function() {
    squares_path(diag(60), cumsum(rnorm(60)), pen_trend(sample(3, 1)))
  },
  wide_columns = function() planted_path(with_eigenvalues(rexp(10)), rnorm(10), wide_units(10)),
  wide_rows = function() planted_path(with_eigenvalues(rexp(10)), rnorm(10), 1, wide_units(20)),
  wide_both = function() {
    planted_path(with_eigenvalues(rexp(10)), rnorm(10), wide_units(10), wide_units(20))
  },
  wide_spectrum = function() planted_path(with_eigenvalues(10^-runif(10, 0, 12)), rnorm(10)),
  nearly_linear = function() planted_path(diag(10^-runif(1, 4, 12), 10), rnorm(10))
)

trace_ill_conditioned <- function(kind, seed, direction) {
  set.seed(seed)
  suppressWarnings(ill_conditioned[[kind]]()(path_control(direction = direction)))
}
