# Small regressions for the tests of inference. `fit(x, y, weights)` traces the model on any data,
# so that a brute-force answer is a loop over it.
inference_kinds <- c(
  "plain", "wide", "weighted", "ridge", "net", "nonnegative", "box", "zero_sum", "ordered", "ties",
  "sparse", "origin"
)

inference_problem <- function(kind, seed) {
  withr::local_seed(seed)
  n <- if (kind == "wide") 12 else 20
  p <- if (kind == "wide") 18 else 6
  x <- matrix(rnorm(n * p), n) + rnorm(n) / 2
  if (kind %in% c("ties", "sparse")) x <- round(x)
  y <- c(x[, 1:3] %*% c(2, -1.5, 1)) + rnorm(n) + 3
  if (kind == "ties") y <- round(y)
  settings <- switch(kind,
    weighted = list(penalty = pen_lasso(c(0, runif(p - 2, 0.5, 2), Inf))),
    ridge = list(ridge = 3),
    net = list(alpha = 0.6),
    nonnegative = list(hard = con_bounds(lower = 0)),
    box = list(hard = con_bounds(-1, 1.2)),
    zero_sum = list(hard = con_sum(0)),
    ordered = list(hard = con_ge(rbind(c(1, 0, -1, 0, 0, 0), c(0, 0, 0, 1, -1, 0)), c(0, -0.1))),
    ties = list(standardize = FALSE),
    origin = list(intercept = FALSE)
  )
  weights <- if (kind == "weighted") c(0, runif(n - 1, 0.5, 3)) else rep(1, n)
  fit <- function(x, y, weights, ...) {
    if (kind == "sparse") x <- Matrix::Matrix(x, sparse = TRUE)
    do.call(lasso_path, c(list(x, y, weights = weights), settings, list(...)))
  }
  rho <- runif(1, 2, 6)
  list(x = x, y = y, weights = weights, fit = fit, intercept = kind != "origin", rho = rho)
}

# A point inside each interval of `set` and each gap, and a point just to either side of each end.
probe_points <- function(set, unit) {
  ends <- sort(set[is.finite(set)])
  if (length(ends) == 0) {
    return(c(-100, 0, 100) * unit)
  }
  step <- 1e-6 * (unit + abs(ends))
  c(ends - step, ends + step, ends[-1] - diff(ends) / 2, range(ends) + c(-50, 50) * unit)
}

is_in_set <- function(value, set) vapply(value, function(v) any(v >= set[, 1] & v <= set[, 2]), NA)

# Whether refitting with the response moved along the k-th contrast selects the same model, at each
# value of that contrast.
refit_selects <- function(problem, k, values, pattern) {
  select <- function(y) {
    beta <- coef(problem$fit(problem$x, y, problem$weights, rho = problem$rho + 0:1), problem$rho)
    pattern(utils::tail(unname(c(beta)), ncol(problem$x)))
  }
  observed <- select(problem$y)
  x <- cbind(problem$x[, observed != 0, drop = FALSE], if (problem$intercept) 1)
  inverse <- solve(crossprod(x, problem$weights * x))
  direction <- c(x %*% inverse[, k]) / inverse[k, k]
  estimate <- sum(inverse[k, ] * crossprod(x, problem$weights * problem$y))
  vapply(values - estimate, function(t) identical(select(problem$y + t * direction), observed), NA)
}

# Whether each value is in the conformal set of the last row, by its definition.
refit_conforms <- function(problem, values, level) {
  n <- length(problem$y)
  others <- which(problem$weights[-n] > 0)
  vapply(values, function(value) {
    y <- replace(problem$y, n, value)
    fit <- problem$fit(problem$x, y, problem$weights, rho = problem$rho + 0:1)
    size <- abs(residuals(fit, problem$rho))
    sum(size[others] < size[n] - 1e-10 * (1 + abs(value))) < ceiling(level * (length(others) + 1))
  }, NA)
}

conformal_of_last <- function(problem, level, ...) {
  n <- length(problem$y)
  fit <- problem$fit(problem$x[-n, ], problem$y[-n], problem$weights[-n])
  predict(
    fit, problem$x[n, , drop = FALSE], problem$rho,
    interval = "conformal", level = level, weights = problem$weights[n], ...
  )
}
