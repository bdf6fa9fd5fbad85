# The same family, in code that the package cannot recognise.
disguised <- function(family) {
  inverse <- family$linkinv
  replace(family, "linkinv", list(function(eta) inverse(eta)))
}

convex_families <- function() {
  skip_if_not_installed("MASS")
  list(
    binomial(), binomial("probit"), binomial("cloglog"), binomial("log"), quasibinomial("probit"),
    binomial(make.link("identity")), binomial(make.link("sqrt")), poisson(), poisson("identity"),
    poisson("sqrt"), poisson(power(1 / 3)), quasipoisson(power(0.7)), Gamma(), Gamma("log"),
    inverse.gaussian(), inverse.gaussian("inverse"), quasi(), quasi("log", "mu"),
    quasi("probit", "mu(1-mu)"), quasi("log", "mu^2"), quasi("1/mu^2", "mu^3"),
    MASS::negative.binomial(1.23456789)
  )
}

proportions_data <- withr::with_seed(1, {
  x <- matrix(runif(90), 30)
  list(x = x, y = 0.2 + 0.3 * x[, 1] + 0.2 * runif(30))
})

test_that("every built-in family is traced by the core, and agrees with glm() and its disguise", {
  x <- proportions_data$x
  y <- proportions_data$y
  for (family in convex_families()) {
    expect_type(core_family(family, y, new.env()), "list")
    expect_type(core_family(disguised(family), y, new.env()), "closure")
    fit <- lasso_path(x, y, family)
    peer <- suppressWarnings(glm(y ~ x, family, control = list(epsilon = 1e-15, maxit = 200)))
    expect_close(coef(fit, 0), coef(peer), 1e-7)
    own <- lasso_path(x, y, disguised(family))
    expect_close(knots(own), knots(fit), 1e-8)
    expect_close(coef(own, knots(fit) / 2), coef(fit, knots(fit) / 2), 1e-8)
    expect_certified(fit, tol = 1e-8)
    expect_certified(own, tol = 1e-8)
  }
})

test_that("the solver does not use the certificate's derivatives", {
  x <- proportions_data$x
  y <- proportions_data$y
  true_derivatives <- family_derivatives
  plant <- function(f) utils::assignInNamespace("family_derivatives", f, "penaltypath")
  withr::defer(plant(true_derivatives))
  plant(function(...) {
    losses <- true_derivatives(...)
    replace(losses, "slope", list(losses$slope + 0.01))
  })
  for (family in list(binomial("probit"), Gamma(), disguised(Gamma("log")))) {
    fit <- lasso_path(x, y, family)
    peer <- suppressWarnings(glm(y ~ x, family, control = list(epsilon = 1e-15)))
    expect_close(coef(fit, 0), coef(peer), 1e-7)
    expect_false(certify(fit)$ok)
  }
})

test_that("a family that borrows a name is fitted as what it is", {
  x <- proportions_data$x
  y <- proportions_data$y
  cases <- list(
    list(binomial("probit"), binomial()), list(Gamma("log"), poisson()),
    list(poisson("sqrt"), poisson()), list(binomial("cloglog"), binomial("probit"))
  )
  for (case in cases) {
    borrower <- replace(case[[1]], c("family", "link"), case[[2]][c("family", "link")])
    expect_close(fitted(lasso_path(x, y, borrower), 0.1), fitted(lasso_path(x, y, case[[1]]), 0.1))
    signals <- lapply(list(borrower, case[[1]]), function(family) signal_path(y, family = family))
    expect_close(coef(signals[[1]], 0.1), coef(signals[[2]], 0.1), 1e-8)
  }
})

test_that("the core keeps the far tails of a link", {
  # With an offset of -30 on two successes and 0 on a failure, the two scores must balance.
  balance <- list(
    probit = function(b) {
      exp(dnorm(b - 30, log = TRUE) - pnorm(b - 30, log.p = TRUE)) -
        exp(dnorm(b, log = TRUE) - pnorm(-b, log.p = TRUE)) / 2
    },
    cloglog = function(b) exp(b - 30) / expm1(exp(b - 30)) - exp(b) / 2
  )
  for (link in names(balance)) {
    fit <- lasso_path(c(0, 0), c(1, 0), binomial(link), weights = 2:1, offset = c(-30, 0))
    root <- uniroot(balance[[link]], c(-5, if (link == "probit") 25 else 5), tol = 1e-14)$root
    expect_close(coef(fit, 1)[1], root)
  }
})

test_that("an unknown loss, variance or link is an error", {
  problem <- lasso_path(proportions_data$x, proportions_data$y, poisson)$problem
  settings <- run_settings(c(0, Inf), path_control())
  for (field in list("kind", c("family", "variance"), c("family", "link"))) {
    program <- core_program(problem, new.env())
    program$objective[[field]] <- "other"
    expect_error(core_trace_smooth(program, numeric(4), settings), "unknown")
  }
  class(problem$loss) <- "other_loss"
  expect_error(with_best_engine(problem, path_control()), "other_loss")
})

test_that("a loss of several linear predictors gives each its own intercept and coefficients", {
  x <- as.matrix(mtcars[c("wt", "qsec")])
  y <- as.matrix(mtcars[c("carb", "gear")])
  fits <- lapply(1:2, function(k) reg_path(x, y[, k], family = poisson))
  program <- core_program(fits[[1]]$problem, new.env())
  changes <- list(y = c(y), weights = rep(1, 64), ridge = NULL, centre = NULL)
  program$objective[names(changes)] <- changes
  program[c("n", "intercept")] <- list(4L, 2L)
  program$blocks <- row_blocks(resolve_terms(pen_lasso(), "penalty", 4L, FALSE, NULL, NULL))
  settings <- run_settings(c(0, Inf), path_control())
  piece <- core_trace_smooth(program, numeric(6), settings)
  separate <- sapply(fits, coef, 2)
  expect_close(
    core_read_smooth(program, piece, 2, FALSE, settings)$x, c(separate[1, ], separate[-1, ])
  )
})
