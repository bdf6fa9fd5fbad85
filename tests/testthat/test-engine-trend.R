rising <- con_shape("increasing")

counts <- function(n, level = 1, seed = 1) {
  mean <- level * (20 + 10 * sin(40 * (1:n) / n) + 20 * (1:n) / n)
  withr::with_seed(seed, as.double(rpois(n, mean)))
}

spline_path <- function(...) {
  fit <- signal_path(...)
  expect_true(kept_structure(fit))
  fit
}

some_knots <- function(fit) quantile(knots(fit), 0:12 / 12, type = 1, names = FALSE)

test_that("a rising trend of three points has its closed form", {
  fit <- spline_path(c(2, 0, 6), pen_trend(1), hard = rising)
  expect_s3_class(fit$problem, "shaped_trend_problem")
  # The first two are level until the pull on their difference, 2 - 3 rho, is spent.
  expect_equal(knots(fit), c(2 / 3, 4 / 3))
  points <- c(1, 1, 6, 1.25, 1.25, 5.5, 1, 2, 5, 2 / 3, 8 / 3, 14 / 3)
  expect_close(coef(fit, c(0, 0.5, 1, Inf)), points)
  expect_close(multipliers(fit, 0.5), c(0.5, 0.25, 0))
})

test_that("shaped trends agree with the dense engine on tied data", {
  for (seed in 1:25) expect_identical(signal_report(seed, "shaped")$faults, character())
})

test_that("a rising trend agrees with the oracle, and never falls by even a rounding error", {
  skip_if_not_installed("ECOSolveR")
  y <- counts(60)
  fit <- spline_path(y, pen_trend(1), hard = rising)
  problem <- list(L = diag(60), y = y, V = diff(diag(60), differences = 2), Wh = -diff(diag(60)))
  for (rho in c(0, 0.4, 6, 90)) expect_lt(suboptimality(problem, drop(coef(fit, rho)), rho), 1e-7)
  expect_true(all(diff(coef(fit, c(0, 0.4, 6, 90))) >= 0))
})

test_that("a long rising trend runs from the isotonic fit to the line, in any units", {
  y <- counts(1000)
  fit <- spline_path(y, pen_trend(1), hard = rising)
  expect_close(coef(fit, c(0, Inf)), c(isoreg(y)$yf, fitted(lm(y ~ seq_along(y)))))
  expect_certified(fit, c(0, some_knots(fit)))
  other <- spline_path(
    -3e-40 * y, pen_trend(1, 1e7),
    hard = con_shape("decreasing"), positions = 1e5 * (1:1000), weights = rep(1e20, 1000)
  )
  expect_equal(knots(other), knots(fit) * 3e-22)
})

test_that("other families agree with the ODE engine on tied data", {
  for (seed in 1:15) expect_identical(signal_report(seed, "curved", 20)$faults, character())
})

test_that("a Poisson trend agrees with the oracle, and runs from the data to the GLM", {
  skip_if_not_installed("ECOSolveR")
  y <- counts(50)
  fit <- spline_path(y, pen_trend(1), "poisson")
  expect_s3_class(fit$problem, "curved_trend_problem")
  line <- glm(y ~ seq_along(y), poisson, control = list(epsilon = 1e-14))
  expect_close(fitted(fit, c(0, Inf)), c(y, fitted(line)))
  terms <- list(V = diff(diag(50), differences = 2))
  for (rho in c(0.3, 4, 60)) {
    expect_lt(glm_suboptimality(diag(50), y, poisson(), terms, drop(coef(fit, rho)), rho), 1e-7)
  }
})

test_that("a rising Poisson trend runs from the isotonic fit, whose zeros it pools", {
  y <- c(2, counts(300, 0.04))
  fit <- spline_path(y, pen_trend(1), "poisson", rising)
  expect_identical(path_status(fit), "complete")
  expect_close(fitted(fit, 0), isoreg(y)$yf)
  expect_certified(fit)
  falling <- spline_path(c(y, 9), pen_trend(1), "poisson", con_shape("decreasing"))
  expect_close(fitted(falling, Inf), rep(mean(c(y, 9)), 302))
  expect_warning(spline_path(c(0, y), pen_trend(1), "poisson", rising, rho = c(0, Inf)), "zero")
})

test_that("a long Poisson trend is exact at its knots and between them", {
  fit <- spline_path(counts(600), pen_trend(1), "poisson")
  expect_identical(path_status(fit), "complete")
  expect_lt(object.size(fit$pieces), 1e5)
  expect_certified(fit)
})

test_that("zero counts stop the path just short of zero", {
  y <- counts(200, 0.04)
  expect_warning(fit <- spline_path(y, pen_trend(1), "poisson", rho = c(0, Inf)), "zero counts")
  expect_identical(path_status(fit), "unbounded")
  expect_lt(fit$range[1], 1e-7)
  expect_certified(fit)
  expect_close(fitted(fit, fit$range[1]), y, 1e-6)
})

test_that("multipliers keep their digits where the fit runs far out at the ends", {
  y <- c(numeric(40), withr::with_seed(1, rbinom(20, 1, 0.5)), rep(1, 40))
  fit <- spline_path(y, pen_trend(1), "binomial", rho = c(1e-4, Inf))
  expect_gt(max(abs(coef(fit, 1e-4))), 200)
  expect_certified(fit)
})

test_that("a fit that is very far out at distant positions can be read", {
  y <- c(0, 0, 0, 0, 0, 0, 1, 0, 1, 0, 1, 0)
  at <- c(-30, -20, -10, 1:9)
  expect_warning(
    fit <- spline_path(y, pen_trend(2), "binomial", positions = at, rho = c(0, Inf)),
    "separated"
  )
  expect_certified(fit)
})

test_that("data that a polynomial separates are left to the engine that finds limits", {
  pins <- function(y, degree) pins_polynomials(regression_loss(NULL, y, binomial(), NULL), degree)
  expect_false(pins(c(0, 0, 1, 1), 1))
  expect_false(pins(c(0, 0.5, 1, 1), 1))
  expect_true(pins(c(0, 0.5, 0, 0), 1))
  expect_false(pins(c(0, 0.5, 0, 0), 2))
  expect_true(pins(c(0, 1, 0, 1), 2))
  expect_warning(signal_path(c(0, 0, 1, 1), pen_trend(1), "binomial"), "diverge")
})

test_that("a trend may cover part of the range, stop, and be carried on either way", {
  y <- counts(40)
  for (model in list(list(hard = rising), list(family = "poisson"))) {
    path <- function(...) do.call(spline_path, c(list(y, pen_trend(1), ...), model))
    whole <- path()
    expect_warning(short <- path(control = list(max_events = 9)), "max_events")
    expect_gt(short$range[1], 0)
    for (part in list(short, path(rho = c(1.1, 4.3)))) {
      longer <- continue_path(part, c(0, Inf))
      expect_equal(path_events(longer), path_events(whole), tolerance = 1e-7)
      expect_close(coef(longer, c(0.5, 2, 9)), coef(whole, c(0.5, 2, 9)))
    }
  }
})

test_that("a trend's cross-validation curve is that of its folds' predictions", {
  y <- counts(70) + withr::with_seed(2, runif(70))
  at <- withr::with_seed(2, sample(55, 70, TRUE))
  fits <- list(
    signal_path(y, pen_trend(1)), signal_path(y, pen_trend(2), positions = at, weights = at),
    signal_path(y, con_shape("convex")),
    signal_path(-y, pen_trend(1), hard = con_shape("decreasing"))
  )
  for (fit in fits) {
    run <- trace_fold(seq(3, 70, by = 5), fit, Inf)
    rho <- c(0, 1.0001 * knots(fit))
    errors <- colSums(run$test$weights * (fold_link(run, rho) - run$test$y)^2) / run$weight
    expect_close(arcs_at(run$arcs, rho), errors)
    expect_true(cv_path(fit, 5)$exact)
  }
})

test_that("a very light observation keeps its own value under a shape, and in a curved trend", {
  for (light in 10^-c(6, 8, 12, 20)) {
    shaped <- signal_path(
      c(2, 9, 6, 1, 5), pen_trend(1),
      hard = con_shape("increasing"), weights = c(light, 1, 1, 1, 1)
    )
    expect_close(c(coef(shaped, 0)), c(2, rep(5.25, 4)))
    # The fourth count is below its neighbours, and its three rows pull it up by 3 rho / weight.
    counts <- signal_path(c(9, 4, 4, 1, 9), pen_trend(1), poisson(), weights = c(1, 1, 1, light, 1))
    expect_close(exp(coef(counts, light / 10))[4], 1.3)
  }
})

test_that("at rho = 0 a point that no held row reaches is exactly its datum", {
  expect_null(structured_case(8481, "banded")$faults)
  fit <- signal_path(c(1, 5, 3, 0.1, 7), pen_trend(1, weights = c(Inf, 1, 1)))
  expect_close(c(coef(fit, 0))[1:3], c(2, 3, 4))
  expect_identical(c(coef(fit, 0))[4:5], c(0.1, 7))
})
