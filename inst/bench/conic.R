# Random QCQPs and geometric programs, and the same problems at one rho as cone programs for ECOS.
# In each cone program the first variables are x (for a geometric program, log(x)).

# |L x - y|^2 / 2 over ellipsoids |R x - centre|^2 <= radius^2, all of which hold zero.
random_qcqp <- function(n, m) {
  root <- function() chol(crossprod(matrix(rnorm(2 * n * n), 2 * n)) / (2 * n))
  ellipsoid <- function(k) {
    centre <- rnorm(n)
    list(R = root(), centre = centre, radius = sqrt(sum(centre^2) + runif(1, 0.1, 1) * sqrt(n)))
  }
  list(L = root(), y = 2 * rnorm(n), ellipsoids = lapply(seq_len(m), ellipsoid))
}

trace_qcqp <- function(data, ...) {
  terms <- lapply(data$ellipsoids, function(e) {
    con_quadratic(crossprod(e$R), -crossprod(e$R, e$centre), (sum(e$centre^2) - e$radius^2) / 2)
  })
  qcqp_path(crossprod(data$L), -crossprod(data$L, data$y), terms, ...)
}

# |R x - centre|^2 / 2 <= t + slack, for a variable t of its own, is a second-order cone.
qcqp_as_conic <- function(data, rho) {
  n <- ncol(data$L)
  m <- length(data$ellipsoids)
  cone <- function(e, k) {
    t <- Matrix::sparseMatrix(1:2, c(k, k), x = -1, dims = c(n + 2, m + 1))
    list(
      G = cbind(Matrix::Matrix(rbind(0, 0, -e$R), sparse = TRUE), t),
      h = c(e$radius^2 / 2 + c(0.5, -0.5), -e$centre)
    )
  }
  parts <- c(list(list(R = data$L, centre = data$y, radius = 0)), data$ellipsoids)
  cones <- Map(cone, parts, seq_along(parts))
  signs <- Matrix::sparseMatrix(seq_len(m), n + 1 + seq_len(m), x = -1)
  list(
    c = c(numeric(n), 1, rep(rho, m)), G = do.call(rbind, c(signs, lapply(cones, `[[`, "G"))),
    h = c(numeric(m), unlist(lapply(cones, `[[`, "h"))),
    dims = list(l = m, q = rep(n + 2L, m + 1), e = 0L)
  )
}

# A coercive objective, and constraints of `terms` monomials that x = 1 satisfies. Each monomial has
# at most `width` variables.
random_gp <- function(n, m, terms = 5, width = 5) {
  exponents <- function(rows) {
    t(replicate(rows, replace(numeric(n), sample(n, min(width, n)), rnorm(min(width, n)))))
  }
  constraint <- function(k) {
    coef <- runif(terms)
    posynomial(runif(1, 0.7, 0.95) * coef / sum(coef), exponents(terms))
  }
  objective <- posynomial(exp(2 * rnorm(3 * n)), rbind(diag(n), -diag(n), exponents(n)))
  list(objective = objective, ineq = lapply(seq_len(m), constraint))
}

trace_gp <- function(data, ...) gp_path(data$objective, data$ineq, ...)

# log(posynomial) <= t when each term's exp(log(coef) + exponents y - t) <= u and sum(u) <= 1.
gp_as_conic <- function(data, rho) {
  posynomials <- c(list(data$objective), data$ineq)
  E <- do.call(rbind, lapply(posynomials, `[[`, "exponents"))
  coef <- lapply(posynomials, `[[`, "coef")
  owner <- rep(seq_along(coef), lengths(coef))
  n <- ncol(E)
  m <- length(data$ineq)
  k <- nrow(E)
  u <- n + m + 1 + seq_len(k)
  first <- 2 * m + 3 * seq_len(k) - 1
  at <- which(E != 0, arr.ind = TRUE)
  G <- Matrix::sparseMatrix(
    i = c(seq_len(m), m + owner, first[at[, 1]], first, first + 1),
    j = c(n + 1 + seq_len(m), u, at[, 2], n + owner, u),
    x = c(rep(-1, m), rep(1, k), -E[at], rep(1, k), rep(-1, k)),
    dims = c(2 * m + 1 + 3 * k, max(u))
  )
  list(
    c = c(numeric(n), 1, rep(rho, m), numeric(k)), G = G,
    h = c(numeric(m), rep(1, m + 1), rbind(log(unlist(coef)), 0, 1)),
    dims = list(l = 2L * m + 1L, q = NULL, e = k)
  )
}

solve_conic <- function(program, tol = 1e-11) {
  control <- ECOSolveR::ecos.control(maxit = 200L, feastol = tol, reltol = tol, abstol = tol)
  do.call(ECOSolveR::ECOS_csolve, c(program, list(control = control)))$x
}
