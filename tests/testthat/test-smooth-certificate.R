# Minimise exp(a) + b - log(b) + (a - c)^2 + cosh(c) with a ball, an exponential row and a plane.
# `unit` has the units of a, b and c, of those three rows, and of the loss.
program_in_units <- function(form, unit, start, door = convex_path) {
  u <- unit[1:3]
  make <- function(expression, k) {
    scaled <- list(a = bquote(a / .(u[1])), b = bquote(b / .(u[2])), c = bquote(c / .(u[3])))
    body <- call("*", unit[k], substitute_variables(expression, scaled))
    code <- deriv(body, letters[1:3], function.arg = TRUE, hessian = TRUE)
    value <- function(x) c(code(x[1], x[2], x[3]))
    part <- function(name) function(x) drop(attr(code(x[1], x[2], x[3]), name))
    switch(form,
      formula = fn_formula(as.formula(call("~", body)), letters[1:3]),
      given = fn_smooth(value, part("gradient"), part("hessian")),
      gradient = fn_smooth(value, part("gradient")),
      values = fn_smooth(value)
    )
  }
  weights <- unit[7] / unit[4:6]
  rows <- list(
    con_quadratic(unit[4] * diag(2 / u^2), r = -unit[4], weights = weights[1]),
    con_smooth(make(quote(exp(a + c) - b), 5), weights[2]),
    con_le(unit[6] * c(0, 1, -1) / u, unit[6], weights[3])
  )
  loss <- make(quote(exp(a) + b - log(b) + (a - c)^2 + cosh(c)), 7)
  door(loss, rows, start = start * u)
}

function_forms <- c("formula", "given", "gradient", "values")

is_rejected_if_moved <- function(fit, rho, j) {
  point <- path_point(fit, rho, multipliers = TRUE)
  point$x[j] <- point$x[j] * (1 + 1e-4)
  max(optimality_residuals(fit$problem, point, rho)) > 1e-7
}

# The problem that convex_path() would pose.
untraced <- function(loss, rows, start) {
  problem <- new_problem(NULL, length(start), rows, start = start)
  problem$loss <- function_loss(bind_function(loss, problem, list()))
  problem$terms <- lapply(problem$terms, bind_term, problem)
  problem
}

test_that("numerical derivatives follow each parameter's own size", {
  start <- c(0.5, 2, -1)
  expected <- coef(program_in_units("formula", rep(1, 7), start), 0.3)
  for (form in c("gradient", "values")) {
    for (unit in list(10^(15 * (-1)^(1:7)), 10^(-15 * (-1)^(1:7)))) {
      fit <- program_in_units(form, unit, start)
      expect_close(unname(coef(fit, 0.3)) / unit[1:3], unname(expected), 1e-8)
      expect_certified(fit)
    }
  }
})

test_that("a distant start leaves no mark on the derivatives or the certificate", {
  fit <- convex_path(function(x) (x[1] - 1)^4 + (x[2] - 2)^2 + sum(x^2), start = c(1e6, 2e6))
  expect_close(coef(fit, 0)[2], 1)
  expect_certified(fit)
  expect_true(is_rejected_if_moved(fit, 0, 1))
})

test_that("a smooth program's residuals do not depend on the units of anything", {
  set.seed(1)
  for (form in function_forms) {
    for (start in list(c(0.5, 2, -1), c(0, 1, 0))) {
      plain <- program_in_units(form, rep(1, 7), start)
      point <- path_point(plain, 0.3, multipliers = TRUE)
      for (draw in 1:3) {
        unit <- 10^if (draw < 3) (-1)^(draw + 1:7) * 15 else runif(7, -15, 15)
        problem <- program_in_units(form, unit, start, untraced)
        in_units <- function(point) {
          Map(`*`, point[c("x", "multipliers")], list(unit[1:3], unit[7] / unit[4:6]))
        }
        expect_lte(max(optimality_residuals(problem, in_units(point), 0.3)), 1e-9)
        for (j in 1:3) {
          moved <- point
          moved$x[j] <- moved$x[j] * (1 + 1e-4)
          expected <- optimality_residuals(plain$problem, moved, 0.3)
          expect_gt(max(expected), 1e-6)
          found <- optimality_residuals(problem, in_units(moved), 0.3)
          # The allowance for hidden constants is known only to a factor, and is a small part.
          expect_lte(max(abs(found - expected)), 0.05 * max(expected))
        }
      }
    }
  }
})

test_that("a parameter far smaller than its start is held to its own size", {
  fit <- convex_path(~ cosh(a - 1) + cosh(b - 1e-12), start = c(1, 1))
  expect_close(coef(fit, 0) / c(1, 1e-12), c(1, 1))
  expect_certified(fit)
  expect_true(is_rejected_if_moved(fit, 0, 2))
})

test_that("a nearly flat curved row is held to its own terms", {
  row <- con_quadratic(diag(1e-20, 2), c(1, 0), -1e-9)
  fit <- qcqp_path(diag(c(1e-9, 1)), c(-1, -1), hard = row)
  expect_certified(fit)
  expect_true(is_rejected_if_moved(fit, 0, 1))
})

test_that("minimisers at zero are certified, in any unit", {
  for (u in 10^c(-15, 0, 2)) {
    for (start in list(c(0, 0), c(1, -2) * u)) {
      cancelling <- function(x) sum(exp(x / u) - x / u)
      expect_certified(convex_path(cancelling, con_le(c(1, 1), -u), start), tol = 1e-7)
      for (loss in c(~ exp(a / u) - a / u + cosh(b / u), ~ cosh((a - b) / u) + (b / u)^2)) {
        fit <- convex_path(fn_formula(loss, c("a", "b")), con_le(c(1, 1), -u), start)
        expect_certified(fit, tol = 1e-7)
      }
    }
    through_origin <- con_quadratic(2, -2 * u * c(0.6, 0.8))
    expect_certified(projection_path(-u * c(0.6, 0.8), through_origin))
  }
})

test_that("wrong derivatives that the engine has used too are found out", {
  trace <- function(loss) convex_path(loss, con_le(c(1, 1), 0), c(0, 0))
  loss <- fn_formula(~ exp(a) - 2 * a + exp(b) - 2 * b)
  expect_certified(trace(loss))
  loss$code <- bquote({
    result <- .(loss$code)
    structure(result, gradient = attr(result, "gradient") + c(1e-4, 0))
  })
  expect_false(certify(trace(loss))$ok)

  numerical <- trace(function(x) sum(exp(x) - 2 * x))$problem$loss$fn
  parts <- function_expansion(numerical, c(0, 1))
  parts$gradient <- parts$gradient + c(1e-4, -1e-4)
  expect_close(within_chords(numerical, c(0, 1), parts), exp(0:1) - 2, 1e-6)
})

test_that("planted smooth programs are certified, and are not once a parameter is moved", {
  for (seed in c(1, 11, 46, 151)) {
    found <- smooth_units_faults(seed)
    expect_true(found$complete && found$well_conditioned)
    expect_null(c(found$faults, found$certificate))
  }
})
