# Small integer problems, in the oracle's form, that are full of ties and dependence.

small_integers <- function(rows, cols, most = 2) {
  matrix(sample(-most:most, rows * cols, replace = TRUE), rows, cols)
}

# Random rows, some of them unit, zero, repeated, opposed or sums of others.
awkward_rows <- function(m, n) {
  M <- small_integers(m, n, sample(2, 1))
  for (i in seq_len(m)) {
    other <- M[sample(m, 1), ]
    M[i, ] <- switch(sample(8, 1),
      sample(c(-1, 1, 2), 1) * (seq_len(n) == sample(n, 1)),
      sample(c(-1, 1), 1) * (seq_len(n) == sample(n, 1)),
      sample(c(-2, -1, 0, 1, 2), 1) * other,
      other + M[sample(m, 1), ],
      M[i, ], M[i, ], M[i, ], M[i, ]
    )
  }
  M
}

awkward_design <- function(kind, n) {
  L <- switch(kind,
    definite = rbind(small_integers(sample(0:3, 1), n), diag(n)),
    singular = t(awkward_rows(n, sample(n + 1, 1))),
    linear = matrix(0, 1, n)
  )
  L + 0
}

random_problem <- function(seed, largest = 6) {
  set.seed(seed)
  n <- sample(largest, 1)
  kind <- sample(c("definite", "singular", "linear"), 1, prob = c(2, 2, 1))
  L <- awkward_design(kind, n)
  point <- drop(small_integers(n, 1, sample(0:1, 1)))
  planted <- runif(2) < c(0.7, 0.9)
  part <- function(most, slack, planted) {
    M <- awkward_rows(sample(0:most, 1), n)
    gap <- sample(if (planted) slack else -1:1, nrow(M), replace = TRUE)
    list(M, drop(M %*% point) + gap)
  }
  hard <- runif(1) < 0.4
  problem <- c(
    list(L, drop(small_integers(nrow(L), 1, 3))),
    list(drop(small_integers(n, 1)) * (kind == "linear" || runif(1) < 0.3)),
    part(sample(c(1, 2 * n), 1), c(0, 0), planted[1]), part(2 * n + 1, c(0, 0, 1), planted[1]),
    part(hard * 2, c(0, 0), planted[2]), part(hard * (n + 1), c(0, 0, 1), planted[2])
  )
  names(problem) <- c("L", "y", "b", "V", "d", "W", "e", "Vh", "dh", "Wh", "eh")
  weights <- function(m) sample(if (runif(1) < 0.3) c(0, 1, 2, 3) else c(1, 1), m, replace = TRUE)
  linear <- problem$b - drop(crossprod(L, problem$y))
  c(problem, list(linear = linear, v = weights(nrow(problem$V)), w = weights(nrow(problem$W))))
}

# The oracle has no weights, so they go into the rows.
oracle_form <- function(problem) {
  problem[c("V", "d")] <- lapply(problem[c("V", "d")], `*`, problem$v)
  problem[c("W", "e")] <- lapply(problem[c("W", "e")], `*`, problem$w)
  problem
}

# The same problem in other units, x = units * new x, with its rows shuffled and rescaled.
disguise <- function(problem, spread = 1e4) {
  factors <- function(n) spread^runif(n, -1, 1)
  units <- factors(ncol(problem$L))
  for (part in list(c("V", "d", "v"), c("W", "e", "w"), c("Vh", "dh"), c("Wh", "eh"))) {
    order <- sample.int(nrow(problem[[part[1]]]))
    scale <- factors(length(order))
    problem[[part[1]]] <- problem[[part[1]]][order, , drop = FALSE] * outer(scale, units)
    problem[[part[2]]] <- problem[[part[2]]][order] * scale
    if (length(part) == 3) problem[[part[3]]] <- problem[[part[3]]][order] / scale
  }
  problem$L <- problem$L * rep(units, each = nrow(problem$L))
  problem[c("b", "linear")] <- lapply(problem[c("b", "linear")], `*`, units)
  c(problem, list(units = units))
}

# The path, with its warning muffled; NULL if the hard terms conflict. A `factored` problem, which
# must have no linear term of its own, reaches the engine as L and not as L'L.
trace_problem <- function(problem, control = list(), factored = FALSE) {
  p <- problem
  priced <- list(con_eq(p$V, p$d, p$v), con_le(p$W, p$e, p$w))
  hard <- list(con_eq(p$Vh, p$dh), con_le(p$Wh, p$eh))
  tryCatch(
    suppressWarnings(
      if (factored) {
        problem <- new_problem(squares_loss(p$L, as.double(p$y)), ncol(p$L), priced, hard)
        fit_path(problem, c(0, Inf), control, NULL, "Least squares", NULL)
      } else {
        qp_path(crossprod(p$L), p$linear, priced, hard, control = control)
      },
      classes = "penaltypath_warning"
    ),
    penaltypath_input_error = function(e) {
      if (!identical(e$arg, "hard")) stop(e)
    }
  )
}

near <- function(a, b, tol = 1e-8) {
  length(a) == length(b) && all(a == b | abs(a - b) <= tol * pmax(1, abs(b)))
}

# What is wrong with a path, or with its agreement with `other`, a path of the same problem.
path_faults <- function(fit, other, problem, units = 1) {
  if (is.null(fit) || is.null(other)) {
    return(if (!identical(fit, other)) "the verdicts on the hard terms differ")
  }
  if (fit$status != other$status || !near(fit$range, other$range)) {
    return(paste("the endings differ:", fit$status, other$status))
  }
  if (length(fit$range) == 0) {
    return(if (fit$status != "unbounded") fit$status)
  }
  rho <- max(fit$range[1], other$range[1]) + c(0, 0.3, 1.1, 7)
  x <- coef(fit, rho) * units
  value <- function(x) mapply(penalised_value, list(problem), asplit(x, 2), rho)
  unique <- qr(problem$L)$rank == ncol(problem$L)
  c(
    if (!fit$status %in% c("complete", "infeasible")) fit$status,
    if (!certify(fit, tol = 1e-9)$ok) "the path is not optimal",
    if (!near(value(x), value(coef(other, rho)))) "the objectives differ",
    if (unique && !near(x, coef(other, rho))) "the minimisers differ",
    if (unique && !near(knots(fit), knots(other))) "the knots differ"
  )
}

# Traces problem `seed` upward, downward, as the engine chooses, and in disguise on the null-space
# back end or the sweep.
random_problem_faults <- function(seed, largest = 6) {
  problem <- random_problem(seed, largest)
  up <- trace_problem(problem, control = list(direction = "up"))
  down <- trace_problem(problem, control = list(direction = "down"))
  hidden <- disguise(problem)
  control <- list(direction = sample(c("up", "down"), 1), backend = sample(c("sweep", "null"), 1))
  disguised <- trace_problem(hidden, control, factored = all(problem$b == 0) && runif(1) < 0.5)
  plain <- oracle_form(problem)
  unique(c(
    path_faults(up, down, plain), path_faults(down, up, plain),
    path_faults(trace_problem(problem), up, plain),
    path_faults(disguised, up, plain, hidden$units)
  ))
}
