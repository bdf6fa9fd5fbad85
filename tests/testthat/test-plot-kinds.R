# What print(), summary() and plot() show of grids, steps, groups and several responses.

panels_of <- function(fit, type = "coefficients", which = NULL) {
  path_panels(fit, type, NULL, NULL, which, TRUE, TRUE)
}

test_that("a grid fit is tabulated and drawn at its grid", {
  whole <- lasso_path(mpg ~ ., mtcars)
  grid <- c(1, 20, 60, 150, 170)
  fit <- update(whole, grid = grid)
  table <- summary(fit)$table
  columns <- c("rho", "df", "deviance", "nonzero")
  expect_equal(table[columns], summary(whole, grid)$table[columns])
  expect_identical(table$change[4:5], c("hp enters", "wt enters (+1)"))
  expect_output(print(fit), "A grid of 5 values.*rho falls: wt, cyl, hp")
  expect_identical(select_rho(fit), grid[which.min(32 * log(table$deviance) + log(32) * table$df)])
  lines <- panels_of(fit)[[1]]
  expect_identical(lines$rho, grid)
  expect_length(lines$axis$marked, 0)
  expect_drawn(drawn_text(plot(fit, "criteria")), "Nonzero")
  expect_warning(select_rho(update(whole, grid = c(100, 150))), "wider `grid`")
  skip_if_not_installed("generics")
  expect_identical(generics::glance(fit)$knots, NA_integer_)
})

test_that("a quantile path is tabulated and drawn as steps", {
  fit <- reg_path(stack.loss ~ ., stackloss, family = fam_quantile())
  expect_output(print(fit), "constant between knots")
  result <- summary(fit)
  expect_close(result$null_deviance, sum(abs(stackloss$stack.loss - median(stackloss$stack.loss))))
  expect_identical(rev(result$table$change)[1], "Air.Flow enters")
  lines <- panels_of(fit)[[1]]
  expect_true(lines$steps)
  between <- lines$rho[-1] - diff(lines$rho) / 2
  expect_close(lines$values[, -length(lines$rho)], coef(fit, between)[-1, ])
  expect_lt(length(lines$axis$marked), length(lines$axis$knots))
  expect_drawn(drawn_text(plot(fit, "criteria")), paste("BIC: rho =", signif(select_rho(fit), 3)))
  expect_false(panels_of(update(fit, family = fam_huber()))[[1]]$steps)
  skip_if_not_installed("ggplot2")
  expect_s3_class(ggplot2::autoplot(fit)$layers[[2]]$geom, "GeomStep")
})

test_that("groups are named and counted, and their norms are drawn", {
  fit <- reg_path(mpg ~ factor(cyl) + factor(gear) + wt, mtcars, pen_group())
  table <- summary(fit, c(2, knots(fit)))$table
  expect_identical(table$change[-1], paste(c("factor(cyl)", "factor(gear)", "wt"), "enters"))
  expect_identical(table$groups, 3:0)
  expect_identical(table$nonzero, c(5L, 3L, 1L, 0L))
  norms <- function(rho) sqrt(rowsum(coef(fit, rho)[-1, , drop = FALSE]^2, c(1, 1, 2, 2, 3)))
  expect_close(table$penalty, colSums(sqrt(c(2, 2, 1)) * norms(table$rho)))
  expect_output(print(summary(fit), rows = 5), "wt enters.*gear\\) enters.*cyl\\) enters")
  lines <- panels_of(fit, "norms")[[1]]
  expect_close(lines$values, norms(lines$rho))
  expect_drawn(drawn_text(plot(fit, "norms")), c("wt", "Norm"))
  expect_input_error(plot(lasso_path(mpg ~ wt, mtcars), "norms"), "no norms")
})

test_that("each class has a panel", {
  fit <- lasso_path(Species ~ ., iris, "multinomial", rho = c(1, Inf))
  panels <- panels_of(fit)
  expect_named(panels, levels(iris$Species))
  spread <- vapply(iris[1:4], sd, 0) * sqrt(149 / 150)
  expect_close(panels$virginica$values, coef(fit, panels[[3]]$rho)[12:15, ] * spread)
  expect_identical(rownames(panels$setosa$values), names(iris)[1:4])
  expect_length(panels_of(fit, which = "Petal.Width"), 3)
  expect_named(panels_of(fit, which = "setosa:Petal.Length"), "setosa")
  expect_drawn(drawn_text(plot(fit)), c(levels(iris$Species), "Petal.Width"))
  expect_output(print(fit), "12 parameters and 3 intercepts.*setosa:Petal.Length")
  skip_if_not_installed("ggplot2")
  expect_length(unique(ggplot2::ggplot_build(ggplot2::autoplot(fit))$data[[2]]$PANEL), 3)
})

test_that("each channel has a panel, and a clustering is drawn in two of them", {
  points <- as.matrix(USArrests[1:6, c("Murder", "Assault", "Rape")])
  chain <- signal_path(points, pen_joint(pen_fused()))
  expect_drawn(drawn_text(plot(chain, rho = 5)), c(colnames(points), "rho = 5"))
  expect_false("Murder" %in% drawn_text(plot(chain, which = "Rape")))
  fit <- signal_path(points, pen_joint(pen_fused(t(combn(6, 2)))))
  paths <- cluster_paths(fit, NULL, c("Rape", "Murder"))
  expect_close(paths$Rape[1, ], points[, "Rape"])
  expect_close(paths$Murder[nrow(paths$Murder), ], rep(mean(points[, "Murder"]), 6))
  expect_identical(intersect(colnames(points), drawn_text(plot(fit))), c("Murder", "Assault"))
  expect_input_error(plot(fit, which = 1), "two different")
})

test_that("a relaxed cross-validation is read, printed and drawn at relax_min", {
  fit <- lasso_path(mpg ~ ., mtcars)
  cv <- cv_path(fit, rep(1:4, 8), relax = c(0.5, 1))
  expect_identical(c(coef(cv)), c(coef(fit, cv$rho_min, relax = cv$relax_min)))
  expect_identical(c(coef(cv, relax = 0)), c(coef(fit, cv$rho_min)))
  expect_close(predict(cv, mtcars), model.matrix(mpg ~ ., mtcars) %*% coef(cv))
  expect_close(deviance(cv), sum((mtcars$mpg - fitted(cv))^2))
  expect_close(deviance(cv), sum(residuals(cv)^2))
  expect_output(print(summary(cv)), "relax_min = ")
  expect_setequal(cv_view(cv, TRUE, NULL)$others$relax, setdiff(c(0.5, 1), cv$relax_min))
  expect_drawn(drawn_text(plot(cv)), "Nonzero")
})
