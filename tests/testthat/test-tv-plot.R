# The rasters that `code` draws, in order.
drawn_rasters <- function(code) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  force(code)
  arguments <- lapply(grDevices::recordPlot()[[1]], function(call) as.list(call[[2]]))
  lapply(Filter(grDevices::is.raster, unname(do.call(c, arguments))), as.matrix)
}

test_that("the recorded image comes first, the right way up and on the snapshots' scale", {
  fit <- tv_path(rbind(c(0, 10, NA), c(0, 0, 0)))
  panels <- drawn_rasters(plot(fit, rho = Inf))
  expect_identical(panels[[1]], rbind(c("#000000", "#FFFFFF", path_palette[5]), "#000000"))
  expect_identical(panels[[2]], matrix("#333333", 2, 3))
})

test_that("colour stays colour, and counts are drawn as means", {
  colour <- array(c(1, 0, 0, 0, 0, 1), c(1, 2, 3))
  expect_identical(drawn_rasters(plot(tv_path(colour), 0))[[2]], cbind("#FF0000", "#0000FF"))
  counts <- drawn_rasters(plot(tv_path(cbind(0, 5), family = poisson), c(0, 1)))
  expect_identical(counts[2:3], list(cbind("#000000", "#FFFFFF"), cbind("#333333", "#CCCCCC")))
})

test_that("the default snapshots lie in the range, and par() is left alone", {
  set.seed(1)
  image <- test_image(12, 10)
  withr::local_pdf(NULL)
  graphics::par(mfrow = c(1, 2), cex = 0.7)
  before <- graphics::par(c("mfrow", "cex", "mar", "mex"))
  for (range in list(c(0, Inf), c(0.05, 0.2))) {
    fit <- tv_path(image, rho = range)
    rho <- snapshot_rho(fit)
    expect_length(rho, 5)
    expect_true(all(rho >= range[1] & rho <= range[2]))
    expect_identical(expect_invisible(plot(fit, main = letters, cex.main = 2)), fit)
  }
  expect_identical(graphics::par(names(before)), before)
  expect_identical(min(snapshot_rho(tv_path(image, rho = c(0.3, Inf)))), 0.3)
  expect_length(drawn_rasters(plot(tv_path(matrix(1, 1, 50)))), 2)
  expect_length(drawn_rasters(plot(fit, type = "coefficients")), 0)
  expect_input_error(plot(fit, lambda = 1), "rho")
  expect_input_error(plot(fit, colour = 1), "colour")
})

test_that("the default snapshots centre on the selected rho", {
  set.seed(1)
  fit <- tv_path(volcano[1:30, 1:30] + rnorm(900, sd = 10))
  expect_identical(snapshot_rho(fit), select_rho(fit) * c(4, 2, 1, 1 / 2, 1 / 4))
})
