printed <- function(x, ...) gsub(" +", " ", paste(capture.output(print(x, ...)), collapse = " "))

# The rows of a printed summary's table, each as its words.
printed_rows <- function(x, ...) {
  lines <- capture.output(print(x, ...))
  rows <- lines[-seq_len(match("", lines) + 1)]
  strsplit(trimws(rows[!startsWith(rows, "Showing")]), " +")
}

# Only `rare` separates: its four cars are all manual.
quasi_separated <- function(...) {
  x <- cbind(qsec = mtcars$qsec, rare = mtcars$mpg > 30, carb = mtcars$carb)
  lasso_path(x, mtcars$am, "binomial", ...)
}

test_that("a regression prints from the largest rho down, in its users' words", {
  expect_snapshot({
    fit <- lasso_path(mpg ~ wt + hp + qsec + disp, mtcars)
    summary(fit)
    summary(cv_path(fit, rep(1:4, 8)))
    summary(signal_path(c(1, 2, 6, 8)))
  })
})

test_that("the table counts nonzero coefficients, and says what enters and leaves", {
  fit <- lasso_path(mpg ~ ., mtcars)
  table <- summary(fit)$table
  selected <- unname(coef(fit, table$rho)[-1, ] != 0)
  expect_equal(table$nonzero, colSums(selected))
  expect_false(is.unsorted(table$rho))
  below <- coef(fit, table$rho[-1] * (1 - 1e-7))[-1, ] != 0
  above <- coef(fit, table$rho[-1] * (1 + 1e-7))[-1, ] != 0
  changed <- which(below != above, arr.ind = TRUE)
  verbs <- ifelse(below[changed], "enters", "leaves")
  expect_identical(table$change, c("", paste(rownames(changed), verbs)))
  expect_identical(table$events[nrow(table)], "wt hits")
})

test_that("the share explained is measured from the null model of glm()", {
  cars <- transform(mtcars, exposure = log(hp), w = rep(1:2, 16))
  formulas <- list(carb ~ wt + qsec, carb ~ wt + offset(exposure), carb ~ wt - 1 + offset(am))
  for (formula in formulas) {
    for (family in list(gaussian(), poisson())) {
      peer <- glm(formula, family, cars, weights = w)
      result <- summary(lasso_path(formula, cars, family, weights = w), 0)
      expect_close(result$null_deviance, peer$null.deviance, 1e-7)
      share <- sprintf("%.1f%%", 100 * (1 - peer$deviance / peer$null.deviance))
      expect_true(share %in% printed_rows(result)[[1]])
    }
  }
  expect_close(summary(signal_path(Nile), 1)$null_deviance, sum((Nile - mean(Nile))^2))
  expect_no_match(printed(summary(lasso_path(toy$x, rep(1, 10)))), "explained")
})

test_that("print says that a separated fit is usable, and which coefficients diverge", {
  expect_silent(fit <- quasi_separated())
  expect_identical(path_status(fit), "unbounded")
  expect_match(printed(fit), "usable.*separated.*Those that diverge: rare\\.")
  expect_no_match(printed(fit), "continue_path")
  expect_identical(diverging_at_zero(lasso_path(am ~ wt + qsec + hp, mtcars, "binomial")) %in%
    c("wt", "qsec", "hp"), rep(TRUE, 3))
})

test_that("a printed rho, typed back in, selects the same model", {
  set.seed(1)
  for (trial in 1:10) {
    x <- matrix(rnorm(400), 40)
    fit <- lasso_path(x, x[, 1:3] %*% 3:1 + rnorm(40, sd = 2))
    support <- function(rho) unname(coef(fit, rho) != 0)
    rho <- select_rho(fit, "BIC")
    expect_identical(support(as.numeric(format(rho))), support(rho))
    rows <- printed_rows(summary(fit), rows = Inf)
    typed <- as.numeric(vapply(rows, `[`, "", 1))
    expect_identical(support(typed), support(c(rev(knots(fit)), 0)))
    expect_equal(colSums(support(typed)[-1, ]), as.numeric(vapply(rows, `[`, "", 2)))
    cv <- cv_path(fit, 4)
    typed <- as.numeric(vapply(printed_rows(cv), `[`, "", 2))
    expect_identical(support(typed), support(c(cv$rho_min, cv$rho_1se)))
  }
})

test_that("a round number is never taken for a knot beside it", {
  fit <- reg_path(diag(2), c(1e8 + 1, 0), intercept = FALSE)
  expect_close(coef(fit, 1e8)[1], 1, 1e-7)
  expect_identical(format_rho(fit, knots(fit)), "100000001")
})

test_that("a best value at an arbitrary end of the range warns", {
  expect_end <- function(code, regexp) expect_warning(code, regexp, class = "penaltypath_range_end")
  whole <- lasso_path(mpg ~ ., mtcars)
  high <- update(whole, rho = c(60, Inf))
  low <- update(whole, rho = c(0, 0.5))
  folds <- rep(1:4, 8)
  expect_end(expect_identical(select_rho(high, "AIC"), 60), "lower end.*continue_path")
  expect_end(select_rho(low), "upper end")
  expect_end(cv_path(high, folds), "Cross-validation.*lower end")
  expect_end(cv_path(low, folds), "upper end")
  expect_end(select_rho(lasso_path(am ~ wt + qsec, mtcars, "binomial"), "AIC"), "diverging")
  expect_end(select_rho(tv_path(volcano[1:9, 1:9], rho = c(5, 9)), sigma = 0.1), "lower end")

  # The ends of a whole path are least squares and the empty model.
  expect_silent(select_rho(whole))
  expect_silent(cv_path(whole, folds))
  expect_identical(expect_silent(select_rho(lasso_path(mpg ~ wt, mtcars))), 0)
  noise <- reg_path(rep(0:1, 5), c(1, 2, 2, 1, 1, 2, 2, 1, 1, 1.1), rho = c(0, 100))
  expect_identical(expect_silent(select_rho(noise)), max(knots(noise)))
})

test_that("only the selected coefficients can be listed", {
  fit <- lasso_path(mpg ~ ., mtcars)
  all <- coef(fit, 40)
  kept <- c("(Intercept)", "cyl", "hp", "wt")
  expect_identical(coef(fit, 40, nonzero = TRUE), all[kept, , drop = FALSE])
  expect_identical(as.data.frame(fit, rho = 40, return_zeros = FALSE)$term, kept)
  cv <- cv_path(fit, rep(1:4, 8))
  expect_identical(coef(cv, "rho_1se", nonzero = TRUE)[, 1], Filter(abs, coef(cv, "rho_1se")[, 1]))
})

test_that("a cross-validation has the usual methods", {
  weights <- rep(1:2, 16)
  fit <- lasso_path(mpg ~ ., mtcars, weights = weights)
  cv <- cv_path(fit, rep(1:4, 8))
  rho <- c(cv$rho_min, cv$rho_1se)
  table <- summary(cv)$table
  expect_equal(table$lambda, rho / 48)
  expect_equal(table$nonzero, unname(colSums(coef(fit, rho)[-1, ] != 0)))
  expect_close(deviance(cv), sum(weights * residuals(fit, cv$rho_min)^2))
  expect_close(deviance(cv, "rho_1se"), table$deviance[2])
  expect_identical(nobs(cv), 32L)
  expect_identical(data.frame(cv), cv$curve)
  expect_match(printed(cv), "Mean squared error.*lambda.*nonzero")
  expect_match(printed(summary(cv), rows = 2), "Showing 2 of")
  logistic <- cv_path(lasso_path(vs ~ mpg + hp, mtcars, "binomial"), rep(1:4, 8))
  expect_match(printed(logistic), "Mean deviance")
})

test_that("the tidiers take the arguments that broom's do", {
  skip_if_not_installed("generics")
  fit <- lasso_path(mpg ~ ., mtcars)
  cv <- cv_path(fit, rep(1:4, 8))
  plain <- generics::tidy(fit, 40)
  expect_identical(generics::tidy(fit, 40, conf.int = FALSE, conf.level = 0.9), plain)
  expect_identical(generics::tidy(fit, 40, exponentiate = TRUE)$estimate, exp(plain$estimate))
  expect_identical(nrow(generics::tidy(fit, 40, return_zeros = FALSE)), 4L)
  expect_warning(generics::tidy(cv, conf.int = TRUE), "selective_inference")
  expect_identical(generics::glance(fit, 40)$nonzero, 3L)
  expect_identical(generics::glance(cv)$mean, min(cv$curve$mean))
})

test_that("sigma() is that of the chosen rho, of an image, and of no program", {
  fit <- lasso_path(mpg ~ ., mtcars)
  cv <- cv_path(fit, rep_len(1:4, 32))
  expect_identical(sigma(cv), sigma(fit, cv$rho_min))
  expect_identical(sigma(cv, "rho_1se"), sigma(fit, cv$rho_1se))
  image <- tv_path(matrix(c(0, 4, 1, 9), 2))
  expect_equal(sigma(image, 100), sd(c(0, 4, 1, 9)), ignore_attr = TRUE)
  expect_input_error(sigma(qp_path(diag(2), 1:2, con_bounds(0))), "no observations")
})

test_that("a partial path says what was in the model before anything entered", {
  expect_output(print(lasso_path(mpg ~ ., mtcars, rho = c(0, 10))), "10: 8 nonzero.*Then, in order")
  expect_false(selects_variables(lasso_path(mpg ~ ., mtcars, alpha = 0)))
})

test_that("a trend through zero counts is usable without a warning", {
  expect_silent(fit <- signal_path(discoveries, pen_trend(1), "poisson"))
  expect_identical(path_status(fit), "unbounded")
  expect_output(print(fit), "usable")
})

test_that("a wrong choice is answered with those that the family has", {
  fit <- lasso_path(mpg ~ ., mtcars)
  expect_input_error(predict(fit, type = "other"), "nonzero")
  expect_no_match(conditionMessage(expect_error(cv_path(fit, measure = "other"))), "auc")
})
