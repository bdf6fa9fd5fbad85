expect_counts_agree <- function(fit) {
  ends <- c(fit$range[1], knots(fit))
  rho <- c(ends, (ends[-1] + ends[-length(ends)]) / 2, 2 * max(ends), Inf)
  expect_identical(nonzero_count(fit, rho), as.integer(colSums(coef(fit, rho)[-1, ] != 0)))
  expect_gte(sum(!is.na(nonzero_from_events(fit, rho))), length(ends) / 2)
}

test_that("the events give the number of nonzero coefficients", {
  d <- wide_regression(30, 50)
  expect_counts_agree(lasso_path(d$x, d$y))
  expect_counts_agree(lasso_path(d$x, d$y, alpha = 0.5))
  expect_counts_agree(lasso_path(d$x, d$z, binomial))
  expect_counts_agree(continue_path(lasso_path(d$x, d$counts, poisson, rho = c(3, Inf)), 1))
})

test_that("ties, duplicates and constant columns do not upset the count", {
  for (seed in 1:25) {
    withr::local_seed(seed)
    x <- matrix(sample(-1:1, 32, TRUE), 8)
    x <- cbind(x, x[, 1], -x[, 2], 1)
    y <- c(0, 4, sample(0:3, 6, TRUE))
    for (family in list(gaussian(), poisson(), fam_quantile(), fam_huber(1))) {
      fit <- lasso_path(x, y, family, standardize = FALSE)
      if (length(knots(fit))) expect_counts_agree(fit)
    }
  }
})
