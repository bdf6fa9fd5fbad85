# Problems for the ODE engine: the paper's examples, and small integer ones full of ties.

half_disc <- function() list(disc = con_quadratic(1, r = -1 / 2), right = con_ge(c(1, 0), 0))

disc_at <- function(...) con_quadratic(2, -2 * c(...), sum(c(...)^2) - 1)

three_discs <- function() list(h1 = disc_at(0.5, 0), h2 = disc_at(-0.5, 0), h3 = disc_at(0, 0.5))

paper_qcqp <- function(...) qcqp_path(matrix(c(1, -1, -1, 2), 2), c(0.5, -2), three_discs(), ...)

paper_gp <- function(...) {
  objective <- posynomial(c(1, 3, 1), rbind(c(-3, 0), c(-1, -2), c(1, 1)))
  gp_path(objective, posynomial(c(1 / 6, 2 / 3), rbind(c(0.5, 0), c(0, 1))), ...)
}

# Each takes a seed, and returns a function that traces the problem with the arguments given.

awkward_glm <- function(seed) {
  p <- random_problem(seed)
  x <- rbind(p$L, p$L, small_integers(sample(c(0, 8), 1), ncol(p$L)))
  family <- sample(c("binomial", "poisson"), 1)
  y <- sample(if (family == "poisson") 0:4 else c(0, 1, 0.5), nrow(x), replace = TRUE)
  intercept <- runif(1) < 0.5
  function(...) {
    reg_path(
      x, y, list(con_eq(p$V, p$d, p$v), con_le(p$W, p$e, p$w)), family,
      hard = list(con_eq(p$Vh, p$dh), con_le(p$Wh, p$eh)), intercept = intercept, ...
    )
  }
}

awkward_qcqp <- function(seed) {
  p <- random_problem(seed, largest = 4)
  n <- ncol(p$L)
  ellipsoid <- function(k) {
    root <- rbind(small_integers(sample(n, 1), n, 1), if (runif(1) < 0.6) diag(n))
    centre <- drop(root %*% small_integers(n, 1, 1))
    con_quadratic(2 * crossprod(root), -2 * crossprod(root, centre), sum(centre^2) - sample(9, 1))
  }
  curved <- sample(lapply(1:3, ellipsoid), sample(3, 1), replace = TRUE)
  hard <- list(con_eq(p$Vh, p$dh), con_le(p$Wh, p$eh), if (runif(1) < 0.2) ellipsoid())
  function(...) {
    terms <- list(con_eq(p$V, p$d, p$v), curved, con_le(p$W, p$e, p$w))
    qcqp_path(crossprod(p$L), p$linear, terms, hard, ...)
  }
}

awkward_gp <- function(seed) {
  set.seed(seed)
  n <- sample(4, 1)
  random <- function(terms, scale = 1) {
    posynomial(scale * sample(3, terms, replace = TRUE), small_integers(terms, n))
  }
  objective <- random(sample(c(1, 2, 3 * n, 4 * n), 1))
  ineq <- sample(lapply(sample(3, 4, replace = TRUE), random, 1 / 4), sample(4, 1), replace = TRUE)
  eq <- lapply(rep(1, sample(0:1, 1)), random)
  function(...) gp_path(objective, ineq, eq, ...)
}

# The path, with its warning muffled; NULL if the hard terms conflict.
quiet_path <- function(trace, ...) {
  tryCatch(
    suppressWarnings(trace(...), classes = "penaltypath_warning"),
    penaltypath_input_error = function(e) if (!identical(e$arg, "hard")) stop(e)
  )
}

# What is wrong with a problem's paths, traced upward by one stepper and downward by the other.
smooth_faults <- function(trace) {
  force(trace)
  steppers <- sample(c("newton", "rk45"))
  up <- quiet_path(trace, control = list(direction = "up", stepper = steppers[1]))
  down <- quiet_path(trace, control = list(direction = "down", stepper = steppers[2]))
  if (is.null(up) || is.null(down)) {
    return(if (!identical(up, down)) "the verdicts on the hard terms differ")
  }
  alike <- up$status == down$status && near(pmin(up$range, 1e4), pmin(down$range, 1e4), 1e-4)
  if (!alike || up$status == "numerical") {
    return(paste("the endings are", up$status, "and", down$status))
  }
  if (length(up$range) && !(certify(up)$ok && certify(down)$ok)) "a path is not optimal"
}
