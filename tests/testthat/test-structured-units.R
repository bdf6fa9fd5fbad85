skip_if_not_installed("gmp")

for (kind in structured_kinds) {
  test_that(paste("the", kind, "back end is right in any units"), {
    for (seed in seq_len(if (kind %in% c("spectral", "deblur", "synthesis")) 30 else 80)) {
      case <- structured_case(seed, kind)
      expect_identical(c(case$faults, if (!case$complete) "incomplete"), NULL, info = seed)
    }
  })
}

test_that("a blur whose light rows decide its rank is restored", {
  for (seed in c(70, 113, 564, 730, 849, 974)) {
    case <- structured_case(seed, "deblur")
    expect_identical(c(case$faults, if (!case$complete) "incomplete"), NULL, info = seed)
  }
})

test_that("a point that no priced row touches is its observation, exactly", {
  expect_null(structured_case(1748, "banded")$faults)
})

test_that("the exact judge finds the minimiser where the rows hold a cycle", {
  triangle <- signal_path(c(0, 1, 5), pen_fused(cbind(1:3, c(2, 3, 1))))
  expect_equal(exact_by_multipliers(exact_form(triangle$problem), 0.75), c(1.25, 1.25, 3.5))
})

test_that("a light observation is filled in by its neighbours", {
  y <- c(2, 4, 3, 6, 5)
  for (light in c(1e-14, 1e-24, 1e-60)) {
    weights <- c(1, 1, light, 1, 1)
    expect_close(coef(signal_path(y, pen_trend(1), weights = weights), Inf), 1.85 + 0.8 * 1:5)
    rising <- signal_path(y, con_shape("increasing"), weights = weights)
    expect_close(coef(rising, Inf), c(2, 4, 4, 5.5, 5.5))
  }
})

test_that("a light vertex between two heavy equal ones keeps its own level", {
  ring <- pen_fused(cbind(1:3, c(2, 3, 1)), c(1, 1e-20, 1e-20))
  fit <- signal_path(c(1, 7, 1), ring, weights = c(1e15, 1e-3, 1e15))
  expect_close(coef(fit, 1e-3), c(1, 6, 1))
})

test_that("a huge value meets the nearer of two small neighbours first", {
  fit <- signal_path(c(1e-15, 1e15, 2e-15), weights = c(1e40, 1, 1e40))
  expect_close(1e15 * coef(fit, 1e15), c(1, 2, 2))
})

test_that("widely weighted chains with ties and gaps certify with the default settings", {
  withr::local_seed(1)
  for (orders in c(12, 30)) {
    weights <- 10^runif(300, -orders / 2, orders / 2) * rbinom(300, 1, 0.8)
    expect_certified(signal_path(round(rnorm(300), 1), weights = weights), tol = 1e-9)
  }
})

test_that("an infinite weight holds its row in a chain, a graph and a trend", {
  y <- c(1, 4, 2, 8, 3, 9)
  prices <- c(1, Inf, 1, 1, 1)
  terms <- list(
    graph_problem = pen_fused(weights = prices), graph_problem = con_shape("increasing", prices),
    graph_problem = pen_fused(cbind(5:1, 6:2), rev(prices))
  )
  for (k in seq_along(terms)) {
    fit <- signal_path(y, terms[[k]])
    expect_s3_class(fit$problem, names(terms)[k])
    expect_close(coef(fit, 0), c(1, 3, 3, 8, 3, 9))
    expect_certified(fit)
  }
  fit <- signal_path(y, pen_trend(1, c(Inf, 1, 1, 1)))
  expect_s3_class(fit$problem, "banded_problem")
  expect_close(coef(fit, 0), c(7 / 3 + c(-1, 0, 1) / 2, 8, 3, 9))
  expect_certified(fit)
})

test_that("a trend beyond the reach of wide arithmetic says so", {
  weights <- c(1e100, 1, 1e-100, 1, 1)
  expect_warning(
    signal_path(c(2, 4, 3, 6, 5), pen_trend(1), weights = weights), "orders of magnitude",
    class = "penaltypath_numerical"
  )
})

test_that("light rows decide what heavy ones leave open in a nonnegative regression", {
  expect_close(nnls_solve(rbind(1e20, diag(2)), c(3e20, 2, 0)), c(2.5, 0.5))
  expect_close(nnls_solve(diag(2), c(1e15, 1e-15)) / c(1e15, 1e-15), c(1, 1))
})

test_that("a nonnegative regression that is stopped while it sets up leaves NA", {
  x <- withr::with_seed(1, matrix(runif(8e5), 4000))
  expect_warning(b <- nnls_solve(x, x[, 1], list(max_seconds = 0)), class = "penaltypath_limit")
  expect_identical(b, rep(NA_real_, 200))
  expect_warning(nnmf(x, 50, control = list(max_seconds = 0)), class = "penaltypath_limit")
})

test_that("an uneven semidefinite program is traced in balanced units, and left as posed", {
  program <- paper_sdp()
  unit <- tcrossprod(c(1e-6, 1e6))
  A <- Map(function(a, r) r * a / unit, program$A, c(1e9, 1))
  fit <- sdp_path(program$C / unit, A, c(1e9, 1) * program$b)
  expect_close(optimum(fit)$x / unit, c(1, -sqrt(2), -sqrt(2), 2), 1e-8)
  expect_close(optimum(fit)$multipliers[1:2] * c(1e9, 1), c(1, 1 / 2) / sqrt(2), 1e-7)
  expect_certified(fit, tol = 1e-7)
  expect_output(print(fit), "balanced units")
  expect_identical(
    fit$problem, sdp_problem(program$C / unit, A, c(1e9, 1) * program$b, NULL, path_control())
  )
  expect_null(trace_sdp(program)$units)
})

test_that("a graph beyond the reach of wide arithmetic says so", {
  ring <- pen_fused(cbind(1:4, c(2:4, 1)))
  expect_no_warning(signal_path(c(1e50, 1, 2, 1e-50), ring))
  expect_warning(
    fit <- signal_path(c(1e80, 1, 2, 1e-80), ring), "120 orders",
    class = "penaltypath_numerical"
  )
  expect_identical(path_status(fit), "numerical")
  expect_output(print(fit), "span more than")
})

test_that("the synthesis model keeps a light pixel's digits, and can be carried on", {
  image <- matrix(c(1, 4, 2, 8, 3, 9), 2)
  unit <- 10^c(0, 12, -12, 3, 0, -6)
  fit <- tv_path(image, blur = diag(unit), model = "synthesis")
  expect_close(coef(fit, 0) * unit, c(image))
  expect_certified(fit)
  part <- tv_path(image, blur = diag(unit), model = "synthesis", rho = c(1, Inf))
  expect_close(coef(continue_path(part), 1e-9) / coef(fit, 1e-9), rep(1, 6))
})

test_that("the cycles and the dictionary give one synthesis path", {
  for (dims in list(c(3, 4), c(1, 5), c(4, 1), c(3, 2, 3))) {
    image <- withr::with_seed(1, array(runif(prod(dims)), dims))
    fit <- tv_path(image, model = "synthesis")
    cycles <- cycle_problem(fit$problem)
    piece <- trace_piece(cycles, run_settings(c(0, Inf), path_control()))
    rho <- c(0.01, 0.1, 0.3)
    expect_close(piece_point(cycles, piece, rho, FALSE)$x, unname(coef(fit, rho)))
  }
})

test_that("a large synthesis model says when its least pixels have few digits", {
  image <- outer(dnorm(-10:10), dnorm(-10:10))
  expect_output(print(tv_path(image, model = "synthesis", rho = c(0.1, Inf))), "orders of")
})

test_that("the synthesis model keeps a light pixel's digits under a link", {
  counts <- matrix(c(3, 4, 2, 8, 5, 9), 2)
  mixing <- diag(6) + 1 / outer(1:6, 6:1 * 2, "+")
  unit <- 10^c(0, 14, -14, 3, 0, -6)
  fit <- tv_path(counts, mixing %*% diag(unit), poisson(), "synthesis")
  expect_close(coef(fit, 0) * unit, solve(mixing, log(c(counts))))
  expect_certified(fit, tol = 1e-7)
  for (model in c("exact", "synthesis")) {
    for (blur in list(diag(unit), mixing %*% diag(unit), diag(unit) %*% mixing)) {
      expect_warning(
        empty <- tv_path(0 * counts, blur, poisson(), model),
        class = "penaltypath_diverging"
      )
      expect_identical(empty$diverging, paste0("pixel", 1:6))
      expect_close(fitted(empty, 1), numeric(6))
      expect_certified(empty)
    }
  }
})

test_that("a light group that meets two neighbours at once takes them in order", {
  y <- c(-1e-4, 0, -5e13, -4e12, -9e10, -5e-4)
  fit <- signal_path(y, con_shape("decreasing"), weights = c(1, 1, 1, 1, 1, 1e24))
  heavy <- weighted.mean(y[3:6], c(1, 1, 1, 1e24))
  expect_close(1e4 * coef(fit, Inf), 1e4 * rep(c(-5e-5, heavy), c(2, 4)))
  for (seed in c(2639, 5289)) expect_null(structured_case(seed, "chain")$faults)
})

test_that("a trend whose pivots cycle at a tie is finished by the general engine", {
  skip_if_not_installed("gmp")
  case <- structured_case(2712, "banded", largest = 6)
  expect_true(case$complete)
  expect_length(case$faults, 0)
})

test_that("a point that no active or broken row touches is its observation, exactly", {
  y <- c(0, 6.62153521621473e-07, 7.98447549474938e-13, 0)
  term <- con_shape("convex", weights = c(4.036271e+11, 5.077216e-11))
  fit <- signal_path(y, term, weights = c(7.8e10, 4.56e-9, 1.69e11, 6.09e5))
  expect_identical(unname(coef(fit, c(1e-32, 6.9e-30, 1e-27))[4, ]), numeric(3))
  skip_if_not_installed("gmp")
  expect_null(structured_case(4498, "banded")$faults)
})
