# Small problems for the linear engine whose curvatures, weights and units each span many orders of
# magnitude, in the form that exact_minimiser() judges.

# The curvatures make the loss strictly convex, so that there is one right answer.
scaled_problem <- function(seed, orders = 30) {
  set.seed(seed)
  n <- sample(2:5, 1)
  # Each kind of factor is wide for all its entries, for one of them, or for none.
  factors <- function(count) {
    wide <- switch(sample(4, 1), TRUE, TRUE, seq_len(count) == sample(count, 1), FALSE)
    10^(wide * orders * runif(count, -0.5, 0.5))
  }
  numbers <- if (runif(1) < 0.5) rnorm else function(count) sample(-3:3, count, replace = TRUE)
  U <- switch(sample(4, 1),
    rbind(1, -diag(n)),
    diff(diag(n), differences = sample(min(2, n - 1), 1)),
    rbind(diag(n), diff(diag(n))),
    matrix(numbers(n * (n + 1)) * rbinom(n * (n + 1), 1, 0.7), n + 1)[seq_len(sample(n + 1, 1)), ]
  )
  U <- matrix(U, ncol = n)
  m <- nrow(U)
  # The rows hold at a point, and the hard ones among them are independent or have room there.
  equality <- runif(m) < sample(c(0, 0.4, 1), 1)
  point <- numbers(n) * (runif(1) < 0.6)
  room <- (!equality) * rbinom(m, 1, 0.5) * any(point != 0)
  hard <- runif(m) < sample(c(0, 0, 0.5), 1) & (room > 0 | seq_len(m) == 1 | all(point == 0))
  column_unit <- factors(n)
  row_unit <- factors(m)
  loss_unit <- 10^(orders * runif(1, -0.5, 0.5))
  problem <- list(
    U = U * outer(row_unit, column_unit), d = (drop(U %*% point) + room) * row_unit,
    equality = equality, weight = replace(factors(m) / row_unit, hard, Inf)
  )
  c(problem, scaled_loss(sample(4, 1), numbers, factors, column_unit, loss_unit))
}

# A diagonal or dense quadratic, or a regression without or with an intercept as its first column.
scaled_loss <- function(kind, numbers, factors, column_unit, loss_unit) {
  n <- length(column_unit)
  if (kind <= 2) {
    shape <- diag(n) + (kind == 2) * crossprod(matrix(numbers(n * n), n))
    root <- sqrt(factors(n))
    A <- shape * outer(root, root)
    b <- if (runif(1) < 0.5) numbers(n) else -drop(A %*% numbers(n))
    A <- A * outer(column_unit, column_unit) * loss_unit
    return(list(A = A, b = b * column_unit * loss_unit))
  }
  X <- rbind(matrix(numbers(2 * n), 2), diag(n) * factors(n)^0.5, 0)
  list(
    X = X * rep(column_unit, each = nrow(X)), y = numbers(nrow(X)),
    w = factors(nrow(X)) * loss_unit, intercept = kind == 4
  )
}

# The path, with its warning muffled. Each row is a term, and the hard ones have infinite weight.
trace_scaled <- function(problem, control = list()) {
  terms <- lapply(seq_along(problem$d), function(i) {
    maker <- if (problem$equality[i]) con_eq else con_le
    maker(problem$U[i, ], problem$d[i], problem$weight[i])
  })
  suppressWarnings(classes = "penaltypath_warning", if (is.null(problem$X)) {
    qp_path(problem$A, problem$b, terms, control = control)
  } else {
    reg_path(
      problem$X, problem$y, terms,
      weights = problem$w, intercept = problem$intercept, control = control
    )
  })
}

# The problem with any intercept written out as a column.
with_intercept_column <- function(problem) {
  if (!isTRUE(problem$intercept)) {
    return(problem)
  }
  replace(problem, c("X", "U"), list(cbind(1, problem$X), cbind(0, problem$U)))
}

# Whether moving x[j] by 1e-4 of itself changes an equation by more than 1e-9 of its terms.
double_can_tell <- function(problem, exact, j, rho) {
  x <- abs(exact$x)
  hessian <- if (is.null(problem$X)) abs(problem$A) else crossprod(abs(problem$X) * sqrt(problem$w))
  linear <- problem$b
  if (is.null(linear)) linear <- crossprod(abs(problem$X), problem$w * abs(problem$y))
  U <- abs(problem$U)
  force <- sum(hessian[j, ] * x) + abs(linear[j]) + sum(U[, j] * abs(exact$lambda))
  # A row tells nothing if its multiplier's distance from a limit is lost in the forces.
  room <- pmin(abs(exact$lambda), rho * problem$weight - abs(exact$lambda))
  pinned <- exact$sides == 0 & U[, j] > 0 & room * U[, j] > 1e-3 * force & problem$d != 0
  shares <- c(hessian[j, j] / force, (U[, j] / (drop(U %*% x) + abs(problem$d)))[pinned])
  x[j] > 0 && 1e-4 * x[j] * max(shares) > 1e-9
}

# What is wrong with the path at one rho, and whether the answer there is well conditioned.
scaled_point_report <- function(fit, problem, rho) {
  point <- path_point(fit, rho, multipliers = TRUE)
  sides <- drop(path_sides(fit, rho))
  exact <- exact_minimiser(problem, rho, sides)
  if (is.null(exact)) exact <- exact_minimiser(problem, rho, 0 * sides - 1)
  if (is.null(exact)) {
    return(list(judged = FALSE))
  }
  error <- pmax(abs(drop(point$x) - exact$x) - 1e-9 * abs(exact$x), 0)
  # An error is fair if the exact answer moves a tenth as much when the data change by 1e-12.
  moves <- if (any(error > 0)) exact_sensitivity(problem, rho, exact) else 0
  j <- sample(length(exact$x), 1)
  point$x[j] <- point$x[j] * (1 + 1e-4)
  # A zero has not moved.
  fooled <- point$x[j] != 0 && double_can_tell(problem, exact, j, rho) &&
    max(optimality_residuals(fit$problem, point, rho)) <= 1e-7 &&
    data_can_tell(exact$x[j], exact_sensitivity(problem, rho, exact)[j])
  wrong <- any(error > 10 * moves)
  list(judged = !is.null(moves), faults = c(if (wrong) "wrong", if (fooled) "a moved point passes"))
}

# The `faults` of problem `seed` on a back end and in a direction drawn at random, whether its path
# is `complete`, and whether it is well enough `conditioned` for any point to be judged.
scaled_problem_report <- function(seed) {
  problem <- scaled_problem(seed)
  control <- list(
    direction = sample(c("auto", "up", "down"), 1),
    backend = sample(c("auto", "sweep", "nullspace"), 1)
  )
  fit <- trace_scaled(problem, control)
  if (fit$status != "complete" || fit$range[1] > 0) {
    false_reason <- if (fit$status != "numerical") paste("a false reason:", fit$status)
    return(list(faults = false_reason, complete = FALSE, conditioned = TRUE))
  }
  # One rho lies in a segment drawn at random, and one anywhere.
  ends <- log(c(1e-60, knots(fit), 1e60))
  k <- sample(length(ends) - 1, 1)
  rho <- exp(c(runif(1, min(ends[k + 0:1]), max(ends[k + 0:1])), runif(1, -50, 50)))
  points <- lapply(rho, scaled_point_report, fit = fit, problem = with_intercept_column(problem))
  faults <- c(unlist(lapply(points, `[[`, "faults")), if (!certify(fit)$ok) "not certified")
  list(
    faults = unique(faults),
    complete = TRUE, conditioned = any(vapply(points, `[[`, NA, "judged"))
  )
}
