# Regressions and signals beside what a statistician uses today, in the form of workloads.R, which
# must be sourced first. A peer named `own_*` is a call to this package on an easier problem of the
# same size, and stands in where no other package solves the problem. A peer without a target is
# there for context.

draw_response <- list(
  gaussian = function(eta) eta + 3 * rnorm(length(eta)),
  binomial = function(eta) rbinom(length(eta), 1, plogis(eta / 2)),
  poisson = function(eta) rpois(length(eta), exp(eta / 5)),
  cox = function(eta) {
    survival::Surv(ceiling(100 * rexp(length(eta), exp(eta / 5))), rbinom(length(eta), 1, 0.7))
  },
  multinomial = function(eta) cut(rank(eta + 3 * rnorm(length(eta))), 4, labels = letters[1:4])
)

glm_data <- function(n, p, family, density = 1) {
  if (density == 1) {
    d <- regression_data(n, p)
  } else {
    x <- Matrix::rsparsematrix(n, p, density, rand.x = function(k) rep(1, k))
    d <- list(x = x, eta = 4 * as.numeric(x[, 1:200] %*% rnorm(200)))
  }
  list(x = d$x, y = draw_response[[family]](d$eta))
}

# A workload whose longer side grows. make(n, p) gives its calls and its input. A large one is
# compared with a tenth of its size, and not with ten times.
design_workload <- function(rows, cols, make) {
  tall <- rows > cols
  structure(
    function(seed, size = 1) {
      set.seed(seed)
      n <- round(if (tall) size * rows else rows)
      p <- round(if (tall) cols else size * cols)
      c(make(n, p), list(
        grows = if (tall) "n" else "p", cost = "K n p", work = function(knots) knots * n * p
      ))
    },
    grows_from = if (rows * cols >= 1e6) 0.1 else 1
  )
}

# glmnet stops when a sweep changes its objective by less than `thresh`, which leaves errors of
# about the square root of that in its gradients. So this is the threshold nearest our accuracy.
tight_threshold <- 1e-20

# The `mode` is "range", for every knot over the range that glmnet covers; "grid", for glmnet's own
# values of rho; "default", for the call with no range; or "cv", for that and its cross-validation.
beside_glmnet <- function(d, family, mode, target, alpha = 1) {
  n <- nrow(d$x)
  folds <- sample(rep_len(1:10, n))
  peer <- function(...) suppressWarnings(glmnet::glmnet(d$x, d$y, family, alpha = alpha, ...))
  lambda <- if (mode != "cv") peer()$lambda
  fit <- function(...) suppressWarnings(lasso_path(d$x, d$y, family, alpha = alpha, ...))
  peers <- if (mode == "cv") {
    list(glmnet = function() {
      suppressWarnings(glmnet::cv.glmnet(d$x, d$y, family = family, foldid = folds))
    })
  } else {
    list(
      glmnet = function() peer(),
      glmnet_tight = function() peer(lambda = lambda, thresh = tight_threshold, maxit = 1e9)
    )
  }
  ours <- function(control = path_control()) {
    switch(mode,
      range = fit(rho = c(n * min(lambda), Inf), control = control),
      grid = fit(grid = n * lambda, control = control),
      default = fit(control = control),
      cv = suppressWarnings(cv_path(fit(control = control), folds))
    )
  }
  list(ours = ours, peers = peers, target = c(glmnet = target), input = d)
}

glmnet_workload <- function(rows, cols, family, mode, target, density = 1, alpha = 1) {
  design_workload(rows, cols, function(n, p) {
    require_packages("glmnet")
    beside_glmnet(glm_data(n, p, family, density), family, mode, target, alpha)
  })
}

# For each data set, its package and its predictors and two classes.
real_data <- list(
  Khan = list("ISLR", function(d) list(x = d$xtrain, y = d$ytrain == 2)),
  NCI60 = list("ISLR", function(d) list(x = d$data, y = d$labs == "RENAL")),
  Caravan = list("ISLR", function(d) list(x = as.matrix(d[1:85]), y = d$Purchase == "Yes")),
  spam = list("kernlab", function(d) list(x = as.matrix(d[1:57]), y = d$type == "spam")),
  DNA = list("mlbench", function(d) list(x = 1 * (as.matrix(d[1:180]) == "1"), y = d$Class == "n"))
)

real_workload <- function(name, mode) {
  force(name)
  force(mode)
  function(seed, size = 1) {
    package <- real_data[[name]][[1]]
    require_packages(c("glmnet", package))
    found <- new.env()
    utils::data(list = name, package = package, envir = found)
    d <- real_data[[name]][[2]](found[[name]])
    rm(found)
    set.seed(seed)
    beside_glmnet(list(x = d$x + 0, y = d$y + 0), "binomial", mode, 1)
  }
}

# `ours` and `own` take the series and the settings. `cost` is "K n" or "n log n".
signal_workload <- function(points, ours, own, target, cost = "K n") {
  structure(
    function(seed, size = 1) {
      set.seed(seed)
      n <- round(size * points)
      y <- rpois(n, 20 + 10 * sin(40 * (1:n) / n) + 20 * (1:n) / n) + 0
      list(
        ours = function(control = path_control()) suppressWarnings(ours(y, control = control)),
        peers = lapply(own, function(peer) function() suppressWarnings(peer(y))),
        target = stats::setNames(target, names(own)), input = y, grows = "n", cost = cost,
        work = function(knots) n * if (cost == "K n") knots else log(n)
      )
    },
    grows_from = 0.1
  )
}

trend_path <- function(y, ...) signal_path(y, pen_trend(1), ...)

robust_workload <- function(method, target) {
  design_workload(1000, 100, function(n, p) {
    d <- regression_data(n, p)
    y <- d$eta + 2 * rt(n, 2)
    family <- if (method == "huber") fam_huber(2) else fam_quantile(0.5)
    peers <- list(
      hqreg = function() hqreg::hqreg(d$x, y, method, gamma = 2, lambda.min = 1e-3),
      quantreg = function() {
        for (rho in 2^(-1:8)) {
          quantreg::rq.fit.lasso(cbind(1, d$x), y, lambda = c(0, rep(2 * rho, p)))
        }
      }
    )
    list(
      ours = function(control = path_control()) lasso_path(d$x, y, family, control = control),
      peers = peers[names(target)], target = target, input = list(d$x, y)
    )
  })
}

group_workload <- function(rows, cols, family, target) {
  design_workload(rows, cols, function(n, p) {
    require_packages("sparsegl")
    d <- glm_data(n, p, family)
    groups <- rep(seq_len(p / 5), each = 5)
    squares <- family == "gaussian"
    peers <- list(
      gglasso = function() {
        y <- if (squares) d$y else 2 * d$y - 1
        gglasso::gglasso(d$x, y, groups, if (squares) "ls" else "logit")
      },
      sparsegl = function() {
        sparsegl::sparsegl(d$x, d$y, groups, family, asparse = 0, standardize = FALSE)
      },
      adelie = function() {
        loss <- if (squares) adelie::glm.gaussian(d$y) else adelie::glm.binomial(d$y)
        adelie::grpnet(
          d$x, loss,
          groups = seq(1, p, 5), standardize = FALSE, lambda = lambda, early_exit = FALSE
        )
      }
    )
    lambda <- peers$sparsegl()$lambda
    ours <- function(control = path_control()) {
      rho <- c(n * min(lambda), Inf)
      reg_path(d$x, d$y, pen_group(groups), family, rho = rho, control = control)
    }
    list(ours = ours, peers = peers, target = target, input = d)
  })
}

suites <- list(
  core = workloads,
  glm = list(
    logistic_tall = glmnet_workload(50000, 100, "binomial", "range", 1),
    logistic_wide = glmnet_workload(500, 5000, "binomial", "range", 0.5),
    poisson_square = glmnet_workload(2000, 500, "poisson", "range", 0.5),
    logistic_genes = glmnet_workload(70, 7000, "binomial", "default", 1),
    poisson_wide = glmnet_workload(200, 2000, "poisson", "default", 0.1),
    cv_logistic = glmnet_workload(3000, 100, "binomial", "cv", 2),
    cv_genes = glmnet_workload(70, 7000, "binomial", "cv", 1),
    cv_gaussian_wide = glmnet_workload(70, 7000, "gaussian", "cv", 1),
    grid_logistic_wide = glmnet_workload(500, 5000, "binomial", "grid", 1),
    grid_poisson = glmnet_workload(2000, 500, "poisson", "grid", 1),
    grid_gaussian_wide = glmnet_workload(1000, 20000, "gaussian", "grid", 2),
    grid_text = glmnet_workload(5000, 20000, "binomial", "grid", 0.15, density = 0.005)
  ),
  real = stats::setNames(
    Map(real_workload, rep(names(real_data), 2), rep(c("default", "cv"), each = length(real_data))),
    c(names(real_data), paste0("cv_", names(real_data)))
  ),
  signals = list(
    poisson_trend = signal_workload(
      3000, function(y, ...) trend_path(y, "poisson", ...), list(own_gaussian = trend_path), 0.02
    ),
    monotone_trend = signal_workload(
      3000, function(y, ...) trend_path(y, hard = con_shape("increasing"), ...),
      list(own_free = trend_path), 0.3
    ),
    hard_isotonic = signal_workload(
      1e5, function(y, ...) signal_path(y, hard = con_shape("increasing"), ...),
      list(own_fused = signal_path), 0.2, "n log n"
    ),
    sparse_fused_signal = signal_workload(
      1e5, function(y, ...) signal_path(y - 30, list(pen_fused(), pen_lasso(0.5)), ...),
      list(own_fused = signal_path), 0.2, "n log n"
    ),
    cv_trend = signal_workload(
      3000, function(y, ...) cv_path(trend_path(y, ...), rep_len(1:10, length(y))),
      list(own_ten_fits = function(y) for (k in 1:10) trend_path(y)), 0.4
    )
  ),
  losses = list(
    elastic_net = glmnet_workload(200, 5000, "gaussian", "range", 0.5, alpha = 0.5),
    cox = glmnet_workload(1000, 200, "cox", "range", 1),
    multinomial = glmnet_workload(1000, 50, "multinomial", "range", 0.5),
    quantile = robust_workload("quantile", c(hqreg = 3, quantreg = 5)),
    huber = robust_workload("huber", c(hqreg = 2))
  ),
  groups = list(
    group_tall = group_workload(2000, 500, "gaussian", c(gglasso = 10, sparsegl = 10, adelie = 1)),
    group_wide = group_workload(200, 5000, "gaussian", c(gglasso = 2, sparsegl = 2, adelie = 0.5)),
    group_logistic = group_workload(2000, 250, "binomial", c(gglasso = 5, sparsegl = 5, adelie = 2))
  )
)

workloads <- do.call(c, unname(suites))
