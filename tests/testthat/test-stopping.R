# Its first basis takes some 1e10 operations to factor, before any event.
long_setup <- function(n = 1500, ...) {
  y <- sin(seq_len(n) / 50) + seq_len(n) / 100
  signal_path(y, pen_trend(1), hard = con_shape("increasing"), control = path_control(...))
}

with_time_limit <- function(expr, seconds = 0.2) {
  on.exit(setTimeLimit())
  setTimeLimit(elapsed = seconds, transient = TRUE)
  tryCatch(expr, error = identity)
}

expect_time_limit <- function(error) {
  expect_s3_class(error, "simpleError")
  expect_true(is_time_limit(error))
}

test_that("a limit stops a run inside its first factorisation", {
  for (backend in c("sweep", "nullspace")) {
    expect_warning(fit <- long_setup(max_seconds = 0, backend = backend), "max_seconds")
    expect_identical(path_status(fit), "limit")
    expect_equal(sum(fit[["counts"]]), 0)
  }
})

test_that("a run that is stopped in its Gram matrix can be carried on", {
  set.seed(1)
  x <- matrix(rnorm(4000 * 200), 4000)
  y <- x[, 1] + rnorm(4000)
  # Only the calling thread looks at the clock, and on a busy machine another may do all the work.
  control <- list(max_seconds = 0, threads = 1)
  expect_warning(none <- lasso_path(x, y, control = control), "no value of rho")
  # An engine that got as far as its loop would have left a count of pivots.
  expect_null(none[["counts"]])
  expect_output(print(none), "max_seconds")
  expect_close(coef(continue_path(none), 0), coef(lm(y ~ x)))
})

test_that("the clock starts with the call, and a fit does not keep it", {
  control <- check_control(list(max_seconds = 100))
  attr(control, "started") <- attr(control, "started") - 101
  expect_warning(fit <- lasso_path(mpg ~ ., mtcars, control = control), "max_seconds")
  expect_identical(fit$control, path_control(max_seconds = 100))
  expect_identical(path_status(continue_path(fit, control = fit$control)), "complete")
})

test_that("an error from setTimeLimit() reaches the caller as that error", {
  expect_time_limit(with_time_limit(long_setup(4000, backend = "nullspace")))
  endless <- function(...) repeat NULL
  expect_time_limit(with_time_limit(convex_path(endless, start = 1)))
  expect_time_limit(with_time_limit(lasso_path(mpg ~ endless(wt), mtcars)))
  expect_time_limit(with_time_limit(lasso_path(mpg ~ wt, mtcars, endless)))
  expect_identical(path_status(lasso_path(mpg ~ ., mtcars)), "complete")
})

test_that("Ctrl-C during set-up ends the run with a warning", {
  skip_on_os("windows")
  skip_on_cran()
  press <- paste("sleep 1; kill -INT", Sys.getpid())
  long_setup(10)
  system2("sh", c("-c", shQuote(press)), wait = FALSE)
  expect_warning(fit <- long_setup(4000, backend = "nullspace"), class = "penaltypath_interrupted")
  expect_length(fit$range, 0)
})

test_that("OMP_NUM_THREADS caps the default threads, and no others", {
  threads <- function(value, ...) {
    withr::with_envvar(c(OMP_NUM_THREADS = value), path_control(...)$threads)
  }
  values <- c("1", " 1 ", "1,4", "2", "16", "", "0", "many", NA)
  expect_identical(unname(vapply(values, threads, 0)), rep(c(1, 2), c(3, 6)))
  expect_identical(threads("1", threads = 3), 3)
})

test_that("a decimal comma causes no warning, and changes no result", {
  withr::local_pdf(NULL)
  for (kind in names(toy_fits)) {
    expected <- toy_fits[[kind]]()
    withr::with_options(list(OutDec = ","), {
      expect_no_warning(fit <- toy_fits[[kind]]())
      expect_identical(unname(coef(fit)), unname(coef(expected)), label = kind)
      for (read in path_readers) expect_no_warning(error_from(read(fit)))
    })
  }
  expect_identical(withr::with_options(list(OutDec = ","), format_count(1e3, "row")), "1 000 rows")
})

test_that("a check of convexity that a limit cuts short is finished later", {
  A <- 0.5^abs(outer(1:600, 1:600, "-"))
  stopped <- function(A) {
    expect_warning(fit <- qp_path(A, sin(1:600), control = list(max_seconds = 0)), "max_seconds")
    expect_s3_class(fit$problem, "unchecked_problem")
    expect_output(print(fit))
    fit
  }
  expect_close(coef(continue_path(stopped(A)), 1), solve(A, -sin(1:600)))
  expect_input_error(continue_path(stopped(replace(A, 600^2, 0.1))), "not positive semidefinite")
})

test_that("a limit stops a run between two calls of the user's function", {
  skip_on_cran()
  calls <- 0
  slow_at <- 0
  value <- function(x) {
    calls <<- calls + 1
    if (calls == slow_at) Sys.sleep(0.6)
    sum(exp(x) - c(1, 2, 3) * x)
  }
  trace <- function(...) {
    calls <<- 0
    convex_path(value, con_bounds(c(1, 2, 0)), start = numeric(3), control = list(...))
  }
  trace()
  for (slow_at in round(c(0.12, 0.3, 0.6) * calls)) {
    expect_warning(fit <- trace(max_seconds = 0.6), "max_seconds")
    if (length(fit$range) == 0) expect_lte(calls, slow_at)
    calls <- slow_at
    if (length(fit$range)) expect_true(certify(fit)$ok)
    expect_close(optimum(continue_path(fit))$x, c(1, 2, log(3)), 1e-7)
  }
})

test_that("a wrong derivative is refused however slow it is", {
  calls <- 0
  gradient <- function(x) {
    calls <<- calls + 1
    x
  }
  value <- function(x) {
    if (calls == 0) Sys.sleep(binding_seconds / 10)
    sum(x^2)
  }
  expect_input_error(convex_path(fn_smooth(value, gradient), start = 1:9), "looks wrong")
})
