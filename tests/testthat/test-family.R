test_that("a family may be an object, a function or a name", {
  for (family in list(poisson(), poisson, "poisson")) {
    expect_identical(family_kind(as_family_input(family)), "poisson")
  }
  expect_identical(as_family_input("gamma")$family, "Gamma")
  for (family in list("normal", "lm", "", NULL, 1, mean, structure(list(), class = "family"))) {
    expect_input_error(as_family_input(family), "does not give a family")
  }
})

test_that("a family is accepted exactly when its loss is convex", {
  convex <- list(
    binomial("probit"), binomial("cloglog"), binomial("log"), poisson("identity"), poisson("sqrt"),
    Gamma(), Gamma("log"), inverse.gaussian(), inverse.gaussian("inverse"), quasi(),
    quasi("log", "mu"), quasi("logit", "mu(1-mu)")
  )
  for (family in convex) expect_identical(as_family_input(family), family)
  others <- list(
    binomial("cauchit"), gaussian("log"), gaussian("inverse"), Gamma("identity"),
    inverse.gaussian("log")
  )
  for (family in others) expect_input_error(as_family_input(family), "not convex")
})

test_that("a loss is half the family's deviance, and its derivatives are those of its value", {
  skip_if_not_installed("MASS")
  y <- c(0.2, 0.5, 0.9, 1)
  families <- list(
    binomial(), binomial("probit"), binomial("cloglog"), binomial("log"), poisson(),
    poisson("sqrt"), Gamma(), Gamma("log"), MASS::negative.binomial(2)
  )
  for (family in families) {
    eta <- family$linkfun(c(0.6, 0.1, 0.8, 0.3))
    at <- function(shift) family_derivatives(family, y, eta + shift)
    change <- function(part) (at(1e-5)[[part]] - at(-1e-5)[[part]]) / 2e-5
    expect_close(at(0)$value, family$dev.resids(y, family$linkinv(eta), rep(1, 4)) / 2)
    expect_close(at(0)$slope, change("value"), 1e-7)
    expect_close(at(0)$curvature, change("slope"), 1e-7)
  }
})

test_that("a loss keeps its tails, and is infinite outside its domain", {
  expect_close(family_derivatives(binomial(), 1, -100)$value, 100)
  expect_close(family_derivatives(binomial(), 1, 100)$slope, -exp(-100))
  expect_close(family_derivatives(binomial("probit"), 0, 20)$slope, 20.0497530685, 1e-10)
  expect_identical(family_derivatives(poisson(), 0, -Inf)$value, 0)
  expect_identical(family_derivatives(poisson("sqrt"), 1, c(-1, 1))$value, c(Inf, 0))
})

test_that("a binomial response may take any of its forms", {
  expected <- c(0, 1, 1)
  forms <- list(
    expected, as.integer(expected), expected > 0, cbind(expected), data.frame(factor(expected)),
    factor(c("no", "yes", "yes"), c("maybe", "no", "yes")), cbind(expected, 1 - expected)
  )
  for (y in forms) expect_equal(as_response_input(y, binomial())$y, expected)
  counts <- as_response_input(cbind(c(1, 0, NA), c(3, 0, 2)), binomial(), c(2, 1, 1), na = TRUE)
  expect_identical(counts[1:2], list(y = c(0.25, 0, NA), weights = c(8, 0, 0)))
})

test_that("a response that does not suit the family is refused", {
  expect_input_error(as_response_input(c(1, 2), binomial()), "2 at position 2")
  expect_input_error(as_response_input(iris$Species, binomial()), "3 levels")
  expect_input_error(as_response_input(c("a", "b"), poisson()), "character vector")
  expect_input_error(as_response_input(cbind(1:3, -1), binomial()), "row 1, column 2")
  expect_input_error(as_response_input(c(1, 0, -1), poisson()), "position 3")
  expect_input_error(as_response_input(c(1, 0), Gamma("log")), "positive")
  expect_input_error(as_response_input(c(1, -1), quasi("log", "mu")), "range")
})
