# Without a time zone, loading lubridate asks the system for one, which warns in a container.
withr::local_envvar(TZ = "UTC")
skip_if_not_installed("caret")

# caret attaches its own dependencies, and the package that a model names.
train <- function(..., held_out = split(1:32, rep(1:4, 8)), probabilities = FALSE) {
  rows <- seq_along(unlist(held_out))
  control <- caret::trainControl(
    "cv",
    index = lapply(held_out, setdiff, x = rows), savePredictions = "all", classProbs = probabilities
  )
  suppressPackageStartupMessages(caret::train(..., trControl = control))
}

cars <- as.matrix(mtcars[-1])

test_that("train() scores every lambda from one weighted path for each resample", {
  lambda <- c(0.1, 2, 0.5)
  weights <- rep(1:4, each = 8)
  model <- caret_model(alpha = 0.8)
  fits <- 0
  fit_once <- model$fit
  model$fit <- function(...) {
    fits <<- fits + 1
    fit_once(...)
  }
  tuned <- train(cars, mtcars$mpg, model, weights = weights, tuneGrid = data.frame(lambda))
  expect_identical(fits, 5)
  for (part in split(tuned$pred, tuned$pred[c("Resample", "lambda")])) {
    out <- part$rowIndex
    fit <- lasso_path(cars[-out, ], mtcars$mpg[-out], weights = weights[-out], alpha = 0.8)
    expect_close(part$pred, predict(fit, cars[out, ], part$lambda[1] * sum(weights[-out])))
  }
  fit <- lasso_path(cars, mtcars$mpg, weights = weights, alpha = 0.8)
  expect_close(predict(tuned, cars), predict(fit, cars, tuned$bestTune$lambda * 80))
})

test_that("lambda is glmnet's, and the importances are standardised coefficients", {
  skip_if_not_installed("glmnet")
  tuned <- train(mpg ~ ., mtcars, method = caret_model(), tuneGrid = data.frame(lambda = 1))
  peer <- glmnet::glmnet(cars, mtcars$mpg, lambda = 1, thresh = 1e-20)
  expect_close(predict(tuned, mtcars), predict(peer, cars), 1e-7)
  expect_identical(caret::predictors(tuned), c("cyl", "hp", "wt"))
  size <- abs(as.vector(peer$beta)) * apply(cars, 2, sd) * sqrt(31 / 32)
  expect_close(caret::varImp(tuned, scale = FALSE)$importance$Overall, size, 1e-6)
})

test_that("a factor is classified, with probabilities, even where it is separated", {
  gears <- factor(mtcars$am, labels = c("automatic", "manual"))
  x <- mtcars[c("wt", "qsec", "hp")]
  grid <- data.frame(lambda = c(0, 0.05))
  expect_no_warning(tuned <- train(x, gears, caret_model(), tuneGrid = grid, probabilities = TRUE))
  expect_identical(tuned$pred$pred == "manual", tuned$pred$manual > 0.5)
  part <- tuned$pred[tuned$pred$lambda == 0.05 & tuned$pred$rowIndex %% 4 == 1, ]
  fit <- lasso_path(x[-part$rowIndex, ], gears[-part$rowIndex], "binomial")
  expect_close(part$manual, predict(fit, x[part$rowIndex, ], 24 * 0.05, "response"))
  expect_named(predict(tuned, x[1, ], type = "prob"), levels(gears))
  expect_identical(levels(predict(tuned, x[1, ])), levels(gears))
})

test_that("the default grid lies below the first knot, and settings reach the path", {
  tuned <- train(cars, mtcars$mpg, caret_model(), tuneLength = 4, hard = con_bounds(upper = 0))
  expect_length(unique(tuned$results$lambda), 4)
  expect_lt(max(tuned$results$lambda), max(knots(lasso_path(cars, mtcars$mpg))) / 32)
  expect_lte(max(coef(tuned$finalModel, 0)[-1]), 0)
  expect_length(unique(caret_model()$grid(cars, mtcars$mpg, 6, "random")$lambda), 6)
  expect_input_error(caret_model(0.5), "no name")
  expect_input_error(caret_model(weights = 1), "`weights` is unknown")
})

test_that("a factor of three levels is multinomial", {
  tuned <- train(
    iris[1:4], iris$Species, caret_model(rho = c(1, Inf)),
    tuneGrid = data.frame(lambda = c(0.02, 0.2)), held_out = split(1:150, 1:2), probabilities = TRUE
  )
  expect_identical(tuned$bestTune$lambda, 0.02)
  fit <- lasso_path(iris[1:4], iris$Species, "multinomial", rho = c(1, Inf))
  expect_close(as.matrix(predict(tuned, iris, "prob")), predict(fit, iris[1:4], 3, "response"))
  expect_identical(as.character(predict(tuned, iris)), c(predict(fit, iris[1:4], 3, "class")))
  expect_identical(rownames(caret::varImp(tuned)$importance), names(iris)[1:4])
})

test_that("a ridge's default values surround its best", {
  model <- train(mpg ~ ., mtcars, method = caret_model(alpha = 0), tuneLength = 8)
  expect_gt(model$bestTune$lambda, min(model$results$lambda))
  expect_lt(model$bestTune$lambda, max(model$results$lambda))
})
