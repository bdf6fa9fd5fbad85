# Euclidean penalties whose rows pull with very different strengths.

# Convex clustering on the complete graph, with Gaussian weights that spread over tens of orders.
gaussian_clustering <- function(seed, n, spread = 2, ...) {
  points <- withr::with_seed(seed, matrix(rnorm(2 * n), n) * spread)
  edges <- t(combn(n, 2))
  weights <- exp(-c(dist(points))^2 / 2)
  fit <- signal_path(points, pen_joint(pen_fused(edges, weights)), ...)
  list(points = points, edges = edges, weights = weights, fit = fit)
}

test_that("the last two clusters under Gaussian weights merge where the closed form says", {
  for (case in list(c(18, 5), c(2, 10), c(35, 4), c(20, 10))) {
    run <- gaussian_clustering(case[1], case[2])
    expect_equal(path_status(run$fit), "complete")
    expect_close(c(coef(run$fit, 0)), c(run$points))
    top <- max(knots(run$fit))
    centres <- matrix(coef(run$fit, 0.999 * top), case[2])
    first <- centres[, 1] == centres[1, 1]
    pull <- colSums(scale(run$points, scale = FALSE)[first, , drop = FALSE])
    cut <- first[run$edges[, 1]] != first[run$edges[, 2]]
    expect_equal(top, sqrt(sum(pull^2)) / sum(run$weights[cut]), tolerance = 1e-9)
  }
})

test_that("clustering under Gaussian weights has the same knots in both directions", {
  for (seed in 1:30) {
    spread <- 2 + seed %% 3
    down <- gaussian_clustering(seed, 9, spread)$fit
    up <- gaussian_clustering(seed, 9, spread, control = path_control(direction = "up"))$fit
    expect_close(log(knots(down)), log(knots(up)), 1e-7)
    expect_certified(down, tol = 1e-7)
  }
})

test_that("a shared trend at random positions is complete", {
  for (case in list(c(100, 1, 3), c(50, 1, 2), c(25, 2, 6), c(25, 3, 4))) {
    withr::local_seed(case[3])
    at <- sort(runif(case[1]))
    y <- cbind(sin(6 * at), abs(at - 0.5)) + 0.1 * matrix(rnorm(2 * case[1]), case[1])
    fit <- signal_path(y, pen_joint(pen_trend(case[2])), positions = at)
    expect_equal(path_status(fit), "complete")
    expect_certified(fit, tol = 1e-7)
  }
})

test_that("channels in proportion at random positions have one channel's trend", {
  at <- withr::with_seed(1, sort(runif(60)))
  y <- sin(6 * at) + withr::with_seed(2, rnorm(60, sd = 0.1))
  one <- signal_path(y, pen_trend(1), positions = at)
  both <- signal_path(cbind(0.6 * y, 0.8 * y), pen_joint(pen_trend(1)), positions = at)
  rho <- max(knots(one)) * 10^-(1:8 / 2)
  expect_close(coef(both, rho)[1:60, ], 0.6 * coef(one, rho), 1e-7)
})
