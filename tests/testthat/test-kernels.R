normals <- function(rows, cols = 1) matrix(rnorm(rows * cols), rows, cols)

kernel <- function(name, a = NULL, b = NULL, c, alpha = -0.7, threads = 1) {
  core_kernel(name, a, b, alpha, c, threads)
}

lower <- function(m) m[lower.tri(m, diag = TRUE)]

# `compare(size)` returns a list of differences that should all be rounding errors.
expect_agreement <- function(sizes, compare) {
  for_each_code_path(function(name) {
    expect_lte(max(abs(unlist(lapply(sizes, compare)))), 1e-11, label = name)
  })
}

test_that("vector kernels agree with R at every length of tail", {
  set.seed(1)
  expect_agreement(c(0:40, 131), function(n) {
    x <- normals(n)
    y <- normals(n)
    turn <- matrix(c(cos(-0.7), sin(-0.7), -sin(-0.7), cos(-0.7)), 2)
    list(
      kernel("dot", x, y, matrix(0)) - sum(x * y),
      kernel("axpy", x, c = y) - (y - 0.7 * x),
      kernel("rotate", c = cbind(x, y)) - cbind(x, y) %*% turn
    )
  })
})

test_that("exponentials and logistic slopes keep their relative accuracy in the tails", {
  set.seed(1)
  eta <- c(0, runif(200, -1, 1), runif(200, -700, 700))
  y <- rep_len(0:1, length(eta))
  w <- runif(length(eta))
  far <- c(-Inf, -800, 710, Inf, NaN)
  for_each_code_path(function(name) {
    expect_lte(max(abs(kernel("exp", c = cbind(eta)) / exp(eta) - 1)), 5e-16, label = name)
    expect_identical(c(kernel("exp", c = cbind(far))), exp(far), label = name)
    found <- kernel("logistic_slopes", cbind(y + 0), cbind(w), cbind(eta, 0))
    slopes <- w * ifelse(y == 1, -plogis(-eta), plogis(eta))
    expect_lte(max(abs(found[, 1] / slopes - 1)), 2e-15, label = name)
    expect_equal(found[1, 2], sum(w * dlogis(eta)), tolerance = 1e-14)
  })
})

test_that("products with a vector agree with R, and skip columns whose weight is zero", {
  set.seed(2)
  expect_agreement(asplit(expand.grid(c(0:3, 7:9, 17, 37), c(0:5, 11)), 1), function(size) {
    a <- normals(size[1], size[2])
    x <- normals(size[2]) * (runif(size[2]) < 0.8)
    y <- normals(size[1])
    unread <- a
    unread[, x == 0] <- NaN
    list(
      kernel("add_product", unread, x, y) - (y - 0.7 * a %*% x),
      kernel("transposed_product", a, y, x) - crossprod(a, y)
    )
  })
})

test_that("the Cholesky factor and its solves agree with R, and read the upper triangle alone", {
  set.seed(3)
  expect_agreement(c(1:18, 31:33, 49, 150), function(n) {
    a <- crossprod(normals(3 * n, n)) / n + diag(n)
    r <- chol(a)
    x <- normals(n)
    a[lower.tri(a)] <- r[lower.tri(r)] <- NaN
    list(
      lower(t(kernel("cholesky", c = a, alpha = 0) - r)),
      kernel("solve_upper", r, c = x) - backsolve(r, x),
      kernel("solve_upper_transposed", r, c = x) - backsolve(r, x, transpose = TRUE)
    )
  })
})

test_that("the Cholesky factor is refused at a small, negative or missing pivot", {
  set.seed(4)
  for_each_code_path(function(name) {
    for (j in c(2, 20, 40)) {
      x <- normals(60, 40)
      x[, j] <- x[, 1] + 1e-4 * x[, j]
      a <- crossprod(x)
      expect_true(is.matrix(kernel("cholesky", c = a, alpha = 1e-12)))
      expect_null(kernel("cholesky", c = a, alpha = 1e-6))
      expect_null(kernel("cholesky", c = `[<-`(a, j, j, -1), alpha = 0))
      expect_null(kernel("cholesky", c = `[<-`(a, 1, j, NaN), alpha = 0))
    }
  })
})

test_that("matrix products agree with R across the edges of tiles and blocks", {
  set.seed(5)
  small <- asplit(expand.grid(c(0, 1, 5, 8, 13, 24, 26, 41), c(0, 1, 4, 9), c(0, 1, 11)), 1)
  large <- list(c(210, 37, 300), c(9, 500, 530), c(300, 300, 33), c(150, 170, 90))
  expect_agreement(c(small, large), function(size) {
    a <- normals(size[1], size[3])
    b <- normals(size[3], size[2])
    start <- normals(size[1], size[2])
    expected <- start - 0.7 * a %*% b
    list(
      kernel("add_ab", a, b, start, threads = 2) - expected,
      kernel("add_atb", t(a), b, start) - expected,
      kernel("add_abt", a, t(b), start, threads = 2) - expected,
      lower(kernel("add_abt_lower", a, t(b), start, threads = 2) - expected)
    )
  })
})

test_that("the Gram matrix is centred, weighted and exactly symmetric", {
  set.seed(6)
  expect_agreement(list(c(0, 3), c(1, 1), c(7, 19), c(256, 16), c(530, 45)), function(size) {
    x <- normals(size[1], size[2])
    centre <- rnorm(size[2])
    root <- runif(size[1])
    centred <- sweep(x, 2, centre)
    both <- core_kernel_gram(x, centre, root, 2)
    list(
      both - crossprod(root * centred),
      both != t(both),
      core_kernel_gram(x, centre, NULL, 1) - crossprod(centred),
      core_kernel_gram(x, NULL, root, 1) - crossprod(root * x),
      core_kernel_gram(x, NULL, NULL, 1) - crossprod(x)
    )
  })
})

test_that("results do not depend on the number of threads", {
  set.seed(7)
  x <- normals(400, 330)
  results <- function(threads) {
    gram <- core_kernel_gram(x, colMeans(x), NULL, threads)
    list(
      gram,
      lower(t(kernel("cholesky", c = gram, alpha = 0, threads = threads))),
      kernel("add_atb", x[, 1:30], x, matrix(1, 30, 330), threads = threads),
      kernel("transposed_product", x, x[, 1, drop = FALSE], matrix(0, 330), threads = threads)
    )
  }
  for_each_code_path(function(name) expect_identical(results(2), results(1)))
})

test_that("equal columns give equal products wherever they stand", {
  set.seed(8)
  x <- normals(301)[, rep(1, 29)]
  for_each_code_path(function(name) {
    expect_length(unique(c(kernel("transposed_product", x, normals(301), matrix(0, 29)))), 1)
    if (name != "blas") expect_length(unique(c(core_kernel_gram(x, NULL, NULL, 1))), 1)
  })
})

test_that("a forked child can ask for threads after its parent has used them", {
  skip_on_os("windows")
  set.seed(9)
  x <- normals(300, 200)
  expected <- core_kernel_gram(x, NULL, NULL, 2)
  job <- parallel::mcparallel(core_kernel_gram(x, NULL, NULL, 2))
  expect_equal(parallel::mccollect(job, wait = FALSE, timeout = 60)[[1]], expected)
})

test_that("unknown kernels, sizes and code paths are refused", {
  expect_error(kernel("add_ab", diag(2), diag(3), diag(2)), "No kernel")
  expect_error(core_kernel_gram(diag(2), 1, NULL, 1), "No kernel")
  expect_error(core_use_code_path("abacus"), "no code path")
})
