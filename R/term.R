# A term as the user makes it knows its own data but not the problem's size. `kind` chooses the
# methods in term-rows.R, and `maker` is the name of the function that made it.
new_term <- function(maker, kind, equality, weights = 1, rhs = 0, ...) {
  weights <- as_price_input(weights, "weights")
  structure(
    list(maker = maker, equality = equality, weights = unname(weights), rhs = unname(rhs), ...),
    class = c(paste0(kind, "_term"), "penaltypath_term")
  )
}

as_price_input <- function(weights, arg) {
  check_not_negative(as_vector_input(weights, arg, empty = TRUE, finite = FALSE), arg)
}

# Limits that may be infinite on their slack side, but never equal to `never`.
as_limit_input <- function(x, arg, never, ...) {
  x <- unname(as_vector_input(x, arg, finite = FALSE, ...))
  if (any(x == never)) {
    abort_input(
      arg, c("`", arg, "` holds ", never, " at position ", match(never, x), "."),
      c("Use ", -never, " where there is no bound.")
    )
  }
  x
}

matrix_term <- function(maker, M, arg, rhs, weights, equality, sign = 1) {
  M <- as_matrix_input(M, arg, vector_as = "row", empty = TRUE)
  per <- paste0("row of `", arg, "`")
  rhs <- if (equality) {
    as_vector_input(rhs, "rhs", empty = TRUE)
  } else {
    as_limit_input(rhs, "rhs", -sign * Inf, empty = TRUE)
  }
  rhs <- check_length(rhs, "rhs", nrow(M), per, recycle = TRUE)
  term <- new_term(maker, "matrix", equality, weights, sign * rhs, matrix = M, sign = sign)
  weights <- check_length(term$weights, "weights", nrow(M), per, recycle = TRUE)
  kept <- which(is.finite(rhs))
  if (length(kept) < nrow(M)) {
    # The rows that are left keep their `numbers` in labels.
    term[c("matrix", "rhs", "weights", "numbers")] <-
      list(M[kept, , drop = FALSE], term$rhs[kept], weights[kept], unname(kept))
  }
  term
}

#' Affine constraints
#'
#' A term is a set of rows. Given as `constraints` or `penalty`, a row costs `rho` times its weight
#' times its violation. Given as `hard`, it holds at every `rho`. A term without a matrix takes its
#' size from the problem, and no term touches an intercept.
#'
#' Each row is written as \eqn{g(x) = 0} or \eqn{h(x) \le 0}{h(x) <= 0}, which fixes the sign of its
#' multiplier: that of an inequality is never negative.
#'
#' * `con_eq()`, `con_le()` and `con_ge()` are `M x = rhs`, `M x <= rhs` and `M x >= rhs`.
#' * `con_bounds()` is `lower <= x <= upper`. The rows of the finite lower bounds come first, then
#'   those of the finite upper bounds.
#' * `con_sum()` is `sum(x) = total`.
#' * `con_shape()` signs the first differences (`"increasing"`, `"decreasing"`) or the rows of
#'   `pen_trend(1)` (`"convex"`, `"concave"`).
#'
#' @section Cost: Bounds are handled as structure and cost next to nothing. A sparse `M` stays
#'   sparse.
#' @param M A base or Matrix matrix with a column for each parameter. A vector is one row.
#' @param rhs The right-hand side: one value, or one for each row. An inequality that
#'   always holds, with `Inf` in `con_le()` or `-Inf` in `con_ge()`, makes no row.
#' @param weights One value, or one for each row. A zero weight frees the row. An infinite one
#'   holds it at every `rho`, zero included, as `hard` would.
#' @param lower,upper One value, or one for each parameter. An infinite bound makes no row.
#' @param total The value of the sum.
#' @param shape One or two of `"increasing"`, `"decreasing"`, `"convex"` and `"concave"`.
#' @param ... Must be empty.
#' @return A term, of class `penaltypath_term`. Combine several in a list.
#' @seealso [pen_lasso()] for penalties, which are terms too.
#' @examples
#' # The point of the simplex that is nearest to (1, 0.2, -1).
#' fit <- qp_path(diag(3), -c(1, 0.2, -1), list(con_sum(1), con_bounds(lower = 0)))
#' optimum(fit)$x
#' @export
con_eq <- function(M, rhs = 0, weights = 1, ...) {
  check_no_dots(...)
  matrix_term("con_eq", M, "M", rhs, weights, equality = TRUE)
}

#' @rdname con_eq
#' @export
con_le <- function(M, rhs = 0, weights = 1, ...) {
  check_no_dots(...)
  matrix_term("con_le", M, "M", rhs, weights, equality = FALSE)
}

#' @rdname con_eq
#' @export
con_ge <- function(M, rhs = 0, weights = 1, ...) {
  check_no_dots(...)
  matrix_term("con_ge", M, "M", rhs, weights, equality = FALSE, sign = -1)
}

#' @rdname con_eq
#' @export
con_bounds <- function(lower = -Inf, upper = Inf, weights = 1, ...) {
  check_no_dots(...)
  new_term(
    "con_bounds", "bounds", FALSE, weights,
    lower = as_limit_input(lower, "lower", Inf), upper = as_limit_input(upper, "upper", -Inf)
  )
}

#' @rdname con_eq
#' @export
con_sum <- function(total = 0, weights = 1, ...) {
  check_no_dots(...)
  new_term("con_sum", "sum", TRUE, weights, rhs = check_number(total, "total"))
}

#' @rdname con_eq
#' @export
con_shape <- function(shape, weights = 1, ...) {
  check_no_dots(...)
  check_given(shape, "shape")
  if (!is.character(shape) || !length(shape) %in% 1:2) {
    abort_input(
      "shape", c("`shape` is ", describe_object(shape), "."),
      c("Give one or two of ", format_list(dQuote(names(shape_orders), FALSE)), ".")
    )
  }
  shape <- vapply(shape, check_choice, "", "shape", names(shape_orders), USE.NAMES = FALSE)
  new_term("con_shape", "shape", FALSE, weights, shape = unique(shape))
}

#' Penalties
#'
#' A penalty is a constraint with a price: it adds `rho * sum(weights * abs(D %*% x))` to the loss,
#' and is the same term as `con_eq(D, 0, weights)`.
#'
#' * `pen_lasso()` has the identity for `D`.
#' * `pen_fused()` has a row `x[b] - x[a]` for each edge (a, b) of a graph, by default the chain.
#' * `pen_trend()` has the differences of order `order + 1`, so that fits are piecewise polynomials
#'   of degree `order`. At uneven positions `t`,
#'   `D(k + 1) = D(1) diag(k / (t[i + k] - t[i])) D(k)`.
#' * `pen_matrix()` has any `D`, of any rank.
#'
#' @section Cost: The first three are kept as structure, which [signal_path()] uses to choose a
#'   faster method.
#' @param graph `NULL` for the chain; a matrix of two columns with an edge in each row; a symmetric
#'   adjacency matrix; or an igraph. An adjacency matrix's entries, or an igraph's `weight`
#'   attribute, multiply `weights`. A 2 by 2 matrix is an adjacency matrix if it holds a zero.
#' @param order The degree of the polynomial pieces.
#' @param D A base or Matrix matrix with a column for each parameter. A vector is one row.
#' @inheritParams con_eq
#' @inherit con_eq return
#' @seealso [con_eq()] for constraints.
#' @examples
#' # Soft thresholding, and the fusion of neighbours.
#' y <- c(3, -1, 0.5)
#' coef(qp_path(diag(3), -y, pen_lasso()), rho = 1)
#' coef(qp_path(diag(3), -y, pen_fused()), rho = 1)
#' @export
pen_lasso <- function(weights = 1, ...) {
  check_no_dots(...)
  new_term("pen_lasso", "lasso", TRUE, weights)
}

#' @rdname pen_lasso
#' @export
pen_fused <- function(graph = NULL, weights = 1, ...) {
  check_no_dots(...)
  if (is.null(graph)) {
    return(new_term("pen_fused", "trend", TRUE, weights, order = 0L))
  }
  graph <- as_graph_input(graph)
  term <- new_term("pen_fused", "graph", TRUE, weights, edges = graph$edges, vertices = graph$n)
  term$weights <- graph$weights *
    check_length(term$weights, "weights", nrow(graph$edges), "edge of `graph`", recycle = TRUE)
  # Zero times infinity: either zero frees the edge.
  term$weights[is.nan(term$weights)] <- 0
  term
}

#' @rdname pen_lasso
#' @export
pen_trend <- function(order = 1, weights = 1, ...) {
  check_no_dots(...)
  order <- as.integer(check_number(order, "order", min = 0, max = 1e9, whole = TRUE))
  new_term("pen_trend", "trend", TRUE, weights, order = order)
}

#' @rdname pen_lasso
#' @export
pen_matrix <- function(D, weights = 1, ...) {
  check_no_dots(...)
  matrix_term("pen_matrix", D, "D", 0, weights, equality = TRUE)
}

#' @export
print.penaltypath_term <- function(x, ...) {
  size <- if (!is.null(x[["matrix"]])) c(": ", nrow(x$matrix), " by ", ncol(x$matrix))
  cat("<term> ", x$maker, "()", size, "\n", sep = "")
  invisible(x)
}

# Without this, c() would splice the terms' fields together.
#' @export
c.penaltypath_term <- function(...) as_term_list(list(...), "...")
