# The differences of an image's neighbouring pixels, built without the package's edges.
image_differences <- function(rows, cols) {
  rbind(diag(cols) %x% diff(diag(rows)), diff(diag(cols)) %x% diag(rows))
}

test_that("the two by two image has the minimiser of total variation", {
  fit <- tv_path(matrix(c(0, 4, 1, 9), 2))
  expect_equal(predict(fit, rho = 1), matrix(c(1.5, 4, 1.5, 7), 2))
  expect_equal(summary(fit, 1)$table[c("loss", "penalty")], data.frame(loss = 3.25, penalty = 11))
  expect_equal(predict(fit, rho = Inf), matrix(3.5, 2, 2))
})

test_that("a tied three by three image has its known answer", {
  fit <- tv_path(matrix(c(2L, 0L, 0L, 0L, 0L, 1L, 2L, 1L, 0L), 3))
  expect_close(coef(fit, 0.1), c(1.8, 0.15, 0.15, 0.15, 0.15, 0.7, 1.8, 0.9, 0.2))
})

test_that("a continuous image agrees with flsa, through splits", {
  skip_if_not_installed("flsa")
  set.seed(1)
  image <- test_image(14, 11)
  fit <- tv_path(image)
  rho <- c(0.01, 0.05, 0.2, 1, 10)
  peer <- flsa::flsaGetSolution(flsa::flsa(image), lambda2 = rho)
  expect_close(predict(fit, rho = rho), t(peer))
  expect_true("escape" %in% path_events(fit)$event)
})

test_that("three grey levels, missing pixels and counts agree with an interior-point method", {
  skip_if_not_installed("ECOSolveR")
  set.seed(2)
  D <- image_differences(6, 5)
  grey <- matrix(sample(0:2, 30, TRUE), 6)
  seen <- setdiff(1:30, c(1, 8, 9, 14, 15))
  counts <- matrix(rpois(30, 1), 6)
  for (rho in c(0.1, 0.25, 0.6)) {
    whole <- list(L = diag(30), y = c(grey), V = D)
    expect_lt(suboptimality(whole, c(coef(tv_path(grey), rho)), rho), 1e-7)
    part <- list(L = diag(30)[seen, ], y = grey[seen], V = D)
    expect_lt(suboptimality(part, c(coef(tv_path(replace(grey, -seen, NA)), rho)), rho), 1e-7)
    eta <- c(coef(tv_path(counts, family = poisson()), rho))
    expect_lt(glm_suboptimality(diag(30), c(counts), poisson(), list(V = D), eta, rho), 1e-7)
  }
})

test_that("the dense engine gives the same path", {
  set.seed(3)
  image <- round(4 * test_image(6, 5))
  expect_same_events(tv_path(image), tv_path(image, control = path_control(backend = "sweep")))
})

test_that("Poisson and binomial means follow the Gaussian path, zeros included", {
  set.seed(4)
  counts <- matrix(rpois(80, 2 * test_image(10, 8, sd = 0)), 10)
  rho <- c(0, 1e-6, 0.3, 2, Inf)
  for (case in list(list(counts, poisson()), list(counts > 0, binomial()))) {
    fit <- expect_silent(tv_path(case[[1]], family = case[[2]]))
    means <- predict(tv_path(case[[1]]), rho = rho)
    expect_close(fitted(fit, rho), means)
    expect_close(coef(fit, 0.3), case[[2]]$linkfun(c(means[, , 3])))
    expect_identical(c(predict(fit, rho = 2, type = "link")), c(coef(fit, 2)))
    expect_true(all(coef(fit, 0)[counts == 0] == -Inf))
    expect_certified(fit)
    expect_false(anyNA(summary(fit)$table))
  }
  expect_warning(blank <- tv_path(matrix(0, 3, 2), family = "poisson"), "zero counts")
  expect_equal(fitted(blank, 1), matrix(0, 3, 2))
})

test_that("colour channels share rho and nothing else, and alpha is ignored", {
  set.seed(5)
  colour <- array(runif(7 * 6 * 4), c(7, 6, 4))
  expect_message(fit <- tv_path(colour), "alpha")
  restored <- predict(fit, rho = 0.1)
  expect_identical(dim(restored), c(7L, 6L, 3L))
  for (k in 1:3) expect_close(restored[, , k], predict(tv_path(colour[, , k]), rho = 0.1))
  expect_identical(dim(fitted(fit, c(0.1, 1))), c(7L, 6L, 3L, 2L))
  expect_message(grey <- tv_path(colour[, , 1:2]), "alpha")
  expect_equal(predict(grey, rho = 0.1), restored[, , 1])
  expect_output(print(fit), "7 by 6 pixels in 3 channels")
})

test_that("a single row, column or pixel, and a constant image, all work", {
  y <- c(1, 4, 2, 8, 5)
  chain <- coef(signal_path(y), 0.7)
  expect_equal(predict(tv_path(t(y)), rho = 0.7), t(c(chain)))
  expect_equal(predict(tv_path(y), rho = 0.7), unname(chain))
  expect_close(predict(tv_path(array(y, c(1, 5, 3))), rho = 0.7), rep(chain, 3))
  for (image in list(matrix(3), matrix(0.1, 4, 5), array(1:3, c(1, 1, 3)))) {
    fit <- tv_path(image)
    expect_length(knots(fit), 0)
    expect_equal(predict(fit, rho = 2), image)
    expect_certified(fit)
  }
})

test_that("missing pixels are filled in, and names are kept", {
  image <- matrix(rep(c(1, 5), each = 12), 4, dimnames = list(letters[1:4], NULL))
  image[2, 2] <- image[3, 5] <- NA
  fit <- tv_path(image)
  expect_equal(c(predict(fit, rho = 0)), rep(c(1, 5), each = 12))
  expect_identical(is.na(residuals(fit, 1)), is.na(image))
  expect_identical(dimnames(fitted(fit, 1:2)), list(letters[1:4], NULL, NULL))
  expect_identical(nobs(fit), 22L)
  expect_equal(deviance(fit, 1), sum(residuals(fit, 1)^2, na.rm = TRUE))
  expect_output(print(fit), "2 missing values")
})

test_that("bad images are refused with the place and the remedy", {
  image <- matrix(1:6, 2)
  expect_input_error(tv_path(), "image")
  expect_input_error(tv_path(matrix("a")), "numbers")
  expect_input_error(tv_path(matrix(0, 0, 3)), "no pixel")
  expect_input_error(tv_path(image * NA), "no pixel")
  expect_input_error(tv_path(array(0, c(2, 2, 2, 2))), "4 dimensions")
  expect_input_error(tv_path(grDevices::as.raster(image / 6)), "raster")
  expect_input_error(tv_path(replace(image, 3, Inf)), "row 1, column 2")
  expect_input_error(tv_path(replace(image, 3, -1), family = poisson), "`image`.*row 1, column 2")
  expect_input_error(tv_path(image, model = "other"), "model")
  expect_input_error(tv_path(image, lambda = 1), "rho")
  expect_input_error(predict(tv_path(image), 0.1), "by name")
  expect_input_error(predict(tv_path(image, rho = c(1, 2)), rho = 3), "covers")
})
