test_that("counts on a dark background are restored, by the oracle and the certificate", {
  skip_if_not_installed("ECOSolveR")
  for (seed in c(5, 11, 13, 18, 23, 24)) {
    report <- dark_counts_report(seed)
    expect_true(report$complete, label = paste("That seed", seed, "completes"))
    expect_null(report$faults, label = paste("The faults of seed", seed))
  }
})

test_that("a dark background is exactly zero, and the means add up", {
  case <- dark_counts(5)
  fit <- tv_path(case$y, case$kernel, poisson("identity"), rho = c(0.3, Inf))
  expect_identical(unique(c(predict(fit, rho = 0.7)[5:7, ])), 0)
  # The domain and the penalty are cones, so the objective is stationary along x itself.
  for (rho in c(0.3, 0.55, 0.7)) {
    expect_close(sum(fitted(fit, rho)) + rho * summary(fit, rho)$table$penalty, sum(case$y))
  }
})

test_that("a graph's path is the same whether or not it starts from the flat image", {
  case <- dark_counts(1)
  trace <- function(rho) tv_path(case$y + 1, case$kernel, poisson(), rho = rho)
  rho <- c(0.2, 1, 2)
  expect_close(coef(trace(c(0.2, Inf)), rho), coef(trace(c(0.2, 2)), rho), 1e-8)
})
