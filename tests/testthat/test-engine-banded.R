wave <- function(n, seed = 1) withr::with_seed(seed, sin(6 * seq_len(n) / n) + rnorm(n, sd = 0.3))

dense_control <- list(backend = "nullspace")

# The fit, after checking that the banded engine traced it to the end and that it is optimal.
banded_path <- function(..., tol = 1e-9) {
  fit <- signal_path(...)
  expect_s3_class(fit$problem, "banded_problem")
  expect_identical(path_status(fit), "complete")
  expect_certified(fit, tol = tol)
  fit
}

expect_same_path <- function(fit, other, tol = 1e-8) {
  expect_equal(knots(fit), knots(other), tolerance = tol)
  expect_identical(path_events(fit)[-1], path_events(other)[-1])
  rho <- checkpoints(fit)
  expect_close(coef(fit, rho), coef(other, rho), tol)
}

expect_agrees_with_dense <- function(...) {
  expect_same_path(banded_path(...), signal_path(..., control = dense_control))
}

test_that("a single row has its closed form", {
  fit <- banded_path(c(0, 3, 0), pen_trend(1))
  expect_equal(knots(fit), 1)
  expect_close(coef(fit, c(0, 0.5, Inf)), c(0, 3, 0, 0.5, 2, 0.5, 1, 1, 1))
  expect_close(multipliers(fit, c(0, 0.5, 7)), c(0, -0.5, -1))
})

test_that("trends of each order agree with the dense engine, and end at the polynomial fit", {
  y <- wave(30)
  for (order in 1:4) {
    expect_agrees_with_dense(y, pen_trend(order))
    expect_close(coef(signal_path(y, pen_trend(order)), Inf), fitted(lm(y ~ poly(1:30, order))))
  }
})

test_that("trends agree with genlasso on real data", {
  skip_if_not_installed("genlasso")
  y <- log(as.double(lynx))[1:50] + wave(50) / 100
  at <- cumsum(1 + wave(50, 2)^2)
  for (order in 1:3) {
    peer <- genlasso::trendfilter(y, ord = order)
    fit <- banded_path(y, pen_trend(order))
    expect_equal(knots(fit), rev(peer$lambda), tolerance = 1e-6)
    expect_close(coef(fit, peer$lambda), peer$beta, 1e-7)
  }
  peer <- genlasso::trendfilter(y, pos = at, ord = 1)
  expect_close(coef(banded_path(y, pen_trend(1), positions = at), peer$lambda), peer$beta, 1e-7)
})

test_that("uneven positions and both kinds of weight agree with the dense engine", {
  withr::local_seed(3)
  for (order in 1:3) {
    prices <- replace(rexp(24 - order), c(5, 14), 0)
    expect_agrees_with_dense(
      wave(25), pen_trend(order, prices),
      weights = rexp(25), positions = sample(cumsum(0.1 + rexp(25)))
    )
  }
})

test_that("nearly convex and nearly concave paths agree with the dense engine", {
  at <- cumsum(1 + wave(30, 2)^2)
  expect_agrees_with_dense(wave(30), con_shape("convex"))
  expect_agrees_with_dense(wave(30), con_shape("concave"), positions = at, weights = 1:30)
  expect_length(knots(banded_path((1:9)^2, con_shape("convex"))), 0)
})

test_that("tied events share a knot, as they do on the dense engine", {
  withr::local_seed(4)
  signals <- list(
    rep(0:1, 8), c(1:8, 8:1), rep(c(0, 0, 1, 1), 4), abs(-8:8), replace(numeric(15), 8, 1),
    sample(0:2, 24, TRUE)
  )
  for (y in signals) {
    for (term in list(pen_trend(1), pen_trend(2), con_shape("concave"))) {
      fit <- banded_path(y, term)
      dense <- signal_path(y, term, control = dense_control)
      expect_equal(knots(fit), knots(dense), tolerance = 1e-8)
      expect_close(coef(fit, checkpoints(fit)), coef(dense, checkpoints(fit)))
    }
  }
})

test_that("the rounding of decimals to binary makes no knots", {
  whole <- withr::with_seed(13, cumsum(cumsum(sample(c(-1, 0, 0, 0, 0, 1), 40, TRUE))))
  for (direction in c("up", "down")) {
    fit <- banded_path(whole / 10, pen_trend(4), control = list(direction = direction))
    expect_equal(knots(fit), knots(signal_path(whole, pen_trend(4))) / 10)
  }
})

test_that("a polynomial is its own fit at every rho", {
  for (y in list(rep(0.1, 12), 3 * (1:12) - 7, (1:12)^2)) {
    fit <- banded_path(y, pen_trend(2))
    expect_length(knots(fit), 0)
    expect_identical(c(coef(fit, c(0, 5))), c(y, y))
  }
})

test_that("missing values are filled in optimally, at the ends and in runs", {
  y <- replace(wave(30), c(1, 2, 9, 15:20, 30), NA)
  seen <- !is.na(y)
  for (term in list(pen_trend(1), pen_trend(3), con_shape("convex"))) {
    fit <- banded_path(y, term)
    dense <- signal_path(y, term, control = dense_control)
    rho <- checkpoints(fit)
    expect_close(coef(fit, rho)[seen, ], coef(dense, rho)[seen, ], 1e-8)
  }
})

test_that("what the engine cannot trace goes to the dense one", {
  y <- wave(12)
  fits <- list(
    signal_path(replace(y, 3:12, NA), pen_trend(2)),
    signal_path(y, pen_trend(1), hard = con_shape("concave")),
    signal_path(y, con_shape(c("increasing", "concave"))),
    signal_path(y, list(pen_trend(1), pen_lasso())),
    signal_path(y[1:3], pen_trend(2))
  )
  for (fit in fits) {
    expect_s3_class(fit$problem, "linear_problem")
    expect_certified(fit)
  }
})

test_that("both directions, any range and continue_path() give one path", {
  y <- wave(40)
  for (term in list(pen_trend(2), con_shape("convex"))) {
    whole <- banded_path(y, term)
    expect_same_path(banded_path(y, term, control = list(direction = "up")), whole)
    ends <- stats::quantile(knots(whole), c(0.31, 0.72), names = FALSE)
    for (direction in c("up", "down")) {
      part <- banded_path(y, term, rho = ends, control = list(direction = direction))
      expect_identical(part$range, ends)
      expect_equal(knots(part), Filter(function(r) r > ends[1] && r < ends[2], knots(whole)))
      expect_same_path(continue_path(part, c(0, Inf)), whole)
      expect_warning(
        short <- signal_path(y, term, control = list(direction = direction, max_events = 7)),
        class = "penaltypath_limit"
      )
      expect_same_path(continue_path(short), whole)
    }
  }
})

test_that("the path does not depend on the units or the origin of the data", {
  y <- wave(40)
  fit <- banded_path(y, pen_trend(2))
  moved <- banded_path(1e-8 * (y + 1000), pen_trend(2), positions = 1e9 + 86400 * (1:40))
  expect_equal(knots(moved), 1e-8 * 86400^2 * knots(fit), tolerance = 1e-8)
})

test_that("high orders and wide weights keep their accuracy", {
  banded_path(wave(40), pen_trend(8))
  banded_path(wave(60), pen_trend(2), weights = 10^(5 * sin(1:60)))
  banded_path(wave(60), pen_trend(3), positions = cumsum(10^(2 * sin(1:60))))
})

test_that("long signals run to the end, and their fits hold events alone", {
  for (case in list(c(n = 1000, order = 3), c(n = 20000, order = 1))) {
    fit <- signal_path(wave(case[["n"]]), pen_trend(case[["order"]]))
    expect_identical(fit$range, c(0, Inf))
    expect_certified(fit, stats::quantile(knots(fit), 0:12 / 12, names = FALSE))
    expect_lt(object.size(fit), 200 * (case[["n"]] + length(knots(fit))))
  }
})

test_that("a damaged fit is refused", {
  fit <- signal_path(replace(wave(12), 4:8, NA), pen_trend(1))
  short <- fit
  short$problem$loss$y <- short$problem$loss$y[-1]
  expect_input_error(coef(short, 1), "damaged")
  fit$pieces[[1]]$sides[] <- 1L
  expect_input_error(coef(fit, 0), "damaged")
})
