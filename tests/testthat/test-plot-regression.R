test_that("a signal is drawn over its data, by default where BIC chooses", {
  fit <- signal_path(Nile, positions = time(Nile))
  expect_drawn(drawn_text(plot(fit)), c("1900", paste("rho =", signif(select_rho(fit), 3))))
  dated <- signal_path(airquality$Ozone, pen_trend(1), positions = as.Date("1973-05-01") + 0:152)
  text <- drawn_text(plot(dated, rho = c(10, 500), ylab = "Ozone", col = 2:3))
  expect_drawn(text, c("Ozone", "rho = 10", "rho = 500", format(as.Date("1973-07-01"), "%b")))
  expect_input_error(plot(fit, rho = numeric()), "empty")
  expect_input_error(plot(fit, colour = 2), "`colour` is unknown")
  expect_input_error(plot(fit, criterion = "AIC"), "criteria")
})

test_that("a regression draws its coefficients, its criteria and its cross-validation", {
  fit <- lasso_path(mpg ~ ., mtcars)
  expect_drawn(drawn_text(plot(fit)), c("wt", "Standardised coefficient"))
  text <- drawn_text(plot(fit, "criteria", criterion = c("Cp", "GCV"), main = "Cars"))
  expect_drawn(text, c("Cars", paste("GCV: rho =", signif(select_rho(fit, "GCV"), 6))))
  cv <- cv_path(fit, rep(1:4, 8), "mse")
  for (log in c(TRUE, FALSE)) {
    text <- drawn_text(plot(cv, log = log))
    expect_drawn(text, c("Mean squared error", paste("rho_min =", signif(cv$rho_min, 6))))
  }
  expect_input_error(plot(fit, "fit"), "`type`")
})

test_that("a path without knots can be drawn", {
  fit <- signal_path(rep(1, 6))
  expect_drawn(drawn_text(plot(fit)), "rho = 0")
  expect_drawn(drawn_text(plot(fit, "criteria")), "BIC: rho = 0")
  expect_drawn(drawn_text(plot(cv_path(fit, 2))), "rho_min = 0")
})

test_that("a separated path is drawn where it is useful, and named by order of entry", {
  skip_if_not_installed("mlbench")
  utils::data("Sonar", package = "mlbench", envir = environment())
  fit <- lasso_path(Class ~ ., Sonar, "binomial")
  lines <- path_lines(fit, "coefficients", NULL, NULL, NULL, TRUE, TRUE)
  expect_equal(min(lines$rho), max(knots(fit)) / 100)
  expect_lt(max(abs(lines$values)), 4)
  entered <- unique(rev(path_events(fit)$label))[1:10]
  expect_identical(rownames(lines$values)[lines$named], entered)
  expect_identical(lines$sizes$text, as.character(colSums(coef(fit, lines$sizes$rho)[-1, ] != 0)))
  expect_drawn(drawn_text(plot(fit)), c(entered, "Nonzero"))
  expect_identical(rho_axis(fit, c(1e-4, 1))$limits, c(1e-4, 1))

  cv <- cv_path(fit, rep(1:2, 104))
  curve <- cv_view(cv, TRUE, NULL)$curve
  expect_lt(max(curve$mean), 2 * curve$mean[nrow(curve)])
  expect_lt(min(curve$rho), cv$rho_min / 2)
  expect_drawn(drawn_text(plot(cv, rho = c(1, 20))), c("Nonzero", "Mean deviance"))
  expect_input_error(plot(cv, rho = c(1e4, 1e5)), "no point")
})

test_that("a fit that selects no variables has its degrees of freedom along the top", {
  expect_drawn(drawn_text(plot(cv_path(signal_path(Nile)))), c("df", "Mean squared error"))
})

test_that("autoplot draws a cross-validation's band and choices", {
  skip_if_not_installed("ggplot2")
  cv <- cv_path(lasso_path(mpg ~ ., mtcars), rep(1:4, 8))
  layers <- ggplot2::ggplot_build(ggplot2::autoplot(cv, log = FALSE, rho = c(0, Inf)))$data
  expect_close(layers[[1]]$ymax, cv$curve$mean + cv$curve$se)
  expect_close(layers[[3]]$xintercept, c(cv$rho_min, cv$rho_1se))
})

test_that("the entry of each of a few groups is shown, and a line at zero has no label", {
  fit <- reg_path(mpg ~ disp + factor(cyl) + factor(gear) + wt + drat, mtcars, pen_group())
  expect_gt(max(knots(fit)), 1e3 * min(knots(fit)))
  expect_lt(shown_range(fit, NULL)[1], min(knots(fit)))
  values <- rbind(0, diag(3), matrix(0, 30, 3))
  expect_setequal(named_rows(values, 1, TRUE, TRUE), 2:4)
})
