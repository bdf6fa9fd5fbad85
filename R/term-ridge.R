#' A ridge that is priced at rho
#'
#' `pen_ridge()` adds \eqn{\rho \sum_j w_j x_j^2 / 2}{rho sum(w x^2) / 2} to the loss. Alone it
#' gives the path of ridge regression, and beside [pen_lasso()] the elastic net of Zou and Hastie
#' (2005), which `lasso_path(alpha = )` sets up. It serves with any family and any other term. The
#' `ridge` argument of [reg_path()] is a constant instead, which does not change with `rho`.
#'
#' The path is curved even for squared error, and each point that you read is solved afresh. Unless
#' another term takes the parameters to zero, they reach their limit only at `rho = Inf`. Where the
#' loss alone has many minimisers, as with more columns than rows, `rho = 0` gives one of them; the
#' one of least norm is the limit as `rho` falls, so read it at a small `rho`.
#'
#' An infinite weight holds its parameter at zero for every `rho`, as any positive weight does if
#' the term is `hard`. Those are the term's only rows; the rest has no multiplier and no event.
#'
#' @section Cost: A few Newton steps between events, each with a product with the design and a solve
#'   in the `k` nonzero coefficients. That takes `O(k^2)` memory, and `k` may exceed the number of
#'   observations.
#' @param weights One value, or one for each parameter.
#' @param ... Must be empty.
#' @inherit con_eq return
#' @references Zou, H. and Hastie, T. (2005). Regularization and variable selection via the elastic
#'   net. *Journal of the Royal Statistical Society B*, 67, 301-320.
#' @examples
#' coef(qp_path(diag(2), c(-3, 1), pen_ridge()), rho = c(0, 1, 3))
#'
#' fit <- reg_path(mpg ~ ., mtcars, list(pen_lasso(0.5), pen_ridge(0.5)), standardize = TRUE)
#' coef(fit, select_rho(fit, "GCV"))
#' @export
pen_ridge <- function(weights = 1, ...) {
  check_no_dots(...)
  new_term("pen_ridge", "ridge", TRUE, Inf, prices = unname(as_price_input(weights, "weights")))
}

# The parameters that the term holds at zero.
held_by_ridge <- function(term) {
  which(rep_len(if (term$hard) term$prices > 0 else term$prices == Inf, term$n))
}

#' @export
size_term.ridge_term <- function(term, n) {
  check_length(as_price_input(term$prices, "weights"), "weights", n, "parameter", recycle = TRUE)
  term$size <- length(held_by_ridge(term))
  term
}

#' @export
term_matrix.ridge_term <- function(term) {
  sparse_rows(seq_len(term$size), held_by_ridge(term), 1, c(term$size, term$n))
}

#' @export
term_labels.ridge_term <- function(term, rows, name) name(held_by_ridge(term)[rows])

# What a term adds to the w below.
ridge_prices <- function(term) UseMethod("ridge_prices")

#' @export
ridge_prices.default <- function(term) 0

#' @export
ridge_prices.ridge_term <- function(term) {
  prices <- replace(rep_len(term$prices, term$n), held_by_ridge(term), 0)
  prices * if (is.null(term[["scale"]])) 1 else term$scale^2
}

# The w of rho sum(w x^2) / 2, from all the terms and on the data's scale, for each parameter but an
# intercept. NULL if there is no such price.
priced_ridge <- function(problem) {
  total <- Reduce(`+`, lapply(problem$terms, function(term) ridge_prices(term)), 0)
  if (any(total > 0)) total
}

# The whole ridge, constant and priced, at one rho.
ridge_at <- function(problem, rho) {
  priced <- priced_ridge(problem)
  rep_len(problem$loss$ridge, problem$n) + if (is.null(priced)) 0 else weigh(priced, rho)
}

# loss_gradient(), with that of the priced ridge added.
objective_gradient <- function(problem, x, rho) {
  gradient <- loss_gradient(problem$loss, x, rho)
  ridge <- priced_ridge(problem)
  if (is.null(ridge)) {
    return(gradient)
  }
  stiffness <- outer(c(if (problem$intercept) 0, ridge), pmin(rho, .Machine$double.xmax^0.5))
  gradient$value <- gradient$value + stiffness * x
  for (field in c("size", if (!is.null(gradient[["terms"]])) "terms")) {
    gradient[[field]] <- gradient[[field]] + stiffness * abs(x)
  }
  gradient$curvature <- c(gradient$curvature) + stiffness
  # It is no longer the same at every rho.
  gradient$hessian <- NULL
  gradient
}

# The values of rho at which a path is worth looking at: its knots and, since a priced ridge or a
# norm shrinks it without any, 100 more. Those are even in log(rho), over all but a thousandth of
# the path's arc length.
path_marks <- function(fit) {
  if (is_grid(fit)) {
    return(fit$grid)
  }
  ridge <- priced_ridge(fit$problem)
  if (is.null(ridge) && has_norms(fit$problem)) ridge <- 1
  rho <- unique(unlist(lapply(fit$pieces, function(piece) piece$nodes$rho)))
  rho <- rho[is.finite(rho)]
  if (is.null(ridge) || length(rho) < 2) {
    return(knots(fit))
  }
  rho <- pmin(pmax(thin(rho, 200), fit$range[1]), fit$range[2])
  x <- without_intercept(fit$problem, finite_x(path_point(fit, rho)))
  along <- cumsum(c(0, sqrt(colSums(ridge * (x[, -1, drop = FALSE] - x[, -ncol(x)])^2))))
  if (max(along) == 0) {
    return(knots(fit))
  }
  share <- along / max(along)
  first <- max(which(share <= 5e-4))
  ends <- rho[c(first, min(which(share >= 1 - 5e-4)))]
  # Near zero the path is straight.
  if (ends[1] == 0) ends[1] <- rho[first + 1] * 5e-4 / share[first + 1]
  sort(unique(c(knots(fit), rho_grid(list(limits = ends, log = TRUE), 100))))
}
