cars_groups <- function(...) {
  reg_path(mpg ~ factor(cyl) + factor(gear) + wt, mtcars, pen_group(), ...)
}

group_sizes <- function(x, groups) unname(sqrt(rowsum(as.matrix(x)^2, groups)))

test_that("a formula's terms are groups, with the reference knots and coefficients", {
  fit <- cars_groups()
  events <- path_events(fit)
  expect_equal(events$label, c("factor(cyl)", "factor(gear)", "wt"))
  expect_equal(events$row, 1:3)
  expect_equal(events$rho, c(10.8989672, 13.9967485, 158.617225), tolerance = 1e-8)
  expected <- c(34.1923990, -3.1834782, -4.2477492, 0.7659095, -0.5368855, -3.6522886)
  expect_close(c(coef(fit, 2)), expected, 1e-7)
  expect_identical(unname(coef(fit, 12)[2:3, 1]), c(0, 0))
  expect_certified(fit)
})

test_that("splines and interactions enter whole", {
  fit <- reg_path(mpg ~ poly(wt, 3) + factor(cyl) * factor(am), mtcars, pen_group())
  expect_setequal(
    path_events(fit)$label, c("poly(wt, 3)", "factor(cyl)", "factor(am)", "factor(cyl):factor(am)")
  )
  nonzero <- coef(fit, knots(fit) * 0.999)[2:4, ] != 0
  expect_true(all(colSums(nonzero) %in% c(0, 3)))
})

test_that("an orthonormal design gives soft thresholding of each group", {
  withr::local_seed(1)
  x <- qr.Q(qr(matrix(rnorm(300), 30)))
  y <- rnorm(30)
  groups <- c(1, 1, 1, 2, 2, 3, 4, 4, 4, 4)
  z <- c(crossprod(x, y))
  entry <- c(group_sizes(z, groups)) / sqrt(tabulate(groups))
  for (direction in c("down", "up")) {
    control <- path_control(direction = direction)
    fit <- reg_path(x, y, pen_group(groups), intercept = FALSE, control = control)
    expect_close(knots(fit), sort(entry), 1e-12)
    for (rho in c(0.1, 0.5, 0.9) * max(entry)) {
      expect_close(c(coef(fit, rho)), z * pmax(1 - rho / entry[groups], 0), 1e-12)
    }
  }
  # Yuan and Lin's degrees of freedom are exact here.
  rho <- 0.4 * max(entry)
  kept <- pmax(1 - rho / entry, 0)
  expect_close(path_df(fit, rho), sum((kept > 0) + kept * (tabulate(groups) - 1)), 1e-8)
})

test_that("groups of one give the lasso's own path", {
  x <- scale(mtcars[-1])
  lasso <- reg_path(x, mtcars$mpg)
  single <- reg_path(x, mtcars$mpg, pen_group(1:10))
  expect_s3_class(single$problem, "linear_problem")
  expect_close(knots(single), knots(lasso), 1e-12)
  expect_close(coef(single), coef(lasso), 1e-12)
})

test_that("the path agrees with gglasso", {
  skip_if_not_installed("gglasso")
  withr::local_seed(2)
  x <- matrix(rnorm(60 * 12), 60)
  groups <- rep(1:4, each = 3)
  eta <- c(x[, 1:5] %*% rnorm(5))
  lambda <- c(0.1, 0.03)
  for (loss in c("ls", "logit")) {
    y <- if (loss == "ls") eta + rnorm(60) else sign(eta + rlogis(60))
    peer <- gglasso::gglasso(x, y, groups, loss, lambda = lambda, eps = 1e-16)
    family <- if (loss == "ls") gaussian() else binomial()
    fit <- reg_path(x, if (loss == "ls") y else y > 0, pen_group(groups), family)
    expect_close(unname(coef(fit, 60 * lambda)), unname(coef(peer)), 1e-6)
  }
})

test_that("the sparse group lasso has its closed form, and a knot to full precision", {
  y <- c(3, -1, 0.4, 2, 2)
  groups <- c(1, 1, 1, 2, 2)
  fit <- signal_path(y, list(pen_group(groups, 1), pen_lasso(0.5)))
  for (rho in c(0.3, 1, 1.7)) {
    soft <- sign(y) * pmax(abs(y) - rho / 2, 0)
    expect_close(c(coef(fit, rho)), soft * pmax(1 - rho / group_sizes(soft, groups)[groups], 0))
  }
  # The second group has sqrt(2) (2 - rho / 2) = rho there.
  expect_close(knots(fit), c(0.8, 2 * sqrt(2) / (1 + sqrt(0.5)), 2), 1e-11)
  expect_certified(fit)
})

test_that("groups that enter together make one knot, and a duplicate changes no fitted value", {
  fit <- signal_path(c(3, 4, 0, 5, 1, 0), pen_group(c(1, 1, 2, 2, 3, 3), 1))
  expect_close(knots(fit), c(1, 5), 1e-12)
  expect_equal(path_events(fit)$row, c(3, 1, 2))

  x <- scale(mtcars[c("wt", "hp", "qsec", "drat")])
  once <- reg_path(x, mtcars$mpg, pen_group(c(1, 1, 2, 2)))
  twice <- reg_path(cbind(x, x[, 1:2]), mtcars$mpg, pen_group(c(1, 1, 2, 2, 3, 3)))
  expect_equal(path_status(twice), "complete")
  expect_close(fitted(twice, c(0, 5, 50)), fitted(once, c(0, 5, 50)))
  expect_close(path_df(twice, 5), path_df(once, 5), 1e-6)
})

test_that("the degrees of freedom are the divergence of the fit", {
  withr::local_seed(3)
  x <- matrix(rnorm(12 * 15), 12)
  y <- rnorm(12)
  divergence <- function(make, y, rho) {
    at <- function(y) c(fitted(make(y), rho))
    nudged <- function(i, by) at(replace(y, i, y[i] + by))[i]
    sum(vapply(seq_along(y), function(i) (nudged(i, 1e-5) - nudged(i, -1e-5)) / 2e-5, 0))
  }
  wide <- function(y) reg_path(x, y, pen_group(list(1:6, 5:10, 11:15)), rho = c(1, Inf))
  expect_close(path_df(wide(y), 1), divergence(wide, y, 1), 1e-6)
  channels <- function(y) signal_path(matrix(y, 6), pen_joint(pen_fused()))
  expect_close(path_df(channels(y), 0.5), divergence(channels, y, 0.5), 1e-6)
})

test_that("norms serve in qp_path() and convex_path()", {
  fit <- qp_path(diag(2), c(-4, -5), pen_norm(diag(2), rhs = 1))
  expect_close(knots(fit), 5, 1e-12)
  expect_close(c(coef(fit, 2.5)), c(2.5, 3))
  expect_close(c(multipliers(fit, 2.5)), c(1.5, 2))

  # The limit is the Fermat point of a triangle, whose three norms cannot all be zero.
  corners <- c(0, 0, 2, 0, 1, sqrt(3))
  term <- pen_norm(rbind(diag(2), diag(2), diag(2)), corners, rep(1:3, each = 2))
  expect_warning(fit <- qp_path(diag(2), c(-5, 1), term), class = "penaltypath_infeasible")
  expect_close(c(coef(fit, Inf)), c(1, 1 / sqrt(3)), 1e-8)
  expect_certified(fit, tol = 1e-7)

  objective <- fn_formula(~ exp(a) + exp(b) - 3 * a - 3 * b)
  fit <- convex_path(objective, pen_norm(diag(2)), start = c(a = 1, b = 1))
  expect_close(knots(fit), 2 * sqrt(2), 1e-10)
  expect_close(c(coef(fit, 1)), rep(log(3 - sqrt(0.5)), 2))
})

test_that("weights free or hold a group, and are matched by name", {
  x <- scale(mtcars[c("wt", "hp", "qsec", "drat", "am")])
  labels <- c("b", "b", "a", "a", NA)
  fit <- reg_path(x, mtcars$mpg, pen_group(labels, c(b = 0, a = Inf)))
  expected <- coef(lm(mtcars$mpg ~ x[, c(1, 2, 5)]))
  expect_close(c(coef(fit, 3)), c(expected[1:3], 0, 0, expected[4]))
  by_name <- reg_path(x, mtcars$mpg, pen_group(list(b = c("wt", "hp"), a = c("qsec", "drat"))))
  expect_equal(coef(by_name, 3), coef(reg_path(x, mtcars$mpg, pen_group(labels)), 3))
})

test_that("groups that make no sense are refused", {
  x <- diag(3)
  fit <- function(...) reg_path(x, 1:3, pen_group(...))
  expect_input_error(fit(), "no formula")
  expect_input_error(fit(c(1, 1)), "2 labels")
  expect_input_error(fit(list(1:2, 3:4)), "holds 4")
  expect_input_error(fit(list(c(1, 1))), "twice")
  expect_input_error(fit(list(0:1)), "positive whole")
  expect_input_error(fit(list(1:2, integer())), "empty")
  expect_input_error(fit(list(c("x1", "z"))), "\"z\"")
  expect_input_error(fit(c(1, 1, 2), 1:3), "group")
  expect_input_error(fit(c(1, 1, 2), -1))
  expect_input_error(pen_norm(x, groups = 1:2), "row of `M`")
  expect_input_error(pen_joint(con_bounds(0)), "absolute values")
  expect_input_error(pen_joint(list(pen_lasso())), "not one term")
})

test_that("the other ways of fitting and reading apply", {
  fit <- cars_groups()
  rho <- c(1, 12, 100)
  expect_close(coef(cars_groups(grid = 10), rho), coef(fit, rho))
  expect_close(coef(continue_path(cars_groups(rho = c(11, 20))), rho), coef(fit, rho))
  expect_close(c(coef(fit, 12, relax = 1))[-(2:3)], coef(lm(mpg ~ factor(gear) + wt, mtcars)))
  folds <- rep_len(1:4, 32)
  cv <- cv_path(fit, folds)
  x <- model.matrix(fit$terms, mtcars)[, -1]
  errors <- unlist(lapply(1:4, function(k) {
    part <- reg_path(x[folds != k, ], mtcars$mpg[folds != k], pen_group(c(1, 1, 2, 2, 3)))
    predict(part, x[folds == k, ], 0.75 * cv$rho_min) - mtcars$mpg[folds == k]
  }))
  expect_close(min(cv$curve$mean), mean(errors^2), 1e-8)
  expect_output(print(fit), "factor\\(gear\\)")
})

test_that("the certificate rejects a point that treats a norm as absolute values", {
  fit <- signal_path(c(3, 4), pen_group(c(1, 1), 1))
  judge <- function(x, lambda, rho) {
    max(optimality_residuals(fit$problem, list(x = cbind(x), multipliers = cbind(lambda)), rho))
  }
  expect_lt(judge(c(2.4, 3.2), c(0.6, 0.8), 1), 1e-15)
  expect_gt(judge(c(2, 3), c(1, 1), 1), 0.01)
  expect_gt(judge(c(2.2, 3.4), c(0.8, 0.6), 1), 0.01)
  expect_gt(judge(c(2.7, 3.6), c(0.3, 0.4), 1), 0.01)
  expect_gt(judge(c(0, 0), c(3, 4), 4.5), 0.01)
})

test_that("a path does not depend on the units of the response or of a group", {
  x <- scale(mtcars[c("wt", "hp", "qsec", "drat", "am", "vs")])
  groups <- list(1:2, 3:4, 4:6)
  base <- reg_path(x, mtcars$mpg, pen_group(groups, 1))
  for (unit in c(1e-12, 1e12)) {
    units <- c(unit, unit, 1, 1, 1, 1)
    fit <- reg_path(x %*% diag(units), mtcars$mpg / unit, pen_group(groups, c(unit, 1, 1)))
    expect_equal(knots(fit) * unit, knots(base), tolerance = 1e-9)
    expect_equal(c(coef(fit, 5 / unit)) * c(1, units) * unit, c(coef(base, 5)), tolerance = 1e-9)
    expect_certified(fit)
  }
})

test_that("small tied problems agree with an interior-point solver", {
  skip_if_not_installed("ECOSolveR")
  reports <- lapply(1:100, norm_problem_report)
  complete <- vapply(reports, `[[`, NA, "complete")
  faulty <- lengths(lapply(reports, `[[`, "faults")) > 0
  independent <- vapply(reports, `[[`, "", "kind") %in% independent_norm_kinds
  expect_identical(which(complete & faulty), integer())
  expect_true(all(complete[independent]))
  expect_gte(sum(complete), 99)
})

test_that("rounding error in place of a zero stops no path", {
  skip_if_not_installed("ECOSolveR")
  cases <- c(
    channels = 107, wide = 118, overlap = 224, hard = 55, hard = 58, hard = 187, general = 98
  )
  for (k in seq_along(cases)) {
    report <- norm_problem_report(cases[[k]], names(cases)[k])
    expect_true(report$complete && length(report$faults) == 0, label = paste("case", k))
  }
})

test_that("a margin that dips below zero within a step has its knot where it crosses", {
  case <- norm_case(1191, "wide")
  x <- case$oracle$L
  without <- reg_path(x[, -3], case$y, pen_group(c(1, 1, 1), 1), intercept = FALSE)
  margin <- function(rho) 2 * rho - abs(sum(x[, 3] * (case$y - fitted(without, rho))))
  expect_close(knots(case$fit)[3], uniroot(margin, c(1.2, 2), tol = 1e-12)$root)
  expect_certified(case$fit)
})

test_that("named weights go to their groups, and a wrong name is refused", {
  trace <- function(weights) reg_path(mpg ~ factor(cyl) + wt, mtcars, pen_group(weights = weights))
  expect_close(coef(trace(c(wt = 0)), Inf)[c(1, 4)], coef(lm(mpg ~ wt, mtcars)))
  expect_equal(knots(trace(c(wt = 2))), knots(trace(c(sqrt(2), 2))))
  expect_input_error(trace(c(weight = 0, "factor(cyl)" = 1)), "weight")
  expect_input_error(trace(c(wt = 0, wt = 1)), "twice")
})

test_that("degrees of freedom are a rank at zero, and the same in any units", {
  withr::local_seed(6)
  x <- matrix(rnorm(120), 40)
  classes <- reg_path(x, factor(sample(3, 40, TRUE)), pen_joint(pen_lasso()), "multinomial")
  expect_identical(path_df(classes, 0), 8)
  y <- rnorm(40) + x[, 1]
  df <- function(unit) path_df(reg_path(unit * x, y, pen_group(c(1, 1, 2))), 5 * unit)
  expect_equal(df(1e40), df(1))
})

test_that("a group term or a curved piece that has lost a field is damaged", {
  fit <- reg_path(mpg ~ factor(cyl) + wt, mtcars, pen_group())
  for (field in c("variable", "block", "block_names", "seats", "growth", "tolerances")) {
    spoilt <- fit
    spoilt$problem$terms[[1]][[field]] <- spoilt$pieces[[1]][[field]] <- NULL
    expect_error(coef(spoilt, 1), class = "penaltypath_damaged_fit")
  }
})
