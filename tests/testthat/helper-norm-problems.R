# Small integer problems with Euclidean penalties, full of ties, and the checks of their paths.

independent_norm_kinds <- c("disjoint", "wide", "duplicate", "logistic", "channels")
dependent_norm_kinds <- c("sparse", "overlap", "hard", "general", "clusters")

tied_matrix <- function(rows, columns = 1, most = 2) {
  matrix(sample(-most:most, rows * columns, TRUE), rows, columns)
}

group_rows <- function(groups, weights, p) {
  Map(function(group, weight) weight * diag(p)[group, , drop = FALSE], groups, weights)
}

# A `fit`, and the same problem as the `oracle` reads it. A logistic fit also has its data.
norm_case <- function(seed, kind) {
  withr::local_seed(seed)
  control <- path_control(direction = sample(c("down", "up"), 1, prob = c(0.7, 0.3)), threads = 1)
  switch(kind,
    general = general_norm_case(control),
    singular = singular_norm_case(control),
    channels = ,
    clusters = joint_signal_case(kind, control),
    group_case(kind, control)
  )
}

group_case <- function(kind, control) {
  p <- sample(3:8, 1)
  n <- switch(kind, wide = sample(2:p, 1), logistic = 4 * p + 8, p + sample(1:5, 1))
  x <- tied_matrix(n, p)
  y <- c(tied_matrix(n, most = 4))
  groups <- unname(split(seq_len(p), c(1, 1, sample(3, p - 2, TRUE))))
  if (kind == "duplicate") {
    groups <- c(groups, list(p + seq_along(groups[[1]])))
    x <- cbind(x, x[, groups[[1]]])
    x[, 2] <- if (runif(1) < 0.5) x[, 1] else x[, 2]
    p <- ncol(x)
  }
  if (kind == "overlap") groups <- c(groups, replicate(2, sample(p, sample(2:3, 1)), FALSE))
  weights <- sample(1:2, length(groups), TRUE)
  oracle <- list(L = x, y = y, N = group_rows(groups, weights, p))
  penalty <- list(pen_group(groups, weights))
  hard <- NULL
  if (kind == "sparse") {
    oracle$V <- if (runif(1) < 0.7) diag(p) else diff(diag(p))
    penalty <- c(penalty, list(pen_matrix(oracle$V)))
  }
  if (kind == "hard") {
    which <- sample(3, 1)
    hard <- list(con_sum(sample(0:1, 1)), con_bounds(0))[c(which != 2, which != 1)]
    if (which != 2) oracle[c("Vh", "dh")] <- list(matrix(1, 1, p), hard[[1]]$rhs)
    if (which != 1) oracle$Wh <- -diag(p)
  }
  if (kind == "logistic") y <- as.numeric(y + x[, 1] > 0)
  family <- if (kind == "logistic") binomial() else gaussian()
  fit <- reg_path(x, y, penalty, family, hard, intercept = FALSE, control = control)
  list(fit = fit, oracle = oracle, family = family, y = y)
}

general_norm_case <- function(control) {
  p <- sample(2:5, 1)
  L <- rbind(diag(p), tied_matrix(2, p, 1))
  y <- c(tied_matrix(p + 2, most = 4))
  sizes <- sample(1:3, sample(1:3, 1), TRUE)
  groups <- rep(seq_along(sizes), sizes)
  M <- tied_matrix(length(groups), p, 1)
  # The oracle's norms have no constant, so one more variable is held at one.
  rhs <- if (runif(1) < 0.5) c(M %*% tied_matrix(p)) else c(tied_matrix(nrow(M), most = 1))
  N <- lapply(seq_along(sizes), function(g) cbind(M, -rhs)[groups == g, , drop = FALSE])
  fit <- qp_path(crossprod(L), -c(crossprod(L, y)), pen_norm(M, rhs, groups), control = control)
  last <- matrix(rep(0:1, c(p, 1)), 1)
  list(fit = fit, oracle = list(L = cbind(L, 0), y = y, N = N, Vh = last, dh = 1), extra = 1)
}

# The loss may be singular, and there may be a ridge or a box.
singular_norm_case <- function(control) {
  p <- sample(2:6, 1)
  L <- tied_matrix(sample(7, 1), p)
  y <- c(tied_matrix(nrow(L), most = 4))
  M <- tied_matrix(sample(2:6, 1), p, 1)
  rhs <- c(tied_matrix(nrow(M))) * (runif(1) < 0.6)
  groups <- sample(2, nrow(M), TRUE)
  ridge <- sample(0:2, p, TRUE) * (runif(1) < 0.4)
  box <- if (runif(1) < 0.3) con_bounds(-1, 2)
  terms <- list(pen_norm(M, rhs, groups), pen_ridge(ridge))
  fit <- qp_path(crossprod(L), -c(crossprod(L, y)), terms, box, control = control)
  oracle <- list(
    L = cbind(L, 0), y = y, ridge = c(ridge, 0), Vh = matrix(rep(0:1, c(p, 1)), 1), dh = 1,
    N = lapply(unique(groups), function(g) cbind(M, -rhs)[groups == g, , drop = FALSE])
  )
  if (!is.null(box)) {
    oracle[c("Wh", "eh")] <- list(cbind(rbind(diag(p), -diag(p)), 0), rep(2:1, each = p))
  }
  list(fit = fit, oracle = oracle, extra = 1)
}

joint_signal_case <- function(kind, control) {
  n <- sample(3:7, 1)
  k <- sample(2:3, 1)
  y <- tied_matrix(n, k, 3)
  edges <- t(utils::combn(n, 2))
  edges <- edges[runif(nrow(edges)) < 0.5 | edges[, 2] == edges[, 1] + 1, , drop = FALSE]
  order <- sample(0:1, 1)
  D <- diag(n)[edges[, 2], ] - diag(n)[edges[, 1], ]
  if (kind == "channels") D <- diff(diag(n), differences = order + 1)
  weights <- sample(1:2, nrow(D), TRUE)
  term <- if (kind == "channels") pen_trend(order, weights) else pen_fused(edges, weights)
  N <- lapply(seq_len(nrow(D)), function(i) weights[i] * kronecker(diag(k), D[i, , drop = FALSE]))
  list(
    fit = signal_path(y, pen_joint(term), control = control),
    oracle = list(L = diag(n * k), y = c(y), N = N)
  )
}

# How far the fit is from optimal at each rho, by the interior-point solver.
norm_case_errors <- function(case, rho) {
  x <- rbind(coef(case$fit, rho), case$extra)
  vapply(seq_along(rho), function(k) {
    if (!identical(case$family$family, "binomial")) {
      return(suboptimality(case$oracle, x[, k], rho[k]))
    }
    glm_suboptimality(case$oracle$L, case$y, case$family, case$oracle["N"], x[, k], rho[k])
  }, numeric(1))
}

# Whether the blocks that the record says are zero at each rho are those that are.
norm_sides_agree <- function(fit, rho) {
  term <- fit$problem$terms[[1]]
  x <- coef(fit, rho)
  size <- sqrt(rowsum(term_residual(term, x)$value^2, term_blocks(term)))
  open <- rowsum(abs(path_sides(fit, rho)[seq_len(term$size), , drop = FALSE]), term_blocks(term))
  all(size[open == 0] < 1e-9, size[open > 0] > 0)
}

# The `faults` of one seed, and whether its path is `complete`. A path that runs off to infinity as
# rho falls, or whose constraints conflict, has still run its course.
norm_problem_report <- function(seed, kinds = c(independent_norm_kinds, dependent_norm_kinds)) {
  kind <- kinds[seed %% length(kinds) + 1]
  case <- suppressWarnings(norm_case(seed, kind))
  fit <- case$fit
  complete <- fit$status %in% c("complete", "infeasible", if (kind == "logistic") "unbounded")
  complete <- complete && identical(fit$range[2], Inf)
  if (length(fit$range) == 0) {
    return(list(faults = character(), complete = FALSE, conditioned = TRUE, kind = kind))
  }
  ends <- unique(c(fit$range[1], knots(fit), min(fit$range[2], 2 * max(knots(fit), 1))))
  between <- (ends[-1] - diff(ends) / 3)[diff(ends) > 1e-6 * ends[-1] & ends[-1] < 1e3]
  probes <- between[unique(round(seq(1, length(between), length.out = min(3, length(between)))))]
  faults <- c(
    if (any(norm_case_errors(case, probes) > 1e-7, na.rm = TRUE)) "not optimal",
    if (length(between) && !norm_sides_agree(fit, between)) "wrong sides",
    if (!certify(fit)$ok) "not certified"
  )
  list(faults = faults, complete = complete, conditioned = TRUE, kind = kind)
}
