test_that("example 4.4 has its reference values", {
  for (stepper in c("newton", "rk45")) {
    for (direction in c("up", "down")) {
      fit <- paper_gp(control = list(stepper = stepper, direction = direction))
      expect_close(coef(fit, 0), rep(6^(1 / 5), 2), 1e-11)
      expect_close(knots(fit), 0.263994010523, 1e-10)
      expect_close(optimum(fit)$x, c(1.62669460302, 1.18114515420), 1e-10)
      expect_close(optimum(fit)$value, 3.47561063172, 1e-10)
      expect_certified(fit)
    }
  }
})

test_that("the conditions of Proposition 4.5 are reported", {
  conditions <- function(exponents) {
    unname(quiet_path(gp_path, posynomial(1, exponents))$conditions)
  }
  expect_identical(unname(paper_gp()$conditions), c(TRUE, TRUE))
  expect_identical(conditions(diag(2)), c(TRUE, FALSE))
  expect_identical(conditions(rbind(c(1, 0), c(-1, 0), c(0, 1))), c(TRUE, FALSE))
  expect_identical(conditions(rbind(c(1, 1), c(-1, -1))), c(FALSE, FALSE))
  expect_output(print(paper_gp()), "is strictly convex and coercive")
})

test_that("the open box of greatest volume is half a cube", {
  volume <- posynomial(1, c(width = -1, depth = -1, height = -1))
  sheet <- posynomial(c(1, 2, 2) / 12, rbind(c(1, 1, 0), c(1, 0, 1), c(0, 1, 1)))
  fit <- gp_path(volume, list(sheet = sheet))
  expect_equal(optimum(fit)$x, c(width = 2, depth = 2, height = 1), tolerance = 1e-11)
  expect_close(fit$range[1], 1.5)
  expect_output(print(fit), "no minimiser below rho = 1.5")
  cube <- gp_path(volume, sheet, eq = posynomial(1, c(1, 0, -1)))
  side <- sqrt(2)
  expect_close(optimum(cube)$x, c(side, 4 / 3 * side, side))
  expect_certified(cube)
})

test_that("a program of monomials is a linear one", {
  limits <- list(posynomial(1 / 2, c(1, 0)), posynomial(1 / 3, c(0, 1)))
  fit <- gp_path(posynomial(12, c(-1, -1)), limits)
  expect_s3_class(fit$problem, "linear_problem")
  expect_close(optimum(fit)$x, 2:3)
  expect_close(optimum(fit)$value, 2)
  expect_identical(rownames(multipliers(fit, 2)), c("ineq_1", "ineq_2"))
})

test_that("an infimum that is not attained is not reported as a minimum", {
  expect_warning(gp_path(posynomial(c(1, 1), c(0, 1))), class = "penaltypath_unbounded")
  limit <- posynomial(c(0.75, 0.25), rbind(c(2, 2, 1), c(1, 2, 0)))
  expect_warning(gp_path(posynomial(1, c(-2, -2, -1)), limit), class = "penaltypath_unbounded")
  never <- posynomial(c(2, 1), c(0, -1))
  expect_warning(gp_path(posynomial(c(1, 1), c(1, -1)), never), "grows without limit")
})

test_that("random geometric programs agree with an interior-point method", {
  skip_if_not_installed("ECOSolveR")
  source(system.file("bench", "conic.R", package = "penaltypath"), local = TRUE)
  for (seed in 1:4) {
    set.seed(seed)
    data <- random_gp(6, 5)
    fit <- trace_gp(data)
    expect_certified(fit)
    for (rho in c(0.1, 0.5, 2) * max(knots(fit))) {
      expect_close(coef(fit, rho), exp(solve_conic(gp_as_conic(data, rho))[1:6]), 1e-4)
    }
  }
})

test_that("small geometric programs full of ties have optimal paths", {
  for (seed in c(1:25, 57, 88, 197, 364, 2048)) {
    expect_null(smooth_faults(awkward_gp(seed)), label = paste("The fault of seed", seed))
  }
})

test_that("flat objectives have their whole path however the kernels round", {
  for_each_code_path(function(name) {
    for (seed in c(364, 2048)) expect_null(smooth_faults(awkward_gp(seed)), label = name)
  })
})

test_that("posynomials are checked and printed", {
  p <- posynomial(c(1, 3), rbind(c(u = -3, v = 0), c(1, 0.5)))
  expect_output(print(p), "u^-3 + 3 u v^0.5", fixed = TRUE)
  expect_input_error(posynomial(c(1, 0), diag(2)), "0 at position 2")
  expect_input_error(posynomial(1:3, diag(2)), "needs 2")
  expect_input_error(gp_path(1), "posynomial()", fixed = TRUE)
  expect_input_error(gp_path(p, eq = p), "not convex")
  expect_input_error(gp_path(p, list(p, posynomial(1, 1:3))), "Element 2 of `ineq` takes 3")
  expect_input_error(convex_path(p, start = 1:2), "gp_path")
})

test_that("the largest box does not depend on the units of its sides", {
  for (unit in list(c(1e3, 1e7, 1e5), c(1e2, 1e4, 1e3), c(1e-9, 1e12, 1))) {
    faces <- rbind(c(1, 1, 0), c(1, 0, 1), c(0, 1, 1))
    area <- posynomial(c(1, 2, 2) / 12 / exp(c(faces %*% log(unit))), faces)
    fit <- gp_path(posynomial(1, c(-1, -1, -1)), area)
    expect_close(unname(optimum(fit)$x) / unit, c(2, 2, 1))
  }
})
