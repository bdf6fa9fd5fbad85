# An independent check on one point of a path. Needs Matrix and ECOSolveR.
#
# A problem is a list. With absent parts left NULL, it stands for
#   minimise   |L x - y|^2 / 2 + b'x + rho |V x - d|_1 + rho sum(max(0, W x - e))
#   subject to Vh x = dh,  Wh x <= eh

complete_problem <- function(problem) {
  n <- ncol(problem[["L"]])
  for (pair in list(c("L", "y"), c("V", "d"), c("W", "e"), c("Vh", "dh"), c("Wh", "eh"))) {
    rows <- problem[[pair[1]]]
    problem[[pair[1]]] <- if (is.null(rows)) matrix(0, 0, n) else as.matrix(rows)
    rhs <- problem[[pair[2]]]
    problem[[pair[2]]] <- rep_len(if (is.null(rhs)) 0 else rhs, nrow(problem[[pair[1]]]))
  }
  if (is.null(problem[["b"]])) problem[["b"]] <- numeric(n)
  problem
}

penalised_value <- function(problem, x, rho) {
  with(complete_problem(problem), {
    penalty <- sum(abs(V %*% x - d)) + sum(pmax(W %*% x - e, 0))
    sum((L %*% x - y)^2) / 2 + sum(b * x) + rho * penalty
  })
}

hard_violation <- function(problem, x) {
  with(complete_problem(problem), max(0, abs(Vh %*% x - dh), Wh %*% x - eh))
}

# The minimiser by an interior-point method, or NULL where that finds none.
reference_point <- function(problem, rho) {
  with(complete_problem(problem), {
    n <- ncol(L)
    k <- nrow(V) + nrow(W)
    slack_v <- diag(1, k)[seq_len(nrow(V)), , drop = FALSE]
    slack_w <- diag(1, k)[nrow(V) + seq_len(nrow(W)), , drop = FALSE]
    pad <- function(rows, slack = matrix(0, nrow(rows), k)) {
      cbind(rows, -slack, matrix(0, nrow(rows), 1))
    }
    linear <- rbind(
      pad(V, slack_v), pad(-V, slack_v), pad(W, slack_w), pad(0 * W, slack_w), pad(Wh)
    )
    last <- c(numeric(n + k), -1)
    cone <- rbind(last, last, pad(-L))
    sparse <- function(m) methods::as(Matrix::Matrix(unname(m), sparse = TRUE), "generalMatrix")
    fit <- ECOSolveR::ECOS_csolve(
      c = c(b, rep(rho, k), 1), G = sparse(rbind(linear, cone)),
      h = c(d, -d, e, 0 * e, eh, 0.5, -0.5, -y),
      dims = list(l = nrow(linear), q = nrow(cone), e = 0L),
      A = if (nrow(Vh)) sparse(pad(Vh)), b = as.numeric(dh),
      control = ECOSolveR::ecos.control(200L, feastol = 1e-10, reltol = 1e-10, abstol = 1e-10)
    )
    if (fit$retcodes[["exitFlag"]] %in% c(0, 10)) fit$x[seq_len(n)]
  })
}

# How far x is from optimal, relative to the objective: at most about 1e-7 for a right answer.
# NA where the reference solver gives no answer.
suboptimality <- function(problem, x, rho) {
  if (!all(is.finite(x))) return(Inf)
  reference <- reference_point(problem, rho)
  if (is.null(reference)) return(NA_real_)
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
