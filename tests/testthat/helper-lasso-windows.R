# Regressions with a lasso, which the ODE engine traces in windows. Naming a back end turns that
# off, which gives a second method that shares none of its event logic.

# A function that traces a random regression with the arguments given. Columns may be binary,
# sparse, copied or in any units, and penalty weights may be zero or infinite.
random_lasso <- function(seed) {
  set.seed(seed)
  n <- sample(c(10, 20, 50), 1)
  p <- sample(c(3, 10, 25, 60), 1)
  pick <- function(chance) runif(1) < chance
  x <- matrix(rnorm(n * p), n) + sample(c(0, 1, 3), 1) * rnorm(n)
  binary <- pick(0.3)
  if (binary) x <- 1 * (x > 0.5)
  copied <- pick(0.2)
  if (copied) x[, p] <- -x[, 1]
  eta <- drop(x[, 1:3] %*% rnorm(3))
  eta <- eta / max(stats::sd(eta), 1)
  if (pick(0.3)) x <- x * rep(10^runif(p, -6, 6), each = n)
  families <- list(binomial(), binomial("probit"), poisson(), Gamma("log"), gaussian())
  family <- sample(families, 1)[[1]]
  y <- switch(family$family,
    binomial = c(0, 1, rbinom(n - 2, 1, plogis(2 * eta[-(1:2)]))),
    poisson = c(1, rpois(n - 1, exp(eta[-1]))),
    Gamma = rgamma(n, 3, 3 / exp(eta)),
    gaussian = eta + rnorm(n)
  )
  price <- if (pick(0.4)) c(sample(c(0, 1, Inf), 1), runif(p - 1, 0.5, 2)) else rep(1, p)
  penalty <- list(pen_lasso(price))
  if (family$family == "gaussian" || pick(0.2)) penalty[[2]] <- pen_ridge(0.5 * (price > 0))
  given <- list(
    x = if (pick(0.3)) Matrix::Matrix(x, sparse = TRUE) else x, y = y, penalty = penalty,
    family = family, weights = if (pick(0.3)) c(1, 1, sample(0:3, n - 2, replace = TRUE)),
    offset = if (pick(0.2)) rnorm(n, sd = 0.3), intercept = pick(0.8), standardize = pick(0.7),
    ridge = if (pick(0.15)) 0.1 else 0
  )
  trace <- function(...) suppressWarnings(do.call(reg_path, c(given, list(...))))
  structure(trace, unique = !binary && !copied)
}

in_windows <- function(fit) "windows" %in% names(fit$counts)

# The events above `low`, in an order that does not depend on how ties were taken.
events_above <- function(fit, low) {
  changes <- as.data.frame(join_changes(fit$pieces))
  changes <- changes[changes$rho > low, ]
  changes[order(changes$row, changes$rho), ]
}

# What is wrong with a lasso's path, beside the one that the general method traces. Equal columns
# may share their coefficient in any way, so events are compared only where there are none. The
# dots are settings for both.
lasso_faults <- function(trace, ...) {
  fit <- trace(control = list(...))
  other <- trace(control = list(backend = "sweep", ...))
  if (length(fit$range) == 0 || length(other$range) == 0) {
    return(if (length(fit$range) < length(other$range)) "it covers nothing")
  }
  low <- max(fit$range[1], other$range[1], 1e-5 * max(knots(other), 0))
  ours <- events_above(fit, low)
  theirs <- events_above(other, low)
  same <- identical(c(ours$row, ours$to), c(theirs$row, theirs$to)) &&
    all(abs(ours$rho / theirs$rho - 1) < 1e-6)
  alike <- other$status %in% c(fit$status, "numerical", "limit")
  c(
    if (!alike) paste(fit$status, "for", other$status),
    if (attr(trace, "unique") && !same) "the events differ",
    if (!certify(fit)$ok) "it does not certify"
  )
}
