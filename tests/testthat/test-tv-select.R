# How far, in decibels, the selected rho brings an image towards the truth.
selected_gain <- function(image, truth, ...) {
  fit <- tv_path(image, ...)
  restored <- predict(fit, rho = select_rho(fit))
  10 * log10(mean((image - truth)^2, na.rm = TRUE) / mean((restored - truth)^2))
}

test_that("the selected rho has the least of Stein's estimate, counted from the images", {
  set.seed(1)
  image <- test_image(12, 10)
  fit <- tv_path(image)
  rho <- c(0, knots(fit))
  regions <- apply(round(coef(fit, rho), 10), 2, function(x) length(unique(x)))
  rss <- colSums((coef(fit, rho) - c(image))^2)
  for (sigma in c(0.05, 0.1, 0.3)) {
    expect_identical(select_rho(fit, sigma = sigma), rho[which.min(rss + 2 * sigma^2 * regions)])
  }
  expect_identical(select_rho(fit, "Cp", dispersion = 0.3^2), select_rho(fit, sigma = 0.3))
  bic <- rss / 0.01 + log(120) * regions
  expect_identical(select_rho(fit, "BIC", sigma = 0.1), rho[which.min(bic)])
  expect_equal(summary(fit, rho)$table$df, unname(regions))
  single <- tv_path(image, rho = c(2, 2))
  expect_warning(expect_identical(select_rho(single, sigma = 0.1), 2), "end of the range")
})

test_that("the noise is estimated through edges, gaps and rounding", {
  set.seed(2)
  image <- test_image(60, 60)
  expect_equal(image_noise(image), 0.1, tolerance = 0.05)
  expect_equal(image_noise(replace(image, sample(3600, 500), NA)), 0.1, tolerance = 0.05)
  expect_equal(image_noise(matrix(image, 1)), 0.1, tolerance = 0.1)
  expect_equal(image_noise(round(10 * image) / 255), sqrt(1 + 1 / 12) / 255, tolerance = 0.1)
  expect_lt(image_noise(test_image(60, 60, sd = 0)), 0.02)
})

test_that("the selected rho restores continuous, coarse, incomplete and counted images", {
  set.seed(3)
  truth <- test_image(40, 40, sd = 0)
  noisy <- truth + rnorm(1600, sd = 0.1)
  expect_gt(selected_gain(noisy, truth), 6)
  expect_gt(selected_gain(replace(noisy, sample(1600, 300), NA), truth), 6)
  expect_gt(selected_gain(round(8 * noisy), 8 * truth), 6)
  expect_gt(selected_gain(matrix(rpois(1600, truth), 40), truth, family = poisson()), 6)
  coin <- matrix(rbinom(1600, 1, truth / 1.5), 40)
  stream <- .Random.seed
  expect_gt(selected_gain(coin, truth / 1.5, family = binomial()), 6)
  expect_identical(.Random.seed, stream)
})

test_that("other engines count their regions or atoms too", {
  set.seed(4)
  truth <- test_image(9, 8, sd = 0)
  blur <- gaussian_kernel(0.7)
  image <- truth
  image[] <- as.vector(blur_matrix(blur, dim(truth)) %*% c(truth)) + rnorm(72, sd = 0.05)
  fit <- tv_path(image, blur, rho = c(0.002, Inf))
  rho <- c(0.002, knots(fit))
  regions <- apply(round(coef(fit, rho), 9), 2, function(x) length(unique(x)))
  risk <- apply(residuals(fit, rho)^2, 3, sum) + 2 * 0.05^2 * regions
  expect_identical(select_rho(fit, sigma = 0.05), rho[which.min(risk)])

  image[c(3, 40)] <- NA
  dense <- tv_path(image, control = path_control(backend = "nullspace"))
  expect_equal(path_df(dense, c(0.01, 0.1, 1)), path_df(tv_path(image), c(0.01, 0.1, 1)))
  row <- rnorm(20)
  atoms <- tv_path(row, model = "synthesis")
  expect_equal(select_rho(atoms, sigma = 1), select_rho(tv_path(row), sigma = 1))
  expect_equal(path_df(atoms, c(0.1, 1, 100)), path_df(tv_path(row), c(0.1, 1, 100)))
})

test_that("an image with nothing to smooth gets rho = 0, and bad settings are refused", {
  for (image in list(matrix(1), matrix(2, 3, 3))) expect_identical(select_rho(tv_path(image)), 0)
  fit <- tv_path(matrix(c(0, 4, 1, 9), 2))
  expect_identical(select_rho(fit, sigma = 0), 0)
  expect_input_error(select_rho(fit, sigma = -1), "sigma")
  expect_input_error(select_rho(fit, sigma = 1, dispersion = 1), "both")
  expect_input_error(select_rho(fit, "best"), "SURE")
  expect_input_error(select_rho(fit, sd = 1), "sd")
})
