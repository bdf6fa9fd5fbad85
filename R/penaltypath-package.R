# Matrix is imported so that it loads with the package: a sparse matrix from readRDS(), or one sent
# to another process, has no methods until it does.

#' Exact solution paths of penalised and constrained convex problems
#'
#' Every path is the set of minimisers, over \eqn{\rho \ge 0}{rho >= 0}, of
#' \deqn{f(x) + \rho \sum_i w_i |g_i(x)| + \rho \sum_j w_j \max(0, h_j(x))}{
#'   f(x) + rho sum(w |g(x)|) + rho sum(w max(0, h(x)))}
#' subject to any hard terms. A penalty may also be a ridge or a Euclidean norm. A loss is a sum,
#' never a mean: half the residual sum of squares, or the negative log-likelihood.
#'
#' @section Where to start:
#' * Fit with [lasso_path()], [reg_path()], [signal_path()] or [tv_path()]. Solve a program with
#'   [qp_path()], [convex_path()], [gp_path()] or [sdp_path()].
#' * Read the path with [coef()][coef.penaltypath()], [predict()][predict.reg_path()] and
#'   [path_events()], and check it with [certify()].
#' * Choose `rho` with [cv_path()] or [select_rho()], and go on to [relax], [selective_inference()]
#'   or [conformal] prediction.
#'
#' `vignette("penaltypath")` is an introduction, and `vignette("switching")` converts from glmnet.
#' @references Zhou, H. and Lange, K. (2015). Path following in the exact penalty method of convex
#'   programming. *Computational Optimization and Applications* 61, 609-634.
#' @useDynLib penaltypath, .registration = TRUE
#' @importClassesFrom Matrix dgCMatrix
#' @importFrom Rcpp evalCpp
#' @importFrom stats coef knots predict
"_PACKAGE"
