# Seeded problems for the structured back ends, in units that span many orders of magnitude, judged
# in rational arithmetic. structured_case() is the way in.

# n positive numbers over `orders` of magnitude: each its own, or a few shared, or one for all.
draw_units <- function(n, orders) {
  levels <- 10^runif(sample(c(1, 2, n, n), 1), -orders / 2, orders / 2)
  if (runif(1) < 0.3) levels <- 10^round(log10(levels))
  levels[sample(length(levels), n, replace = length(levels) < n)]
}

draw_values <- function(n, orders) {
  draw_units(n, orders) * switch(sample(3, 1), rnorm(n), sample(-2:2, n, TRUE), sample(9, n, TRUE))
}

# Row weights: often equal, and now and then with a row that is freed or held.
draw_prices <- function(m, orders, equal = FALSE) {
  prices <- if (equal) rep(draw_units(1, orders), m) else draw_units(m, orders)
  if (runif(1) < 0.25) prices[sample(m, 1)] <- sample(c(0, Inf), 1)
  prices
}

# The arguments of signal_path() for a chain, a graph or a trend.
draw_signal <- function(kind, orders, largest) {
  n <- sample(4:largest, 1)
  order <- if (kind == "banded") sample(min(3, n - 2), 1) else 0
  edges <- matrix(replicate(n + 2, sample(n, 2)), ncol = 2, byrow = TRUE)
  m <- if (kind == "graph") nrow(edges) else n - order - 1
  shapes <- list(c("increasing", "decreasing"), c("convex", "concave"))
  term <- if (kind == "graph") {
    pen_fused(edges)
  } else if (order < 2 && runif(1) < 0.3) {
    con_shape(sample(shapes[[order + 1]], 1))
  } else {
    pen_trend(order)
  }
  term$weights <- draw_prices(m, orders, equal = kind == "chain" && runif(1) < 0.7)
  list(
    y = draw_values(n, orders), penalty = term, weights = draw_units(n, orders),
    positions = if (order > 0 && runif(1) < 0.3) 2^sample(-15:15, 1) * seq_len(n)
  )
}

# A fit's problem, as helper-exact.R has it.
exact_form <- function(problem) {
  term <- problem$terms[[1]]
  X <- if (is.null(problem$loss[["x"]])) diag(problem$n) else as.matrix(problem$loss$x)
  list(
    X = X, y = problem$loss$y, w = loss_weights(problem$loss), U = as.matrix(term_matrix(term)),
    d = numeric(term$size), equality = rep(term$equality, term$size),
    weight = rep_len(term$weights, term$size)
  )
}

# The exact minimiser, where the rows may hold cycles. With the multipliers as unknowns the problem
# is convex with bounds, and this is the primal active-set method on it, from multipliers of zero.
exact_by_multipliers <- function(problem, rho) {
  loss <- exact_loss(problem)
  U <- rational(problem$U)
  moves <- solve(loss$A, cbind(-loss$b, -t(U)))
  rows <- exact_product(U, moves)
  hard <- problem$weight == Inf
  # No multiplier here comes near this.
  upper <- gmp::as.bigq(replace(problem$weight * rho, hard, 1e200))
  upper[!hard] <- gmp::as.bigq(problem$weight[!hard]) * gmp::as.bigq(rho)
  lower <- -upper * as.integer(problem$equality)
  lambda <- 0 * upper
  free <- integer()
  entering <- NA
  repeat {
    slope <- c(exact_product(rows, c(gmp::as.bigq(1), lambda)))
    open <- (slope > 0 & lambda < upper) | (slope < 0 & lambda > lower)
    if (!any(open)) break
    if (!isTRUE(open[entering])) entering <- which(open)[1]
    step <- 0 * lambda
    step[entering] <- sign(slope[entering])
    if (length(free)) {
      block <- gmp::matrix(c(rows[free, free + 1]), length(free))
      step[free] <- c(solve(-block, c(rows[free, entering + 1]) * step[entering]))
    }
    curvature <- -sum(step * c(exact_product(rows, c(gmp::as.bigq(0), step))))
    moving <- which(step != 0)
    room <- ((upper - lambda) * (step > 0) + (lower - lambda) * (step < 0))[moving] / step[moving]
    size <- min(room)
    if (curvature > 0 && abs(slope[entering]) / curvature <= size) {
      size <- abs(slope[entering]) / curvature
      free <- c(free, entering)
    } else {
      free <- setdiff(free, moving[which(room == size)[1]])
    }
    lambda <- lambda + size * step
  }
  as.double(exact_product(moves, c(gmp::as.bigq(1), lambda)))
}

exact_x <- function(problem, rho, sides) {
  x <- exact_minimiser(problem, rho, sides)$x
  if (is.null(x)) exact_by_multipliers(problem, rho) else x
}

# The largest residual of the optimality conditions, each as a share of its own equation's terms.
componentwise_residual <- function(problem, rho, x, lambda) {
  X <- problem$X
  gradient <- crossprod(X, problem$w * (X %*% x - problem$y)) + crossprod(problem$U, lambda)
  size <- crossprod(abs(X), problem$w * (abs(X) %*% abs(x) + abs(problem$y))) +
    crossprod(abs(problem$U), abs(lambda))
  upper <- replace(problem$weight * rho, problem$weight == Inf, Inf)
  outside <- pmax(abs(lambda) - upper, if (!problem$equality[1]) -lambda, 0)
  leverage <- abs(problem$U) %*% (1 / (size + 1e-300))
  max(abs(gradient) / (size + 1e-300), outside * leverage)
}

# Whether x differs from `exact` by more than the data decide. `solve` gives the exact answer to a
# problem. Also says which entries are well conditioned, if `moved` is asked for or needed.
compare_exact <- function(x, exact, problem, solve) {
  error <- abs(x - exact)
  if (all(error <= 1e-7 * abs(exact))) {
    return(FALSE)
  }
  any(error > 1e-7 * abs(exact) + 1e3 * data_doubt(exact, problem, solve))
}

# How far each entry of the exact answer moves when the data, other than the rows' entries, change
# by 1e-12 of themselves.
data_doubt <- function(exact, problem, solve) {
  shaken <- function() replace(perturbed(problem), "U", problem["U"])
  do.call(pmax, lapply(1:3, function(k) abs(solve(shaken()) - exact)))
}

# Whether certify() accepts a point with entry j moved by 1e-4 of itself, though that leaves its own
# equation a residual far above rounding and the data fix it more closely than that.
certificate_is_fooled <- function(fit, problem, rho, point, solve) {
  j <- sample(length(point$x), 1)
  point$x[j] <- point$x[j] * (1 + 1e-4)
  componentwise_residual(problem, rho, point$x, point$multipliers) > 1e-6 &&
    max(optimality_residuals(fit$problem, point, rho)) <= 1e-7 &&
    data_can_tell(point$x[j], data_doubt(solve(problem), problem, solve)[j])
}

# A point between two knots, or beyond them.
draw_rho <- function(fit) {
  ends <- knots(fit)
  ends <- if (length(ends)) c(ends[1] / 1e6, ends, ends[length(ends)] * 1e6) else c(1e-30, 1e30)
  k <- sample(length(ends) - 1, 1)
  if (runif(1) < 0.1) 0 else exp(runif(1, log(ends[k]), log(ends[k + 1])))
}

path_case <- function(fit) {
  problem <- exact_form(fit$problem)
  rho <- draw_rho(fit)
  if (fit$status != "complete") {
    return(list(faults = NULL, complete = FALSE, conditioned = TRUE))
  }
  point <- path_point(fit, rho, multipliers = TRUE)
  solve <- function(problem) exact_x(problem, rho, c(path_sides(fit, rho)))
  faults <- c(
    if (compare_exact(c(point$x), solve(problem), problem, solve)) "x is wrong",
    if (!(componentwise_residual(problem, rho, point$x, point$multipliers) <= 1e-7)) {
      "the multipliers are wrong"
    },
    if (!certify(fit)$ok) "certify() rejects it",
    if (certificate_is_fooled(fit, problem, rho, point, solve)) "certify() is fooled"
  )
  list(faults = faults, complete = TRUE, conditioned = TRUE)
}

signal_case <- function(kind, orders, largest) {
  args <- draw_signal(kind, orders, largest)
  args$control <- path_control(direction = sample(c("up", "down"), 1), progress = FALSE)
  fit <- suppressWarnings(do.call(signal_path, args), classes = "penaltypath_numerical")
  path_case(fit)
}

# A design whose rows and columns have their own units: dense, or with zeros, and of full rank.
draw_design <- function(n, p, orders) {
  X <- matrix(if (runif(1) < 0.5) rnorm(n * p) else runif(n * p), n)
  if (runif(1) < 0.5) X[row(X) != col(X) & runif(n * p) < 0.6] <- 0
  list(X = X, rows = draw_units(n, orders), columns = draw_units(p, orders))
}

nnls_case <- function(orders, largest) {
  p <- sample(2:(largest - 1), 1)
  n <- p + sample(0:3, 1)
  design <- draw_design(n, p, orders)
  planted <- draw_values(p, orders * sample(0:1, 1))
  y <- design$rows * if (runif(1) < 0.5) drop(design$X %*% planted) else draw_values(n, orders)
  X <- design$rows * design$X * rep(design$columns, each = n)
  given <- if (runif(1) < 0.3) sparse_rows(c(row(X)), c(col(X)), c(X), dim(X)) else X
  b <- suppressWarnings(nnls_solve(given, y), classes = "penaltypath_numerical")
  if (anyNA(b)) {
    return(list(faults = NULL, complete = FALSE, conditioned = TRUE))
  }
  problem <- list(
    X = X, y = y, w = rep(1, n), U = -diag(p), d = numeric(p), equality = logical(p),
    weight = rep(Inf, p)
  )
  solve <- function(problem) exact_minimiser(problem, 1, -(b > 0))$x
  wrong <- compare_exact(b, solve(problem), problem, solve)
  list(faults = if (wrong) "x is wrong", complete = TRUE, conditioned = TRUE)
}

# A small image, blurred by a matrix whose rows and columns have their own units.
deblur_case <- function(orders, largest, model = "exact") {
  dims <- c(2, sample(2:(largest %/% 2), 1))
  n <- prod(dims)
  design <- draw_design(n, n, orders)
  blur <- design$rows * (diag(n) + abs(design$X) / n) * rep(design$columns, each = n)
  y <- array(design$rows * draw_values(n, orders), dims)
  fit <- suppressWarnings(tv_path(y, blur = blur, model = model), classes = "penaltypath_numerical")
  if (model == "exact") path_case(fit) else synthesis_case(fit)
}

# The pixels of the synthesis model in rational arithmetic, from the paper's own dictionary
# B = (V'V)^-1 V'. Each choice of the atoms' signs is tried, the nearest to `sides` first.
exact_synthesis <- function(problem, rho, sides) {
  D <- problem$U
  V <- rational(rbind(D, replace(numeric(ncol(D)), ncol(D), 1)))
  B <- solve(exact_product(t(V), V), t(V))
  loss <- exact_loss(problem)
  A <- exact_product(t(B), exact_product(loss$A, B))
  b <- c(exact_product(t(B), loss$b))
  limit <- gmp::as.bigq(c(problem$weight, 0)) * gmp::as.bigq(rho)
  every <- as.matrix(expand.grid(rep(list(-1:1), nrow(D))))
  every <- every[rowSums(every != 0) < ncol(D), , drop = FALSE]
  for (k in order(colSums(t(every) != sides))) {
    signs <- c(every[k, ], 0L)
    used <- c(which(signs != 0), length(signs))
    block <- gmp::matrix(c(A[used, used]), length(used))
    z <- 0 * b
    found <- tryCatch(solve(block, -(b + limit * signs)[used]), error = function(e) NULL)
    if (is.null(found)) next
    z[used] <- c(found)
    if (all(abs(c(exact_product(A, z)) + b) <= limit) && all(z * limit * signs >= 0)) {
      return(as.double(exact_product(B, z)))
    }
  }
}

synthesis_case <- function(fit) {
  if (fit$status != "complete") {
    return(list(faults = NULL, complete = FALSE, conditioned = TRUE))
  }
  problem <- exact_form(fit$problem)
  rho <- draw_rho(fit)
  solve <- function(problem) exact_synthesis(problem, rho, c(path_sides(fit, rho)))
  faults <- c(
    if (compare_exact(c(coef(fit, rho)), solve(problem), problem, solve)) "x is wrong",
    if (!certify(fit)$ok) "certify() rejects it"
  )
  list(faults = faults, complete = TRUE, conditioned = TRUE)
}

# A planted program, which has enough equalities to fix X, or else an infeasible or unbounded one.
spectral_case <- function(orders, largest) {
  n <- sample(2:(largest - 2), 1)
  rank <- sample(n - 1, 1)
  plain <- planted_sdp(n, rank * (rank + 1) / 2 + sample(rank * (n - rank), 1), rank)
  wanted <- sample(c("complete", "infeasible", "unbounded"), 1, prob = c(8, 1, 1))
  if (wanted == "infeasible") plain$b[1] <- -plain$b[1]
  if (wanted == "unbounded") {
    plain$A <- lapply(plain$A, function(a) a - mean(diag(a)) * diag(n))[-1]
    plain$b <- traces(plain$A, diag(seq_len(n)))
    plain$C <- plain$C - (mean(diag(plain$C)) + 1) * diag(n)
  }
  unit <- tcrossprod(draw_units(n, orders / 2))
  rows <- draw_units(length(plain$b), orders)
  A <- Map(function(a, r) r * a / unit, plain$A, rows)
  fit <- suppressWarnings(sdp_path(draw_units(1, orders) * plain$C / unit, A, rows * plain$b))
  faults <- if (!fit$status %in% c(wanted, "numerical")) paste("it ends", fit$status)
  if (fit$status == "complete" && wanted == "complete") {
    best <- optimum(fit)
    j <- which.max(diag(plain$X))
    moved <- replace(best$x, cbind(j, j), best$x[j, j] * (1 + 1e-4))
    point <- list(x = cbind(c(moved)), multipliers = cbind(best$multipliers))
    faults <- c(
      if (max(abs(best$x / unit - plain$X)) > 1e-5) "x is wrong",
      if (!certify(fit)$ok) "certify() rejects it",
      if (max(optimality_residuals(fit$problem, point, Inf)) <= 1e-7) "certify() is fooled"
    )
  }
  list(faults = faults, complete = fit$status != "numerical", conditioned = TRUE)
}

structured_kinds <- c("chain", "graph", "banded", "deblur", "synthesis", "nnls", "spectral")

# A list of the `faults` found, whether the run was `complete`, and whether the answer is well
# `conditioned`, which is taken for granted where it is not worked out.
structured_case <- function(seed, kind, orders = 30, largest = 6) {
  set.seed(seed)
  switch(kind,
    nnls = nnls_case(orders, largest),
    spectral = spectral_case(orders, largest),
    deblur = deblur_case(orders, largest),
    synthesis = deblur_case(orders, largest, "synthesis"),
    signal_case(kind, orders, largest)
  )
}
