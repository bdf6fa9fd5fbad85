test_that("a regression's certificate does not depend on the units of columns or weights", {
  x <- scale(mtcars[c("wt", "qsec", "drat")])
  for (family in list(binomial("probit"), poisson(), poisson("identity"), Gamma("log"))) {
    y <- if (family$family == "Gamma") mtcars$mpg else as.double(mtcars$gear == 4)
    fit <- reg_path(x, y, family = family, rho = c(0.1, 1))
    point <- path_point(fit, 0.1, multipliers = TRUE)
    # The same problem and point, in other units and with parameter j moved by 1e-4 of itself.
    residual <- function(units, weight, j = 0) {
      problem <- fit$problem
      problem$loss$x <- x * rep(units, each = 32)
      problem$loss$weights <- rep(weight, 32)
      problem$terms[[1]]$weights <- units
      moved <- list(
        x = point$x / c(1, units) * (1 + 1e-4 * (1:4 == j)),
        multipliers = point$multipliers * units * weight,
        boundary = if (!is.null(point$boundary)) point$boundary * weight
      )
      max(optimality_residuals(problem, moved, 0.1 * weight))
    }
    for (units in list(c(1e-15, 1, 1e15), c(1e12, 1e-3, 1e-14))) {
      for (weight in c(1e-20, 1e20)) {
        expect_lt(residual(units, weight), 1e-9)
        for (j in which(point$x != 0)) {
          expect_gt(residual(units, weight, j), 1e-7)
          expect_close(residual(units, weight, j), residual(rep(1, 3), 1, j), 1e-4)
        }
      }
    }
  }
})

test_that("a heavy observation or a large count excuses no error in another's parameter", {
  y <- c(1e15, 2, 5, 3)
  loss <- glm_loss(NULL, y, poisson(), weights = c(1e15, 1e-15, 1, 1e-8))
  problem <- new_problem(loss, 4, NULL, engine = "smooth")
  residual <- function(x) {
    max(optimality_residuals(problem, list(x = cbind(x), multipliers = matrix(0, 0, 1)), 0))
  }
  expect_lt(residual(log(y)), 1e-9)
  for (j in 1:4) expect_gt(residual(log(y) * (1 + 1e-4 * (1:4 == j))), 1e-7)
})
