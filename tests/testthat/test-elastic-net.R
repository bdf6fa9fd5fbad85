cars_x <- as.matrix(mtcars[, -1])

# The same model with its ridge as the constant that it has at `rho`.
with_constant_ridge <- function(x, y, alpha, rho, ...) {
  fit <- lasso_path(x, y, ridge = (1 - alpha) * rho, rho = c(alpha * rho, Inf), ...)
  list(fit = fit, coef = coef(fit, alpha * rho))
}

test_that("the elastic net has its reference value", {
  fit <- lasso_path(mpg ~ ., mtcars, alpha = 0.5)
  expected <- c(26.28607470, -0.45057961, -1.36720573)
  expect_close(coef(fit, 20)[c("(Intercept)", "cyl", "wt"), ], expected, 1e-9)
  expect_identical(fit$range, c(0, Inf))
  expect_close(max(knots(fit)), 2 * max(knots(lasso_path(mpg ~ ., mtcars))))
  expect_identical(rownames(multipliers(fit, 20)), colnames(cars_x))
  expect_close(optimum(fit)$rho, max(knots(fit)))
  expect_certified(fit)
  expect_output(print(fit), "^Elastic net path")
})

test_that("it agrees with a constant ridge, degrees of freedom included, for every family", {
  cases <- list(
    list(mtcars$mpg, gaussian()), list(mtcars$vs, binomial()), list(mtcars$vs, binomial("probit")),
    list(mtcars$carb, poisson()), list(mtcars$mpg, Gamma("log")),
    list(mtcars$am, poisson("identity")), list(mtcars$vs, binomial("log"))
  )
  x <- cars_x[, c("disp", "hp", "drat", "wt", "gear")]
  weights <- rep(1:2, 16)
  for (case in cases) {
    fit <- lasso_path(x, case[[1]], case[[2]], weights = weights, rho = c(0.1, Inf), alpha = 0.3)
    expect_certified(fit)
    for (rho in c(0.2, 3, 25)) {
      other <- with_constant_ridge(x, case[[1]], 0.3, rho, family = case[[2]], weights = weights)
      expect_close(coef(fit, rho), other$coef, 1e-8)
      expect_close(path_df(fit, rho), path_df(other$fit, 0.3 * rho), 1e-8)
    }
  }
})

test_that("a ridge alone gives the closed form, down to its limit", {
  centred <- scale(cars_x, scale = FALSE)
  prices <- c(0, 1:9)
  for (direction in c("up", "down")) {
    fit <- reg_path(cars_x, mtcars$mpg, pen_ridge(prices), control = list(direction = direction))
    expect_identical(knots(fit), numeric())
    for (rho in c(0, 10^seq(-3, 18, by = 3))) {
      inverse <- chol2inv(chol(crossprod(centred) + diag(rho * prices)))
      slopes <- inverse %*% crossprod(centred, mtcars$mpg)
      expect_close(coef(fit, rho)[-1] / slopes, rep(1, 10), 1e-8)
      expect_close(path_df(fit, rho), 1 + sum(inverse * crossprod(centred)), 1e-8)
    }
    expect_close(coef(fit, Inf), c(coef(lm(mpg ~ cyl, mtcars)), numeric(9)))
    expect_close(optimum(fit)$x, coef(fit, Inf), 1e-8)
    expect_certified(fit)
  }
})

test_that("glmnet agrees once its scaling of y is allowed for", {
  skip_if_not_installed("glmnet")
  y <- mtcars$mpg
  lambda <- c(2, 0.1)
  theirs <- glmnet::glmnet(cars_x, y, alpha = 0.4, lambda = lambda, thresh = 1e-24, maxit = 1e7)
  terms <- list(pen_lasso(0.4), pen_ridge(0.6 / sqrt(mean((y - mean(y))^2))))
  ours <- lasso_path(cars_x, y, penalty = terms)
  expect_close(coef(ours, 32 * lambda), as.matrix(coef(theirs)), 1e-8)
  theirs <- glmnet::glmnet(cars_x, y > 20, "binomial", alpha = 0.4, lambda = 0.05, thresh = 1e-24)
  ours <- lasso_path(cars_x, y > 20, binomial, rho = c(1, Inf), alpha = 0.4)
  expect_close(coef(ours, 32 * 0.05), as.matrix(coef(theirs)), 1e-8)
})

test_that("more coefficients than rows may be nonzero, and copies share theirs", {
  set.seed(1)
  x <- matrix(rnorm(8 * 30), 8)
  x[, 2] <- x[, 1]
  y <- 2 * x[, 1] + rnorm(8)
  for (design in list(x, Matrix::Matrix(x, sparse = TRUE))) {
    fit <- lasso_path(design, y, alpha = 0.1)
    expect_identical(fit$range, c(0, Inf))
    beta <- coef(fit, 0.5)
    expect_gt(sum(beta != 0), 16)
    expect_close(beta[2], beta[3])
    expect_close(beta, with_constant_ridge(x, y, 0.1, 0.5)$coef, 1e-8)
    expect_true(certify(fit)$ok)
  }
})

test_that("it works beside other terms, in signals and in programs", {
  y <- c(2, 4, 3, 6, 5)
  # With a ridge, a signal is that of y / (1 + rho) at the price rho / (1 + rho).
  for (hard in list(NULL, con_shape("increasing"), con_bounds(lower = 1))) {
    fit <- signal_path(y, list(pen_fused(), pen_ridge()), hard = hard)
    for (rho in c(0.3, 2, 1e4)) {
      plain <- signal_path(y / (1 + rho), hard = hard)
      expect_close(coef(fit, rho), coef(plain, rho / (1 + rho)))
    }
    expect_certified(fit)
    expect_certified(fit, 1e30)
  }
  simplex <- qp_path(diag(3), -c(1, 0.2, -1), pen_ridge(), list(con_sum(1), con_bounds(0)))
  expect_close(knots(simplex), c(2.2))
  expect_close(coef(simplex, Inf), rep(1 / 3, 3))
  expect_certified(simplex)
  program <- convex_path(~ exp(a) - 3 * a, pen_ridge(), start = 1)
  expect_close(coef(program, 2), uniroot(function(a) exp(a) - 3 + 2 * a, 0:1, tol = 1e-14)$root)
  disc <- projection_path(c(3, 4), pen_ridge(), hard = con_quadratic(1, r = -1 / 2))
  expect_close(knots(disc), 4)
  expect_close(coef(disc, c(1, 9)), c(0.6, 0.8, 0.3, 0.4))
})

test_that("an infinite weight, or a hard ridge, holds its parameters at zero", {
  held <- qp_path(diag(2), c(-3, 1), pen_ridge(c(1, Inf)))
  expect_close(coef(held, c(0, 2)), c(3, 0, 1, 0))
  hard <- qp_path(diag(2), c(-3, 1), hard = pen_ridge(c(0, 2)))
  expect_close(coef(hard, 0), c(3, 0))
})

test_that("a ridge keeps separated classes finite for every positive rho", {
  expect_warning(
    fit <- lasso_path(1:6, 1:6 > 3, binomial, rho = c(0, Inf), alpha = 0),
    class = "penaltypath_unbounded"
  )
  expect_null(fit[["diverging"]])
  expect_close(coef(fit, 0.01), coef(lasso_path(1:6, 1:6 > 3, binomial, ridge = 0.01), 0), 1e-8)
})

test_that("criteria and cross-validation look between and beyond the knots", {
  fit <- lasso_path(cars_x, mtcars$mpg, alpha = 0)
  z <- scale(cars_x) * sqrt(32 / 31)
  fitted_by <- function(rho) z %*% solve(crossprod(z) + diag(rho, 10), t(z)) + 1 / 32
  gcv <- function(rho) {
    sum((mtcars$mpg - fitted_by(rho) %*% mtcars$mpg)^2) / (32 - sum(diag(fitted_by(rho))))^2
  }
  expect_lt(gcv(select_rho(fit, "GCV")), 1.001 * optimize(gcv, c(1, 100))$objective)

  folds <- rep(1:4, 8)
  net <- lasso_path(cars_x, mtcars$mpg, alpha = 0.5)
  for (case in list(list(fit, 0), list(net, 0.5))) {
    error <- function(rho) {
      mean(unlist(lapply(1:4, function(k) {
        out <- folds == k
        run <- with_constant_ridge(cars_x[!out, ], mtcars$mpg[!out], case[[2]], 0.75 * rho)
        (cbind(1, cars_x[out, ]) %*% run$coef - mtcars$mpg[out])^2
      })))
    }
    cv <- cv_path(case[[1]], folds)
    expect_close(min(cv$curve$mean), error(cv$rho_min), 1e-8)
    expect_lt(min(cv$curve$mean), 1.001 * optimize(error, c(1, 100))$objective)
  }
  standardised <- coef(fit, 5)[-1] * attr(z, "scaled:scale") * sqrt(31 / 32)
  expect_close(summary(fit, 5)$table$penalty, sum(standardised^2) / 2)
})

test_that("a path with a ridge stops at a limit, is carried on, and notices damage", {
  whole <- lasso_path(cars_x, mtcars$mpg, alpha = 0.5)
  expect_warning(
    start <- lasso_path(cars_x, mtcars$mpg, alpha = 0.5, control = list(max_events = 3)),
    class = "penaltypath_limit"
  )
  expect_close(coef(continue_path(start), c(0, 1, 50)), coef(whole, c(0, 1, 50)))
  point <- path_point(whole, 20, multipliers = TRUE)
  whole$problem$terms[[2]]$prices <- 0.5001
  expect_gt(max(optimality_residuals(whole$problem, point, 20)), 1e-6)
})

test_that("a bad mixture or ridge is refused", {
  expect_input_error(lasso_path(cars_x, mtcars$mpg, alpha = 1.5), "alpha")
  expect_input_error(lasso_path(cars_x, mtcars$mpg, alpha = 0.5, penalty = pen_fused()), "both")
  expect_input_error(reg_path(cars_x, mtcars$mpg, alpha = 0.5), "pen_ridge")
  expect_input_error(reg_path(cars_x, mtcars$mpg, pen_ridge(1:3)), "weights")
  expect_input_error(pen_ridge(-1), "weights")
  curved <- list(pen_ridge(), con_quadratic(1, r = -1))
  expect_input_error(reg_path(cars_x, mtcars$mpg, curved), "not affine")
})

test_that("a ridge on a linear objective is followed to near zero", {
  fit <- qp_path(matrix(0, 2, 2), c(-3, -4), pen_ridge())
  rho <- c(1e-6, 1, 1e3)
  expect_equal(unname(coef(fit, rho)), c(3, 4) %o% (1 / rho))
})
