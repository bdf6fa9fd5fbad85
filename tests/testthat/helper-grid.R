# A small regression with a separable penalty, as the arguments of reg_path(). Its columns may be
# tied, constant, far from zero or in any units, and may outnumber its rows.
random_separable <- function(seed) {
  withr::local_seed(seed)
  n <- sample(c(6, 15, 40), 1)
  p <- sample(c(1, 3, 10, 60), 1)
  x <- matrix(if (runif(1) < 0.5) rnorm(n * p) else sample(0:2, n * p, TRUE, c(3, 1, 1)), n)
  eta <- x[, 1] - x[, p] / 2
  one_of <- function(...) sample(list(...), 1)[[1]]
  if (p > 2 && runif(1) < 0.3) x[, 2] <- one_of(x[, 1], -x[, 1], 0, 3, x[, 1] + x[, 3])
  intercept <- runif(1) < 0.8
  if (intercept && runif(1) < 0.3) x[, p] <- x[, p] + 1e4
  standardize <- runif(1) < 0.5
  units <- 10^runif(p, -1, 1) * if (standardize) 10^runif(p, -8, 8) else 1
  x <- x * rep(units, each = n)
  family <- one_of(gaussian(), binomial(), poisson(), binomial("probit"), Gamma("log"))
  y <- switch(family$family,
    gaussian = round(eta + rnorm(n), 1),
    binomial = c(0, 1, rbinom(n, 1, plogis(eta))[-(1:2)]),
    poisson = c(1, rpois(n, exp(eta / 2))[-1]),
    Gamma = rexp(n) * exp(eta / 2)
  )
  prices <- if (runif(1) < 0.5) 1 else sample(c(0, 0.5, 1, 2, Inf), p, TRUE, c(0.2, 2, 4, 2, 1))
  lower <- sample(c(-Inf, -0.2, 0, 0.01), p, TRUE, c(4, 2, 2, 0.3)) / units
  lower[prices == Inf] <- -Inf
  list(
    x = if (runif(1) < 0.3) Matrix::Matrix(x, sparse = TRUE) else x, y = y, family = family,
    penalty = list(pen_lasso(prices), if (runif(1) < 0.3) pen_ridge(0.5)),
    hard = if (runif(1) < 0.3) con_bounds(lower, sample(c(Inf, 0.3), p, TRUE) / units),
    weights = if (runif(1) < 0.3) c(1, 1, sample(0:3, n - 2, TRUE)),
    offset = if (runif(1) < 0.2) rnorm(n, sd = 0.3), intercept = intercept,
    standardize = standardize, ridge = sample(c(0, 0, 0, 0.5), 1)
  )
}

# NULL if the grid fit of that problem is certified, on its grid and off it, and has the objective
# of the path that finds every knot; otherwise what is wrong.
grid_fault <- function(seed) {
  args <- random_separable(seed)
  fit <- suppressWarnings(do.call(reg_path, c(args, grid = 8)))
  if (fit$status != "complete") {
    return(paste("status", fit$status))
  }
  rho <- c(fit$grid, sqrt(fit$grid[2] * fit$grid[3]), 2 * fit$grid[8])
  residual <- certify(fit, rho)$max_residual
  if (residual > 1e-9) {
    return(paste("residual", residual))
  }
  path <- suppressWarnings(do.call(reg_path, c(args, list(rho = c(fit$grid[1], Inf)))))
  objective <- function(fit) {
    point <- path_point(fit, rho)
    penalty <- penalty_value(fit$problem, finite_x(point), path_sides(fit, rho))
    point_loss(fit$problem, point) + rho * penalty
  }
  if (path$status == "complete") {
    gap <- abs(objective(fit) - objective(path))
    if (any(gap > 1e-8 * max(objective(path)) + 1e-12)) paste("objective", max(gap))
  }
}

wide_regression <- function(n, p, seed = 1) {
  withr::local_seed(seed)
  x <- matrix(rnorm(n * p), n) + rnorm(n)
  eta <- drop(x[, 1:5] %*% c(2, -2, 1, -1, 0.5))
  list(x = x, y = eta + rnorm(n), z = rbinom(n, 1, plogis(eta)), counts = rpois(n, exp(eta / 4)))
}
