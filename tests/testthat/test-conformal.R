test_that("the first car has the reference set", {
  fit <- lasso_path(mpg ~ ., mtcars[-1, ])
  set <- predict(fit, mtcars[1, ], 20, interval = "conformal")
  expect_identical(dimnames(set), list("Mazda RX4", c("fit", "lwr", "upr")))
  expect_equal(set[, "fit"], c(predict(fit, mtcars[1, ], 20)))
  expect_lt(max(abs(set[, -1] - c(18.4746331, 26.7099627))), 1e-7)
  expect_equal(c(attr(set, "pieces")[[1]]), unname(set[, -1]))
})

test_that("the set is where the refitted residual conforms", {
  for (kind in inference_kinds) {
    for (far in c(1, 8)) {
      problem <- inference_problem(kind, 2)
      problem$x[nrow(problem$x), ] <- far * problem$x[nrow(problem$x), ]
      found <- conformal_of_last(problem, 0.85)
      set <- attr(found, "pieces")[[1]]
      values <- probe_points(set, 1)
      expect_identical(refit_conforms(problem, values, 0.85), is_in_set(values, set), info = kind)
      expect_identical(unname(found[, -1]), range(set))
      expect_identical(c(attr(found, "searched")), c(-Inf, Inf))
    }
  }
})

test_that("least squares gives the closed form, in which a far row's set has gaps", {
  withr::local_seed(1)
  x <- c(rnorm(11), 40)
  y <- x + rnorm(12)
  found <- predict(lasso_path(x[-12], y[-12]), x[12], 0, interval = "conformal", level = 0.8)
  residual <- function(y) residuals(lm(y ~ x))
  a <- residual(replace(y, 12, 0))
  b <- residual(1 * (1:12 == 12))
  roots <- sort(c((a[12] - a) / (b - b[12]), -(a[12] + a) / (b + b[12]))[-c(12, 24)])
  inside <- function(v) sum(abs(a + b * v)[-12] < abs(a + b * v)[12]) < 10
  changes <- vapply(roots, function(v) inside(v - 1e-6) != inside(v + 1e-6), NA)
  ends <- c(t(attr(found, "pieces")[[1]]))
  expect_equal(ends[is.finite(ends)], unname(roots[changes]))
  expect_identical(unname(found[, -1]), c(-Inf, Inf))
})

test_that("screened columns give the same set, dense or sparse", {
  withr::local_seed(4)
  x <- matrix(rnorm(25 * 300) * (runif(25 * 300) < 0.5), 25)
  y <- c(x[, 1:3] %*% c(3, -2, 2)) + rnorm(25)
  for (hard in list(NULL, con_bounds(0, 1))) {
    fit <- function(x, y, weights, ...) lasso_path(x, y, hard = hard, ...)
    problem <- list(x = x, y = y, weights = rep(1, 25), fit = fit, rho = 6)
    found <- conformal_of_last(problem, 0.8)
    set <- attr(found, "pieces")[[1]]
    values <- probe_points(set, 1)
    expect_identical(refit_conforms(problem, values, 0.8), is_in_set(values, set))
    near <- conformal_of_last(problem, 0.8, exact = FALSE)
    expect_equal(near[, ], found[, ])
    expect_true(all(is.finite(attr(near, "searched"))))
    expect_output(print(near), "not searched")
    problem$x <- Matrix::Matrix(x, sparse = TRUE)
    expect_equal(conformal_of_last(problem, 0.8)[, ], found[, ])
  }
})

test_that("a column that the new row leaves constant but for rounding changes nothing", {
  x <- as.matrix(mtcars[c("wt", "hp")])
  set <- function(x) predict(lasso_path(x[-1, ], mtcars$mpg[-1]), x[1, ], 9, interval = "conformal")
  padded <- cbind(x, level = c(0.1 + 0.2, rep(0.3, 31)))
  expect_equal(set(padded), set(x))
  expect_equal(set(Matrix::Matrix(padded, sparse = TRUE)), set(x))
})

test_that("too few rows, or a fit with no residuals, give the whole line", {
  few <- function(rows, level, rho = 1) {
    fit <- lasso_path(mpg ~ ., mtcars[rows, ])
    unname(predict(fit, mtcars[32, ], rho, interval = "conformal", level = level)[, -1])
  }
  expect_identical(few(1:8, 0.9, Inf), c(-Inf, Inf))
  expect_true(all(is.finite(few(1:9, 0.9, Inf))))
  expect_identical(few(c(1, 3, 5, 9, 12), 0.5, 0), c(-Inf, Inf))
  constant <- lasso_path(1:20, rep(2, 20))
  expect_equal(predict(constant, 7, 1, interval = "conformal")[, ], c(fit = 2, lwr = 2, upr = 2))
})

test_that("offsets, missing values and the fitted rows are treated as in any prediction", {
  conformal <- function(fit, ...) predict(fit, ..., rho = 10, interval = "conformal")[, ]
  new <- mtcars[1:3, ]
  new$wt[2] <- NA
  offset <- conformal(lasso_path(mpg ~ wt + hp + offset(qsec), mtcars), new)
  fit <- lasso_path(I(mpg - qsec) ~ wt + hp, mtcars)
  expect_equal(offset, conformal(fit, new) + new$qsec)
  expect_identical(unname(rowSums(is.na(offset))), c(0, 3, 0))
  expect_equal(conformal(fit)[1:3, ], conformal(fit, mtcars[1:3, ]))
  expect_identical(dim(conformal(fit, mtcars[0, ])), c(0L, 3L))
  shown <- capture.output(predict(fit, new, 10, interval = "conformal"))
  expect_identical(shown, capture.output(conformal(fit, new)))
})

test_that("other fits, and bad arguments, are refused with the reason", {
  for (fit in list(lasso_path(vs ~ mpg, mtcars, binomial()), signal_path(Nile))) {
    expect_error(
      predict(fit, rho = 1, interval = "conformal"), "Gaussian regressions",
      class = "penaltypath_unsupported"
    )
  }
  fit <- lasso_path(mpg ~ wt, mtcars)
  refused <- function(arg, ...) {
    error <- expect_error(
      predict(fit, mtcars[1:2, ], interval = "conformal", ...),
      class = "penaltypath_input_error"
    )
    expect_identical(error$arg, arg)
  }
  refused("rho")
  refused("rho", rho = 1:2)
  refused("level", rho = 1, level = 90)
  refused("relax", rho = 1, relax = 1)
  refused("weights", rho = 1, weights = 0)
  refused("exact", rho = 1, exact = NA)
})
