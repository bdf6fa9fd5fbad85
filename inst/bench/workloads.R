# The benchmark problems. Each entry of `workloads` takes a seed and a `size`, which multiplies the
# dimension that `grows` names, and returns
#
#   ours     the call to time, given `control`
#   peers    the peers' calls on the same data
#   target   for each peer, the least ratio wanted of its time to ours
#   input    the data, for their size in memory
#   grows    what `size` multiplies
#   cost     the documented cost, as text
#   work     that cost as a number, given K, the count of knots
#
# and perhaps `least_work`, which any exact method must do, and `check`, which gives the
# residual of a result that is not a path.

regression_data <- function(n, p, correlation = 0.3) {
  x <- scale(sqrt(1 - correlation) * matrix(rnorm(n * p), n) + sqrt(correlation) * rnorm(n))
  eta <- drop(x[, 1:20] %*% rnorm(20))
  list(x = x, eta = eta, y = eta + 3 * rnorm(n))
}

noisy_image <- function(rows, cols) {
  spread <- function(n, count) round(seq(1, n, length.out = count))
  clean <- (datasets::volcano[spread(87, rows), spread(61, cols)] - 94) / 101
  clean[(rows %/% 3):(rows %/% 2), (cols %/% 4):(cols %/% 2)] <- 0
  clean + rnorm(rows * cols, sd = 0.1)
}

lasso_workload <- function(rows, cols, over_lars) {
  function(seed, size = 1) {
    set.seed(seed)
    tall <- rows > cols
    n <- if (tall) size * rows else rows
    p <- if (tall) cols else size * cols
    d <- regression_data(n, p)
    list(
      ours = function(control = path_control()) {
        lasso_path(d$x, d$y, standardize = FALSE, control = control)
      },
      peers = list(
        lars = function() lars::lars(d$x, d$y, normalize = FALSE, use.Gram = tall),
        glmnet = function() glmnet::glmnet(d$x, d$y, standardize = FALSE)
      ),
      target = c(lars = over_lars, glmnet = 1), input = d[c("x", "y")],
      # Centred columns have rank n - 1 at most, so the wide Gram matrix needs a shift to factor.
      least_work = function() chol(if (tall) crossprod(d$x) else tcrossprod(d$x) + diag(n)),
      grows = if (tall) "n" else "p", cost = if (tall) "n p^2 + K p^2" else "K n p",
      work = function(knots) if (tall) (n + knots) * p^2 else knots * n * p
    )
  }
}

trend_workload <- function(order) {
  function(seed, size = 1) {
    set.seed(seed)
    n <- 1000 * size
    y <- sin(1:n / 80) + rnorm(n, sd = 0.3)
    list(
      ours = function(control = path_control()) signal_path(y, pen_trend(order), control = control),
      peers = list(genlasso = function() genlasso::trendfilter(y, ord = order, maxsteps = 1e5)),
      target = c(genlasso = 50), input = y,
      grows = "n", cost = "K n", work = function(knots) knots * n
    )
  }
}

# The largest violation of the optimality conditions of min |y - v b|, b >= 0, relative to v'y.
nnls_residual <- function(v, y, b) {
  vy <- crossprod(v, y)
  gradient <- crossprod(v) %*% b - vy
  residual <- max(-b, -gradient, abs(gradient[b > 0])) / max(abs(vy))
  if (!(residual <= 1e-7)) stop("The timed solution is not optimal: residual ", residual)
  residual
}

workloads <- list(
  lasso_tall = lasso_workload(5000, 500, 15),
  lasso_square = lasso_workload(2000, 1000, 20),
  lasso_wide = lasso_workload(200, 5000, 20),
  qp_dense = function(seed, size = 1) {
    set.seed(seed)
    m <- 1000 * size
    A <- crossprod(matrix(rnorm(1000 * 500), 1000)) / 500
    b <- rnorm(500)
    W <- matrix(rnorm(m * 500), m)
    e <- 10 * runif(m)
    list(
      ours = function(control = path_control()) qp_path(A, b, con_le(W, e), control = control),
      peers = list(quadprog = function() quadprog::solve.QP(A, -b, -t(W), -e)),
      target = c(quadprog = 1), input = list(A, b, W, e),
      grows = "m", cost = "(K + n) n (n + m)",
      work = function(knots) (knots + 500) * 500 * (500 + m)
    )
  },
  nnls_many = function(seed, size = 1) {
    set.seed(seed)
    k <- 2000 * size
    v <- matrix(runif(1000 * 50), 1000)
    y <- v %*% matrix(pmax(rnorm(50 * k, 0.5), 0), 50) + rnorm(1000 * k)
    list(
      ours = function(control = path_control()) nnls_solve(v, y, control = control),
      peers = list(
        nnls = function() for (j in seq_len(k)) nnls::nnls(v, y[, j]),
        RcppML = function() RcppML::nnls(crossprod(v), crossprod(v, y))
      ),
      target = c(nnls = 100, RcppML = 3), input = list(v, y),
      check = function(b) nnls_residual(v, y, b),
      grows = "k", cost = "k (n p + p^3)", work = function(knots) k
    )
  },
  sparse_fused = function(seed, size = 1) {
    set.seed(seed)
    n <- 1000 * size
    d <- regression_data(n, 300)
    D <- rbind(diag(300), diff(diag(300)))
    list(
      ours = function(control = path_control()) {
        reg_path(d$x, d$y, pen_matrix(D), intercept = FALSE, control = control)
      },
      peers = list(genlasso = function() genlasso::genlasso(d$y, d$x, D, maxsteps = 1e5)),
      target = c(genlasso = 50), input = list(d$x, d$y, D),
      grows = "n", cost = "n p^2 + K p (p + m)",
      work = function(knots) n * 300^2 + knots * 300 * 899
    )
  },
  trend_linear = trend_workload(1),
  trend_cubic = trend_workload(3),
  fused_chain = function(seed, size = 1) {
    set.seed(seed)
    n <- 1e6 * size
    y <- rep(rnorm(100), each = n / 100) + rnorm(n)
    list(
      ours = function(control = path_control()) signal_path(y, control = control),
      peers = list(flsa = function() flsa::flsa(y)),
      target = c(flsa = 5), input = y,
      grows = "n", cost = "n log n", work = function(knots) n * log(n)
    )
  },
  image_64 = function(seed, size = 1) {
    set.seed(seed)
    side <- round(64 * sqrt(size))
    w <- noisy_image(side, side)
    list(
      ours = function(control = path_control()) tv_path(w, control = control),
      peers = list(flsa = function() flsa::flsa(w)),
      target = c(flsa = 100), input = w,
      grows = "n", cost = "K n", work = function(knots) knots * side^2
    )
  },
  logistic = function(seed, size = 1) {
    set.seed(seed)
    n <- 1000 * size
    d <- regression_data(n, 100)
    y <- rbinom(n, 1, plogis(d$eta / 2))
    list(
      ours = function(control = path_control()) {
        lasso_path(d$x, y, family = binomial(), standardize = FALSE, control = control)
      },
      peers = list(
        glmpath = function() glmpath::glmpath(d$x, y, family = binomial, standardize = FALSE)
      ),
      target = c(glmpath = 10), input = list(d$x, y),
      grows = "n", cost = "K n p^2", work = function(knots) knots * n * 100^2
    )
  }
)
