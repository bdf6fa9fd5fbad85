scene <- function(rows, cols, seed = 1) {
  steps <- outer(seq_len(rows) > rows / 2, seq_len(cols) > cols / 3, "+")
  steps + withr::with_seed(seed, rnorm(rows * cols, sd = 0.2))
}

grid_differences <- function(rows, cols) {
  first <- function(n) diff(diag(n + 1))[-n, -(n + 1), drop = FALSE]
  rbind(diag(cols) %x% first(rows), first(cols) %x% diag(rows))
}

# B of Example 4.7, in full.
full_dictionary <- function(rows, cols) {
  V <- rbind(grid_differences(rows, cols), diag(rows * cols)[rows * cols, ])
  solve(crossprod(V), t(V))
}

restored <- function(..., tol = 1e-9) {
  fit <- tv_path(...)
  expect_identical(path_status(fit), "complete")
  expect_certified(fit, tol = tol)
  fit
}

expect_solves_deblurring <- function(image, kernel) {
  fit <- restored(image, kernel)
  seen <- !is.na(c(image))
  K <- as.matrix(blur_matrix(kernel, dim(image)))
  problem <- list(L = K[seen, ], y = image[seen], V = grid_differences(nrow(image), ncol(image)))
  for (rho in c(0.003, 0.05, 0.6)) expect_lt(suboptimality(problem, coef(fit, rho), rho), 1e-7)
}

expect_same_images <- function(fit, other, tol = 1e-8) {
  rho <- checkpoints(fit)
  expect_close(coef(fit, rho), coef(other, rho), tol)
}

test_that("the two models give their two answers on four pixels", {
  image <- matrix(c(0, 4, 1, 9), 2)
  expect_close(coef(restored(image, blur = 1), 1), c(1.5, 4, 1.5, 7))
  expect_close(coef(restored(image, model = "synthesis"), 1), c(2, 4, 1, 7))
})

test_that("deblurring is optimal by the oracle, with singular blurs, ties and missing pixels", {
  skip_if_not_installed("ECOSolveR")
  expect_solves_deblurring(scene(6, 5), gaussian_kernel(0.7, 2))
  expect_solves_deblurring(scene(5, 6), motion_kernel(3, 30))
  expect_solves_deblurring(scene(6, 6), matrix(1 / 9, 3, 3))
  expect_solves_deblurring(round(scene(6, 6)), matrix(1 / 4, 2, 2))
  expect_solves_deblurring(scene(5, 4), rbind(c(1, -1)))
  expect_solves_deblurring(replace(scene(6, 5), c(1, 8:10, 14:16), NA), motion_kernel(3))
  expect_solves_deblurring(scene(1, 12), motion_kernel(3))
})

test_that("the forest agrees with the graph back end and the dense one", {
  image <- scene(7, 6)
  fit <- expect_silent(restored(image, Matrix::Diagonal(42)))
  expect_equal(knots(fit), knots(tv_path(image)))
  expect_same_images(fit, tv_path(image))
  kernel <- gaussian_kernel(0.6)
  fit <- restored(image, kernel)
  dense <- restored(image, kernel, control = list(backend = "nullspace"))
  expect_equal(knots(fit), knots(dense))
  expect_same_images(fit, dense)
})

test_that("a kernel of any shape gives the path of its matrix", {
  kernels <- list(outer(1:3, c(9, 2, 1, 1)) / 50, rbind(c(1, 0), c(5, 2)), c(1, 4), t(7:1)^3 / 343)
  for (kernel in kernels) {
    for (image in list(scene(4, 3), if (is.vector(kernel)) scene(36, 30) else scene(5, 9))) {
      trace <- function(blur) restored(image, blur, rho = c(length(image) / 200, Inf))
      expect_same_images(trace(kernel), trace(blur_matrix(kernel, dim(image))))
    }
  }
})

test_that("a deblurred fit stores a point only where the image bends", {
  fit <- restored(scene(12, 12), gaussian_kernel(1), rho = c(0.05, Inf))
  expect_lte(length(fit$pieces[[1]]$nodes$rho), length(knots(fit)) + 2)
  expect_lt(length(unique(coef(fit, 0.5))), 20)
})

test_that("the synthesis model is the lasso on the paper's dictionary", {
  skip_if_not_installed("ECOSolveR")
  B <- full_dictionary(5, 4)
  for (image in list(scene(5, 4), round(scene(5, 4)), replace(scene(5, 4), c(2, 20), NA))) {
    for (kernel in list(1, motion_kernel(3))) {
      fit <- restored(image, kernel, model = "synthesis")
      seen <- !is.na(c(image))
      L <- (as.matrix(blur_matrix(kernel, c(5, 4))) %*% B)[seen, ]
      for (rho in c(0.02, 0.3)) {
        atoms <- reference_point(list(L = L, y = image[seen], V = diag(32)[-32, ]), rho)
        expect_close(fitted(fit, rho)[seen], L %*% atoms, 1e-4)
      }
    }
  }
  image <- scene(5, 4)
  fit <- tv_path(image, model = "synthesis")
  expect_equal(max(knots(fit)), max(abs(crossprod(B, c(image) - mean(image)))))
})

test_that("the two models agree on a chain", {
  signal <- scene(15, 1)
  expect_same_images(restored(signal, model = "synthesis"), tv_path(signal))
})

test_that("ranges, directions and continue_path() give one path", {
  image <- scene(6, 5)
  for (model in c("exact", "synthesis")) {
    trace <- function(...) restored(image, gaussian_kernel(0.6), model = model, ...)
    whole <- trace()
    expect_same_images(trace(control = list(direction = "up")), whole)
    part <- trace(rho = c(0.01, 0.2))
    expect_same_images(part, whole)
    longer <- continue_path(part, c(0, Inf))
    expect_certified(longer)
    if (model == "exact") expect_equal(knots(longer), knots(whole))
    expect_same_images(longer, whole)
  }
})

test_that("channels are restored apart, and flat or tiny images are left alone", {
  colour <- array(c(scene(4, 3), scene(4, 3, 2), scene(4, 3, 3)), c(4, 3, 3))
  kernel <- gaussian_kernel(0.6)
  for (model in c("exact", "synthesis")) {
    green <- tv_path(colour[, , 2], kernel, model = model)
    fit <- restored(colour, kernel, model = model)
    expect_close(predict(fit, rho = 0.1)[, , 2], predict(green, rho = 0.1))
    for (flat in list(matrix(0.3, 4, 3), matrix(0.3))) {
      fit <- restored(flat, kernel, model = model)
      expect_length(knots(fit), 0)
      expect_close(coef(fit, c(0, 1)), rep(0.3, 2 * length(flat)))
    }
    expect_length(knots(restored(scene(3, 3), 0, model = model)), 0)
  }
})

test_that("certify() notices a wrong image in either model", {
  for (model in c("exact", "synthesis")) {
    fit <- tv_path(scene(5, 4), motion_kernel(3), model = model)
    fit$pieces[[1]]$nodes$x$value <- 1.001 * fit$pieces[[1]]$nodes$x$value
    expect_false(certify(fit)$ok)
  }
})

test_that("a heavy blur is traced upward through the rewriting of its nodes", {
  image <- withr::with_seed(45, matrix(sample(0:2, 20, TRUE), 5))
  for (sd in c(1.5, 2, 2.5)) {
    restored(image, gaussian_kernel(sd, 3), control = list(direction = "up"), tol = 1e-7)
  }
})

test_that("a path that stops at a limit is right as far as it goes", {
  expect_warning(
    fit <- tv_path(scene(6, 5), motion_kernel(3), control = list(max_events = 20)),
    class = "penaltypath_limit"
  )
  expect_certified(fit)
  expect_same_images(continue_path(fit), tv_path(scene(6, 5), motion_kernel(3)))
})

test_that("a whole path that cannot fit in memory is refused, and its top is not", {
  control <- list(max_memory = 1e5)
  for (model in c("exact", "synthesis")) {
    expect_input_error(tv_path(scene(12, 12), 1, model = model, control = control), "above zero")
    restored(scene(12, 12), 1, model = model, rho = c(0.5, Inf), control = control)
  }
})

counts <- withr::with_seed(2, matrix(rpois(20, 3 * abs(scene(5, 4))), 5))

test_that("blurred counts are optimal by the oracle, zeros and missing pixels included", {
  skip_if_not_installed("ECOSolveR")
  kernel <- motion_kernel(3)
  K <- as.matrix(blur_matrix(kernel, c(5, 4)))
  image <- replace(counts, 7, NA)
  exact <- restored(image, kernel, poisson(), rho = c(0.01, Inf))
  synthesis <- restored(image, kernel, poisson(), "synthesis", rho = c(0.01, Inf))
  B <- full_dictionary(5, 4)
  for (rho in c(0.05, 0.5)) {
    terms <- list(V = grid_differences(5, 4))
    expect_lt(glm_suboptimality(K[-7, ], image[-7], poisson(), terms, coef(exact, rho), rho), 1e-7)
    atoms <- path_point(synthesis, rho, multipliers = TRUE)$atoms[1:31]
    atoms <- c(atoms, coef(synthesis, rho)[20])
    expect_close(B %*% atoms, coef(synthesis, rho))
    terms <- list(V = diag(32)[-32, ])
    expect_lt(glm_suboptimality(K[-7, ] %*% B, image[-7], poisson(), terms, atoms, rho), 1e-7)
  }
})

test_that("a blur that does nothing gives counts the means of the Gaussian path", {
  fit <- restored(counts, 1, poisson(), rho = c(0.01, Inf))
  rho <- c(0.01, 0.4, 2, Inf)
  expect_close(fitted(fit, rho), fitted(tv_path(counts), rho), 1e-8)
})

test_that("zero counts end the path short of zero, and other links work", {
  for (model in c("exact", "synthesis")) {
    expect_warning(tv_path(counts, 1, poisson(), model), "zero counts")
    restored(counts + 1, gaussian_kernel(0.6), poisson("identity"), model)
    expect_close(coef(restored(matrix(3), 1, poisson(), model), 1), log(3))
    expect_close(coef(restored(matrix(3, 2, 3), 1, poisson(), model), 1), rep(log(3), 6))
  }
  expect_input_error(tv_path(counts + 1, rbind(c(1, -1)), Gamma()), "`blur`")
})

test_that("a singular blur is traced to zero, where the atoms in use reach its rank", {
  image <- scene(24, 24)
  fit <- tv_path(image, matrix(1 / 9, 3, 3), model = "synthesis")
  expect_identical(fit$range, c(0, Inf))
  expect_certified(fit, c(0, stats::quantile(knots(fit), 0:20 / 40, names = FALSE)))
})
