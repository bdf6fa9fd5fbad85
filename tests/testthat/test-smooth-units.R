expect_planted <- function(seed, certificate = TRUE) {
  result <- smooth_units_faults(seed, orders = 30, certificate)
  label <- paste("The fault of seed", seed)
  expect_null(c(result$faults, result$certificate), label = label)
  expect_true(result$complete || !result$well_conditioned, label = label)
}

test_that("planted minimisers are found when scales span thirty orders of magnitude", {
  skip_if_not_installed("gmp")
  for (seed in 101:300) expect_planted(seed)
})

test_that("a segment too steep for rho to resolve ends at the right point", {
  skip_if_not_installed("gmp")
  for (seed in c(2276, 3356, 4191, 4526, 6466, 8361, 16180)) expect_planted(seed, FALSE)
})

test_that("a row whose residual is lost in noise enters when its multiplier is due", {
  skip_if_not_installed("gmp")
  for (seed in c(2088, 3309, 5086, 5168)) expect_planted(seed, FALSE)
})

test_that("a start that is all but degenerate gets the right basis", {
  skip_if_not_installed("gmp")
  for (seed in c(457, 704, 837, 1065, 3227, 4787, 9075, 20855)) expect_planted(seed, FALSE)
})

test_that("rows are not said to conflict while a stiff variable has yet to yield", {
  skip_if_not_installed("gmp")
  for (seed in c(15486, 17181)) expect_planted(seed, FALSE)
})

test_that("rounding error in a slight multiplier's rate does not shorten the steps", {
  p <- plant_program(15516)
  expect_lt(length(p$trace()$pieces[[1]]$nodes$rho), 1000)
})

test_that("a function that starts from zero has the same path in any unit", {
  # By symmetry x1 = x2 = unit * log(1 - rho * unit), until their sum is -unit.
  share <- c(0, 0.1, 0.3, 1)
  for (unit in 10^c(-15, 0, 15)) {
    objective <- fn_smooth(
      function(x) sum(exp(x / unit) - x / unit), function(x) expm1(x / unit) / unit
    )
    fit <- convex_path(objective, con_le(c(1, 1), -unit), start = c(0, 0))
    expect_close(coef(fit, share / unit) / unit, rep(pmax(log1p(-share), -0.5), each = 2))
  }
})
