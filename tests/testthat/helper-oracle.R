# An independent check on one point of a path. Needs Matrix and ECOSolveR.
#
# A problem is a list. With absent parts left NULL, it stands for
#   minimise   |L x - y|^2 / 2 + b'x + sum(max(lo * r, hi * r)),  where r = P x - p,
#              + rho * (|V x - d|_1 + sum(max(0, W x - e)) + sum_g |N[[g]] x|_2
#                       + sum(ridge x^2) / 2)
#   subject to Vh x = dh,  Wh x <= eh
# L is always given; a row of zeros will do.

complete_problem <- function(problem) {
  n <- ncol(problem[["L"]])
  for (name in c("L", "P", "V", "W", "Vh", "Wh")) {
    rows <- problem[[name]]
    problem[[name]] <- if (is.null(rows)) matrix(0, 0, n) else as.matrix(rows)
  }
  sizes <- c(y = "L", p = "P", lo = "P", hi = "P", d = "V", e = "W", dh = "Vh", eh = "Wh")
  sizes <- c(vapply(sizes, function(name) nrow(problem[[name]]), 0), b = n, ridge = n)
  for (name in names(sizes)) {
    problem[[name]] <- rep_len(if (is.null(problem[[name]])) 0 else problem[[name]], sizes[[name]])
  }
  problem["N"] <- list(as.list(problem[["N"]]))
  problem
}

penalised_value <- function(problem, x, rho) {
  force(x)
  with(complete_problem(problem), {
    r <- drop(P %*% x) - p
    norms <- vapply(N, function(M) sqrt(sum((M %*% x)^2)), 0)
    sum((L %*% x - y)^2) / 2 + sum(b * x) + sum(pmax(lo * r, hi * r)) +
      rho * (sum(abs(V %*% x - d), pmax(W %*% x - e, 0), norms) + sum(ridge * x^2) / 2)
  })
}

hard_violation <- function(problem, x) {
  with(complete_problem(problem), max(0, abs(Vh %*% x - dh), Wh %*% x - eh))
}

oracle_sparse <- function(m) {
  at <- which(m != 0)
  starts <- c(0L, cumsum(as.integer(colSums(m != 0))))
  methods::new("dgCMatrix", i = (at - 1L) %% nrow(m), p = starts, x = m[at], Dim = dim(m))
}

# The minimiser by an interior-point method, or NULL where that finds none. The variables are x, a
# slack for each kinked row and each norm, and one for the sum of squares.
reference_point <- function(problem, rho) {
  with(complete_problem(problem), {
    n <- ncol(L)
    kinked <- rbind(P, V, W)
    at <- c(p, d, e)
    low <- c(lo, rep(-rho, nrow(V)), rep(0, nrow(W)))
    high <- c(hi, rep(rho, nrow(V) + nrow(W)))
    k <- nrow(kinked)
    slacks <- k + length(N) + 1
    pad <- function(rows) cbind(rows, matrix(0, nrow(rows), slacks))
    slack <- function(at) cbind(matrix(0, length(at), n), -diag(1, slacks)[at, , drop = FALSE])
    bound <- function(slopes) pad(slopes * kinked) + slack(seq_len(k))
    linear <- rbind(bound(low), bound(high), pad(Wh))
    norms <- do.call(rbind, lapply(seq_along(N), function(g) rbind(slack(k + g), pad(-N[[g]]))))
    squares <- rbind(slack(c(slacks, slacks)), pad(-L), pad(diag(sqrt(rho * ridge), n)))
    fit <- ECOSolveR::ECOS_csolve(
      c = c(b, rep(1, k), rep(rho, length(N)), 1), G = oracle_sparse(rbind(linear, norms, squares)),
      h = c(low * at, high * at, eh, numeric(NROW(norms)), 0.5, -0.5, -y, numeric(n)),
      dims = list(l = nrow(linear), q = c(vapply(N, nrow, 0L) + 1L, nrow(squares)), e = 0L),
      A = if (nrow(Vh)) oracle_sparse(pad(Vh)), b = as.numeric(dh),
      control = ECOSolveR::ecos.control(200L, feastol = 1e-10, reltol = 1e-10, abstol = 1e-10)
    )
    if (fit$retcodes[["exitFlag"]] %in% c(0, 10)) fit$x[seq_len(n)]
  })
}

# How far x is from optimal, relative to the objective: at most about 1e-7 for a right answer.
# NA where the reference solver gives no answer.
suboptimality <- function(problem, x, rho) {
  if (!all(is.finite(x))) {
    return(Inf)
  }
  reference <- reference_point(problem, rho)
  if (is.null(reference)) {
    return(NA_real_)
  }
  best <- penalised_value(problem, reference, rho)
  max((penalised_value(problem, x, rho) - best) / max(1, abs(best)), hard_violation(problem, x))
}

# The same for a GLM: beta is optimal exactly when it solves its own weighted least-squares model.
# `terms` is a problem without L and y; `x` includes the intercept's column.
glm_suboptimality <- function(x, y, family, terms, beta, rho) {
  eta <- drop(x %*% beta)
  mu <- family$linkinv(eta)
  root_weight <- abs(family$mu.eta(eta)) / sqrt(family$variance(mu))
  working <- eta + (y - mu) / family$mu.eta(eta)
  suboptimality(c(list(L = root_weight * x, y = root_weight * working), terms), beta, rho)
}

# The same for any smooth loss, given its gradient at x: x must be a fixed point of a proximal step.
smooth_suboptimality <- function(gradient, terms, x, rho) {
  suboptimality(c(list(L = diag(length(x)), y = x - gradient), terms), x, rho)
}
