#' Plot an image and snapshots of its path
#'
#' Draws the recorded image and then the restored ones, with the first row at the top and on one
#' scale of grey or colour, which spans the middle 99% of the recorded values. Missing pixels are
#' orange.
#'
#' @section Cost: That of [coef()] for each snapshot, and by default that of `select_rho()`.
#' @param x A path from [tv_path()].
#' @param rho Where to take snapshots. The default is the value that
#'   [select_rho()][select_rho.tv_path()] chooses, with two on each side, a factor of two apart.
#'   For another `type`, the range to show.
#' @param type `"images"`, or a type of [plot.penaltypath()].
#' @param ... For images, `main` (one title for each panel) and parameters such as `cex.main` that
#'   style it. For another `type`, arguments of [plot.penaltypath()].
#' @return `x`, invisibly.
#' @examples
#' set.seed(1)
#' fit <- tv_path(volcano + rnorm(length(volcano), sd = 10))
#' plot(fit, rho = c(10, 100))
#' @export
plot.tv_path <- function(x, rho = NULL,
                         type = c("images", "coefficients", "multipliers", "trajectory"), ...) {
  check_no_rho_alias(...names())
  fit <- check_fit(x, "x")
  type <- check_choice(type, "type", c("images", "coefficients", "multipliers", "trajectory"))
  if (type != "images") {
    return(plot.penaltypath(x, type = type, rho = rho, ...))
  }
  style <- check_graphical(...)
  rho <- rho_or_knots(fit, if (is.null(rho)) snapshot_rho(fit) else rho, 1)
  panels <- cbind(c(fit$image), family_mean(fit$family, path_point(fit, rho)$x))
  titles <- c("Recorded", lapply(rho, function(r) bquote(rho == .(format(r, digits = 3)))))
  if (!is.null(style[["main"]])) titles <- rep_len(as.list(style$main), ncol(panels))

  dims <- dim(fit$image)
  # Setting the layout resets the sizes of text, so those are put back after it.
  old <- graphics::par(c("mfrow", "cex", "mex", "mar"))
  on.exit(graphics::par(old))
  graphics::par(mfrow = panel_layout(ncol(panels), dims))
  graphics::par(cex = 0.85, mar = c(0.4, 0.4, 2, 0.4))
  limits <- shade_limits(fit$image)
  for (k in seq_len(ncol(panels))) {
    draw_image(image_colours(panels[, k], dims, limits))
    style$main <- titles[[k]]
    do.call(graphics::title, utils::modifyList(list(font.main = 1), style), quote = TRUE)
  }
  invisible(x)
}

# Five values of rho, from large to small and even in log(rho), around the one that is selected.
# They are shifted, and if need be drawn together, to lie where the path is known and still changes.
snapshot_rho <- function(fit) {
  rho <- rev(unique(c(utils::head(fit$range, 1), knots(fit))))
  if (length(rho) <= 5) {
    return(rho)
  }
  centre <- without_end_warning(select_rho(fit))
  # An image without noise is best left alone, and the middle knot then shows what smoothing does.
  if (centre == 0) centre <- stats::median(rho)
  high <- min(max(4 * centre, 16 * fit$range[1]), rho[1])
  if (high == 4 * centre && centre / 4 >= fit$range[1]) {
    return(centre * 2^(2:-2))
  }
  rev(rho_grid(list(limits = c(max(high / 16, fit$range[1]), high), log = TRUE), 5))
}

# An image this many times longer than it is wide is stretched, or it would be a hairline.
longest_shape <- 10

panel_shape <- function(dims) min(max(dims[1] / dims[2], 1 / longest_shape), longest_shape)

# The rows and columns of panels that show the images largest.
panel_layout <- function(panels, dims) {
  inches <- graphics::par("din")
  rows <- seq_len(panels)
  columns <- ceiling(panels / rows)
  best <- which.max(pmin(inches[1] / columns, (inches[2] / rows - 0.4) / panel_shape(dims)))
  c(rows[best], columns[best])
}

# The extremes of the noise would wash out the rest of the image.
shade_limits <- function(image) {
  limits <- stats::quantile(image, c(0.005, 0.995), na.rm = TRUE, names = FALSE, type = 1)
  if (limits[1] < limits[2]) limits else range(image, na.rm = TRUE)
}

# A matrix of colours. Three channels are red, green and blue; any other number are averaged.
image_colours <- function(pixels, dims, limits) {
  shade <- if (limits[1] < limits[2]) (pixels - limits[1]) / diff(limits) else 0 * pixels + 0.5
  shade <- matrix(pmin(pmax(shade, 0), 1), dims[1] * dims[2])
  if (ncol(shade) != 3) shade <- matrix(rowMeans(shade), nrow(shade), 3)
  known <- !is.na(rowSums(shade))
  colours <- matrix(path_palette[5], dims[1], dims[2])
  colours[known] <- grDevices::rgb(shade[known, , drop = FALSE])
  colours
}

draw_image <- function(colours) {
  height <- panel_shape(dim(colours))
  graphics::plot.new()
  graphics::plot.window(c(0, 1), c(0, height), asp = 1, xaxs = "i", yaxs = "i")
  graphics::rasterImage(grDevices::as.raster(colours), 0, 0, 1, height, interpolate = FALSE)
}
