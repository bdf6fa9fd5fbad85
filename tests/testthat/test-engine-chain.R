rising <- con_shape("increasing")

counts <- function(n, seed = 1) {
  withr::with_seed(seed, as.double(rpois(n, 20 + 10 * sin(40 * (1:n) / n) + 20 * (1:n) / n)))
}

chain_path <- function(...) {
  fit <- signal_path(...)
  expect_s3_class(fit$problem, "chain_problem")
  expect_true(kept_structure(fit))
  fit
}

test_that("a hard shape starts from the isotonic regression and ends at the mean", {
  y <- counts(2000)
  fit <- chain_path(y, hard = rising)
  expect_close(coef(fit, c(0, Inf)), c(isoreg(y)$yf, rep(mean(y), 2000)), 1e-13)
  falling <- chain_path(-y, hard = con_shape("decreasing"))
  expect_equal(knots(falling), knots(fit))
  expect_certified(falling, tol = 1e-12)
})

test_that("two points with a lasso have their closed form", {
  fit <- chain_path(c(-1, 5), list(pen_fused(), pen_lasso(0.5)))
  # The first value reaches zero at 2 / 3, leaves it at 2, meets the second at 3, and both are zero
  # from 4 on.
  expect_equal(knots(fit), c(2 / 3, 2, 3, 4))
  points <- c(-0.25, 4.25, 0, 3.5, 0.25, 1.25, 0.25, 0.25, 0, 0)
  expect_close(coef(fit, c(0.5, 1, 2.5, 3.5, Inf)), points)
  expect_close(multipliers(fit, 1), c(1, 0, 0.5))
})

test_that("shapes, lassos and bounds agree with the general engines on tied data", {
  for (seed in 1:25) {
    report <- signal_report(seed, "shrunk", 20)
    expect_identical(report[c("faults", "fast")], list(faults = character(), fast = TRUE))
  }
})

test_that("a lasso, a shape and bounds together agree with the oracle", {
  skip_if_not_installed("ECOSolveR")
  y <- counts(40) - 30
  weights <- rep(1:2, 20)
  fit <- chain_path(
    y, list(pen_fused(), pen_lasso(0.3 * weights)),
    hard = list(rising, con_bounds(-6, 4)), weights = weights
  )
  D <- diff(diag(40))
  problem <- list(
    L = diag(sqrt(weights)), y = sqrt(weights) * y, V = rbind(D, diag(0.3 * weights)),
    Wh = rbind(-D, -diag(40), diag(40)), eh = rep(c(0, 6, 4), c(39, 40, 40))
  )
  for (rho in c(0, 0.7, 5, 20)) expect_lt(suboptimality(problem, drop(coef(fit, rho)), rho), 1e-7)
})

test_that("long chains take memory in proportion to their events, and certify", {
  y <- counts(20000)
  fits <- list(
    chain_path(y, hard = rising), chain_path(y - 30, list(pen_fused(), pen_lasso(0.5))),
    chain_path(y, family = "poisson", hard = con_bounds(log(25), log(40)))
  )
  for (fit in fits) {
    expect_lt(object.size(fit), 200 * length(y))
    expect_certified(fit, c(0, quantile(knots(fit), 0:4 / 4, type = 1), 3.3), 1e-11)
  }
})

test_that("the path is the same in any units", {
  y <- counts(60) - 30
  fit <- chain_path(y, list(pen_fused(), pen_lasso(0.5)), hard = con_bounds(-8, 11))
  for (unit in c(1e-100, 3e-7, 7e90)) {
    other <- chain_path(
      unit * y, list(pen_fused(weights = 1e5), pen_lasso(5e4)),
      hard = con_bounds(-8 * unit, 11 * unit), weights = rep(1e-3, 60)
    )
    expect_equal(knots(other) * 1e8 / unit, knots(fit))
    expect_identical(path_events(other)$row, path_events(fit)$row)
    expect_certified(other)
  }
  shifted <- chain_path(y + 1e9, hard = list(rising, con_bounds(1e9 - 2, 1e9 + 5)))
  centred <- chain_path(y, hard = list(rising, con_bounds(-2, 5)))
  expect_equal(knots(shifted), knots(centred), tolerance = 1e-6)
})

test_that("missing values keep to a hard shape and bounds", {
  y <- replace(counts(50), c(1, 7:9, 50), NA)
  hard <- list(rising, con_bounds(25, 38))
  fit <- chain_path(y, hard = hard)
  expect_certified(fit)
  dense <- signal_path(y, hard = hard, control = list(backend = "nullspace"))
  expect_close(coef(fit, c(0, 3, 40))[!is.na(y), ], coef(dense, c(0, 3, 40))[!is.na(y), ])
})

test_that("a path may cover part of the range, stop, and be carried on either way", {
  y <- counts(60) - 30
  terms <- list(pen_fused(), pen_lasso(0.5))
  whole <- chain_path(y, terms)
  expect_warning(short <- chain_path(y, terms, control = list(max_events = 70)), "max_events")
  expect_identical(short$range[2], Inf)
  for (part in list(short, chain_path(y, terms, rho = c(1.1, 4.3)))) {
    longer <- continue_path(part, c(0, Inf))
    expect_equal(path_events(longer), path_events(whole))
    expect_equal(path_df(longer, checkpoints(whole)), path_df(whole, checkpoints(whole)))
    expect_close(coef(longer, c(0.5, 2, 9)), coef(whole, c(0.5, 2, 9)))
  }
})

test_that("zero counts under a hard shape have their limit at zero", {
  fit <- chain_path(c(0, 0, 3, 1, 6), list(pen_fused(), pen_lasso()), "poisson", rising)
  expect_equal(c(fitted(fit, 0)), c(0, 0, 2, 2, 6))
  expect_certified(fit)
})

test_that("terms that shrinking does not describe go to another engine", {
  y <- counts(12)
  engine <- function(...) class(signal_path(y, ...)$problem)[1]
  expect_identical(engine(list(pen_fused(), pen_lasso(1:12))), "linear_problem")
  expect_identical(engine(pen_fused(weights = 1:11), hard = rising), "linear_problem")
  expect_identical(engine(hard = con_bounds(1:12)), "linear_problem")
  expect_input_error(signal_path(y, hard = list(con_bounds(5), con_bounds(upper = 4))), "hold")
})
