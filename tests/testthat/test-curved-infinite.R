# The point of the unit disc that is nearest to (3, 4), with x1 <= 0 priced at rho. The priced row
# moves the target to (3 - rho, 4).
nearest_in_disc <- function(rho) {
  target <- rbind(pmax(3 - rho, 0), 4)
  t(t(target) / sqrt(colSums(target^2)))
}

test_that("a curved row of infinite weight holds at every rho", {
  rho <- c(0, 0.5, 2, 3, 10)
  discs <- list(
    con_quadratic(diag(2), r = -0.5, weights = Inf),
    con_smooth(fn_smooth(function(x) sum(x^2) - 1, function(x) 2 * x), weights = Inf)
  )
  for (disc in discs) {
    for (direction in c("up", "down")) {
      terms <- list(disc, con_le(c(1, 0), 0))
      fit <- qcqp_path(diag(2), c(-3, -4), terms, control = list(direction = direction))
      expect_identical(fit$status, "complete")
      expect_close(coef(fit, rho), nearest_in_disc(rho))
      expect_certified(fit)
    }
  }
})

test_that("a quadratic row whose constant is minus infinity never binds", {
  rho <- c(0, 0.5, 3, 10)
  for (weights in c(1, Inf)) {
    free <- con_quadratic(diag(2), r = -Inf, weights = weights)
    priced <- qcqp_path(diag(2), c(-3, -4), list(free, con_le(c(1, 0), 0)))
    hard <- qcqp_path(diag(2), c(-3, -4), con_le(c(1, 0), 0), hard = free)
    for (fit in list(priced, hard)) {
      expect_close(coef(fit, rho), rbind(pmax(3 - rho, 0), 4))
      expect_certified(fit)
    }
  }
  expect_error(con_quadratic(diag(2), r = Inf), class = "penaltypath_input_error")
})
