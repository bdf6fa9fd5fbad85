# Soft thresholding: the knots are abs(y), and each coefficient is sign(y) (abs(y) - rho).
threshold_fit <- function(y = c(3, -1, 0.5), ...) qp_path(diag(length(y)), -y, pen_lasso(), ...)

printed <- function(x, ...) gsub(" +", " ", paste(capture.output(print(x, ...)), collapse = " "))

test_that("print says what was solved and why the path ended", {
  expect_snapshot({
    qp_path(diag(2), c(-2, 1), con_bounds(0, 1), hard = con_le(c(1, 1), 5))
    qp_path(diag(2), c(-2, 1), con_bounds(0, 1), rho = c(0, 0.5))
    summary(qp_path(diag(3), -c(3, -1, 0.5), pen_lasso()))
  })
  expect_output(expect_invisible(print(threshold_fit())))
})

test_that("print shows limits, conflicts, floors and jumps", {
  expect_warning(stopped <- threshold_fit(control = path_control(max_events = 1)))
  expect_match(printed(stopped), "Status: limit.*because.*continue_path")
  rows <- list(low = con_le(1, 0), high = con_ge(1, 1))
  expect_warning(infeasible <- qp_path(matrix(1), 0, rows))
  expect_match(printed(infeasible), "Status: infeasible.*Rows in conflict: low_1 and high_1")
  # x + 1.5 rho |x| is bounded below only for rho >= 2 / 3.
  linear <- qp_path(matrix(0), 1, pen_lasso(1.5))
  expect_match(printed(linear), "no minimiser below rho = 0.666667")
  jump <- qp_path(matrix(0), 1, con_ge(1, 1), hard = con_bounds(0))
  expect_match(printed(jump), "jumps at rho = 1\\.")
  jump$pieces[[1]]$note <- "A note."
  expect_match(printed(seal_fit(jump)), "A note\\.$")
})

test_that("a path that covers nothing still prints and summarises", {
  expect_warning(fit <- qp_path(matrix(0), 1, con_le(1, 0)))
  expect_match(printed(fit), "covers no value of rho.*unbounded")
  expect_identical(printed(summary(fit)), printed(fit))
})

test_that("print fits on a screen whatever the size of the call", {
  set.seed(1)
  fit <- do.call(qp_path, list(diag(200), rnorm(200), pen_lasso()))
  lines <- capture.output(print(summary(fit)))
  expect_lte(length(lines), 32)
  expect_lte(max(nchar(lines)), 80)
  expect_output(print(list(fit), digits = 3), "200 knots")
})

test_that("summary gives the objective's parts, the counts and the events", {
  y <- c(3, -1, 1, 0.5)
  table <- summary(threshold_fit(y))$table
  x <- sign(y) * pmax(outer(abs(y), table$rho, "-"), 0)
  expect_equal(table$rho, c(0, 0.5, 1, 3))
  expect_equal(table$loss, colSums(x^2 / 2 - y * x))
  expect_equal(table$penalty, colSums(abs(x)))
  expect_identical(table$active, c(0L, 1L, 3L, 4L))
  expect_identical(table$violated, 4L - table$active)
  expect_identical(table$events, c("", "x4 hits", "x2 hits (+1)", "x1 hits"))
  expect_equal(summary(threshold_fit(y), rho = c(2, Inf))$table$penalty, c(1, 0))
})

test_that("the penalty counts weights, and neither slack nor hard rows", {
  fit <- qp_path(diag(2), c(-4, 1), con_le(diag(2), weights = c(2, 1)), hard = con_bounds(-0.5))
  table <- summary(fit, rho = 1)$table
  expect_equal(table$penalty, 4)
  expect_identical(c(table$active, table$violated), c(1L, 1L))
})

test_that("print and summary refuse what they do not know", {
  fit <- threshold_fit()
  expect_input_error(print(fit, lambda = 1), "rho")
  expect_input_error(print(fit, colour = 1), "colour")
  expect_input_error(summary(fit, s = 1), "rho")
  expect_input_error(summary(fit, rho = numeric()), "empty")
  expect_input_error(print(summary(fit), rows = 0), "rows")
})

test_that("tables hold the coefficients in long form", {
  fit <- threshold_fit()
  expected <- data.frame(
    rho = rep(c(2, 0), each = 3), term = c("x1", "x2", "x3"), estimate = c(1, 0, 0, 3, -1, 0.5)
  )
  expect_equal(as.data.frame(fit, rho = c(2, 0)), expected)
  expect_identical(data.frame(fit), as.data.frame(fit, rho = knots(fit)))
  named <- as.data.frame(fit, letters[1:3], rho = 1, stringsAsFactors = TRUE)
  expect_identical(rownames(named), letters[1:3])
  expect_s3_class(named$term, "factor")
  expect_input_error(as.data.frame(fit, 0.5), "rho")
  expect_input_error(as.data.frame(fit, lambda = 1), "rho")

  skip_if_not_installed("generics")
  expect_equal(as.data.frame(generics::tidy(fit, rho = c(2, 0))), expected)
  expect_equal(as.list(generics::glance(fit)), list(
    status = "complete", parameters = 3, rows = 3, knots = 3, first_knot = 0.5, last_knot = 3,
    rho_low = 0, rho_high = Inf
  ))
  expect_equal(generics::glance(fit, rho = 2)$penalty, 1)
})
