diabetes_data <- function() {
  testthat::skip_if_not_installed("lars")
  store <- new.env()
  utils::data("diabetes", package = "lars", envir = store)
  lapply(store$diabetes, unclass)
}

car_predictors <- function() as.matrix(datasets::mtcars[, -1])

column_spread <- function(x, weights = rep(1, nrow(x))) {
  sqrt(diag(stats::cov.wt(x, weights / sum(weights), method = "ML")$cov))
}

# A value of rho inside each segment of a path.
inside_segments <- function(fit) {
  rho <- c(fit$range[1], knots(fit))
  rho + diff(c(rho, 2 * max(rho) + 1)) / 2
}

rms <- function(x) sqrt(mean(x^2))

# `problem` is as in helper-oracle.R.
expect_optimal <- function(fit, problem, rho) {
  testthat::skip_if_not_installed("ECOSolveR")
  for (r in rho) testthat::expect_lt(suboptimality(problem, coef(fit, r)[, 1], r), 1e-7)
}

expect_glm_optimal <- function(fit, x, y, family, terms, rho) {
  testthat::skip_if_not_installed("ECOSolveR")
  for (r in rho) {
    testthat::expect_lt(glm_suboptimality(x, y, family, terms, coef(fit, r)[, 1], r), 1e-7)
  }
}
