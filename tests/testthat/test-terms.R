# A term's rows U x - rhs among n parameters, as the matrix cbind(U, rhs).
rows_of <- function(term, n, ...) {
  block <- row_blocks(new_problem(NULL, n, term, ...)$terms)[[1]]
  unname(cbind(as.matrix(block$matrix), block$rhs))
}

labels_of <- function(terms, n) {
  problem <- new_problem(NULL, n, terms, names = letters[seq_len(n)])
  describe_rows(problem, seq_len(row_count(problem)))$label
}

test_that("each constraint has the rows that its help page gives", {
  M <- toy$M
  expect_equal(rows_of(con_eq(M, 1:2), 3), cbind(M, 1:2))
  expect_equal(rows_of(con_le(M, 4), 3), cbind(M, 4))
  expect_equal(rows_of(con_ge(M, 4), 3), -cbind(M, 4))
  expect_equal(rows_of(con_sum(2), 3), rbind(c(1, 1, 1, 2)))
  expect_equal(rows_of(con_bounds(c(1, -Inf), c(Inf, 5)), 2), rbind(c(-1, 0, -1), c(0, 1, 5)))
  first <- cbind(diff(diag(4)), 0)
  second <- diff(first)
  expect_equal(rows_of(con_shape(c("increasing", "concave")), 4), rbind(-first, second))
  expect_equal(rows_of(con_shape(c("dec", "convex")), 4), rbind(first, -second))
})

test_that("each penalty has the rows that its help page gives", {
  expect_equal(rows_of(pen_lasso(), 3), cbind(diag(3), 0))
  expect_equal(rows_of(pen_matrix(toy$M), 3), cbind(toy$M, 0))
  expect_equal(rows_of(pen_fused(), 4), cbind(diff(diag(4)), 0))
  for (order in 0:3) {
    expect_equal(rows_of(pen_trend(order), 6), cbind(diff(diag(6), differences = order + 1), 0))
  }
})

test_that("at uneven positions a trend's rows are scaled divided differences", {
  at <- toy$positions
  for (order in 1:3) {
    D <- rows_of(pen_trend(order), 10, positions = at)[, 1:10]
    expect_equal(D %*% outer(at, 0:order, "^"), matrix(0, 9 - order, order + 1))
    expect_equal(c(D %*% at^(order + 1)), factorial(order) * diff(at, lag = order + 1))
  }
})

test_that("a graph may be edges, an adjacency matrix or an igraph", {
  edges <- rbind(c(1, 2), c(1, 3), c(3, 4))
  adjacency <- matrix(0, 4, 4)
  adjacency[rbind(edges, edges[, 2:1])] <- 1:3
  path_with <- function(term) coef(signal_path(c(1, 5, 2, 9), term), c(0.2, 1))
  expected <- path_with(pen_matrix(1:3 * (diag(4)[edges[, 2], ] - diag(4)[edges[, 1], ])))
  expect_equal(path_with(pen_fused(edges, 1:3)), expected)
  expect_equal(path_with(pen_fused(adjacency)), expected)
  expect_equal(path_with(pen_fused(Matrix::Matrix(adjacency, sparse = TRUE))), expected)
  skip_if_not_installed("igraph")
  graph <- igraph::graph_from_adjacency_matrix(adjacency, "undirected", weighted = TRUE)
  expect_equal(path_with(pen_fused(graph)), expected)
})

test_that("a weight multiplies rho, and zero frees a row even if it is hard", {
  path <- function(...) coef(qp_path(diag(2), c(-3, -3), ...), 1)[, 1]
  expect_equal(path(pen_lasso(c(2, 0))), c(x1 = 1, x2 = 3))
  expect_equal(path(hard = con_le(diag(2), 1, weights = c(0, 5))), c(x1 = 3, x2 = 1))
})

test_that("c() joins terms as list() does", {
  expect_identical(c(a = con_sum(), pen_lasso()), list(a = con_sum(), pen_lasso()))
})

test_that("a term with no rows leaves the problem alone", {
  for (term in list(pen_trend(5), con_bounds(), con_le(matrix(0, 0, 3)), list())) {
    fit <- reg_path(toy$x, toy$y, term)
    expect_equal(c(coef(fit, 1)), unname(coef(lm(toy$y ~ toy$x))))
    expect_certified(fit)
  }
})

test_that("rows are labelled by what they say", {
  terms <- list(
    pen_lasso(), pen_fused(), con_bounds(upper = c(2, Inf)), con_sum(),
    list(budget = con_le(rbind(1:2, cap = 2:1)))
  )
  expect_identical(labels_of(terms, 2), c("a", "b", "b - a", "a <= 2", "sum", "budget_1", "cap"))
  expect_output(print(con_le(toy$M)), "con_le\\(\\): 2 by 3")
})

test_that("a term that is wrong, or does not suit its problem, is refused", {
  solve_with <- function(term) qp_path(toy$A, toy$b, term)
  expect_input_error(con_le(toy$M, 1:3), "`rhs` has 3 values, but needs 2")
  expect_input_error(pen_lasso(c(1, -2)), "`weights` holds -2 at position 2")
  expect_input_error(con_bounds(lower = Inf), "Use -Inf")
  expect_input_error(con_shape("round"), "\"increasing\"")
  expect_input_error(con_shape(1), "one or two")
  expect_input_error(pen_trend(1.5), "whole number")
  expect_input_error(pen_fused(rbind(c(1, 2), c(2, 3), c(0, 1))), "0 at row 3, column 1")
  expect_input_error(pen_fused(matrix(1, 2, 3)), "two columns")
  expect_input_error(pen_fused(upper.tri(diag(3))), "not symmetric")
  expect_input_error(solve_with(con_eq(1:2)), "has 2 columns, but the problem has 3")
  expect_input_error(solve_with(pen_lasso(1:2)), "`weights` has 2 values, but needs 3")
  expect_input_error(solve_with(pen_fused(c(1, 4))), "holds 4")
  expect_input_error(solve_with(toy$M), "not a term")
  expect_input_error(solve_with(toy_ball()), "qcqp_path")
  expect_input_error(solve_with(replace(con_sum(), "rhs", NA)), "damaged term")
})
