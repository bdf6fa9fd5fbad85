each_way <- function(trace, check) {
  for (direction in c("up", "down")) {
    for (backend in c("sweep", "nullspace")) {
      fit <- trace(path_control(direction, backend = backend))
      expect_certified(fit)
      check(fit)
    }
  }
}

least_squares <- function(x, y, terms) {
  function(control) qp_path(crossprod(x), -drop(crossprod(x, y)), terms, control = control)
}

test_that("a lasso with tied correlations gets the right signs", {
  x <- matrix(c(0, 1, -1, -1, 1, -1, 1, -1, 0), 3)
  each_way(least_squares(x, c(0, 2, 0), pen_lasso()), function(fit) {
    expect_close(coef(fit, 0.25), c(0.75, -0.25, -0.75))
  })
})

test_that("total variation with dependent active rows is right as a dense matrix", {
  D <- rbind(diag(3) %x% diff(diag(3)), diff(diag(3)) %x% diag(3))
  each_way(least_squares(diag(9), c(2, 0, 0, 0, 0, 1, 2, 1, 0), pen_matrix(D)), function(fit) {
    expect_close(coef(fit, 0.1), c(1.8, 0.15, 0.15, 0.15, 0.15, 0.7, 1.8, 0.9, 0.2))
  })
})

test_that("a sparse fused regression with more rows than variables is right", {
  x <- matrix(c(1, 1, 1, 1, 1, 0, -1, 0, 1, 0, 0, 0), 4)
  D <- rbind(diff(diag(3)), diag(3))
  each_way(least_squares(x, c(-1, -2, 1, 0), pen_matrix(D)), function(fit) {
    expect_close(coef(fit, 0.25), c(-0.5, -0.625, 0))
    expect_identical(unname(coef(fit, 0.25)[3, 1]), 0)
  })
})

test_that("repeated, proportional and zero rows add their prices", {
  terms <- con_le(rbind(c(1, 1), c(1, 1), c(2, 2), 0), c(1, 1, 2, 0))
  each_way(least_squares(diag(2), c(2, 1), terms), function(fit) {
    expect_equal(knots(fit), 0.25)
    expect_identical(path_events(fit)$row, 1:3)
  })
})

test_that("two inequalities make an equality, and several a single point", {
  pair <- list(con_le(c(1, -2), 1), con_ge(c(1, -2), 1))
  single <- qp_path(diag(2), c(-2, -3), con_eq(c(1, -2), 1))
  each_way(least_squares(diag(2), c(2, 3), pair), function(fit) {
    expect_close(coef(fit, 0:4 / 3), coef(single, 0:4 / 3))
  })
  point <- list(con_bounds(lower = 1), con_le(c(1, 1), 2))
  each_way(least_squares(diag(2), c(4, -3), point), function(fit) {
    expect_close(optimum(fit)$x, c(1, 1))
  })
})

test_that("a path with no constraint, or none broken, stays where it starts", {
  for (terms in list(NULL, con_le(c(1, 1), 3), con_eq(c(1, -2)))) {
    each_way(least_squares(diag(2), c(2, 1), terms), function(fit) {
      expect_length(knots(fit), 0)
      expect_close(coef(fit, c(0, Inf)), c(2, 1, 2, 1))
    })
  }
})

test_that("a linear program starts at its floor and jumps between vertices", {
  terms <- list(con_le(1, 2), con_le(1, 1, weights = 2))
  each_way(function(control) qp_path(0, -3, terms, control = control), function(fit) {
    expect_identical(path_status(fit), "complete")
    expect_equal(fit$range, c(1, Inf))
    expect_equal(fit$pieces[[1]]$jumps, 1.5)
    expect_close(coef(fit, c(1.2, 1.49, 1.5, 9)), c(2, 2, 1, 1))
    expect_error(coef(fit, 0.5), "no minimiser", class = "penaltypath_range_error")
  })
})

test_that("an unbounded problem says so and answers nowhere", {
  expect_warning(
    fit <- qp_path(diag(c(1, 0)), c(0, 1), con_le(c(0, 1), 1)),
    class = "penaltypath_unbounded"
  )
  expect_error(coef(fit, 1), class = "penaltypath_range_error")
  expect_error(optimum(fit), "bound the objective", class = "penaltypath_no_optimum")
})

test_that("an infeasible problem ends at the least violation and names the conflict", {
  terms <- list(low = con_le(c(1, 0), 0), high = con_ge(c(1, 0), 1, 2), other = con_le(c(0, 1), 0))
  for (direction in c("up", "down")) {
    expect_warning(
      fit <- qp_path(diag(2), c(-5, -1), terms, control = path_control(direction)),
      "Rows in conflict",
      class = "penaltypath_infeasible"
    )
    expect_setequal(fit$conflict$term, c("low", "high"))
    expect_close(coef(fit, Inf), c(1, 0))
    expect_certified(fit)
    expect_error(optimum(fit), class = "penaltypath_no_optimum")
  }
})

test_that("conflicting hard terms and a matrix that is not convex are input errors", {
  expect_input_error(qp_path(1, 0, hard = list(con_le(1, 0), con_ge(1, 1))), "`hard`")
  expect_input_error(qp_path(diag(c(1, -1e-3)), 0), "semidefinite")
  expect_input_error(qp_path(matrix(c(1, 0.1, 0, 1), 2), 0), "symmetric")
})

test_that("asymmetry and negativity at the level of rounding are accepted", {
  A <- matrix(c(1, 1 + 4e-16, 1, 1 - 1e-15), 2)
  fit <- qp_path(A, c(-1, -1), con_bounds(upper = 0.25))
  expect_close(optimum(fit)$x, c(0.25, 0.25))
})
