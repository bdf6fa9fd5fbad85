test_that("a kernel is the picture that one bright pixel leaves", {
  kernel <- matrix(1:15, 3)
  point <- replace(matrix(0, 5, 7), cbind(3, 4), 1)
  blurred <- matrix(blur_matrix(kernel, c(5, 7)) %*% c(point), 5)
  expect_equal(blurred[2:4, 2:6], kernel)
  expect_equal(sum(blurred), sum(kernel))
})

test_that("the image is mirrored at its borders, as often as it takes", {
  expect_equal(c(as.matrix(blur_matrix(c(0, 0, 0, 0, 1), c(4, 1)) %*% 1:4)), c(2, 1, 1, 2))
  expect_equal(c(as.matrix(blur_matrix(c(1, 0), c(1, 4)) %*% 1:4)), c(2, 3, 4, 4))
  K <- blur_matrix(gaussian_kernel(2), c(3, 2))
  expect_s4_class(K, "dgCMatrix")
  expect_equal(Matrix::rowSums(K), rep(1, 6))
  expect_true(Matrix::isSymmetric(K))
})

test_that("a Gaussian kernel samples the normal density", {
  density <- dnorm(-2:2, sd = 0.8)
  expect_equal(gaussian_kernel(0.8, 2), outer(density, density) / sum(density)^2)
  expect_identical(dim(gaussian_kernel(1)), c(7L, 7L))
  expect_identical(gaussian_kernel(0), matrix(1))
})

test_that("a motion kernel weighs each pixel by the track within it", {
  expect_equal(motion_kernel(5), matrix(0.2, 1, 5))
  expect_equal(motion_kernel(4, 90), matrix(c(1, 2, 2, 2, 1) / 8))
  expect_equal(motion_kernel(3 * sqrt(2), 45), diag(3)[3:1, ] / 3)
  expect_equal(motion_kernel(3 * sqrt(2), 135), diag(3) / 3)
  expect_equal(motion_kernel(7, 20), motion_kernel(7, 200))
  expect_equal(motion_kernel(1, 33), matrix(1))
})

test_that("a bad blur is refused", {
  image <- matrix(1:20, 4)
  expect_input_error(gaussian_kernel(-1), "`sd`")
  expect_input_error(motion_kernel(0), "`length`")
  expect_input_error(blur_matrix(1, c(2, 0)), "`dims`")
  expect_input_error(blur_matrix(1, 1:3), "`dims`")
  expect_input_error(blur_matrix(gaussian_kernel(10), c(512, 512)), "too large")
  expect_input_error(tv_path(image, "gaussian"), "`blur`")
  expect_input_error(tv_path(image, c(1, NA, 1)), "position 2")
  expect_input_error(tv_path(image, diag(19)), "20 rows and columns")
  expect_input_error(tv_path(image, matrix(1, 3, 20)), "3 by 20")
})
