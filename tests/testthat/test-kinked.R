stack_x <- as.matrix(stackloss[, 1:3])
stack_y <- stackloss$stack.loss

kinked_families <- list(fam_quantile(0.3), fam_huber(1), fam_hinge())

# A response that suits the family, from a numeric one.
suited <- function(y, family) if (family$family == "hinge") as.double(y > stats::median(y)) else y

test_that("the median regression of stack loss has its reference values", {
  fit <- reg_path(stack.loss ~ ., stackloss, family = fam_quantile())
  expected <- c(
    -39.68985507, 0.83188406, 0.57391304, -0.06086957, -41.61499365, 0.84942821, 0.51080051,
    -0.03557814, -35.75, 0.875, 0, 0
  )
  expect_close(coef(fit, c(0, 5, 20)), expected)
  expect_certified(fit)
})

test_that("quantile paths agree with quantreg", {
  skip_if_not_installed("quantreg")
  set.seed(1)
  x <- matrix(rnorm(400), 80)
  y <- x[, 1] + rt(80, 2)
  weights <- runif(80)
  for (tau in c(0.1, 0.5, 0.77)) {
    fit <- reg_path(x, y, family = fam_quantile(tau), weights = weights)
    expect_close(coef(fit, 0), coef(quantreg::rq(y ~ x, tau, weights = weights)))
    # The check function of b and of -b sum to |b|.
    prices <- cbind(0, rbind(diag(1.5, 5), diag(-1.5, 5)))
    design <- rbind(weights * cbind(1, x), prices)
    peer <- quantreg::rq.fit.br(design, c(weights * y, numeric(10)), tau)
    expect_close(coef(fit, 1.5), peer$coefficients)
  }
})

test_that("quantile and hinge coefficients are steps, read from above at a knot", {
  for (family in kinked_families[-2]) {
    fit <- lasso_path(stack_x, suited(stack_y, family), family)
    rho <- knots(fit)
    inside <- rho + diff(c(rho, 2 * max(rho))) * 0.99
    expect_true(has_steps(fit$problem))
    expect_close(coef(fit, rho), coef(fit, inside), 1e-12)
    expect_true(all(from_pieces(fit, "jumps") %in% rho))
    expect_true("observation" %in% path_events(fit)$term)
  }
})

test_that("Huber's loss is squared error for a large delta, and absolute error for a small one", {
  rho <- c(0, 2, 50)
  wide <- reg_path(stack_x, stack_y, family = fam_huber(1e4))
  expect_close(coef(wide, rho), coef(reg_path(stack_x, stack_y), rho))
  narrow <- reg_path(stack_x, stack_y, family = fam_huber(1e-7))
  median <- reg_path(stack_x, stack_y, family = fam_quantile())
  expect_close(coef(narrow, 2e-7 * c(0, 5, 20)), coef(median, c(0, 5, 20)), 1e-6)
})

test_that("an outlier's size does not matter", {
  for (family in kinked_families[1:2]) {
    read <- function(size) coef(lasso_path(stack_x, replace(stack_y, 3, size), family), c(0, 1, 4))
    expect_close(read(1e14), read(1e3))
  }
})

test_that("the default delta follows the response's scale", {
  delta <- function(y, ...) reg_path(stack_x, y, family = fam_huber(), ...)$family$delta
  expect_equal(delta(stack_y), 1.345 * mad(stack_y))
  expect_equal(delta(1e6 * stack_y + 5), 1e6 * delta(stack_y))
  weights <- rep(0:2, 7)
  expect_equal(delta(stack_y, weights = weights), 1.345 * mad(rep(stack_y, weights)))
  expect_equal(delta(c(21, numeric(20))), 1.345 * sqrt(pi / 2))
})

test_that("two points have the support vector machine's closed form", {
  fit <- reg_path(cbind(c(-1, 1)), c(-1, 1), pen_ridge(), fam_hinge(), intercept = FALSE)
  rho <- c(0, 1, 2, 5, 1e12, Inf)
  expect_equal(c(coef(fit, rho)) * pmax(pmin(rho, 1e12) / 2, 1), c(1, 1, 1, 1, 1, 0))
  expect_equal(knots(fit), 2)
  expect_identical(c(predict(fit, cbind(c(-3, 0.1)), 1, "class")), c(-1, 1))
})

test_that("a priced ridge agrees with the constant one, for tall and wide designs", {
  set.seed(2)
  for (family in kinked_families) {
    for (p in c(4, 30)) {
      x <- matrix(rnorm(20 * p), 20)
      y <- suited(x[, 1] + rnorm(20), family)
      fit <- reg_path(x, y, pen_ridge(), family)
      expect_identical(path_status(fit), "complete")
      expect_certified(fit)
      # At rho = 0 the lasso costs nothing, but keeps the problem in all its variables.
      fixed <- reg_path(x, y, pen_lasso(), family, ridge = 3)
      expect_close(coef(fit, 3)[-1], coef(fixed, 0)[-1], 1e-8)
      expect_identical(coef(fit, Inf)[-1], numeric(p))
    }
  }
})

test_that("a wide ridge fit leaves a column of zeros at zero", {
  fit <- fit_kinked_case(kinked_case(3491))
  expect_identical(coef(fit, 1)[2], 0)
  expect_certified(fit)
})

test_that("a curved path's knots are where its model changes", {
  fit <- lasso_path(stack_x, stack_y, fam_huber(2), alpha = 0.5)
  state <- function(rho) {
    unname(rbind(coef(fit, rho)[-1, ] != 0, abs(residuals(fit, rho)) <= 2))
  }
  rho <- knots(fit)
  after <- state(rho * (1 + 1e-7))
  before <- state(rho * (1 - 1e-7))
  expect_true(all(colSums(before != after) > 0))
  expect_identical(unname(after[, -length(rho)]), unname(before[, -1]))
})

test_that("weights count as repeats, offsets as shifts, and sparse input as dense", {
  weights <- rep(c(2, 0, 1), 7)
  rows <- rep(seq_along(weights), weights)
  rho <- c(0.3, 1.1)
  for (family in kinked_families) {
    y <- suited(stack_y, family)
    read <- function(x, y, ...) coef(lasso_path(x, y, family, ridge = 0.1, ...), rho)[-1, ]
    expected <- read(stack_x[rows, ], y[rows])
    expect_close(read(stack_x, y, weights = weights), expected)
    expect_close(read(Matrix::Matrix(stack_x, sparse = TRUE), y, weights = weights), expected)
    expect_close(read(stack_x, y, weights = weights, offset = rep(7, 21)), expected)
  }
})

test_that("a path that stopped carries on to the same points", {
  for (family in kinked_families) {
    for (alpha in c(1, 0.5)) {
      y <- suited(stack_y, family)
      trace <- function(...) lasso_path(stack_x, y, family, alpha = alpha, ...)
      whole <- trace()
      expect_warning(short <- trace(control = path_control(max_events = 3)), "max_events")
      for (part in list(short, trace(rho = c(0.5, 2)))) {
        longer <- continue_path(part, c(0, Inf))
        expect_close(coef(longer, c(0.1, 1, 3))[-1, ], coef(whole, c(0.1, 1, 3))[-1, ], 1e-8)
        expect_certified(longer)
      }
    }
  }
})

test_that("the degrees of freedom are the divergence of the fit", {
  set.seed(3)
  x <- matrix(rnorm(90), 15)
  y <- x[, 1] + rnorm(15)
  for (family in kinked_families[1:2]) {
    for (alpha in c(1, 0.3)) {
      trace <- function(y, ...) lasso_path(x, y, family, alpha = alpha, ...)
      fit <- trace(y)
      rates <- vapply(1:15, function(i) {
        (fitted(trace(y + 1e-6 * (1:15 == i), rho = c(1, 1)), 1) - fitted(fit, 1))[i] / 1e-6
      }, 0)
      expect_equal(path_df(fit, 1), sum(rates), tolerance = 1e-6)
    }
  }
})

test_that("cross-validation scores by the mean loss, and the criteria choose a rho", {
  folds <- rep(1:3, 7)
  for (family in kinked_families) {
    y <- suited(stack_y, family)
    fit <- reg_path(stack_x, y, family = family, ridge = 0.3)
    cv <- cv_path(fit, folds)
    losses <- vapply(1:3, function(k) {
      path <- reg_path(stack_x[folds != k, ], y[folds != k], family = family, ridge = 0.2)
      eta <- predict(path, stack_x[folds == k, ], cv$rho_min * 2 / 3)
      mean(unit_loss(family, y[folds == k], eta))
    }, 0)
    expect_equal(min(cv$curve$mean), mean(losses))
    expect_gte(suppressWarnings(select_rho(fit)), 0)
  }
})

test_that("the certificate rejects a moved point", {
  for (family in kinked_families) {
    fit <- reg_path(stack_x, suited(stack_y, family), family = family)
    point <- path_point(fit, 1, multipliers = TRUE)
    for (j in 1:2) {
      moved <- point
      moved$x[j] <- moved$x[j] * (1 + 1e-4)
      expect_gt(max(optimality_residuals(fit$problem, moved, 1)), 1e-7)
    }
  }
})

test_that("signals take repeated positions and missing values", {
  y <- replace(cars$dist, 7, NA)
  for (family in kinked_families[1:2]) {
    fit <- signal_path(y, pen_trend(1), family, positions = cars$speed)
    line <- reg_path(cars$speed[-7], y[-7], family = family)
    expect_certified(fit)
    expect_equal(deviance(fit, Inf), deviance(line, 0))
    expect_identical(path_df(fit, Inf), 2)
  }
})

test_that("input that does not suit is refused", {
  expect_input_error(fam_quantile(1), "strictly between")
  expect_input_error(fam_quantile(c(0.1, 0.9)))
  expect_input_error(fam_huber(0), "positive")
  expect_input_error(lasso_path(stack_x, stack_y, fam_hinge()), "not a class")
  expect_input_error(lasso_path(stack_x, rep(1, 21), fam_hinge()), "one class")
  expect_input_error(lasso_path(stack_x, factor(stack_y), fam_quantile()))
  hard <- list(con_sum(1), con_bounds(upper = 0))
  for (alpha in c(1, 0.5)) {
    expect_input_error(lasso_path(stack_x, stack_y, fam_huber(), hard, alpha = alpha), "cannot all")
  }
})

test_that("small tied problems are solved, by the certificate and by a reference solver", {
  skip_if_not_installed("ECOSolveR")
  for (seed in 1:80) {
    report <- kinked_problem_report(seed)
    expect_identical(report$faults, character(), label = paste("seed", seed))
    expect_true(report$complete, label = paste("seed", seed))
  }
})

test_that("a long signal's banded path is the dense one, and stores no points", {
  set.seed(4)
  smooth <- 3 * sin(1:210 / 15) + rnorm(210)
  dense <- path_control(backend = "nullspace")
  for (family in kinked_families) {
    for (y in list(smooth, replace(round(smooth), c(1, 40), NA))) {
      if (family$family == "hinge") y <- y > 0
      banded <- signal_path(y, pen_trend(1), family)
      general <- signal_path(y, pen_trend(1), family, control = dense)
      value <- function(fit, rho) {
        deviance(fit, rho) / 2 + rho * colSums(abs(diff(coef(fit, rho), differences = 2)))
      }
      expect_length(banded$pieces[[1]]$nodes$x$value, 0)
      expect_close(value(banded, c(0.2, 3, 50)), value(general, c(0.2, 3, 50)))
      expect_certified(banded, c(0, 0.2, 3, 50, 1e5))
    }
  }
})

test_that("a group whose second column is zero is priced as by the lasso", {
  for (family in kinked_families) {
    y <- suited(stack_y, family)
    groups <- reg_path(cbind(stack_x, 0), y, pen_group(c(1, 2, 3, 3), weights = 1), family)
    lasso <- reg_path(stack_x, y, family = family)
    expect_close(coef(groups, c(0.7, 4.1))[2:4, ], coef(lasso, c(0.7, 4.1))[-1, ], 1e-7)
    expect_certified(groups, c(0.7, 4.1))
  }
})
