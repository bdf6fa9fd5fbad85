formula_at <- function(formula, x) {
  f <- fn_formula(formula, c("a", "b"))
  formula_derivatives(replace(f, "index", list(1:2)), x)
}

test_that("every function that a formula may use has the derivatives of what R evaluates", {
  plain <- c(
    "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sqrt", "pnorm", "dnorm", "asin",
    "acos", "atan", "gamma", "lgamma", "digamma", "trigamma", "psigamma", "log1p", "expm1", "log2",
    "log10", "sinpi", "cospi", "tanpi", "factorial", "lfactorial"
  )
  calls <- c(lapply(plain, function(name) call(name, quote(a^2 - b / 3))), alist(
    pnorm(a, 1, 2), pnorm(a, b), pnorm(sd = b, q = a), pnorm(a * b, lower.tail = FALSE),
    pnorm(a, log.p = TRUE) * b, pnorm(a, b, a * b, FALSE, TRUE), pnorm(a, lower = FALSE, log = 1),
    pnorm(-9 * a - b, log.p = TRUE), pnorm(b * pnorm(a, log.p = TRUE), log.p = TRUE),
    dnorm(a, 1, 2), dnorm(1, a, b), dnorm(a, b, log = TRUE), dnorm(mean = a, 2, b, TRUE),
    log(a, 2) * b, log(base = a, x = b), psigamma(a * b, 2), psigamma(deriv = 1, x = a),
    psigamma(a, 1.6), a^b, a^(1 + 1) * b^-(1 / 2)
  ))
  x <- c(0.8, 0.5)
  for (call in calls) {
    formula <- as.formula(call("~", call))
    value <- function(x) eval(call, list(a = x[1], b = x[2]))
    found <- formula_at(formula, x)
    expect_close(found$value, value(x), 1e-13)
    expect_close(found$gradient, differentiate(value, x, 1)$slope, 1e-7)
    slopes <- differentiate(function(x) formula_at(formula, x)$gradient, x, 1)$slope
    expect_close(found$hessian, slopes, 1e-7)
  }
})

test_that("the log of the normal's distribution function is right far into its tail", {
  # The asymptotic series of Mills's ratio.
  for (t in c(100, 1e4, 1e8)) {
    found <- formula_at(~ pnorm(a, log.p = TRUE), c(-t, 0))
    expect_close(found$gradient[1], t + 1 / t - 2 / t^3 + 10 / t^5, 1e-13)
    expect_close(found$hessian[1], -1 + 1 / t^2 - 6 / t^4 + 50 / t^6, 1e-12)
  }
  expect_close(log_pnorm_slopes(-5 - 1e-14), log_pnorm_slopes(-5), 1e-13)
})

test_that("a probit term has its minimum where it should", {
  logged <- TRUE
  for (f in c(~ a^2 - pnorm(a, log.p = TRUE), ~ a^2 - pnorm(a, log.p = logged))) {
    expect_close(optimum(convex_path(fn_formula(f), start = 0))$x, 0.30671305, 1e-7)
  }
})

test_that("constant powers, and variables named as functions, are differentiated", {
  expect_identical(formula_at(~ a^(2 - 1) + b^(2), c(0, 0))$hessian, diag(c(0, 2)))
  fit <- convex_path(fn_formula(~ exp(exp) - 2 * exp), start = 0)
  expect_close(optimum(fit)$x, log(2))
})

test_that("a call that cannot be differentiated is refused", {
  refused <- c(
    ~ psigamma(a, b), ~ pnorm(a, log.p = b), ~ pnorm(a, sd = -1), ~ dnorm(a, tail = 1),
    ~ exp(a, b), ~ abs(a), ~ stats::pnorm(a), ~ a + c(1, 2), ~ pnorm(a, log.p = NA)
  )
  for (f in refused) expect_input_error(fn_formula(f, c("a", "b")), "cannot be differentiated")
})

test_that("a parameter to the power zero is a constant", {
  k <- 0
  fit <- convex_path(fn_formula(~ exp(a) - a + b^k + b^2, c("a", "b")), start = c(1, 1))
  expect_close(coef(fit, 0) + 1, c(1, 1))
})
