tight_glm <- function(formula, data, family) {
  glm(formula, family, data, control = glm.control(epsilon = 1e-15, maxit = 200))
}

pima <- function() {
  skip_if_not_installed("MASS")
  list(x = as.matrix(MASS::Pima.tr[-8]), y = MASS::Pima.tr$type)
}

test_that("every family's path starts at the fit of glm()", {
  skip_if_not_installed("MASS")
  cases <- list(
    list(type ~ ., MASS::Pima.tr, binomial()),
    list(cbind(ncases, ncontrols) ~ agegp + alcgp, esoph, binomial("probit")),
    list(case ~ spontaneous + induced, infert, binomial("cloglog")),
    list(Claims ~ District + Age + offset(log(Holders)), MASS::Insurance, poisson()),
    list(breaks ~ wool + tension, warpbreaks, poisson("sqrt")),
    list(Days ~ Sex + Age, MASS::quine, MASS::negative.binomial(1.3)),
    list(Volume ~ Girth + Height, trees, Gamma("log")),
    list(Volume ~ Girth + Height, trees, Gamma())
  )
  for (case in cases) {
    fit <- lasso_path(case[[1]], case[[2]], family = case[[3]])
    peer <- do.call(tight_glm, case)
    expect_close(coef(fit, 0), coef(peer), 1e-7)
    expect_close(deviance(fit, 0), deviance(peer))
    expect_close(predict(fit, case[[2]], 0, "response"), fitted(peer), 1e-7)
    for (type in c("response", "deviance", "pearson", "working")) {
      expect_close(residuals(fit, 0, type), residuals(peer, type), 1e-6)
    }
    expect_certified(fit, tol = 1e-8)
  }
})

test_that("logistic and Poisson paths agree with glmnet", {
  skip_if_not_installed("glmnet")
  d <- pima()
  weights <- rep(c(1, 2), 100)
  lambda <- c(0.1, 0.03, 0.003)
  peer <- function(...) as.matrix(coef(glmnet::glmnet(..., lambda = lambda, thresh = 1e-20)))
  for (x in list(d$x, Matrix::Matrix(d$x, sparse = TRUE))) {
    fit <- lasso_path(x, d$y, family = "binomial", weights = weights)
    expect_close(coef(fit, 300 * lambda), peer(d$x, d$y, "binomial", weights = weights), 1e-6)
  }
  offset <- log(d$x[, "age"])
  fit <- lasso_path(d$x[, 2:6], d$x[, 1], family = poisson, offset = offset)
  expected <- peer(d$x[, 2:6], d$x[, 1], "poisson", offset = offset)
  expect_close(coef(fit, 200 * lambda), expected, 1e-6)
})

test_that("a logistic path with fusion and hard terms is optimal", {
  d <- pima()
  x <- scale(d$x)
  fit <- reg_path(x, d$y, pen_fused(), binomial, hard = list(con_sum(2), con_bounds(0)))
  terms <- list(
    V = cbind(0, diff(diag(7))), Vh = t(c(0, rep(1, 7))), dh = 2, Wh = cbind(0, -diag(7))
  )
  expect_glm_optimal(fit, cbind(1, x), 1 * (d$y == "Yes"), binomial(), terms, c(0.2, 2, 20))
})

test_that("counts with runs of zeros have a path at every rho above zero", {
  y <- c(0, 0, 0, 0, 3, 5, 2, 0, 0, 0, 1, 7, 9, 4, 0, 0, 0)
  for (order in 0:1) {
    reason <- if (order) "zero counts" else NA
    expect_warning(fit <- signal_path(y, pen_trend(order), poisson, rho = c(0, Inf)), reason)
    expect_identical(path_status(fit), if (order) "unbounded" else "complete")
    terms <- list(V = diff(diag(17), differences = order + 1))
    expect_glm_optimal(fit, diag(17), y, poisson(), terms, c(0.05, 0.5, 5))
    expect_certified(fit, tol = 1e-7)
    best <- with(summary(fit)$table, rho[which.min(deviance + log(17) * df)])
    expect_identical(select_rho(fit), best)
    expect_gt(cv_path(fit, 3)$rho_min, 0.01)
  }
})

test_that("separated classes end the path with a warning that says so", {
  expect_no_warning(lasso_path(am ~ ., mtcars, binomial))
  expect_warning(fit <- lasso_path(am ~ ., mtcars, binomial, rho = c(0, Inf)), "separat")
  expect_identical(path_status(fit), "unbounded")
  expect_certified(fit, tol = 1e-7)
  expect_identical(c(predict(fit, rho = fit$range[1], type = "class")), mtcars$am)
})

test_that("repeated positions pool binomial trials", {
  age <- as.integer(esoph$agegp)
  fit <- signal_path(esoph[c("ncases", "ncontrols")], pen_trend(1), binomial, positions = age)
  for (case in list(list(0, ~ factor(age)), list(Inf, ~age))) {
    peer <- tight_glm(update(case[[2]], cbind(ncases, ncontrols) ~ .), esoph, binomial)
    expect_close(fitted(fit, case[[1]]), fitted(peer), 1e-7)
    expect_close(deviance(fit, case[[1]]), deviance(peer))
  }
})

test_that("criteria use the family's dispersion, and a ridge's degrees of freedom its weights", {
  formula <- breaks ~ wool * tension
  for (family in list(poisson(), quasipoisson())) {
    fit <- lasso_path(formula, warpbreaks, family = family)
    dispersion <- summary(tight_glm(formula, warpbreaks, family))$dispersion
    best <- with(summary(fit)$table, rho[which.min(deviance / dispersion + log(54) * df)])
    expect_identical(select_rho(fit), best)
  }
  fit <- reg_path(formula, warpbreaks, family = poisson, ridge = 50)
  x <- model.matrix(formula, warpbreaks)[, coef(fit, 20) != 0]
  gram <- crossprod(x, c(fitted(fit, 20)) * x)
  hat <- solve(gram + diag(c(0, rep(50, ncol(x) - 1))), gram)
  expect_close(summary(fit, 20)$table$df, sum(diag(hat)))
})

test_that("a binomial is cross-validated in stratified folds, by each measure", {
  d <- pima()
  success <- d$y == "Yes"
  fit <- lasso_path(d$x, d$y, family = binomial)
  expect_setequal(predict(fit, rho = 1, type = "class"), levels(d$y))
  folds <- withr::with_seed(1, cv_path(fit, 4))$folds
  expect_identical(c(table(folds, success)), rep(c(33L, 17L), each = 4))

  scores <- list(
    deviance = function(y, p) -2 * mean(dbinom(y, 1, p, log = TRUE)),
    mse = function(y, p) mean((y - p)^2),
    class = function(y, p) mean(y != (p > 0.5)),
    auc = function(y, p) mean((1 + sign(outer(p[y], p[!y], "-"))) / 2)
  )
  refits <- lapply(1:4, function(k) lasso_path(d$x[folds != k, ], d$y[folds != k], binomial))
  for (measure in names(scores)) {
    cv <- cv_path(fit, folds, measure)
    expected <- rowMeans(sapply(1:4, function(k) {
      p <- predict(refits[[k]], d$x[folds == k, ], 0.75 * cv$curve$rho, "response")
      apply(p, 2, scores[[measure]], y = success[folds == k])
    }))
    expect_close(cv$curve$mean, expected, 1e-7)
    best <- if (measure == "auc") max(expected) else min(expected)
    expect_close(expected[cv$curve$rho == cv$rho_min], best)
    expect_gte(cv$rho_1se, cv$rho_min)
  }
  expect_input_error(cv_path(fit, success, "auc"), "one class")
  expect_warning(cv_path(fit, success), "curve is infinite")
})
