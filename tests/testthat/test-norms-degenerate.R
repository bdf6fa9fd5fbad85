expect_sound_case <- function(seed, kind) {
  report <- norm_problem_report(seed, kind)
  expect_true(report$complete)
  expect_equal(report$faults, NULL)
}

test_that("a channel that vanishes at a knot does not blur it", {
  skip_if_not_installed("ECOSolveR")
  expect_sound_case(1749, "channels")
})

test_that("overlapping groups that close all but together leave one exact knot", {
  skip_if_not_installed("ECOSolveR")
  expect_sound_case(1051, "overlap")
})

test_that("a wide path sets out from one of its many minimisers at zero", {
  skip_if_not_installed("ECOSolveR")
  expect_sound_case(1016, "wide")
  expect_sound_case(891, "wide")
})

test_that("a wide path reaches an exact fit to a response of zero", {
  skip_if_not_installed("ECOSolveR")
  for (seed in c(4106, 5911)) {
    expect_sound_case(seed, "wide")
    case <- norm_case(seed, "wide")
    expect_close(case$oracle$L %*% coef(case$fit, 0), case$y, 1e-13)
  }
})

test_that("a coefficient that is proportional to rho ends at an exact zero", {
  skip_if_not_installed("ECOSolveR")
  expect_sound_case(1991, "wide")
})

test_that("a step that ends at the bottom of a margin's dip finds where the dip began", {
  skip_if_not_installed("ECOSolveR")
  expect_sound_case(2935, "disjoint")
  fit <- norm_case(2935, "disjoint")$fit
  around <- coef(fit, knots(fit)[2] * (1 + c(-1e-6, 1e-6)))
  expect_identical(unname(sign(around[4, ])), c(0, -1))
})

test_that("a path passes a margin that vanishes to third order", {
  skip_if_not_installed("ECOSolveR")
  expect_sound_case(1556, "wide")
})

test_that("a point at the edge of its cluster does not split from it", {
  fit <- norm_case(145, "clusters")$fit
  expect_equal(unique(path_events(fit)$event), "hit")
  expect_close(knots(fit), c(0.5837170923174, 0.6427448125058, 1.2595315609726), 1e-10)
})

test_that("multipliers that touch their sphere and turn back open no change point", {
  y <- cbind(c(-1, 0, -1, 1, 0, 0, -1, 0, 1, 0, 0, 1), c(-1, -1, 1, 1, 0, 0, -1, -1, 0, 0, 0, -1))
  for (direction in c("down", "up")) {
    fit <- signal_path(y, pen_joint(pen_fused()), control = list(direction = direction))
    expect_setequal(path_events(fit)$row, setdiff(1:11, c(5, 10)))
    expect_certified(fit)
  }
})

test_that("a fused piece whose level is a high power of rho is followed down to zero", {
  y <- cbind(
    c(-1, 0, -1, 1, -1, 1, -1, -1, 1, -1, 0, 0, 1, 0, 0, 0, -1),
    c(1, -1, 1, -1, -1, 1, 0, 0, 0, 0, -1, 1, 1, 1, 1, 1, 1)
  )
  fit <- signal_path(y, pen_joint(pen_fused()))
  expect_identical(fit$range, c(0, Inf))
  expect_close(c(coef(fit, 0)), c(y))
  expect_certified(fit)
})

test_that("norms that pull against each other for ever are followed to their limit", {
  skip_if_not_installed("ECOSolveR")
  for (seed in c(28, 113, 196, 236, 1798, 2373)) expect_sound_case(seed, "general")
})

test_that("a group that has barely entered is read by Newton's method alone", {
  withr::local_seed(1)
  x <- matrix(rnorm(20 * 300), 20)
  # The ridge keeps the path on the general segments. The limit on memory leaves room for those, and
  # none for a fresh solve in every variable.
  penalty <- list(pen_group(rep(1:100, each = 3)), pen_ridge(0.01))
  fit <- reg_path(x, rnorm(20), penalty, rho = c(1, Inf))
  fit$pieces[[1]]$tolerances$max_memory <- 3e5
  expect_true(certify(fit, c(knots(fit) %o% (1 - 10^-(4:8))))$ok)
})

test_that("dependent blocks that open together do so at their knot, and not a little later", {
  skip_if_not_installed("ECOSolveR")
  for (case in list(list(2718, "general"), list(4159, "clusters"))) {
    do.call(expect_sound_case, case)
    fit <- do.call(norm_case, case)$fit
    below <- max(knots(fit)) * (1 - c(1e-6, 2e-6))
    moved <- sqrt(colSums((coef(fit, below) - c(coef(fit, Inf)))^2))
    # The distance from the limit grows linearly, and so extrapolates to the knot.
    expect_equal(below[1] - diff(below) * moved[[1]] / diff(unname(moved)), max(knots(fit)),
      tolerance = 2e-10
    )
  }
})

test_that("blocks that close at the last knot share the multipliers of a tail", {
  skip_if_not_installed("ECOSolveR")
  expect_sound_case(2558, "general")
})

test_that("a point that joins a merging cycle at the same knot closes with it", {
  skip_if_not_installed("ECOSolveR")
  expect_sound_case(8699, "clusters")
})

test_that("a dense norm takes all of x to an exact zero", {
  withr::local_seed(1)
  for (k in 1:10) {
    M <- matrix(rnorm(36), 6)
    b <- rnorm(6)
    groups <- rep_len(seq_len(1 + k %% 2), 6)
    fit <- qp_path(diag(6), b, pen_norm(M, groups = groups))
    expect_equal(max(knots(fit)), sqrt(max(rowsum(solve(t(M), b)^2, groups))), tolerance = 1e-10)
    expect_identical(c(coef(fit, Inf)), numeric(6))
    expect_certified(fit)
  }
})

test_that("a ridge beside a norm comes to rest, and is followed down to zero", {
  y <- cbind(c(3, 0, 0, 3, 2, 3), c(0, 0, 0, 1, 1, 3))
  edges <- cbind(c(1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 4, 5), c(2, 3, 5, 3, 4, 5, 6, 4, 6, 5, 6, 6))
  weights <- c(1, 1, 2, 1, 2, 1)
  for (term in list(pen_fused(edges), pen_trend(1))) {
    fit <- signal_path(y, list(pen_joint(term), pen_ridge(0.3)), weights = weights)
    expect_identical(fit$range, c(0, Inf))
    expect_lt(max(fit$pieces[[1]]$nodes$rho), 1e13)
    expect_certified(fit)
  }
})

test_that("quadratic programs with norms, ridges and bounds agree with the oracle", {
  skip_if_not_installed("ECOSolveR")
  for (seed in 1:40) expect_sound_case(seed, "singular")
})

test_that("a ridge on some variables leaves a tail that comes to rest", {
  skip_if_not_installed("ECOSolveR")
  for (seed in c(378, 918, 984)) {
    expect_sound_case(seed, "singular")
    expect_lt(max(norm_case(seed, "singular")$fit$pieces[[1]]$nodes$rho), 1e15)
  }
})
