limit_path <- function(expr, diverging) {
  expect_warning(fit <- expr, class = "penaltypath_diverging")
  expect_identical(fit$diverging, diverging)
  expect_identical(path_status(fit), "complete")
  expect_certified(fit)
  fit
}

# No car with three carburettors is a manual.
cars_data <- transform(mtcars, three = 1 * (carb == 3), other = 1 * (carb != 3))

test_that("an isotonic binomial fit is the pooled proportions, ends included", {
  y <- c(0, 0, 1, 0, 1, 0, 1, 1)
  ends <- c("x1", "x2", "x7", "x8")
  rising <- con_shape("increasing")
  fits <- list(
    limit_path(signal_path(y, rising, binomial), ends),
    limit_path(signal_path(y, NULL, binomial, rising), ends),
    limit_path(signal_path(y, rising, binomial("probit"), rho = c(0.1, Inf)), ends),
    limit_path(signal_path(y, NULL, binomial("log"), rising), ends[1:2])
  )
  for (fit in fits) {
    expect_close(fitted(fit, Inf), isoreg(y)$yf)
    expect_identical(c(fitted(fit, Inf))[c(1, 2, 7, 8)], c(0, 0, 1, 1))
    expect_identical(c(predict(fit, c(1, 2.5), Inf)), c(-Inf, -Inf))
    expect_close(deviance(fit, Inf), 8 * log(2))
    expect_close(optimum(fit)$value, 4 * log(2))
    expect_output(print(fit), "diverge: x1")
  }
})

test_that("an unpenalised dummy with no events gives the fit without its rows", {
  kept <- cars_data$three == 0
  rho <- c(0, 0.4, 3, Inf)
  for (family in list(binomial(), binomial("cloglog"), poisson())) {
    peer <- reg_path(am ~ qsec + drat, cars_data[kept, ], family = family)
    penalty <- pen_lasso(c(0, 1, 1))
    fits <- list(
      limit_path(reg_path(am ~ three + qsec + drat, cars_data, penalty, family), "three"),
      limit_path(
        reg_path(am ~ other + qsec + drat, cars_data, penalty, family), c("(Intercept)", "other")
      )
    )
    expect_close(coef(fits[[1]], rho)[-2, ], coef(peer, rho))
    expect_identical(unname(coef(fits[[2]], 1)[1:2]), c(-Inf, Inf))
    for (fit in fits) {
      expect_close(knots(fit), knots(peer))
      expect_close(fitted(fit, rho)[kept, ], fitted(peer, rho))
      expect_identical(unique(c(predict(fit, cars_data[!kept, ], rho, "response"))), 0)
      expect_close(summary(fit, rho)$table$loss, summary(peer, rho)$table$loss)
      expect_close(select_rho(fit, "AIC") + 1, select_rho(peer, "AIC") + 1)
      for (type in c("deviance", "pearson", "working")) expect_false(anyNA(residuals(fit, 1, type)))
    }
  }
})

test_that("the limit does not depend on units, storage or the range traced", {
  x <- as.matrix(cars_data[c("three", "qsec", "drat")])
  trace <- function(x, ...) {
    limit_path(reg_path(x, mtcars$am, pen_lasso(c(0, 0, 1)), binomial, ...), "three")
  }
  expected <- fitted(trace(x), c(0.5, 3))
  moved <- cbind(three = 1e-9 * x[, 1], qsec = 1e9 + 1e5 * x[, 2], drat = x[, 3])
  expect_close(fitted(trace(moved), c(0.5, 3)), expected, 1e-8)
  expect_close(fitted(trace(Matrix::Matrix(x, sparse = TRUE)), c(0.5, 3)), expected)
  longer <- limit_path(continue_path(trace(x, rho = c(1, 2)), c(0, Inf)), "three")
  expect_close(fitted(longer, c(0.5, 3)), expected)
})

test_that("a term or a ridge that stops the direction leaves a minimiser", {
  trace <- function(...) reg_path(am ~ three + drat, cars_data, pen_lasso(0:1), binomial, ...)
  expect_close(coef(expect_silent(trace(hard = con_bounds(-3))), 1)[2], -3)
  expect_true(all(is.finite(coef(expect_silent(trace(ridge = 1))))))
  limit_path(trace(hard = con_bounds(upper = c(-1, Inf))), "three")
})

test_that("the certificate rejects a direction that is not one of recession", {
  fit <- limit_path(reg_path(am ~ three + drat, cars_data, pen_lasso(0:1), binomial), "three")
  point <- path_point(fit, 1, multipliers = TRUE)
  for (direction in list(c(0, 1, 0), c(0, -1, 1e-3), c(-1, 0, 0), c(0, 0, 0))) {
    point$direction[] <- direction
    expect_gt(max(optimality_residuals(fit$problem, point, 1)), 1e-3)
  }
})

test_that("a response that is all at one end has every mean there", {
  fits <- list(
    limit_path(lasso_path(1:8, numeric(8), poisson), "(Intercept)"),
    limit_path(lasso_path(1:8, numeric(8), poisson, ridge = 1), "(Intercept)"),
    limit_path(signal_path(numeric(3), pen_trend(1), poisson), c("x1", "x2", "x3")),
    limit_path(tv_path(matrix(0, 2, 2), gaussian_kernel(1), poisson), paste0("pixel", 1:4))
  )
  for (fit in fits) {
    expect_identical(unique(c(fitted(fit, c(0, 1)))), 0)
    expect_identical(summary(fit)$table$deviance, 0)
    expect_identical(select_rho(fit), 0)
  }
})

test_that("a blank channel diverges, and leaves the others as they are", {
  image <- array(c(3, 1, 4, 6, 0, 0, 0, 0, 2, 2, 5, 1), c(2, 2, 3))
  for (model in c("exact", "synthesis")) {
    trace <- function(image) tv_path(image, gaussian_kernel(0.5), poisson, model)
    fit <- limit_path(trace(image), paste0("pixel", 5:8))
    expect_close(predict(fit, rho = 0.2)[, , 1], predict(trace(image[, , 1]), rho = 0.2))
    expect_identical(c(fitted(fit, 0.2)[, , 2]), numeric(4))
  }
})

test_that("the means of small separated regressions are those that glm() tends to", {
  limits <- 0
  for (seed in 1:60) {
    withr::local_seed(seed)
    x <- matrix(sample(-1:2, 36, TRUE, c(1, 5, 2, 1)), 12)
    y <- rbinom(12, 1, 0.3)
    family <- if (seed %% 2) binomial() else poisson()
    units <- 10^runif(3, -6, 6)
    fit <- suppressWarnings(reg_path(x * rep(units, each = 12), y, NULL, family))
    peer <- suppressWarnings(glm(y ~ x, family, control = list(epsilon = 1e-12, maxit = 100)))
    expect_lt(max(abs(fitted(fit, 0) - fitted(peer))), 1e-7)
    expect_certified(fit)
    limits <- limits + (length(fit$diverging) > 0)
  }
  expect_gt(limits, 15)
})

test_that("a limit can be drawn", {
  withr::local_pdf(NULL)
  penalty <- pen_lasso(c(0, 1, 1))
  fit <- limit_path(reg_path(am ~ three + qsec + drat, cars_data, penalty, binomial), "three")
  for (type in c("coefficients", "criteria", "multipliers")) expect_silent(plot(fit, type))
  expect_silent(plot(fit, "trajectory", which = c("qsec", "drat")))
  expect_input_error(plot(fit, "trajectory"), "diverges")
  signal <- limit_path(signal_path(c(0, 1, 0, 1), con_shape("increasing"), binomial), c("x1", "x4"))
  for (type in c("fit", "coefficients", "criteria")) expect_silent(plot(signal, type))
})

test_that("an image and a signal agree on zero counts", {
  y <- c(0, 0, 3, 1, 0, 4)
  fits <- expect_silent(list(tv_path(matrix(y), NULL, poisson), signal_path(y, family = poisson)))
  for (fit in fits) {
    expect_identical(fit[c("status", "range")], list(status = "complete", range = c(0, Inf)))
    expect_equal(c(coef(fit, 0)), log(y))
    expect_close(fitted(fit, 0.1), c(0.05, 0.05, 2.8, 1, 0.2, 3.9))
  }
})

test_that("a fold with no minimiser is scored on its limit", {
  d <- cars_data
  only <- match(1, d$three)
  d$am[only] <- 1
  folds <- rep(1:4, 8)
  trace <- function(d) reg_path(am ~ three + drat, d, pen_lasso(0:1), binomial)
  expect_warning(cv <- cv_path(trace(d), folds), "1 observation a likelihood of zero")
  unit <- unsplit(lapply(1:4, function(k) {
    refit <- suppressWarnings(trace(d[folds != k, ]))
    p <- predict(refit, d[folds == k, ], 0.75 * cv$rho_min, "response")
    -2 * dbinom(d$am[folds == k], 1, p, log = TRUE)
  }), folds)
  expect_close(min(cv$curve$mean), mean(unit[-only]))
  expect_true(all(is.finite(expect_silent(cv_path(trace(d), folds, "mse"))$curve$mean)))
  withr::local_pdf(NULL)
  expect_silent(plot(cv))
})

test_that("a fold with no path in the range is left out", {
  y <- c(0, 0, 1, 0, 1, 1, 0, 1)
  fit <- lasso_path(c(1, 2, 3, 4, 5, 6, 2.5, 7), y, binomial, rho = c(0, 0))
  expect_warning(
    expect_warning(cv <- cv_path(fit, c(1, 2, 3, 3, 1, 2, 1, 2)), "leaves out 1 fold"),
    class = "penaltypath_range_end"
  )
  expect_true(is.finite(cv$curve$mean))
})
