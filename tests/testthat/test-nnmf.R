planted_product <- function(n, m, rank) {
  sparse_factor <- function(rows) matrix(pmax(rnorm(rows * rank), 0), rows)
  tcrossprod(sparse_factor(n), sparse_factor(m))
}

test_that("the loss is the squared error, and never rises", {
  fit <- nnmf(volcano, 4, seed = 1)
  expect_identical(fit$status, "complete")
  expect_identical(c(dim(fit$v), dim(fit$w)), c(87L, 4L, 4L, 61L))
  expect_gte(min(fit$v, fit$w), 0)
  expect_true(all(diff(fit$loss) < 0))
  expect_equal(tail(fit$loss, 1), sum((volcano - fit$v %*% fit$w)^2))
  expect_equal(fitted(fit), fit$v %*% fit$w)
})

test_that("rank one gives the leading singular pair", {
  fit <- nnmf(volcano, 1, seed = 1, tol = 1e-12)
  parts <- svd(volcano)
  expect_equal(tail(fit$loss, 1), sum(parts$d[-1]^2))
  expect_equal(drop(fit$v), abs(parts$u[, 1]), tolerance = 1e-6)
})

test_that("each factor ends as the best for the other", {
  set.seed(1)
  x <- matrix(runif(30 * 20), 30)
  fit <- nnmf(x, 3, tol = 1e-13)
  expect_equal(fit$w, nnls_solve(fit$v, x))
  expect_equal(fit$v, t(nnls_solve(t(fit$w), t(x))), tolerance = 1e-5)
})

test_that("an exact product is recovered, in any units", {
  set.seed(2)
  x <- planted_product(40, 30, 4)
  for (unit in c(1e-8, 1, 1e8)) {
    expect_equal(fitted(nnmf(x * unit, 4, seed = 1)) / unit, x)
  }
  expect_equal(fitted(nnmf(outer(1:6, 1:5), 3, seed = 1)), outer(1:6, 1:5))
  expect_identical(nnmf(matrix(0, 3, 4), 2, seed = 1)$loss, 0)
  expect_input_error(nnmf(x * 1e200, 2), "other units")
})

test_that("sparse data and threads do not change the result", {
  set.seed(3)
  x <- abs(Matrix::rsparsematrix(300, 200, 0.1))
  run <- function(x, ...) {
    nnmf(x, 10, seed = 1, max_iterations = 8, tol = 0, ...)[c("v", "w", "loss")]
  }
  expect_equal(run(x), run(as.matrix(x)))
  expect_identical(run(x, control = list(threads = 1)), run(x, control = list(threads = 2)))
})

test_that("a seed fixes the start and leaves the random stream alone", {
  set.seed(4)
  stream <- .Random.seed
  seeded <- nnmf(volcano, 2, seed = 4)
  expect_identical(.Random.seed, stream)
  expect_identical(nnmf(volcano, 2)$v, seeded$v)
})

test_that("a run that stops warns, and can be carried on", {
  set.seed(5)
  expect_warning(first <- nnmf(volcano, 3, max_iterations = 2), class = "penaltypath_limit")
  expect_length(first$loss, 2)
  expect_output(print(first), "max_iterations")
  second <- nnmf(volcano, start = first)
  expect_equal(second$loss[1], first$loss[2])
  expect_lt(tail(second$loss, 1), first$loss[2])
  expect_warning(none <- nnmf(volcano, 3, control = list(max_seconds = 0)), "0 iterations")
  expect_input_error(plot(none))
})

test_that("components that are zero or repeated come back", {
  x <- kronecker(diag(3:1), matrix(1, 4, 5))
  for (start in list(matrix(0, 12, 3), matrix(1, 12, 3), cbind(1:12, 0, 0))) {
    expect_equal(fitted(nnmf(x, start = start)), x)
  }
})

test_that("predict() solves for new columns", {
  x <- as.matrix(USArrests)
  fit <- nnmf(x, 2, seed = 1)
  expect_equal(predict(fit, x), coef(fit))
  expect_equal(predict(fit, x[, "Rape"], type = "response")[, 1], fitted(fit)[, "Rape"])
  expect_identical(dimnames(fitted(fit)), dimnames(x))
})

test_that("a fit prints and plots", {
  fit <- nnmf(volcano, 2, seed = 1)
  expect_output(print(fit), "87 by 61 matrix, of rank 2")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (type in c("loss", "v", "w")) expect_identical(plot(fit, type, main = "Volcano"), fit)
})

test_that("bad input is refused with its position", {
  expect_input_error(nnmf(replace(volcano, 90, -1), 2), "`x` holds -1 at row 3, column 2")
  expect_input_error(nnmf(replace(volcano, 90, NA), 2), "`x` holds NA at row 3, column 2")
  expect_input_error(nnmf(volcano), "`rank` is missing")
  expect_input_error(nnmf(volcano, 62), "at most 61")
  expect_input_error(nnmf(volcano, 2, start = volcano[, 1:3]), "`start` has 3 columns")
  expect_input_error(nnmf(volcano, 2, start = list(w = 1)), "no `v`")
  expect_input_error(predict(nnmf(volcano, 1, seed = 1), 1:3), "`newdata` has 3 rows")
})
