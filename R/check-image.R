# An image as a double matrix, or an array with a layer for each colour. NA marks a missing pixel.
as_image_input <- function(image) {
  check_given(image, "image")
  if (inherits(image, c("nativeRaster", "raster"))) {
    abort_input(
      "image", "`image` is a raster, which holds colours rather than intensities.",
      "Give an array of numbers, as png::readPNG(native = FALSE) returns."
    )
  }
  image <- as_numbers(image, "image", sparse = FALSE)
  if (length(dim(image)) < 2) image <- as.matrix(unname(c(image)))
  if (length(dim(image)) > 3) {
    abort_input(
      "image", c("`image` has ", length(dim(image)), " dimensions."),
      "Give a matrix, or an array of rows by columns by channels."
    )
  }
  if (length(dim(image)) == 3) image <- without_alpha(image)
  check_values(image, "image", na = TRUE)
  if (all(is.na(image))) {
    abort_input("image", "`image` has no pixel with a value.", "Give at least one.")
  }
  array(image, dim(image), dimnames(image))
}

# Two layers are grey and alpha, and four are colour and alpha. A single layer becomes a matrix.
without_alpha <- function(image) {
  layers <- dim(image)[3]
  if (layers %in% c(2, 4)) {
    message("Layer ", layers, " of `image` is taken as its alpha channel, and ignored.")
    image <- image[, , -layers, drop = FALSE]
  }
  if (dim(image)[3] == 1) array(image, dim(image)[1:2], dimnames(image)[1:2]) else image
}
