dense <- list(backend = "nullspace")

wave <- function(n, seed = 1) withr::with_seed(seed, round(3 * sin(9 * (1:n) / n) + rnorm(n)))

test_that("banded factors agree with the dense ones on tied data", {
  for (seed in 1:30) expect_identical(signal_report(seed, "band", 20)$faults, character())
})

test_that("two penalties and bounds store no points, and agree with the oracle", {
  skip_if_not_installed("ECOSolveR")
  y <- wave(200)
  fit <- signal_path(y, list(pen_trend(1), pen_lasso(0.1)), hard = con_bounds(-2, 2.5))
  expect_s3_class(fit$problem, "sparse_problem")
  expect_true(kept_structure(fit))
  expect_certified(fit)
  problem <- list(
    L = diag(200), y = y, V = rbind(diff(diag(200), differences = 2), diag(0.1, 200)),
    Wh = rbind(-diag(200), diag(200)), eh = rep(c(2, 2.5), each = 200)
  )
  for (rho in c(0.3, 8)) expect_lt(suboptimality(problem, drop(coef(fit, rho)), rho), 1e-7)
})

test_that("the band is found in any order of the variables", {
  y <- wave(200) + withr::with_seed(2, runif(200))
  shuffle <- withr::with_seed(3, sample(200))
  D <- diff(diag(200), differences = 2)
  fit <- signal_path(y[shuffle], pen_matrix(D[, shuffle]))
  expect_s3_class(fit$problem, "sparse_problem")
  plain <- signal_path(y, pen_trend(1))
  expect_equal(knots(fit), knots(plain), tolerance = 1e-8)
  expect_close(coef(fit, c(0.1, 30)), coef(plain, c(0.1, 30))[shuffle, ])
})

test_that("rows with solutions that grow exponentially are solved to rounding", {
  y <- wave(200)
  D <- diag(200)
  D <- D[1:198, ] - 2.5 * D[2:199, ] + D[3:200, ]
  fit <- signal_path(y, con_eq(D, -0.35))
  expect_true(kept_structure(fit))
  expect_certified(fit, tol = 1e-11)
})

test_that("missing values, any units and a resumed run leave the path right", {
  y <- replace(wave(200), c(1:3, 50:60, 200), NA)
  terms <- function(unit) list(pen_trend(1, unit), pen_fused(weights = unit))
  fit <- signal_path(y, terms(1))
  expect_true(kept_structure(fit))
  expect_certified(fit)
  rho <- c(0.2, 3, 70)
  other <- signal_path(1e-30 * y, terms(1e12), weights = rep(1e40, 200))
  expect_true(kept_structure(other))
  expect_close(1e30 * coef(other, rho / 100)[!is.na(y), ], coef(fit, rho)[!is.na(y), ])
  longer <- continue_path(signal_path(y, terms(1), rho = c(1.3, 7)), c(0, Inf))
  expect_close(coef(longer, rho)[!is.na(y), ], coef(fit, rho)[!is.na(y), ])
})

test_that("the degrees of freedom of banded rows are those that dense factors give", {
  y <- replace(wave(200), c(1:3, 50:60), NA)
  fit <- signal_path(y, list(pen_trend(1), pen_fused()), rho = c(3, Inf))
  starts <- unique(c(3, knots(fit)))
  weights <- fit$problem$loss$weights
  expect_equal(segment_df(fit, starts, weights), segment_df.penaltypath(fit, starts, weights))
})

test_that("the ODE engine's banded factors need no dense workspace, and agree with dense ones", {
  y <- withr::with_seed(1, as.double(rpois(200, exp(2.5 + sin((1:200) / 20)))))
  models <- list(
    list(pen_trend(1), "poisson", con_bounds(2, 3.2)),
    list(list(pen_trend(1), pen_fused(weights = 0.2)), poisson("sqrt")),
    list(list(pen_trend(2), pen_ridge(1e-4)))
  )
  for (model in models) {
    path <- function(control) {
      do.call(signal_path, c(list(y), model, list(rho = c(30, 400), control = control)))
    }
    fit <- path(list(max_memory = 1e5))
    expect_s3_class(fit$problem, "smooth_problem")
    expect_certified(fit)
    expect_equal(path_events(fit), path_events(path(dense)), tolerance = 1e-7)
  }
})

test_that("hard rows in conflict are an input error", {
  hard <- list(con_shape("increasing"), con_bounds(c(1, rep(-Inf, 199)), c(rep(Inf, 199), 0)))
  expect_input_error(signal_path(wave(200), pen_trend(1), hard = hard), "cannot all hold")
})

test_that("a refusal names the nearest fast form", {
  y <- wave(400)
  little <- list(max_memory = 1e6)
  expect_input_error(
    signal_path(y, hard = con_sum(0), control = little),
    "leave out the con_sum\\(\\) term in `hard`"
  )
  expect_input_error(signal_path(y, control = c(little, dense)), "leave `backend`")
  expect_input_error(signal_path(y, pen_matrix(matrix(y, 2, 400)), control = little), "fast forms")
})

test_that("a time series keeps its times, and a year is not taken for a position in silence", {
  fit <- signal_path(Nile)
  expect_identical(fit$times, as.double(1871:1970))
  expect_warning(predict(fit, 1880, 1000), "positions = time", class = "penaltypath_extrapolation")
  expect_warning(predict(signal_path(c(Nile)), 0, 1000), "as `positions`")
  expect_no_warning(predict(fit, c(1, 100), 1000))
  expect_no_warning(predict(signal_path(Nile, positions = time(Nile)), 1880, 1000))
})
