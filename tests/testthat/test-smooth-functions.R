bowl <- function(x) sum(exp(x) - 2 * x)
bowl_gradient <- function(x) exp(x) - 2
trace_bowl <- function(objective, ...) convex_path(objective, con_le(c(1, 1), 0), c(0, 0), ...)

test_that("given, symbolic and numerical derivatives give the same path", {
  slope <- 2
  symbolic <- fn_formula(~ exp(a) - slope * a + exp(b) - slope * b, c("a", "b"))
  slope <- NA
  given <- fn_smooth(bowl, bowl_gradient, function(x) Matrix::Diagonal(x = exp(x)))
  no_gradient <- fn_smooth(bowl, hessian = function(x) diag(exp(x)))
  for (objective in list(symbolic, given, no_gradient, fn_smooth(bowl, bowl_gradient), bowl)) {
    fit <- trace_bowl(objective)
    expect_close(knots(fit), 1)
    expect_close(coef(fit, 0.5), log(c(1.5, 1.5)))
  }
  expect_identical(rownames(coef(trace_bowl(symbolic))), c("a", "b"))
  expect_output(print(symbolic), "exp(a) - slope * a", fixed = TRUE)
})

test_that("a formula's variables are matched by name where they can be", {
  limit <- con_smooth(fn_formula(~ exp(b) - 1, "b"))
  fit <- convex_path(~ (a - 1)^2 + (b - 2)^2, limit, start = c(b = 0, a = 0))
  expect_equal(optimum(fit)$x, c(b = 0, a = 1))
  expect_input_error(projection_path(1:2, limit), "takes 1 parameter, but the problem has 2")
})

test_that("numerical derivatives cope with a singular Hessian and with a linear constraint", {
  plane <- con_smooth(function(x) 3 - x[1] - 2 * x[2])
  fit <- convex_path(function(x) cosh(x[1] - x[2]), plane, start = c(1, 0), hard = con_eq(1:0, 0.5))
  expect_close(optimum(fit)$x, c(0.5, 1.25), 1e-8)
  fit <- convex_path(function(x) x[1] + x[2], con_smooth(function(x) sum(x^2) - 2), start = c(3, 0))
  expect_close(optimum(fit)$x, c(-1, -1), 1e-8)
})

test_that("a step out of the domain is shortened", {
  expect_close(coef(convex_path(~ a - log(a), con_ge(1, 3), start = 50), 0.5), 2)
  # Here the function is finite, but concave, on the far side.
  expect_close(coef(convex_path(~ a + 1 / a, con_ge(1, 3), start = 50), 0.75), 2)
  expect_input_error(convex_path(~ a - log(a), start = -1), "not finite at the start")
})

test_that("a faulty function is named", {
  expect_input_error(
    trace_bowl(fn_smooth(function(x) sum(x^2), function(x) x)), "`gradient` of the objective looks"
  )
  expect_input_error(
    trace_bowl(fn_smooth(bowl, bowl_gradient, function(x) diag(2))), "`hessian`.*row 1, column 1"
  )
  expect_input_error(trace_bowl(fn_smooth(bowl, function(x) 1:3)), "Have it return 2 numbers")
  expect_input_error(trace_bowl(function(x) "a"), "`value` of the objective returned")
  fragile <- con_smooth(function(x) if (x[1] < 1.5) stop("too near") else sum(x^2) - 1)
  expect_input_error(
    projection_path(c(3, 0), list(ring = fragile)), "term ring in `constraints` failed.*too near"
  )
})

test_that("a function that is not convex is refused", {
  expect_input_error(trace_bowl(~ a^2 - b^2), "objective is not convex")
  expect_input_error(trace_bowl(function(x) sum(cos(x))), "objective is not convex")
  expect_input_error(convex_path(~ a^4 - a^2, con_le(1, 0.1), start = 2), "not convex")
  expect_input_error(con_quadratic(diag(c(1, -1))), "`P` is not positive semidefinite")
})

test_that("an interrupt in the user's function keeps the path so far", {
  value <- function(x) {
    if (x[1] < 0.2 && x[1] > 0.1) {
      Sys.sleep(0.06)
      signalCondition(structure(list(), class = c("interrupt", "condition")))
    }
    bowl(x)
  }
  objective <- fn_smooth(value, bowl_gradient, function(x) diag(exp(x)))
  expect_warning(
    fit <- convex_path(objective, con_le(c(1, 1), 0.3), c(1, 1)),
    class = "penaltypath_interrupted"
  )
  expect_identical(fit$range[1], 0)
})

test_that("arguments that cannot make a function are refused", {
  expect_input_error(fn_smooth(1), "`value`")
  expect_input_error(fn_formula(y ~ a), "one-sided")
  expect_input_error(fn_formula(~ a + b, c("a", "a")), "distinct")
  expect_input_error(fn_formula(~ a + unknown_value, "a"), "unknown_value")
  expect_input_error(fn_formula(~ abs(a)), "cannot be differentiated")
  expect_input_error(con_smooth(1), "fn_smooth")
  expect_input_error(qp_path(diag(2), 1:2, half_disc()), "not affine")
  expect_input_error(reg_path(diag(2), 0:1, half_disc(), binomial()), "not affine")
})
