# The sum of each fitted value's derivative in its own observation.
divergence <- function(trace, y, rho, step = 1e-6) {
  base <- fitted(trace(y), rho)
  moved <- vapply(seq_along(y), function(i) {
    fitted(trace(replace(y, i, y[i] + step)), rho)[i, ] - base[i, ]
  }, numeric(length(rho)))
  rowSums(moved) / step
}

test_that("the degrees of freedom are the divergence of the fit", {
  withr::local_seed(1)
  y <- rnorm(9)
  tall <- matrix(rnorm(54), 9)
  wide <- matrix(rnorm(126), 9)
  twins <- cbind(tall, tall[, 1:2], 1)
  ring <- cbind(c(1:9, 1, 2), c(2:9, 1, 5, 7))
  weights <- c(1, 0, 0, 2, 1, 0, 1, 3, 1)
  both <- list(pen_lasso(), pen_fused())
  models <- list(
    function(y) lasso_path(wide, y),
    function(y) reg_path(twins, y, pen_lasso(c(0, 1, 1, 1, 1, 1, 0, 1, 0))),
    function(y) reg_path(wide, y, both, hard = list(con_sum(1), con_bounds(-0.2, 0.4))),
    function(y) reg_path(Matrix::Matrix(wide, sparse = TRUE), y, pen_trend(1), weights = weights),
    function(y) lasso_path(wide, y, ridge = 2, weights = weights),
    function(y) reg_path(tall, y, both, ridge = 0.5, intercept = FALSE),
    function(y) signal_path(y, pen_fused(ring), weights = weights),
    function(y) signal_path(y, pen_trend(2), weights = weights),
    function(y) signal_path(y, list(pen_fused(ring), pen_lasso(0.3)), weights = weights),
    function(y) signal_path(y, pen_trend(1), hard = con_shape("increasing"))
  )
  for (trace in models) {
    fit <- trace(y)
    rho <- inside_segments(fit)
    expect_equal(summary(fit, rho)$table$df, unname(divergence(trace, y, rho)), tolerance = 1e-5)
  }
})

test_that("a lasso's degrees of freedom count its coefficients, at knots too and in any units", {
  x <- car_predictors() * rep(10^rep(c(-8, 8), 5), each = 32)
  fit <- lasso_path(x, mtcars$mpg)
  rho <- c(knots(fit), inside_segments(fit))
  expect_equal(summary(fit, rho)$table$df, unname(colSums(coef(fit, rho) != 0)))
  limited <- lasso_path(x, mtcars$mpg, control = path_control(max_memory = 1e4))
  limited$control$max_memory <- 100
  expect_input_error(select_rho(limited), "max_memory")
})

test_that("each criterion is least at the value chosen", {
  d <- diabetes_data()
  fit <- lasso_path(d$x2, d$y)
  rho <- c(0, knots(fit), inside_segments(fit))
  df <- colSums(coef(fit, rho) != 0)
  rss <- colSums((d$y - fitted(fit, rho))^2)
  misfit <- 442 * log(rss)
  scores <- list(
    AIC = misfit + 2 * df, BIC = misfit + log(442) * df, EBIC = misfit + log(442 * 64) * df,
    Cp = rss / sigma(lm(d$y ~ d$x2))^2 + 2 * df, GCV = rss / (442 - df)^2
  )
  for (name in names(scores)) {
    expect_identical(select_rho(fit, name), rho[which.min(scores[[name]])])
  }
  expect_identical(select_rho(fit, "AIC", dispersion = 500), rho[which.min(rss / 500 + 2 * df)])
})

test_that("bounding the deviance finds the best of many knots", {
  withr::local_seed(2)
  y <- sin(1:300 / 25) + rnorm(300, sd = 0.3)
  fit <- signal_path(y, pen_trend(1))
  table <- summary(fit)$table
  variance <- mad(diff(y, differences = 2))^2 / 6
  expect_identical(select_rho(fit, "Cp"), with(table, rho[which.min(deviance / variance + 2 * df)]))
})

test_that("a saturated path is not chosen for its perfect fit", {
  withr::local_seed(3)
  x <- matrix(rnorm(60 * 150), 60)
  fit <- lasso_path(x, drop(x[, 1:3] %*% c(3, -3, 2)) + rnorm(60))
  for (criterion in c("BIC", "EBIC")) {
    chosen <- which(coef(fit, select_rho(fit, criterion))[-1] != 0)
    expect_identical(chosen[1:3], 1:3)
    expect_lt(length(chosen), 20)
  }
  for (criterion in c("AIC", "Cp", "GCV")) expect_gt(select_rho(fit, criterion), 0)
  expect_length(unique(c(coef(signal_path(Nile), select_rho(signal_path(Nile))))), 2)
})

test_that("ties in rounded data do not pass for a perfect fit", {
  withr::local_seed(4)
  truth <- rep(c(0, 3, 1), each = 100)
  for (sd in c(0.4, 1)) {
    y <- round(truth + rnorm(300, sd = sd))
    fit <- signal_path(y)
    expect_lt(rms(fitted(fit, select_rho(fit)) - truth), rms(y - truth) / 2)
  }
})

test_that("data without noise get their simplest perfect fit", {
  steps <- rep(c(0, 5, 2), each = 10)
  expect_close(fitted(signal_path(steps), select_rho(signal_path(steps))), steps)
  expect_identical(select_rho(lasso_path(car_predictors(), numeric(32))), 0)
})

test_that("select_rho() refuses what it cannot judge", {
  fit <- signal_path(Nile)
  expect_input_error(select_rho(fit, "DIC"), "`criterion`")
  expect_input_error(select_rho(fit, dispersion = -1), "`dispersion`")
  expect_input_error(select_rho(fit, "BIC", 3), "too many")
  expect_input_error(select_rho(qp_path(diag(2), 1:2, con_sum())), "not a regression")
})

test_that("a chosen rho is the same model when typed to any digits, round or on a grid", {
  fit <- signal_path(nhtemp)
  expect_identical(summary(fit, 10.7)$table$df, summary(fit, select_rho(fit))$table$df)
  expect_identical(format_rho(signal_path(Nile), 916.99999999999864), "917")
  fit <- lasso_path(mpg ~ ., mtcars)
  for (digits in 6:15) {
    typed <- signif(knots(fit), digits)
    expect_identical(unname(coef(fit, typed) != 0), unname(coef(fit) != 0))
  }
  grid <- lasso_path(mpg ~ ., mtcars, grid = 20)
  typed <- as.double(format_rho(grid, grid$grid))
  expect_identical(unname(coef(grid, typed)), unname(coef(grid)))
  expect_identical(unname(coef(fit, Inf)[-1]), numeric(10))
})
