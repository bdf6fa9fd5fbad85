rounded <- function(n, value = 0.3) rep_len(value * c(1, (0.1 + 0.2) / 0.3, 1, 1 - 3e-16), n)

constant_data <- function(n = 40, p = 3) {
  set.seed(4)
  x <- matrix(rnorm(n * p), n)
  eta <- x[, 1] - x[, 2] / 2
  list(
    x = x, weights = replace(runif(n), 1:2, 0), gaussian = eta + rnorm(n),
    binomial = rbinom(n, 1, plogis(eta)), poisson = rpois(n, exp(eta))
  )
}

test_that("a column that is constant up to rounding is fitted as glm() fits it", {
  d <- constant_data()
  cases <- expand.grid(
    family = c("gaussian", "binomial", "poisson"), sparse = c(FALSE, TRUE),
    weighted = c(FALSE, TRUE), standardize = c(FALSE, TRUE), stringsAsFactors = FALSE
  )
  for (k in seq_len(nrow(cases))) {
    case <- cases[k, ]
    weights <- if (case$weighted) d$weights
    # A row of weight zero may hold anything.
    column <- replace(rounded(40, c(0.3, -7e11, 1e-30)[k %% 3 + 1]), which(weights == 0), 0:1)
    x <- cbind(d$x, column)
    y <- d[[case$family]]
    fit <- lasso_path(
      if (case$sparse) Matrix::Matrix(x, sparse = TRUE) else x, y, case$family,
      weights = weights, standardize = case$standardize
    )
    peer <- suppressWarnings(glm(y ~ d$x, case$family, weights = weights, epsilon = 1e-13))
    expect_close(coef(fit, 0), c(coef(peer), 0), 1e-7)
    expect_true(all(coef(fit)["column", ] == 0))
    expect_true(certify(fit)$ok)
  }
})

test_that("such a column gives the path of an exact constant, on every back end", {
  wide <- constant_data(20, 1100)
  tall <- constant_data()
  runs <- list(
    list(wide), list(tall, control = list(backend = "nullspace")), list(tall, intercept = FALSE),
    list(tall, ridge = 1), list(tall, penalty = pen_fused()),
    list(tall, penalty = pen_lasso(c(1, 1, 1, 0)))
  )
  for (run in runs) {
    d <- run[[1]]
    trace <- function(column) do.call(lasso_path, c(list(cbind(d$x, column), d$gaussian), run[-1]))
    fit <- trace(rounded(nrow(d$x)))
    expect_identical(coef(fit), coef(trace(0.3)))
    expect_true(certify(fit)$ok)
  }
})

test_that("a column that is constant up to rounding in one fold is constant there", {
  d <- constant_data()
  folds <- rep(1:4, 10)
  curve <- function(column) {
    cv_path(lasso_path(cbind(d$x, replace(column, 1, 2)), d$gaussian), folds)$curve
  }
  expect_equal(curve(rounded(40)), curve(rep(0.3, 40)), tolerance = 1e-7)
})

test_that("times in seconds are not constant", {
  d <- constant_data()
  for (tick in c(1, 2^-10)) {
    elapsed <- tick * seq_len(40)
    data <- data.frame(y = d$gaussian, at = as.POSIXct("2024-05-01", "UTC") + elapsed)
    expect_close(coef(lasso_path(y ~ at, data), 0)[2], coef(lm(data$y ~ elapsed))[2], 1e-6)
  }
})
