nnls_by_peer <- function(x, y) {
  matrix(apply(y, 2, function(column) nnls::nnls(x, column)$x), ncol(x))
}

misfit <- function(x, y, b) sqrt(colSums((y - as.matrix(x %*% b))^2))

gaussian_matrix <- function(n, p) matrix(rnorm(n * p), n)

with_condition <- function(n, p, condition) {
  parts <- svd(gaussian_matrix(n, p))
  parts$u %*% (condition^seq(0, -1, length.out = min(n, p)) * t(parts$v))
}

awkward_designs <- list(
  wide = function() gaussian_matrix(15, 40),
  wide_positive = function() matrix(runif(12 * 60), 12),
  low_rank = function() gaussian_matrix(30, 4) %*% gaussian_matrix(4, 12),
  duplicated = function() gaussian_matrix(25, 5)[, c(1:5, 1:5, 2)],
  opposed = function() gaussian_matrix(25, 4) %*% cbind(diag(4), -diag(4), 0),
  tied = function() matrix(sample(0:1, 8 * 14, TRUE), 8),
  powers = function() outer(seq(0, 1, length.out = 40), 0:9, "^"),
  decays = function() exp(-outer(seq(0, 5, length.out = 50), 2^seq(-3, 3, length.out = 30))),
  condition_1e5 = function() with_condition(40, 12, 1e5),
  condition_1e8 = function() with_condition(40, 12, 1e8),
  one_row = function() gaussian_matrix(1, 5),
  one_column = function() gaussian_matrix(9, 1)
)

test_that("coefficients agree with nnls whether few or most of them are zero", {
  skip_if_not_installed("nnls")
  set.seed(1)
  for (p in c(3, 17, 90)) {
    x <- matrix(runif(150 * p), 150)
    signal <- cbind(matrix(runif(p * 4), p), gaussian_matrix(p, 4), -1)
    y <- x %*% signal + gaussian_matrix(150, 9) / 5
    ours <- nnls_solve(x, y)
    theirs <- nnls_by_peer(x, y)
    expect_lt(max(abs(ours - theirs)), 1e-10)
    expect_identical(ours == 0, theirs == 0)
  }
})

for (kind in names(awkward_designs)) {
  test_that(paste("the misfit is as small as that of nnls on the design", kind), {
    skip_if_not_installed("nnls")
    set.seed(2)
    for (trial in 1:4) {
      x <- awkward_designs[[kind]]()
      inside <- x %*% pmax(gaussian_matrix(ncol(x), 6), 0)
      y <- cbind(inside, inside + rnorm(length(inside)) / 100, gaussian_matrix(nrow(x), 6), 0, 1)
      best <- misfit(x, y, nnls_by_peer(x, y))
      for (design in list(x, as_general_sparse(x))) {
        b <- nnls_solve(design, y)
        expect_gte(min(b), 0)
        expect_lte(max(misfit(x, y, b) - best - 1e-8 * sqrt(colSums(y^2))), 0)
      }
    }
  })
}

test_that("orthogonal columns give the positive part of least squares", {
  x <- diag(c(2, 4, 8))
  expect_identical(nnls_solve(x, c(1, -1, 2)), c(0.5, 0, 0.25))
  expect_identical(nnls_solve(0 * x, c(1, -1, 2)), c(0, 0, 0))
})

test_that("the solution is the end of the penalty path", {
  x <- mtcars[, c("disp", "drat", "wt", "gear")]
  expect_equal(nnls_solve(x, mtcars$mpg), optimum(nnls_path(x, mtcars$mpg))$x)
})

test_that("a planted solution is recovered from badly conditioned columns", {
  set.seed(3)
  for (condition in c(1e2, 1e4, 1e6, 1e8)) {
    x <- with_condition(60, 10, condition)
    b <- matrix(runif(30) + 1, 10)
    expect_lt(max(abs(nnls_solve(x, x %*% b) - b)), 1e-13 * condition)
  }
})

test_that("storage and units do not change the solution", {
  set.seed(4)
  x <- as.matrix(Matrix::rsparsematrix(80, 12, 0.3))
  y <- as.matrix(Matrix::rsparsematrix(80, 70, 0.4))
  b <- unname(nnls_solve(x, y))
  expect_equal(unname(nnls_solve(as_general_sparse(x), y)), b)
  expect_equal(unname(nnls_solve(x, as_general_sparse(y))), b)
  expect_equal(unname(nnls_solve(as.data.frame(x), as.data.frame(y))), b)
  units <- 10^seq(-110, 110, by = 20)
  expect_equal(unname(nnls_solve(x %*% diag(units), y * 1e-8)) * units * 1e8, b)
})

test_that("the result is the same for any number of threads", {
  set.seed(5)
  for (x in list(gaussian_matrix(60, 20), gaussian_matrix(12, 30), with_condition(30, 20, 1e8))) {
    y <- gaussian_matrix(nrow(x), 150)
    expect_identical(nnls_solve(x, y, list(threads = 1)), nnls_solve(x, y, list(threads = 2)))
  }
})

test_that("the result has the shape and names of the data", {
  x <- as.matrix(mtcars[, c("drat", "wt")])
  expect_named(nnls_solve(x, mtcars$mpg), c("drat", "wt"))
  expect_identical(dimnames(nnls_solve(x, mtcars["mpg"])), list(c("drat", "wt"), "mpg"))
  expect_identical(dim(nnls_solve(x[, 1], cbind(mtcars$mpg, 1))), c(1L, 2L))
  expect_input_error(nnls_solve(x, 1:3), "has 3 rows, but needs 32")
})

test_that("less memory gives the same answer, and too little is refused", {
  set.seed(6)
  x <- gaussian_matrix(60, 40)
  y <- gaussian_matrix(60, 2)
  for (squares in c(3.5, 4.5)) {
    expect_equal(nnls_solve(x, y, list(max_memory = 8 * 40^2 * squares)), nnls_solve(x, y))
  }
  expect_input_error(nnls_solve(x, y, list(max_memory = 1e3)), "GB")
})

test_that("a run that is out of time warns and marks what it left", {
  expect_warning(
    b <- nnls_solve(diag(3), diag(3), list(max_seconds = 0)), "NA for 3 of 3",
    class = "penaltypath_limit"
  )
  expect_identical(b, matrix(NA_real_, 3, 3))
})
