random_qp <- function(seed, n = 20, m = 30) {
  set.seed(seed)
  list(
    A = crossprod(matrix(rnorm(2 * n * n), 2 * n)) / n, b = rnorm(n),
    V = matrix(rnorm(3 * n), 3), W = matrix(rnorm(m * n), m), e = runif(m)
  )
}

trace_qp <- function(p, ...) qp_path(p$A, p$b, list(con_eq(p$V), con_le(p$W, p$e)), ...)

test_that("one halfspace gives the closed form", {
  fit <- qp_path(diag(2), c(-2, -1), con_le(c(1, 1), 1))
  expect_equal(knots(fit), 1)
  expect_close(coef(fit, c(0, 0.5, 1, Inf)), c(2, 1, 1.5, 0.5, 1, 0, 1, 0))
  expect_close(multipliers(fit, c(0.5, 3)), c(0.5, 1))
  expect_equal(optimum(fit)[c("value", "rho")], list(value = -1.5, rho = 1))
  expect_identical(path_events(fit)$event, "hit")
})

test_that("the optimum and its multipliers agree with quadprog", {
  skip_if_not_installed("quadprog")
  for (seed in 1:5) {
    p <- random_qp(seed)
    peer <- quadprog::solve.QP(p$A, -p$b, -t(rbind(p$V, p$W)), -c(0, 0, 0, p$e), meq = 3)
    best <- optimum(trace_qp(p))
    expect_close(best$x, peer$solution)
    expect_close(best$value, peer$value)
    expect_close(abs(best$multipliers), abs(peer$Lagrangian))
  }
})

test_that("the optimum of a nonnegative regression agrees with nnls, with exact zeros", {
  skip_if_not_installed("nnls")
  for (x in list(as.matrix(mtcars[, -1]), scale(mtcars[, -1]), as.matrix(swiss[1:32, ]))) {
    best <- optimum(nnls_path(x, mtcars$mpg))$x
    peer <- nnls::nnls(x, mtcars$mpg)$x
    expect_close(best, peer)
    expect_identical(unname(best == 0), peer == 0)
  }
})

test_that("directions, back ends, storage and code paths all give one path", {
  p <- random_qp(6, n = 60, m = 80)
  reference <- trace_qp(p)
  expect_true(all(c("hit", "escape") %in% path_events(reference)$event))
  expect_certified(reference)
  agrees <- function(fit) {
    expect_equal(path_events(fit), path_events(reference), tolerance = 1e-9)
    expect_close(coef(fit), coef(reference))
  }
  for (direction in c("up", "down")) {
    for (backend in c("sweep", "nullspace")) {
      agrees(trace_qp(p, control = path_control(direction, backend = backend)))
    }
  }
  p[c("A", "V", "W")] <- lapply(p[c("A", "V", "W")], Matrix::Matrix, sparse = TRUE)
  for_each_code_path(function(name) agrees(trace_qp(p)))
})

test_that("a range may lie anywhere, and continuing fills in the rest", {
  p <- random_qp(7)
  whole <- trace_qp(p)
  k <- knots(whole)
  for (range in list(k[c(5, 9)], k[c(5, 9)] * 1.001, c(0, k[3]), c(k[20], Inf), rep(0.1, 2))) {
    for (direction in c("up", "down")) {
      part <- trace_qp(p, rho = range, control = path_control(direction))
      expect_identical(part$range, range)
      expect_close(coef(part, range), coef(whole, range))
      expect_error(coef(part, c(0, 1e6)), class = "penaltypath_range_error")
      expect_equal(path_events(continue_path(part)), path_events(whole), tolerance = 1e-9)
    }
  }
  expect_error(optimum(trace_qp(p, rho = c(0, k[3]))), class = "penaltypath_no_optimum")
})

test_that("a run that meets a limit warns, keeps its path and can be carried on", {
  p <- random_qp(8)
  whole <- trace_qp(p)
  for (direction in c("up", "down")) {
    control <- path_control(direction, max_events = 7)
    expect_warning(part <- trace_qp(p, control = control), class = "penaltypath_limit")
    expect_identical(path_status(part), "limit")
    expect_certified(part)
    expect_equal(path_events(continue_path(part)), path_events(whole), tolerance = 1e-9)
  }
  expect_warning(part <- trace_qp(p, control = path_control(max_seconds = 0)), "max_seconds")
  expect_close(optimum(continue_path(part))$x, optimum(whole)$x)
})

test_that("an interrupt ends the run and keeps the path", {
  skip_on_os("windows")
  skip_on_cran()
  set.seed(9)
  n <- 1500
  problem <- quadratic_problem(1, rnorm(n), pen_trend(1), NULL)
  interrupt <- function(rho, events) {
    if (events > 0) tools::pskill(Sys.getpid(), tools::SIGINT)
    TRUE
  }
  control <- path_control("up", backend = "nullspace")
  piece <- trace_piece(problem, run_settings(c(0, Inf), control, interrupt))
  expect_identical(piece$status, "interrupted")
  expect_gt(piece$range[2], 0)
})

test_that("a workspace beyond the limit is refused with its size", {
  control <- path_control(max_memory = 100)
  expect_input_error(trace_qp(random_qp(10), control = control), "GB of dense workspace")
})

test_that("a definite program spends no pivots on reaching its unconstrained minimum", {
  set.seed(12)
  A <- crossprod(matrix(rnorm(60 * 30), 60))
  b <- rnorm(30)
  for (m in c(40, 200)) {
    rows <- con_le(matrix(rnorm(m * 30), m), runif(m) / 10)
    fit <- qp_path(A, b, rows)
    expect_close(coef(fit, 0), solve(A, -b))
    expect_equal(fit$counts[["pivots"]], nrow(path_events(fit)))
    expect_same_events(fit, qp_path(A, b, rows, control = path_control(direction = "down")))
  }
})
