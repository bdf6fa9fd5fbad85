# Small quantile, hinge and Huber problems in whole numbers, so that ties are the rule.
#
# A case is a list of `x`, `y`, `family`, `weights`, `offset`, `intercept`, the constant `ridge`,
# the weights `priced` of a priced one, and the matrices V, W, Vh and Wh of helper-oracle.R with
# their right-hand sides.

kinked_case <- function(seed, largest = 6) {
  set.seed(seed)
  chance <- function(p) stats::runif(1) < p
  pick <- function(values, count = 1) values[sample.int(length(values), count, replace = TRUE)]
  p <- pick(seq_len(largest))
  n <- pick(2:(3 * largest))
  rows <- function(count) matrix(pick(c(-2:2, 0), count * p), count, p)
  x <- if (chance(0.2)) matrix(stats::rnorm(n * p), n) else rows(n)
  if (chance(0.3)) x[, p] <- x[, 1]
  kind <- pick(c("quantile", "hinge", "huber"))
  y <- if (kind == "hinge") c(0, 1, pick(0:1, n - 2)) else pick(c(-3:3, 0, 0), n)
  if (n > 3 && chance(0.4)) {
    x[n, ] <- x[n - 1, ]
    if (chance(0.7)) y[n] <- y[n - 1]
  }
  # The hard rows hold at this point.
  inside <- if (chance(0.5)) numeric(p) else pick(-1:1, p)
  case <- list(
    x = x, y = y,
    family = switch(kind,
      quantile = fam_quantile(pick(c(0.5, 0.5, 0.25, 0.1, 2 / 3))),
      hinge = fam_hinge(),
      huber = fam_huber(pick(c(0.01, 0.5, 1, 1, 2, 100)))
    ),
    weights = if (chance(0.4)) c(1, 2, pick(c(0, 0.5, 1, 3), n - 2)),
    offset = if (chance(0.2)) pick(-1:1, n), intercept = chance(0.75),
    ridge = if (chance(0.2)) pick(c(0.5, 2)) else 0,
    priced = if (chance(0.3)) if (chance(0.6)) rep(1, p) else pick(0:2, p) else numeric(p),
    V = switch(pick(1:5),
      diag(p),
      diag(pick(0:2, p), p),
      rbind(diag(p), rows(pick(1:3))),
      rows(pick(1:(p + 1))),
      rows(0)
    ),
    W = rows(pick(c(0, 0, 0, 2))), Vh = rows(pick(c(0, 0, 0, 1))), Wh = rows(pick(c(0, 0, 1, 3))),
    sparse = chance(0.2), direction = pick(c("auto", "auto", "up"))
  )
  case$d <- pick(-1:1, nrow(case$V)) * chance(0.2)
  case$e <- pick(-1:1, nrow(case$W))
  case$dh <- drop(case$Vh %*% inside)
  case$eh <- drop(case$Wh %*% inside) + pick(0:1, nrow(case$Wh))
  case
}

# The same with columns whose units span twelve orders of magnitude, which the terms do not follow.
graded_kinked_case <- function(seed) {
  case <- kinked_case(seed)
  case$x <- case$x * rep(10^stats::runif(ncol(case$x), -6, 6), each = nrow(case$x))
  case
}

fit_kinked_case <- function(case, ...) {
  reg_path(
    if (case$sparse) Matrix::Matrix(case$x, sparse = TRUE) else case$x, case$y,
    list(con_eq(case$V, case$d), con_le(case$W, case$e), pen_ridge(case$priced)), case$family,
    hard = list(con_eq(case$Vh, case$dh), con_le(case$Wh, case$eh)), weights = case$weights,
    offset = case$offset, intercept = case$intercept, ridge = case$ridge,
    control = path_control(direction = case$direction, max_seconds = 20), ...
  )
}

# The case as a problem for helper-oracle.R, and a function that `lift`s coefficients to its
# variables. Huber's loss of r is the least of z^2 / 2 + delta |r - z| over z.
kinked_oracle <- function(case) {
  n <- nrow(case$x)
  w <- if (is.null(case$weights)) rep(1, n) else case$weights
  offset <- if (is.null(case$offset)) 0 else case$offset
  X <- cbind(if (case$intercept) 1, case$x)
  extra <- if (case$family$family == "huber") n else 0
  pad <- function(M) cbind(matrix(0, nrow(M), case$intercept), M, matrix(0, nrow(M), extra))
  # The reference solver refuses an equation with no entries.
  held <- rowSums(case$Vh != 0) > 0
  problem <- list(
    L = pad(diag(sqrt(case$ridge), ncol(case$x))), ridge = c(pad(t(case$priced))),
    V = pad(case$V), d = case$d, W = pad(case$W), e = case$e,
    Vh = pad(case$Vh[held, , drop = FALSE]), dh = case$dh[held], Wh = pad(case$Wh), eh = case$eh,
    P = X, p = case$y - offset
  )
  lift <- identity
  if (extra > 0) {
    delta <- case$family$delta
    problem$L <- rbind(problem$L, cbind(0 * X, diag(sqrt(w))))
    problem[c("P", "lo", "hi")] <- list(cbind(X, diag(n)), -delta * w, delta * w)
    lift <- function(beta) c(beta, pmax(pmin(problem$p - X %*% beta, delta), -delta))
  } else if (case$family$family == "hinge") {
    s <- 2 * case$y - 1
    problem[c("P", "p", "lo", "hi")] <- list(s * X, 1 - s * offset, -w, 0)
  } else {
    problem[c("lo", "hi")] <- list(-case$family$tau * w, (1 - case$family$tau) * w)
  }
  list(problem = problem, lift = lift)
}

kinked_suboptimality <- function(case, beta, rho) {
  oracle <- kinked_oracle(case)
  suboptimality(oracle$problem, oracle$lift(drop(beta)), rho)
}

# The `faults` of one seed, and whether its path is `complete`.
kinked_problem_report <- function(seed, largest = 6) {
  case <- kinked_case(seed, largest)
  fit <- suppressWarnings(fit_kinked_case(case))
  if (length(fit$range) == 0) {
    return(list(faults = character(), complete = FALSE, conditioned = TRUE))
  }
  certificate <- certify(fit)
  marks <- knots(fit)
  marks <- marks[marks > 1e-3 & marks < 1e3]
  rho <- c(marks[sample.int(length(marks), min(length(marks), 1))], exp(stats::rnorm(1, 0, 1.5)))
  rho <- rho[rho >= fit$range[1] & rho <= fit$range[2]]
  beta <- coef(fit, rho)
  gaps <- vapply(seq_along(rho), function(k) kinked_suboptimality(case, beta[, k], rho[k]), 0)
  faults <- c(
    character(),
    if (!certificate$ok) paste("certificate", signif(certificate$max_residual, 2)),
    if (any(gaps > 1e-7, na.rm = TRUE)) paste("oracle", signif(max(gaps, na.rm = TRUE), 2))
  )
  list(faults = faults, complete = fit$status == "complete", conditioned = TRUE)
}
