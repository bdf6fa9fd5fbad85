# A small valid call to every export, as a function that gives its arguments, and a small fit of
# every kind. None draws a random number.

toy <- local({
  x <- cbind(
    a = c(3, 1, 4, 1, 5, 9, 2, 6, 5, 3), b = c(2, 7, 1, 8, 2, 8, 1, 8, 2, 8),
    c = c(1, 4, 1, 4, 2, 1, 3, 5, 6, 2)
  )
  list(
    x = x, y = c(5, 3, 8, 1, 7, 13, 2, 4, 6, 0), success = c(1, 0, 0, 1, 1, 1, 0, 0, 1, 0),
    weights = c(1, 2, 1, 1, 3, 1, 2, 1, 1, 1), positions = c(1, 2, 4, 5, 7, 8, 9, 12, 13, 15),
    A = rbind(c(4, 1, 0), c(1, 3, 1), c(0, 1, 2)), b = c(-6, 2, -5),
    M = rbind(c(1, 1, 0), c(0, -1, 2)), image = x[1:4, ], edges = cbind(1:10, c(2:10, 1))
  )
})

toy_lasso <- function(...) lasso_path(toy$x, toy$y, ...)
toy_qp <- function(...) qp_path(toy$A, toy$b, con_bounds(0, 1), hard = con_sum(2), ...)
toy_ball <- function() con_quadratic(2, r = -1)
toy_posynomial <- function() posynomial(c(1, 2, 1), rbind(c(-1, 0), c(0, -1), c(1, 1)))
toy_formula <- function() {
  formula <- stats::as.formula("~ exp(u) + u^2 + (u - v)^2 + w^2", baseenv())
  fn_formula(formula, c("u", "v", "w"))
}

valid_arguments <- list(
  blur_matrix = function() list(kernel = matrix(1, 3, 3), dims = c(4, 3)),
  caret_model = function() list(alpha = 0.5),
  certify = function() list(fit = toy_qp(), rho = c(1, 2)),
  con_bounds = function() list(lower = c(0, 0, 1), upper = c(1, 2, 3), weights = toy$weights[1:6]),
  con_eq = function() list(M = toy$M, rhs = c(1, 2), weights = c(2, 1)),
  con_ge = function() list(M = toy$M, rhs = c(1, 2), weights = c(2, 1)),
  con_le = function() list(M = toy$M, rhs = c(1, 2), weights = c(2, 1)),
  con_quadratic = function() list(P = toy$A, q = toy$b, r = -1),
  con_shape = function() list(shape = "increasing", weights = c(2, 1)),
  con_smooth = function() list(fn = fn_quadratic(toy$A, toy$b)),
  con_sum = function() list(total = 1),
  continue_path = function() list(fit = lasso_path(toy$x, toy$y, rho = c(4, 9)), rho = c(0, 20)),
  convex_path = function() {
    list(objective = toy_formula(), constraints = con_bounds(1), start = c(0, 1, 0))
  },
  cv_path = function() list(fit = toy_lasso(), folds = rep(c(1, 2), 5)),
  fam_cox = function() list(ties = "breslow"),
  fam_hinge = function() list(),
  fam_huber = function() list(delta = 2),
  fam_multinomial = function() list(),
  fam_quantile = function() list(tau = 0.3),
  fn_formula = function() list(formula = ~ u^2 + v^2 + w^2, vars = c("u", "v", "w")),
  fn_quadratic = function() list(A = toy$A, b = toy$b),
  fn_smooth = function() list(value = function(x) sum(x^2), gradient = function(x) 2 * x),
  gaussian_kernel = function() list(sd = 1),
  gp_path = function() list(objective = toy_posynomial(), ineq = posynomial(c(1, 2), diag(2))),
  lasso_path = function() list(x = toy$x, y = toy$y, weights = toy$weights, offset = toy$success),
  motion_kernel = function() list(length = 3),
  multipliers = function() list(fit = toy_qp(), rho = c(1, 2)),
  nnls_path = function() list(x = toy$x, y = toy$y),
  nnls_solve = function() list(x = toy$x, y = cbind(toy$y, toy$weights)),
  nnmf = function() list(x = toy$x, rank = 2, start = toy$x[, 1:2]),
  optimum = function() list(fit = toy_qp()),
  parsnip_path = function() list(x = toy$x, y = toy$y, weights = toy$weights, price = 0.1),
  path_control = function() list(),
  path_events = function() list(fit = toy_qp()),
  path_status = function() list(fit = toy_qp()),
  pen_fused = function() list(graph = cbind(c(1, 2, 1), c(2, 3, 3)), weights = c(1, 2, 1)),
  pen_group = function() list(groups = c("a", "a", "b"), weights = c(2, 1)),
  pen_joint = function() list(term = pen_lasso()),
  pen_lasso = function() list(weights = c(1, 2, 1)),
  pen_matrix = function() list(D = toy$M, weights = c(2, 1)),
  pen_norm = function() list(M = toy$M, rhs = c(1, 2), groups = c("a", "a")),
  pen_ridge = function() list(weights = c(1, 2, 1)),
  pen_trend = function() list(order = 1),
  posynomial = function() list(coef = c(1, 2), exponents = toy$M),
  projection_path = function() list(point = toy$b, constraints = toy_ball(), start = c(0, 1, 0)),
  qcqp_path = function() list(A = toy$A, b = toy$b, constraints = toy_ball()),
  qp_path = function() list(A = toy$A, b = toy$b, constraints = con_le(toy$M, 1)),
  reg_path = function() list(x = toy$x, y = toy$y, penalty = pen_fused(), weights = toy$weights),
  sdp_path = function() list(C = toy$A, A = list(diag(3), toy$A^2), b = c(1, 8)),
  select_rho = function() list(fit = toy_lasso(), criterion = "AIC"),
  selective_inference = function() list(fit = toy_lasso(), rho = 5, sigma = 2),
  signal_path = function() {
    list(y = toy$y, penalty = pen_trend(1), weights = toy$weights, positions = toy$positions)
  },
  tv_path = function() list(image = toy$image)
)

# Each hands `...` to the function that traces it.
toy_paths <- list(
  quadratic = toy_qp,
  nonnegative = function(...) nnls_path(toy$x, toy$y, ...),
  lasso = toy_lasso,
  elastic_net = function(...) toy_lasso(alpha = 0.5, ...),
  sparse = function(...) reg_path(Matrix::Matrix(toy$x, sparse = TRUE), toy$y, pen_fused(), ...),
  formula = function(...) {
    data <- data.frame(toy$x, y = toy$y, g = factor(toy$weights))
    lasso_path(stats::as.formula("y ~ a + g", baseenv()), data, ...)
  },
  logistic = function(...) lasso_path(toy$x, toy$success, "binomial", ridge = 0.1, ...),
  chain = function(...) signal_path(toy$y, ...),
  graph = function(...) signal_path(toy$y + 1, pen_fused(toy$edges), "poisson", ...),
  trend = function(...) signal_path(toy$y, pen_trend(1), positions = toy$positions, ...),
  denoising = function(...) tv_path(toy$image, ...),
  deblurring = function(...) tv_path(toy$image, blur = rbind(c(1, 6, 1)) / 8, ...),
  synthesis = function(...) tv_path(toy$image, model = "synthesis", ...),
  convex = function(...) convex_path(toy_formula(), con_bounds(1:3), start = c(0, 0, 0), ...),
  curved = function(...) qcqp_path(toy$A, toy$b, list(toy_ball(), con_bounds(0)), ...),
  projection = function(...) projection_path(toy$b, list(toy_ball(), con_bounds(0)), ...),
  semidefinite = function(...) sdp_path(toy$A, list(diag(3)), 1, ...),
  geometric = function(...) gp_path(toy_posynomial(), posynomial(c(1, 2), diag(2)), ...)
)

toy_fits <- c(toy_paths, list(
  multiple_precision = function(...) toy_lasso(weights = c(1e20, toy$weights[-1]), ...),
  grid = function(...) toy_lasso(grid = 5, ...),
  quantile = function(...) toy_lasso(fam_quantile(0.3), ...),
  huber = function(...) toy_lasso(fam_huber(1), alpha = 0.5, ...),
  hinge = function(...) reg_path(toy$x, toy$success, pen_ridge(), fam_hinge(), ...),
  cox = function(...) lasso_path(toy$x, cbind(toy$y + 1, toy$weights < 3), "cox", ridge = 0.1, ...),
  multinomial = function(...) {
    lasso_path(toy$x, factor(toy$y %% 3), "multinomial", ridge = 0.1, ...)
  },
  responses = function(...) lasso_path(toy$x, cbind(toy$y, toy$positions), ...),
  groups = function(...) reg_path(toy$x, toy$y, pen_group(list(1:2, 2:3)), ...),
  clusters = function(...) signal_path(toy$x[, 1:2], pen_joint(pen_fused(toy$edges)), ...),
  isotonic = function(...) signal_path(toy$y, hard = con_shape("increasing"), ...),
  shrunk_chain = function(...) signal_path(toy$y, list(pen_fused(), pen_lasso(0.5)), ...),
  shaped_trend = function(...) {
    signal_path(toy$y, pen_trend(1), hard = con_shape("increasing"), ...)
  },
  curved_trend = function(...) signal_path(toy$y + 1, pen_trend(1), "poisson", ...),
  validation = function(...) cv_path(toy_lasso(), rep(1:2, 5)),
  factorisation = function(...) nnmf(toy$x, start = toy$x[, 1:2])
))

namespace_directives <- function() {
  folder <- system.file(package = "penaltypath")
  parseNamespaceFile(basename(folder), dirname(folder))
}

exported_functions <- function() namespace_directives()$exports

# The methods that a user can reach on `fit`: for each, its `generic` and its `arguments`.
public_methods <- function(fit) {
  table <- namespace_directives()$S3methods
  home <- asNamespace("penaltypath")
  internal <- setdiff(ls(home), exported_functions())
  table <- table[table[, 2] %in% class(fit) & !table[, 1] %in% internal, , drop = FALSE]
  table <- table[order(match(table[, 2], class(fit))), , drop = FALSE]
  loadable <- function(package) is.na(package) || requireNamespace(package, quietly = TRUE)
  table <- table[!duplicated(table[, 1]) & vapply(table[, 4], loadable, NA), , drop = FALSE]
  names <- paste(table[, 1], table[, 2], sep = ".")
  lapply(stats::setNames(seq_along(names), names), function(k) {
    package <- table[k, 4]
    list(
      generic = get(table[k, 1], if (is.na(package)) home else asNamespace(package)),
      arguments = names(formals(home[[names[k]]]))[-1]
    )
  })
}
