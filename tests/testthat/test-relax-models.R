# The refit of every kind of model, against a peer's unpenalised fit of the selected columns.

slopes_kept <- function(fit, rho) which(coef(fit, rho)[-1] != 0)

test_that("a group lasso's refit is least squares on the selected groups", {
  x <- as.matrix(mtcars[-1])
  fit <- reg_path(x, mtcars$mpg, pen_group(rep(1:5, 2)), standardize = TRUE)
  for (rho in c(30, knots(fit)[3])) {
    kept <- slopes_kept(fit, rho)
    expect_lt(length(kept), 10)
    want <- replace(numeric(11), c(1, kept + 1), coef(lm(mtcars$mpg ~ x[, kept])))
    expect_equal(c(coef(fit, rho, relax = 1)), want)
  }
  expect_error(selective_inference(fit, 30, 1), "norm", class = "penaltypath_unsupported")
  expect_error(predict(fit, x, 30, interval = "conformal"), class = "penaltypath_unsupported")
})

test_that("a quantile refit is that of rq(), on either side of a step", {
  skip_if_not_installed("quantreg")
  withr::local_seed(1)
  x <- matrix(rnorm(31 * 5), 31)
  y <- x[, 1] - x[, 2] + rt(31, 3)
  fit <- lasso_path(x, y, fam_quantile(0.3))
  for (rho in c(knots(fit)[-1], 2)) {
    kept <- c(1, 1 + slopes_kept(fit, rho))
    want <- quantreg::rq.fit(cbind(1, x)[, kept, drop = FALSE], y, 0.3)$coefficients
    expect_equal(c(coef(fit, rho, relax = 1)), replace(numeric(6), kept, want))
  }
})

test_that("a Huber refit has no gradient in the selected columns", {
  x <- as.matrix(stackloss[1:3])
  fit <- lasso_path(x, stackloss$stack.loss, fam_huber(2))
  kept <- slopes_kept(fit, 10)
  expect_length(kept, 2)
  pull <- pmin(pmax(residuals(fit, 10, "response", relax = 1), -2), 2)
  expect_equal(c(crossprod(cbind(1, x[, kept]), pull)), numeric(3), tolerance = 1e-9)
  expect_identical(coef(fit, 10, relax = 1)[-c(1, kept + 1)], 0)
})

test_that("a fit on a grid has the refits and the inference of the whole path", {
  path <- lasso_path(mpg ~ ., mtcars[-1, ])
  grid <- update(path, grid = 10)
  rho <- c(grid$grid[6], 20)
  expect_equal(coef(grid, rho, relax = 0.7), coef(path, rho, relax = 0.7))
  expect_equal(selective_inference(grid, 20), selective_inference(path, 20))
  conformal <- function(fit) predict(fit, mtcars[1, ], 20, interval = "conformal")
  expect_equal(conformal(grid), conformal(path))
})

test_that("a relaxed GLM is cross-validated by its folds' refits, separated ones too", {
  x <- as.matrix(mtcars[c("mpg", "hp", "wt", "qsec")])
  folds <- rep(1:4, 8)
  fit <- lasso_path(x, mtcars$am, binomial(), rho = c(0.5, Inf))
  expect_no_warning(cv <- cv_path(fit, folds, relax = 1))
  by_hand <- function(rho) {
    mean(vapply(1:4, function(k) {
      train <- lasso_path(x[folds != k, ], mtcars$am[folds != k], binomial(), rho = c(0.3, Inf))
      mu <- suppressWarnings(predict(train, x[folds == k, ], 0.75 * rho, "response", relax = 1))
      -2 * mean(dbinom(mtcars$am[folds == k], 1, mu, log = TRUE))
    }, 0))
  }
  expect_identical(cv$relax_min, 1)
  expect_equal(by_hand(cv$rho_min), min(cv$curve$mean))
  expect_identical(c(cv$curve$mean[1], by_hand(cv$curve$rho[1])), c(Inf, Inf))
})

test_that("a Cox refit is that of coxph(), and a monotone one warns", {
  skip_if_not_installed("survival")
  veteran <- survival::veteran
  x <- as.matrix(veteran[c("karno", "age", "trt", "diagtime")])
  y <- survival::Surv(veteran$time, veteran$status)
  fit <- lasso_path(x, y, fam_cox())
  kept <- which(coef(fit, 5) != 0)
  expect_lt(length(kept), 4)
  want <- coef(survival::coxph(y ~ x[, kept], control = survival::coxph.control(eps = 1e-11)))
  expect_equal(c(coef(fit, 5, relax = 1)), replace(numeric(4), kept, want))
  expect_equal(c(predict(fit, x, 5, relax = 1)), c(x[, kept, drop = FALSE] %*% want))
  ordered <- lasso_path(cbind(1:8), survival::Surv(1:8, rep(1, 8)), fam_cox(), rho = c(1, Inf))
  expect_warning(beta <- coef(ordered, c(100, 1), relax = 1), class = "penaltypath_diverging")
  expect_identical(c(beta), c(0, -Inf))
})

test_that("concordance chooses the value of relax with the highest score", {
  skip_if_not_installed("survival")
  fit <- lasso_path(survival::Surv(time, status) ~ ., survival::veteran, "cox")
  cv <- cv_path(fit, rep_len(1:3, 137), "concordance", relax = c(0, 1))
  best <- tapply(cv$relax_curves$mean, cv$relax_curves$relax, max)
  expect_gt(diff(range(best)), 0)
  expect_identical(cv$relax_min, c(0, 1)[which.max(best)])
  other <- 1 - cv$relax_min
  expect_identical(
    survival::survfit(cv, relax = other)$surv,
    survival::survfit(fit, rho = cv$rho_min, relax = other)$surv
  )
})

test_that("each of several responses is refitted on its own columns", {
  x <- as.matrix(mtcars[c("wt", "hp", "drat", "carb")])
  y <- as.matrix(mtcars[c("mpg", "qsec")])
  fit <- lasso_path(x, y)
  kept <- matrix(coef(fit, 15) != 0, 5)
  want <- lapply(1:2, function(k) {
    replace(numeric(5), kept[, k], lm.fit(cbind(1, x)[, kept[, k]], y[, k])$coefficients)
  })
  expect_false(identical(kept[, 1], kept[, 2]))
  expect_equal(c(coef(fit, 15, relax = 1)), unlist(want))
  expect_error(selective_inference(fit, 15, 1), "responses", class = "penaltypath_unsupported")
  channels <- signal_path(cbind(c(1, 2, 8, 9), c(5, 1, 1, 2)))
  expect_equal(c(coef(channels, 1.2, relax = 1)), c(1.5, 1.5, 8.5, 8.5, 5, rep(4 / 3, 3)))
})

test_that("a multinomial refit has no gradient in the selected coefficients", {
  x <- as.matrix(mtcars[c("mpg", "qsec", "hp")])
  y <- factor(rep(1:3, length.out = 32) + (mtcars$mpg > 22) * (1:32 %% 3 == 1))
  fit <- lasso_path(x, y, "multinomial")
  rho <- max(knots(fit)) / 3
  kept <- c(coef(fit, rho) != 0)
  expect_no_warning(means <- predict(fit, x, rho, "response", relax = 1))
  gradient <- crossprod(cbind(1, scale(x)), outer(y, levels(y), "==") - means)
  expect_lt(max(abs(gradient[kept])), 1e-8)
  expect_identical(c(coef(fit, rho, relax = 1) != 0), kept)

  flowers <- lasso_path(Species ~ ., iris, "multinomial", rho = c(1, Inf))
  expect_warning(
    means <- predict(flowers, iris, c(1000, 2), "response", relax = 1),
    class = "penaltypath_diverging"
  )
  expect_equal(c(means[, , 1]), rep(1 / 3, 450))
  expect_equal(unname(means[, 1, 2]), rep(1:0, c(50, 100)))
})

test_that("a hinge refit has the least loss on the selected columns", {
  skip_if_not_installed("quantreg")
  x <- scale(as.matrix(mtcars[c("disp", "hp", "drat", "qsec")]))
  sign <- 2 * mtcars$am - 1
  fit <- lasso_path(x, mtcars$am, fam_hinge())
  kept <- slopes_kept(fit, 9)
  expect_lt(length(kept), 4)
  loss <- function(eta) sum(pmax(1 - sign * eta, 0))
  # max(r, 0) = (|r| + r) / 2, and a far observation stands for the linear part.
  z <- sign * cbind(1, x[, kept])
  peer <- suppressWarnings(quantreg::rq.fit.br(rbind(z, colSums(z)), c(rep(1, 32), 1e6)))
  refit <- c(coef(fit, 9, relax = 1))
  expect_identical(which(refit[-1] != 0), kept)
  expect_equal(loss(cbind(1, x) %*% refit), loss(cbind(1, x[, kept]) %*% peer$coefficients))
})

test_that("responses with a joint penalty are refitted on what they share", {
  x <- as.matrix(mtcars[c("disp", "hp", "drat", "wt", "qsec")])
  y <- as.matrix(mtcars[c("mpg", "cyl")])
  fit <- reg_path(x, y, pen_joint(pen_lasso()), standardize = TRUE)
  refit <- matrix(coef(fit, 50, relax = 1), 6)
  expect_equal(refit[c(1, 2, 3, 5), ], unname(coef(lm(y ~ x[, c(1, 2, 4)]))))
  expect_identical(refit[c(4, 6), ], matrix(0, 2, 2))
  withr::local_seed(1)
  part <- rep(1:2, c(8, 12))
  signal <- cbind(c(0, 3)[part], c(1, -1)[part]) + rnorm(40) / 3
  fit <- signal_path(signal, pen_joint(pen_fused()))
  expect_equal(c(coef(fit, 8, relax = 1)), c((rowsum(signal, part) / c(8, 12))[part, ]))
})
