#' Blur for images
#'
#' `gaussian_kernel()` and `motion_kernel()` make kernels for the `blur` of [tv_path()]. Both sum to
#' one. `blur_matrix()` gives the sparse matrix that a kernel stands for, which is useful for
#' simulating a blurred image or as the start of a blur that varies across it.
#'
#' @section Blur: A kernel is convolved with the image, so it is the picture that a single bright
#'   pixel would leave. Its centre is the entry at `dim(kernel) %/% 2 + 1`, and it is used as given,
#'   without scaling it to sum to one. Beyond its borders the image is taken to be its own mirror
#'   image, with the border pixel repeated: `c b a | a b c`. A vector is a kernel of one column, or
#'   of one row for an image of one row.
#'
#'   For any other rule, give a square matrix, base or sparse, with a row and a column for each
#'   pixel in the order of `c(image)`. It is kept sparse, and may be singular. A colour image has
#'   each channel blurred alike, unless the matrix covers all the channels together.
#' @section Cost: `blur_matrix()` takes time and memory in proportion to the pixels times the
#'   kernel's nonzero entries.
#' @param sd The standard deviation, in pixels.
#' @param radius How many pixels the kernel reaches on each side of its centre.
#' @param length How far the image moves, in pixels.
#' @param angle The direction of the motion, in degrees anticlockwise from along a row.
#' @param kernel A numeric matrix.
#' @param dims The numbers of rows and columns in the image.
#' @param ... Must be empty.
#' @return A kernel is a base matrix with an odd number of rows and of columns. `blur_matrix()`
#'   gives a `dgCMatrix` `K` such that `K %*% c(image)` is the blurred image, flattened by columns.
#' @examples
#' round(gaussian_kernel(0.5), 3)
#' motion_kernel(3)
#'
#' square <- matrix(0, 8, 8)
#' square[3:6, 3:6] <- 1
#' blurred <- matrix(blur_matrix(motion_kernel(3), dim(square)) %*% c(square), 8)
#' round(blurred, 2)
#' fit <- tv_path(blurred, blur = motion_kernel(3))
#' round(predict(fit, rho = 0.001), 2)
#' @export
blur_matrix <- function(kernel, dims, ...) {
  check_no_dots(...)
  dims <- check_length(as_vector_input(dims, "dims"), "dims", 2, "dimension of the image")
  dims <- vapply(dims, check_number, 0, "dims", min = 1, whole = TRUE, USE.NAMES = FALSE)
  kernel <- as_blur_input(kernel, "kernel", dims)
  if (prod(dims) * max(sum(kernel != 0), 1) > .Machine$integer.max) {
    abort_input(
      "dims", "`dims` and `kernel` ask for more entries than a sparse matrix can hold.",
      "Give a smaller image or kernel."
    )
  }
  convolution_matrix(kernel, dims)
}

#' @rdname blur_matrix
#' @export
gaussian_kernel <- function(sd = 1, radius = ceiling(3 * sd), ...) {
  check_no_dots(...)
  sd <- check_number(sd, "sd", min = 0)
  radius <- check_number(radius, "radius", min = 0, max = widest_reach, whole = TRUE)
  profile <- replace(exp(-(-radius:radius / sd)^2 / 2), radius + 1, 1)
  tcrossprod(profile / sum(profile))
}

# Each pixel's weight is the length of the part of the track that crosses it.
#' @rdname blur_matrix
#' @export
motion_kernel <- function(length = 5, angle = 0, ...) {
  check_no_dots(...)
  half <- check_number(length, "length", min = 1, max = 2 * widest_reach) / 2
  turn <- check_number(angle, "angle") / 180
  # The times between which the track lies in each row, or in each column.
  stays <- function(speed) {
    reach <- ceiling(half * abs(speed) - 0.5 - grazing)
    middle <- (if (speed < 0) -1 else 1) * (-reach:reach)
    list(from = (middle - 0.5) / abs(speed), to = (middle + 0.5) / abs(speed))
  }
  rows <- stays(-sinpi(turn))
  columns <- stays(cospi(turn))
  inside <- pmin(outer(rows$to, columns$to, pmin), half) -
    pmax(outer(rows$from, columns$from, pmax), -half)
  inside[inside < grazing] <- 0
  inside / sum(inside)
}

# The most pixels from a kernel's centre to its edge.
widest_reach <- 2000
# A kernel up to this wide suits any image. A wider one must not reach past the mirror image.
small_kernel <- 7
# The most entries in a kernel's matrix.
most_blur_entries <- 1e8
# A track shorter than this, in pixels, has only touched a corner.
grazing <- 1e-12

as_blur_input <- function(blur, arg, dims) {
  as_matrix_input(blur, arg, vector_as = if (dims[1] == 1) "row" else "column")
}

# The `blur` of tv_path() as a list of its `matrix`, a dgCMatrix over all the channels, and its
# `kernel` if it has one. NULL gives the identity.
image_blur <- function(blur, dims) {
  blur <- as_blur_input(if (is.null(blur)) 1 else blur, "blur", dims)
  dimnames(blur) <- list(NULL, NULL)
  kernel <- NULL
  if (nrow(blur) != ncol(blur) || !ncol(blur) %in% c(prod(dims[1:2]), prod(dims))) {
    kernel <- as.matrix(check_kernel_size(blur, dims))
    blur <- convolution_matrix(kernel, dims)
  }
  channels <- rep(list(as_general_sparse(blur)), prod(dims) / ncol(blur))
  whole <- if (length(channels) == 1) channels[[1]] else Matrix::bdiag(channels)
  list(matrix = as_general_sparse(whole), kernel = kernel)
}

# A matrix of the wrong size must not pass for a kernel.
check_kernel_size <- function(kernel, dims) {
  pixels <- prod(dims[1:2])
  fits <- max(dim(kernel)) <= max(2 * dims[1:2] + 1, small_kernel)
  if (fits && (ncol(kernel) != pixels || nrow(kernel) == 1)) {
    return(kernel)
  }
  abort_input(
    "blur",
    c(
      "`blur` is ", nrow(kernel), " by ", ncol(kernel), ", but the image is ", dims[1], " by ",
      dims[2], "."
    ),
    c("Give a smaller kernel, or a matrix with ", pixels, " rows and columns, one for each pixel.")
  )
}

convolution_matrix <- function(kernel, dims) {
  kernel <- as.matrix(kernel)
  taps <- sum(kernel != 0)
  pixels <- prod(dims[1:2])
  if (pixels * taps > most_blur_entries) {
    abort_input(
      "blur",
      c(
        "A kernel with ", format_count(taps, "nonzero weight"), " on ",
        format_count(pixels, "pixel"), " makes a matrix that is too large to hold."
      ),
      "Give a smaller kernel or a smaller image."
    )
  }
  slots <- core_convolution_slots(kernel, dims[1], dims[2])
  methods::initialize(
    sparse_rows(integer(), integer(), numeric(), c(pixels, pixels)),
    p = slots$p, i = slots$i, x = slots$x
  )
}
