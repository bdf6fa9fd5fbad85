test_that("the curve is that of refits at a rescaled rho, and its minimiser is exact", {
  x <- car_predictors()
  y <- mtcars$mpg
  weights <- rep(1:4, each = 8)
  folds <- rep(c("a", "b", "c"), length.out = 32)
  trace <- function(rows, ridge) {
    lasso_path(x[rows, ], y[rows], weights = weights[rows], offset = x[rows, 1], ridge = ridge)
  }
  shares <- c(tapply(weights, folds, sum)) / sum(weights)
  refits <- Map(function(k, share) trace(folds != k, 1 - share), names(shares), shares)
  scores <- function(rho) {
    sapply(names(shares), function(k) {
      out <- folds == k
      eta <- predict(refits[[k]], x[out, ], rho * (1 - shares[[k]]), offset = x[out, 1])
      colSums(weights[out] * (y[out] - eta)^2) / sum(weights[out])
    })
  }
  curve <- function(rho) drop(scores(rho) %*% shares)

  cv <- cv_path(trace(TRUE, 1), folds)
  expect_true(cv$exact)
  expect_close(cv$curve$mean, curve(cv$curve$rho))
  expect_close(cv$curve$se^2, (scores(cv$curve$rho) - cv$curve$mean)^2 %*% shares / 2)
  others <- c(seq(0, 600, by = 0.25), cv$rho_min * (1 + c(-1e-5, 1e-5)))
  expect_lt(curve(cv$rho_min), min(curve(others)))
  best <- cv$curve[cv$curve$rho == cv$rho_min, ]
  expect_close(curve(cv$rho_1se), best$mean + best$se)
  expect_gt(min(curve(others[others > cv$rho_1se])), best$mean + best$se)

  expect_identical(coef(cv), coef(cv$fit, cv$rho_min), ignore_attr = TRUE)
  expect_close(predict(cv, x, "rho_1se", offset = x[, 1]), fitted(cv$fit, cv$rho_1se))
  expect_identical(fitted(cv), fitted(cv$fit, cv$rho_min))
  expect_identical(residuals(cv, "rho_1se"), residuals(cv$fit, cv$rho_1se))
  expect_close(coef(cv, 3), coef(cv$fit, 3))
  expect_identical(as.data.frame(tidy.cv_path(cv)), cv$curve)
  expect_output(print(cv), "3 folds.*minimised exactly.*rho_1se")
})

test_that("a signal's folds are interleaved, and leave the random stream alone", {
  withr::local_seed(1)
  before <- .Random.seed
  at <- order(sin(1:100))
  y <- replace(as.double(Nile)[at], 7, NA)
  cv <- cv_path(signal_path(y, pen_trend(2), positions = at), 4)
  expect_identical(.Random.seed, before)
  expect_identical(c(na.omit(cv$folds[order(at)])), rep_len(1:4, 99))
  errors <- vapply(1:4, function(k) {
    out <- cv$folds %in% k
    refit <- signal_path(replace(y, out, NA), pen_trend(2), positions = at)
    sum((y - fitted(refit, cv$rho_min * (1 - sum(out) / 99)))[out]^2)
  }, numeric(1))
  expect_close(min(cv$curve$mean), sum(errors) / 99)
})

test_that("a search of a grid finds the same minimiser", {
  fit <- signal_path(Nile)
  exact <- cv_path(fit, 5)
  searched <- cv_path(fit, 5, exact = FALSE)
  expect_false(searched$exact)
  expect_close(searched$rho_min, exact$rho_min)
  expect_close(searched$rho_1se, exact$rho_1se, 0.02)
})

test_that("a chain's curve, updated at each event, is the one that its predictions give", {
  at <- rep(1:50, 2)
  terms <- list(pen_fused(weights = c(0, 1 + 1:48 %% 3)), con_shape("increasing"), pen_fused())
  for (penalty in terms) {
    fit <- signal_path(Nile, penalty, weights = 1 + 1:100 %% 4, positions = at)
    run <- trace_fold(c(1, 51, 7, 57, 8, 58, 20, 33, 90), fit, Inf)
    rho <- inside_segments(run$path) / run$share
    expect_true(is_chain_run(run))
    read <- fold_scores(run[names(run) != "arcs"], rho, gaussian(), "mse")
    expect_close(arcs_at(run$arcs, rho), read)
  }
})

test_that("the curve keeps to the range of the fit", {
  fit <- lasso_path(mpg ~ ., mtcars, rho = c(40, 90))
  expect_warning(cv <- cv_path(fit, rep(1:4, 8)), class = "penaltypath_range_end")
  expect_equal(range(cv$curve$rho), c(40, 90))
  expect_identical(cv_path(lasso_path(1:8, rep(2, 8)), rep(1:2, 4))$rho_min, 0)
  expect_true(cv_path(nnls_path(car_predictors(), mtcars$mpg), rep(1:2, 16))$exact)
})

test_that("a fold that stops early shortens the curve, with a warning", {
  fit <- lasso_path(mpg ~ ., mtcars)
  runs <- lapply(list(a = 1:16, b = 17:32), trace_fold, fit, Inf)
  runs$b$path <- suppressWarnings(update(fit, control = path_control(max_events = 2)))
  expect_warning(warn_of_unfinished_folds(runs), "fold b", class = "penaltypath_limit")
  runs$b$range <- c(50, Inf)
  expect_identical(shared_range(fit, runs)[1], 50)
})

test_that("a progress bar changes nothing", {
  shown <- cv_path(signal_path(Nile, control = path_control(progress = TRUE)), 3)
  expect_identical(shown$curve, cv_path(signal_path(Nile), 3)$curve)
})

test_that("labels may count the rows that a formula dropped", {
  fit <- lasso_path(Ozone ~ ., airquality)
  kept <- complete.cases(airquality)
  expect_identical(cv_path(fit, airquality$Month)$curve, cv_path(fit, airquality$Month[kept])$curve)
})

test_that("two workers give the same result as none", {
  skip_on_cran()
  skip_if_not_installed("future")
  skip_if(exists(".__DEVTOOLS__", asNamespace("penaltypath")), "Workers need an installed package")
  fit <- lasso_path(mpg ~ ., mtcars)
  serial <- withr::with_seed(1, cv_path(fit, 4))
  old <- future::plan(future::multisession, workers = I(2))
  withr::defer(future::plan(old))
  fields <- c("rho_min", "rho_1se", "curve", "folds")
  expect_identical(withr::with_seed(1, cv_path(fit, 4))[fields], serial[fields])
  processes <- unlist(map_folds(1:2, fit$control, function(k) Sys.getpid()))
  expect_false(Sys.getpid() %in% processes)
})

test_that("cv_path() refuses bad folds and measures", {
  fit <- lasso_path(mpg ~ ., mtcars)
  expect_input_error(cv_path(fit, 1), "at least 2")
  expect_input_error(cv_path(fit, 33), "at most 32")
  expect_input_error(cv_path(fit, 1:5), "needs 32")
  expect_input_error(cv_path(fit, list(1, 2)), "`folds`")
  expect_input_error(cv_path(fit, rep(1, 32)), "one fold")
  expect_input_error(cv_path(fit, c(1, NA, 1:30)), "position 2")
  expect_input_error(cv_path(fit, measure = "auc"), "binomial")
  expect_input_error(cv_path(fit, nfolds = 3), "`nfolds` is unknown")
  expect_input_error(cv_path(qp_path(diag(2), 1:2, con_sum())), "not a regression")
  expect_input_error(coef(structure(list(), class = "cv_path")), "damaged")
})

test_that("the mean absolute error is that of the folds' own fits, beside the model's size", {
  fit <- lasso_path(mpg ~ ., mtcars)
  folds <- rep(1:4, 8)
  cv <- cv_path(fit, folds, "mae")
  errors <- vapply(1:4, function(k) {
    fold <- lasso_path(mpg ~ ., mtcars[folds != k, ])
    mean(abs(predict(fold, mtcars[folds == k, ], 0.75 * cv$rho_min) - mtcars$mpg[folds == k]))
  }, 0)
  expect_close(min(cv$curve$mean), mean(errors))
  expect_false(cv$exact)
  expect_equal(cv$curve$nonzero, unname(colSums(coef(fit, cv$curve$rho)[-1, ] != 0)))
})
