# Whether each coefficient is nonzero, and each residual in Huber's quadratic zone.
huber_state <- function(fit, rho) {
  unname(rbind(coef(fit, rho) != 0, abs(residuals(fit, rho)) <= fit$family$delta))
}

heavy_tailed <- function(n, p) {
  x <- matrix(rnorm(n * p), n)
  list(x = x, y = drop(x[, 1:10] %*% rnorm(10)) + rt(n, 2))
}

test_that("the factorisations of a curved path do not grow with its events", {
  set.seed(1)
  data <- heavy_tailed(600, 20)
  fit <- lasso_path(data$x, data$y, fam_huber(1), alpha = 0.5)
  expect_gt(length(knots(fit)), 400)
  expect_lt(fit$pieces[[1]]$counts[["factorisations"]], 100)

  rho <- thin(knots(fit), 12)
  changes <- colSums(huber_state(fit, rho * (1 - 1e-7)) != huber_state(fit, rho * (1 + 1e-7)))
  expect_true(all(changes > 0))
})

test_that("a margin that falls slowly does not stall a wide elastic net", {
  set.seed(1)
  for (size in list(c(300, 30), c(500, 100), c(100, 300), c(200, 60), c(200, 600))) {
    data <- heavy_tailed(size[1], size[2])
  }
  fit <- lasso_path(data$x, data$y, fam_huber(2), alpha = 0.5, rho = c(0.3, 0.6))
  expect_identical(path_status(fit), "complete")
  expect_length(knots(fit), 1)
  near <- knots(fit) * (1 + c(-1e-5, 1e-5))
  expect_identical(abs(diff(unname(colSums(coef(fit, near) != 0)))), 1)
})

test_that("a residual that fades as the ridge grows makes no knot", {
  fit <- fit_kinked_case(kinked_case(1065))
  expect_close(knots(fit), c(4, 22), 1e-8)
  expect_certified(fit)
})

test_that("a Huber signal with a priced ridge is the same on banded factors", {
  set.seed(2)
  y <- cumsum(rnorm(210)) + rt(210, 2)
  terms <- list(pen_fused(), pen_ridge(0.01))
  fit <- function(...) signal_path(y, terms, fam_huber(1), rho = c(1, 4), ...)
  banded <- fit()
  dense <- fit(control = path_control(backend = "nullspace"))
  rho <- c(1, 2, 4)
  expect_gt(banded$pieces[[1]]$spare, 0)
  expect_close(coef(banded, rho), coef(dense, rho), 1e-8)
  expect_certified(banded, rho)
})

test_that("paths in units that span twelve orders are complete and optimal", {
  forms <- character()
  for (seed in c(4, 13, 25, 40, 54, 71, 72, 73, 87, 91, 105:112)) {
    fit <- fit_kinked_case(graded_kinked_case(seed))
    expect_identical(path_status(fit), "complete", label = paste("seed", seed))
    expect_certified(fit, tol = 1e-7)
    if (isTRUE(fit$pieces[[1]]$precise)) forms <- c(forms, fit$pieces[[1]]$form)
  }
  expect_setequal(forms, c("straight", "reciprocal", "curved"))
})

test_that("multiple precision gives the knots that doubles do, where those suffice", {
  x <- as.matrix(stackloss[, 1:3]) + sin(1:63)
  settings <- run_settings(c(0, Inf), path_control(direction = "down"))
  for (family in list(fam_quantile(0.3), fam_huber(2))) {
    for (alpha in c(1, 0.5)) {
      fit <- lasso_path(x, stackloss$stack.loss + cos(1:21), family, alpha = alpha)
      model <- replace(kinked_model(fit$problem), "precise", TRUE)
      precise <- core_trace_kinked(model, NULL, settings)
      expect_close(unique(precise$changes$rho) / knots(fit), rep(1, length(knots(fit))), 1e-8)
    }
  }
})
