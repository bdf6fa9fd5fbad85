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
})

test_that("a path passes a margin that vanishes to third order", {
  skip_if_not_installed("ECOSolveR")
  expect_sound_case(1556, "wide")
})

test_that("norms that pull against each other for ever are followed to their limit", {
  skip_if_not_installed("ECOSolveR")
  for (seed in c(28, 236)) expect_sound_case(seed, "general")
})
