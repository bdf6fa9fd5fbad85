level <- gl(3, 3)
counts <- c(1, 2, 3, 5, 7, 6, 3, 5, 7)
light_baseline <- function(weight) ifelse(level == 1, weight, 1)

test_that("a light baseline keeps its last knot", {
  fit <- lasso_path(counts ~ level, family = poisson(), weights = light_baseline(1e-8))
  expect_close(fitted(fit, rho = 0)[1], 2, 1e-6)
  expect_warning(
    fit <- lasso_path(counts ~ level, family = poisson(), weights = light_baseline(1e-10)),
    class = "penaltypath_light_rows"
  )
  expect_close(fitted(fit, rho = 0)[1], 2, 1e-4)
})

test_that("a fit that doubles cannot hold is right, or else warns", {
  trace <- function(...) reg_path(counts ~ level, weights = light_baseline(1e-14), ...)
  expect_close(fitted(expect_silent(trace()), rho = 0)[1], 2)
  ways <- list(
    list(grid = c(0, 1)), list(family = fam_huber(100)), list(penalty = pen_group(c(1, 1))),
    list(penalty = pen_ridge())
  )
  for (way in ways) expect_warning(do.call(trace, way), class = "penaltypath_light_rows")
  vast <- c(1, 2, 3, 5, 3, 4, 1e12 * 1:3)
  expect_warning(lasso_path(vast ~ level, family = poisson()), class = "penaltypath_light_rows")
})

test_that("light rows that decide nothing raise no alarm", {
  expect_silent(lasso_path(carb ~ wt + hp, mtcars, poisson(), weights = 10^-(1:32 / 2.5)))
})

test_that("counts of eleven orders are followed below the least of them", {
  y <- c(0, round(10^seq(1, 11, length.out = 8)))
  for (term in list(pen_trend(1), pen_matrix(diff(diag(9), differences = 2)))) {
    fit <- signal_path(y, term, poisson())
    expect_lt(fit$range[1], 1e-3)
    # The first mean is all that the first row's multiplier, at its limit, has to balance.
    expect_equal(fitted(fit, rho = 0.01)[[1]], 0.01, tolerance = 1e-7)
  }
})

test_that("positive responses are never said to have no maximum", {
  y <- c(1, 2, 3, 5, 3, 4, 1e9 * 1:3)
  fit <- suppressWarnings(lasso_path(y ~ relevel(level, "3"), family = Gamma()))
  expect_true(path_status(fit) %in% c("complete", "numerical"))
})
