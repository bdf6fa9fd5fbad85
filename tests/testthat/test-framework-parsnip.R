# Without a time zone, loading lubridate asks the system for one, which warns in a container.
withr::local_envvar(TZ = "UTC")
skip_if_not_installed("parsnip")

cars <- as.matrix(mtcars[-1])
with_engine_of_ours <- function(model, ...) parsnip::set_engine(model, "penaltypath", ...)

test_that("the engine is there whichever package is loaded first", {
  for (order in list(c("parsnip", "penaltypath"), c("penaltypath", "parsnip"))) {
    code <- c(
      sprintf("invisible(loadNamespace('%s'))", order),
      "unloadNamespace('penaltypath'); invisible(loadNamespace('penaltypath'))",
      "model <- parsnip::linear_reg(penalty = 1, engine = 'penaltypath')",
      "fit <- parsnip::fit(model, mpg ~ wt, mtcars)",
      "cat(nrow(parsnip::multi_predict(fit, mtcars, penalty = 1:2)))"
    )
    script <- withr::local_tempfile(lines = code)
    withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
    expect_identical(system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE), "32")
  }
})

test_that("penalty is glmnet's lambda, and any other is read without a refit", {
  skip_if_not_installed("glmnet")
  fit <- parsnip::fit(with_engine_of_ours(parsnip::linear_reg(penalty = 0.5)), mpg ~ ., mtcars)
  peer <- glmnet::glmnet(cars, mtcars$mpg, lambda = c(2, 0.5), thresh = 1e-20)
  expected <- predict(peer, cars)
  expect_close(predict(fit, mtcars)$.pred, expected[, 2], 1e-7)
  expect_close(predict(fit, mtcars, penalty = 2)$.pred, expected[, 1], 1e-7)
  several <- parsnip::multi_predict(fit, mtcars[1:12, ], penalty = c(2, 0.5))
  expect_identical(dim(several), c(12L, 1L))
  expect_identical(several$.pred[[11]]$penalty, c(0.5, 2))
  expect_close(several$.pred[[11]]$.pred, expected[11, 2:1], 1e-7)
  expect_identical(parsnip::multi_predict(fit, mtcars[1, ])$.pred[[1]]$penalty, 0.5)
  expect_close(generics::tidy(fit)$estimate, as.vector(coef(peer)[, 2]), 1e-6)
  expect_close(predict(fit, mtcars, "raw"), expected[, 2], 1e-7)
  expect_certified(parsnip::extract_fit_engine(fit))
})

test_that("mixture, case weights, sparse data and engine arguments reach the path", {
  weights <- rep(1:4, 8)
  model <- parsnip::poisson_reg(penalty = 0.1, mixture = 0.5)
  model <- with_engine_of_ours(model, hard = con_bounds(lower = 0))
  x <- Matrix::Matrix(cars[, -10], sparse = TRUE)
  fit <- parsnip::fit_xy(model, x, mtcars$carb, case_weights = parsnip::importance_weights(weights))
  path <- lasso_path(x, mtcars$carb, "poisson", con_bounds(lower = 0), weights, alpha = 0.5)
  expect_close(predict(fit, x)$.pred, predict(path, x, 8, "response"))

  fused <- with_engine_of_ours(parsnip::linear_reg(), penalty = pen_fused())
  fit <- parsnip::fit_xy(fused, mtcars[-1], mtcars$mpg)
  path <- lasso_path(cars, mtcars$mpg, penalty = pen_fused())
  expect_close(predict(fit, mtcars, penalty = 1)$.pred, predict(path, cars, 32))
  expect_input_error(predict(fit, mtcars), "no `penalty`")
  expect_input_error(predict(fit, mtcars, penalty = -1), "`penalty`")
})

test_that("a factor is classified, with probabilities, even where it is separated", {
  data <- transform(mtcars, am = factor(am, 1:0, c("manual", "not manual")))
  model <- with_engine_of_ours(parsnip::logistic_reg(penalty = 0.05))
  expect_no_warning(fit <- parsnip::fit(model, am ~ wt + qsec, data))
  expected <- predict(lasso_path(am ~ wt + qsec, data, "binomial"), data, 1.6, "response")
  probability <- predict(fit, data, "prob")
  expect_named(probability, c(".pred_manual", ".pred_not manual"))
  expect_close(probability[[2]], expected)
  expect_identical(predict(fit, data)$.pred_class == "not manual", c(expected) > 0.5)
  expect_identical(predict(fit, data, penalty = 1e-15)$.pred_class, data$am)
  several <- parsnip::multi_predict(fit, data[1, ], "prob", penalty = c(0.05, 1))$.pred[[1]]
  expect_close(several[[".pred_not manual"]], c(expected[1], 19 / 32))
})

test_that("tune_grid() scores every penalty from one weighted path for each resample", {
  for (package in c("tune", "rsample", "workflows")) skip_if_not_installed(package)
  set.seed(1)
  weights <- rep(1:4, each = 8)
  data <- cbind(mtcars, w = parsnip::importance_weights(weights))
  folds <- rsample::vfold_cv(data, 3)
  fits <- 0
  counted <- function() {
    fits <<- fits + 1
    0
  }
  model <- parsnip::linear_reg(penalty = parsnip::tune(), mixture = parsnip::tune())
  flow <- workflows::workflow(mpg ~ ., with_engine_of_ours(model, ridge = counted()))
  tuned <- tune::tune_grid(
    workflows::add_case_weights(flow, w), folds,
    grid = expand.grid(penalty = c(0.1, 0.5, 2), mixture = c(0.5, 1)),
    control = tune::control_grid(save_pred = TRUE)
  )
  expect_identical(fits, 6)
  predictions <- tune::collect_predictions(tuned)
  expect_identical(nrow(predictions), 6L * 32L)
  for (part in split(predictions, predictions[c("id", "penalty", "mixture")])) {
    out <- part$.row
    x <- cars[-out, ]
    fit <- lasso_path(x, mtcars$mpg[-out], weights = weights[-out], alpha = part$mixture[1])
    expect_close(part$.pred, predict(fit, cars[out, ], part$penalty[1] * sum(weights[-out])))
  }
})

test_that("multinom_reg() gives glmnet's probabilities, and none to a level that is absent", {
  skip_if_not_installed("glmnet")
  model <- with_engine_of_ours(parsnip::multinom_reg(penalty = 0.05), rho = c(1, Inf))
  flowers <- transform(iris, Species = factor(Species, c("none", levels(Species))))
  fit <- parsnip::fit(model, Species ~ ., flowers)
  x <- as.matrix(iris[1:4])
  peer <- glmnet::glmnet(x, iris$Species, "multinomial", lambda = 0.05, thresh = 1e-16)
  probability <- predict(fit, iris, "prob")
  expect_named(probability, paste0(".pred_", levels(flowers$Species)))
  expect_close(as.matrix(probability), c(numeric(150), predict(peer, x, type = "response")), 1e-6)
  classes <- c(predict(peer, x, type = "class"))
  expect_identical(as.character(predict(fit, iris)$.pred_class), classes)
  several <- parsnip::multi_predict(fit, iris[1, ], "prob", penalty = c(0.05, 1))$.pred[[1]]
  expect_close(several$.pred_setosa, c(probability$.pred_setosa[1], 1 / 3))
})

test_that("a row with a missing value has a missing prediction", {
  model <- with_engine_of_ours(parsnip::linear_reg(penalty = 1))
  fit <- parsnip::fit(model, Ozone ~ ., airquality)
  expect_identical(is.na(predict(fit, airquality[4:6, ])$.pred), c(FALSE, TRUE, TRUE))
  model <- with_engine_of_ours(parsnip::logistic_reg(penalty = 0.01))
  fit <- parsnip::fit(model, factor(Temp > 80) ~ Solar.R + Wind, airquality)
  expect_identical(is.na(predict(fit, airquality[4:6, ])$.pred_class), c(FALSE, TRUE, TRUE))
})

test_that("a grid is read at its end where separated classes have no fit", {
  model <- with_engine_of_ours(parsnip::logistic_reg(penalty = 0), grid = 10)
  fit <- parsnip::fit(model, factor(am) ~ ., mtcars)
  expect_identical(fit$fit$chosen_rho, min(fit$fit$grid))
  expect_equal(predict(fit, mtcars)$.pred_class, factor(mtcars$am))
  model <- with_engine_of_ours(parsnip::linear_reg(penalty = 0), grid = 10)
  expect_identical(parsnip::fit(model, mpg ~ ., mtcars)$fit$chosen_rho, 0)
})
