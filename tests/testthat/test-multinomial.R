gear_predictors <- function() as.matrix(mtcars[, c("mpg", "qsec", "hp")])

sepals <- Species ~ Sepal.Width

test_that("at zero it is multinom(), and the intercepts sum to zero", {
  skip_if_not_installed("nnet")
  skip_if_not_installed("MASS")
  model <- Sat ~ Infl + Type + Cont
  fit <- lasso_path(model, MASS::housing, "multinomial", weights = Freq)
  peer <- nnet::multinom(model, MASS::housing, Freq, trace = FALSE, reltol = 1e-15)
  beta <- matrix(coef(fit, 0), ncol = 3)
  expect_close(t(beta[, -1] - beta[, 1]), coef(peer), 1e-6)
  expect_close(fitted(fit, 0), fitted(peer), 1e-6)
  expect_close(deviance(fit, 0), deviance(peer))
  expect_close(null_deviance(fit), deviance(fit, Inf))
  expect_identical(path_df(fit, c(0, Inf)), c(14, 2))
  expect_lt(max(abs(colSums(coef(fit)[c(1, 8, 15), ]))), 1e-12)
  expect_certified(fit)
})

test_that("the lasso and the elastic net agree with glmnet", {
  skip_if_not_installed("glmnet")
  x <- as.matrix(iris[1:4])
  for (alpha in c(1, 0.5)) {
    peer <- glmnet::glmnet(
      x, iris$Species, "multinomial",
      alpha = alpha, lambda = c(0.2, 0.05, 0.01), thresh = 1e-18, maxit = 1e7
    )
    fit <- lasso_path(x, iris$Species, "multinomial", alpha = alpha, rho = c(1, Inf))
    expect_close(coef(fit, 150 * peer$lambda), as.matrix(do.call(rbind, coef(peer))), 1e-5)
    expect_close(fitted(fit, 150 * peer$lambda), predict(peer, x, type = "response"), 1e-5)
    expect_identical(c(predict(fit, x, 7.5, "class")), c(predict(peer, x, 0.05, "class")))
  }
})

test_that("two classes give the logistic path", {
  x <- gear_predictors()
  fit <- lasso_path(x, mtcars$am, "multinomial", rho = c(0.1, Inf))
  logistic <- lasso_path(x, mtcars$am, "binomial", rho = c(0.1, Inf))
  rho <- c(0.1, 1, 5)
  expect_close(coef(fit, rho)[5:8, ] - coef(fit, rho)[1:4, ], coef(logistic, rho), 1e-8)
  expect_identical(path_df(fit, rho), path_df(logistic, rho))
  expect_identical(c(predict(fit, x, rho, "class")), c(predict(logistic, x, rho, "class")))
})

test_that("a fused path with a hard term passes the interior-point check", {
  skip_if_not_installed("ECOSolveR")
  x <- scale(gear_predictors())
  counts <- 1 * outer(mtcars$gear, 3:5, "==")
  fit <- reg_path(x, counts, pen_fused(), "multinomial", con_bounds(-1, 1))
  data <- list(x = cbind(1, x), counts = counts, weights = 1, offset = 0)
  every_class <- function(U) diag(3) %x% cbind(0, U)
  terms <- list(V = every_class(diff(diag(3))), Wh = every_class(rbind(diag(3), -diag(3))), eh = 1)
  for (rho in inside_segments(fit)) {
    beta <- c(coef(fit, rho))
    step <- list(L = diag(12), y = beta - naive_multinomial_gradient(data, beta))
    expect_lt(suboptimality(c(step, terms), beta, rho), 1e-7)
  }
})

test_that("the penalty chooses the shift, and otherwise the classes sum to zero", {
  x <- gear_predictors()
  by_class <- function(penalty) {
    matrix(coef(reg_path(x, mtcars$gear, penalty, "multinomial", rho = c(0.5, Inf)), 0.5), 4)
  }
  expect_lt(max(abs(rowSums(by_class(pen_ridge())))), 1e-9)
  expect_lt(abs(sum(by_class(pen_fused())[-1, ])), 1e-9)
  beta <- by_class(pen_lasso(c(0, 1, 1)))
  expect_lt(max(abs(rowSums(beta[1:2, ]))), 1e-9)
  expect_identical(apply(beta[3:4, ], 1, median), c(0, 0))
})

test_that("factors, text, counts and sparse predictors are alike, and empty levels go", {
  expected <- coef(lasso_path(sepals, iris, "multinomial"), 2)
  x <- as.matrix(iris["Sepal.Width"])
  padded <- factor(iris$Species, c("none", levels(iris$Species)))
  expect_equal(coef(lasso_path(x, padded, "multinomial"), 2), expected)
  expect_equal(coef(lasso_path(x, as.character(padded), fam_multinomial()), 2), expected)
  sparse <- Matrix::Matrix(x, sparse = TRUE)
  expect_equal(coef(lasso_path(sparse, padded, "multinomial"), 2), expected)
  counts <- table(x, padded)
  expect_close(coef(lasso_path(as.double(rownames(counts)), counts, "multinomial"), 2), expected)
})

test_that("predictions and residuals have a column for each class", {
  iris$Sepal.Width[2] <- NA
  fit <- lasso_path(sepals, iris, "multinomial", na.action = na.exclude)
  p <- predict(fit, rho = 1, type = "response")
  expect_identical(colnames(p), levels(iris$Species))
  expect_equal(predict(fit, iris, 1, "response"), p)
  expect_identical(dim(fitted(fit, 1:2)), c(150L, 3L, 2L))
  expect_identical(dim(predict(fit, iris, 1:2, "class")), c(150L, 2L))
  expect_true(is.na(predict(fit, iris, 1, "class")[2]))
  expect_equal(c(residuals(fit, 1)), c(diag(3)[iris$Species, ] - p))
  expect_equal(c(residuals(fit, 1, "deviance")), sqrt(-2 * log(p[cbind(1:150, iris$Species)])))
})

test_that("ridge degrees of freedom are the trace of the hat matrix", {
  x <- cbind(1, gear_predictors())
  fit <- reg_path(x[, -1], mtcars$gear, pen_ridge(), "multinomial", rho = c(1, Inf))
  p <- fitted(fit, 3)
  hessian <- Reduce(`+`, lapply(1:32, function(i) {
    (diag(p[i, ]) - tcrossprod(p[i, ])) %x% tcrossprod(x[i, ])
  }))[-1, -1]
  ridge <- diag(rep(c(0, 3, 3, 3), 3)[-1])
  expect_close(path_df(fit, 3), sum(diag(solve(hessian + ridge, hessian))), 1e-8)
})

test_that("separated classes stop the path short of zero, or give a limit", {
  expect_warning(
    fit <- lasso_path(Species ~ ., iris, "multinomial", rho = c(0, 1e3)), "separated",
    class = "penaltypath_unbounded"
  )
  expect_lt(fit$range[1], 1e-3)
  expect_certified(fit, tol = 1e-7)

  iris$marked <- seq_len(150) %in% c(1:5, 51:55)
  expect_warning(
    fit <- reg_path(update(sepals, ~ . + marked), iris, pen_lasso(c(1, 0)), "multinomial"),
    class = "penaltypath_diverging"
  )
  far <- reg_path(
    update(sepals, ~ . + marked), iris, pen_lasso(c(1, 0)), "multinomial",
    hard = con_bounds(c(-Inf, -12), c(Inf, 12))
  )
  expect_identical(fit$diverging, "virginica:markedTRUE")
  expect_identical(unname(fitted(fit, 1)[iris$marked, 3]), numeric(10))
  expect_close(fitted(fit, 1), fitted(far, 1), 1e-7)
  expect_close(deviance(fit, 1), deviance(far, 1), 1e-7)
  expect_certified(fit)
})

test_that("folds are stratified, and scored as their own fits predict", {
  fit <- lasso_path(sepals, iris, "multinomial")
  set.seed(1)
  cv <- cv_path(fit, 5)
  errors <- cv_path(fit, cv$folds, "class")
  expect_true(all(table(cv$folds, iris$Species) == 10))
  scores <- vapply(1:5, function(k) {
    fold <- lasso_path(sepals, iris[cv$folds != k, ], "multinomial")
    held <- iris[cv$folds == k, ]
    p <- predict(fold, held, 0.8 * cv$rho_min, "response")
    wrong <- predict(fold, held, 0.8 * errors$rho_min, "class") != held$Species
    c(-2 * mean(log(p[cbind(1:30, held$Species)])), mean(wrong))
  }, c(0, 0))
  expect_close(c(min(cv$curve$mean), min(errors$curve$mean)), rowMeans(scores), 1e-8)
})

test_that("a sequence of classes is a signal", {
  y <- rep(c("a", "b", "a", "c", "b", "c"), c(6, 1, 2, 5, 1, 3))
  fit <- signal_path(y, family = "multinomial", rho = c(0.1, Inf))
  expect_close(fitted(fit, Inf)[1, ], c(8, 2, 8) / 18)
  expect_identical(c(predict(fit, c(2, 12), 1, "class")), c("a", "c"))
  expect_certified(fit, tol = 1e-8)
})

test_that("a response that does not suit is refused", {
  multinomial <- function(y, ...) reg_path(1:4, y, family = "multinomial", ...)
  expect_input_error(multinomial(factor(rep("a", 4), c("a", "b"))), "only one class")
  expect_input_error(multinomial(c("a", "a", "b", "b"), weights = c(1, 1, 0, 0)), "only one class")
  expect_input_error(multinomial(c(1, 2, 2.5, 1)), "not a class")
  expect_input_error(multinomial(factor(c("a", NA, "b", "c"))), "NA at position 2")
  expect_input_error(multinomial(cbind(1:4, -1)), "zero or more")
  expect_input_error(multinomial(c(1, 2, 3, 1), offset = 1:4), "column for each class")
})

test_that("separation is recognised in a few Newton steps, and whatever the terms", {
  fit_seed <- function(seed) {
    suppressWarnings(do.call(reg_path, random_likelihood_problem(seed, "multinomial")$arguments))
  }
  expect_lt(fit_seed(92)$pieces[[1]]$counts[["quadratic_programs"]], 150)
  # Here the lasso cannot vanish, since each class's coefficients must sum to one.
  expect_identical(path_status(fit_seed(83)), "unbounded")
})

test_that("a separated path ends before rounding hides its coefficients", {
  for (seed in c(27, 53)) {
    case <- random_likelihood_problem(seed, "multinomial")
    fit <- suppressWarnings(do.call(reg_path, case$arguments))
    last <- fit$range[1]
    expect_identical(path_status(fit), "unbounded")
    expect_lt(min(fitted(fit, last)), 1e-25)
    expect_lt(likelihood_error(case, fit, last), 1e-10)
    expect_certified(fit, tol = 1e-7)
  }
})

test_that("small tied multinomial problems are solved", {
  expect_likelihood_cases(c(1:21, 160), "multinomial")
})
