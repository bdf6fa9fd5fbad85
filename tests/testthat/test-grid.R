test_that("a grid holds the exact path's points, and solves any other", {
  d <- wide_regression(40, 600)
  cases <- list(list(d$y, gaussian(), 1), list(d$z, binomial(), 1), list(d$counts, poisson(), 0.5))
  for (case in cases) {
    fit <- lasso_path(d$x, case[[1]], case[[2]], alpha = case[[3]], grid = 30)
    expect_length(fit$pieces[[1]]$points, 0)
    path <- lasso_path(d$x, case[[1]], case[[2]], alpha = case[[3]], rho = c(fit$grid[1] / 2, Inf))
    rho <- c(fit$grid, 1.03 * fit$grid[c(20, 3)], fit$grid[1] / 2, Inf, fit$grid[3])
    expect_close(coef(fit, rho), coef(path, rho), 1e-8)
    expect_close(multipliers(fit, rho[1:33]), multipliers(path, rho[1:33]), 1e-8)
    expect_close(fit$grid[c(1, 30)], c(0.01, 1) * max(knots(path)))
    expect_certified(fit)
  }
})

test_that("a count gives glmnet's values, and its solutions at a tight threshold", {
  skip_if_not_installed("glmnet")
  for (p in c(8, 200)) {
    d <- wide_regression(100, p)
    fit <- lasso_path(d$x, d$z, binomial, grid = 100)
    peer <- glmnet::glmnet(d$x, d$z, "binomial", thresh = 1e-18, maxit = 1e7)
    rho <- rev(fit$grid)[seq_along(peer$lambda)]
    expect_close(rho, 100 * peer$lambda, 1e-8)
    expect_close(coef(fit, rho), as.matrix(coef(peer)), 1e-5)
  }
})

test_that("random separable problems have the objective of their exact paths", {
  expect_identical(unlist(lapply(1:25, grid_fault)), NULL)
})

test_that("a face too large to factor is solved by conjugate gradients", {
  withr::local_seed(1)
  x <- Matrix::rsparsematrix(400, 1500, 0.01, rand.x = function(k) rep(1, k))
  z <- rbinom(400, 1, plogis(as.numeric(x[, 1:100] %*% rnorm(100))))
  fit <- lasso_path(x, z, binomial, grid = 12)
  expect_s4_class(fit$problem$loss$x, "dgCMatrix")
  expect_length(fit$pieces[[1]]$points, 0)
  expect_gt(sum(coef(fit, fit$grid[1]) != 0), 220)
  expect_certified(fit, fit$grid)

  d <- wide_regression(20, 300)
  ridge <- reg_path(d$x, d$y, pen_ridge(), intercept = FALSE, grid = c(1, 30))
  closed <- function(rho) crossprod(d$x, solve(tcrossprod(d$x) + diag(rho, 20), d$y))
  expect_close(coef(ridge), sapply(c(1, 30), closed), 1e-8)
})

test_that("a column that no screening would pick is found", {
  d <- wide_regression(60, 2000)
  # The second column is unrelated to y until the first, which it corrects, has entered.
  noise <- d$x[, 2000] - d$x[, 1999]
  d$x[, 1999:2000] <- cbind(d$y + noise, residuals(lm(noise ~ d$y)))
  fit <- lasso_path(d$x, d$y, grid = 15)
  expect_close(coef(fit), coef(lasso_path(d$x, d$y), fit$grid), 1e-8)
  expect_true(coef(fit)[2001, 1] != 0)
})

test_that("other terms and links are solved by their own engines", {
  cases <- list(
    list(mpg ~ ., mtcars, list(pen_fused(), pen_lasso()), standardize = TRUE),
    list(mpg ~ ., mtcars, hard = con_sum(0)),
    list(vs ~ wt + drat + gear, mtcars, pen_fused(), binomial, con_bounds(upper = 1)),
    list(am ~ wt + drat, mtcars, family = poisson("identity"))
  )
  for (args in cases) {
    path <- do.call(reg_path, args)
    fit <- do.call(reg_path, c(args, grid = 6))
    expect_length(fit$pieces[[1]]$points, 6)
    expect_close(fit$grid[6], max(knots(path)))
    rho <- c(fit$grid, 0.7 * fit$grid[5], Inf, 0)
    expect_close(coef(fit, rho), coef(path, rho), 1e-8)
    expect_identical(summary(fit, rho[-6])$table$df, summary(path, rho[-6])$table$df)
    expect_certified(fit)
  }
})

test_that("every loss and norm has a grid", {
  skip_if_not_installed("survival")
  d <- wide_regression(50, 12)
  x <- d$x + 100
  classes <- cut(d$y, c(-Inf, -1, 1, Inf))
  separable <- list(
    list(x, survival::Surv(rank(round(d$y)), d$counts > 0), family = "cox"),
    list(x, classes, family = "multinomial", hard = con_bounds(upper = 1)),
    list(Matrix::Matrix(d$x * (d$x > 0), sparse = TRUE), classes, family = "multinomial"),
    list(x, cbind(d$y, d$counts), list(pen_lasso(1:12), pen_ridge()), standardize = TRUE)
  )
  others <- list(
    list(d$x, d$y, family = fam_quantile(0.31)), list(d$x, d$y, family = fam_huber(1)),
    list(d$x, d$z, pen_ridge(), fam_hinge()), list(d$x, d$z, pen_group(rep(1:4, 3)), binomial),
    list(d$x, cbind(d$y, d$counts), pen_joint(pen_lasso()))
  )
  cases <- c(separable, others)
  for (k in seq_along(cases)) {
    fit <- do.call(reg_path, c(cases[[k]], list(grid = 5, rho = c(0.53, Inf))))
    path <- do.call(reg_path, c(cases[[k]], list(rho = c(0.53, Inf))))
    expect_length(fit$pieces[[1]]$points, if (k <= length(separable)) 0 else 5)
    rho <- c(fit$grid[-5], 0.77)
    expect_close(coef(fit, rho), coef(path, rho), 1e-8)
    expect_equal(summary(fit, rho)$table$df, summary(path, rho)$table$df)
    expect_certified(fit)
  }
})

test_that("a count spans the range asked for", {
  grid <- function(...) lasso_path(mpg ~ ., mtcars, ...)$grid
  expect_close(grid(grid = 3, rho = c(1, 100)), c(1, 10, 100))
  expect_close(grid(grid = 4, rho = c(0, 100)), c(0, 0.01, 1, 100))
  expect_close(grid(grid = 2, rho = c(5, Inf)), c(5, max(knots(lasso_path(mpg ~ ., mtcars)))))
  expect_identical(grid(grid = c(3, 1, 3, 2)), c(1, 2, 3))
  expect_length(lasso_path(1:5, rep(1, 5), grid = 4)$grid, 4)
})

test_that("a grid has no knots or events, and says how to get them", {
  fit <- lasso_path(mpg ~ ., mtcars, grid = 5)
  expect_input_error(knots(fit), "without `grid`")
  expect_input_error(path_events(fit), "without `grid`")
})

test_that("every other method reads a grid", {
  fit <- lasso_path(mpg ~ ., mtcars, grid = 20)
  path <- lasso_path(mpg ~ ., mtcars)
  inner <- fit$grid[-20]
  columns <- c("active", "violated", "loss", "penalty", "df", "deviance")
  expect_equal(summary(fit)$table[-20, columns], summary(path, inner)$table[columns])
  expect_close(predict(fit, mtcars), predict(path, mtcars, fit$grid))
  bic <- with(summary(fit)$table, 32 * log(deviance / 32) + log(32) * df)
  expect_identical(select_rho(fit), fit$grid[which.min(bic)])
  expect_output(print(fit), "20 values")
  withr::local_pdf(NULL)
  expect_no_error(plot(fit))
  expect_identical(coef(unserialize(serialize(fit, NULL)), 7), coef(fit, 7))
  fit$grid[2] <- 1
  expect_error(coef(fit), class = "penaltypath_damaged_fit")
})

test_that("a grid that meets a limit is kept, and can be finished and extended", {
  late <- path_control(max_seconds = 0)
  expect_warning(
    fit <- lasso_path(mpg ~ ., mtcars, grid = c(10, 20, 40), control = late),
    class = "penaltypath_limit"
  )
  fit <- continue_path(fit)
  expect_identical(fit$grid, c(10, 20, 40))
  expect_close(continue_path(fit, c(2.5, 80))$grid, 2.5 * 2^(0:5))
  whole <- continue_path(fit)
  path <- lasso_path(mpg ~ ., mtcars)
  expect_close(whole$range, c(0, max(knots(path))))
  expect_close(coef(whole), coef(path, whole$grid))
  expect_warning(
    fit <- lasso_path(mpg ~ ., mtcars, grid = 5, control = late),
    class = "penaltypath_limit"
  )
  expect_identical(continue_path(fit)$grid, lasso_path(mpg ~ ., mtcars, grid = 5)$grid)
})

test_that("a grid stops where there is no minimiser", {
  expect_warning(fit <- lasso_path(am ~ ., mtcars, binomial, grid = c(0, 1, 2)), "separated")
  expect_identical(fit$grid, c(1, 2))
  expect_error(coef(fit, 0), "separated", class = "penaltypath_range_error")
  expect_close(
    coef(lasso_path(vs ~ wt + drat, mtcars, binomial, grid = 0:1), 0),
    coef(glm(vs ~ wt + drat, binomial, mtcars, control = list(epsilon = 1e-14)))
  )
})

test_that("threads do not change a grid", {
  d <- wide_regression(100, 3000)
  fits <- lapply(1:2, function(threads) {
    lasso_path(d$x, d$z, binomial, grid = 20, control = path_control(threads = threads))
  })
  expect_identical(coef(fits[[1]]), coef(fits[[2]]))
})

test_that("a bad grid is refused", {
  for (grid in list(1, 2.5, NA, "a", c(1, -1), c(1, Inf), c(1, NA), numeric(), list(1, 2))) {
    expect_input_error(lasso_path(mpg ~ ., mtcars, grid = grid), "`grid`")
  }
  expect_input_error(lasso_path(mpg ~ ., mtcars, grid = 1:3, rho = c(2, 5)), "position 1")
})

test_that("a long exact run tells of `grid` once", {
  report <- with_grid_hint(function(rho, events) TRUE, lasso_path(mpg ~ ., mtcars), patience = 0)
  expect_message(expect_true(report(1, 1)), "grid = 100")
  expect_no_message(report(1, 2))
  expect_no_message(with_grid_hint(function(rho, events) TRUE, signal_path(Nile), 0)(1, 1))
})
