test_that("planted minimisers are found when scales span twelve orders of magnitude", {
  skip_if_not_installed("gmp")
  for (seed in 1:200) {
    result <- smooth_units_faults(seed, orders = 12)
    label <- paste("The fault of seed", seed)
    expect_null(c(result$faults, result$certificate), label = label)
    expect_true(result$complete || !result$well_conditioned, label = label)
  }
})
