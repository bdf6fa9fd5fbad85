# The deblurring back end errs by a share of the largest pixel, which is some 1e-13. The least keeps
# seven digits while the curvatures and the data together span no more than this.
most_deblur_spread <- 1e6

# Whether it can trace an image_loss with squared error. Where the units of the pixels or of the
# observations are too uneven, the general engine does, which checks each equation.
fits_deblur <- function(loss) {
  spread <- function(v) if (any(v != 0)) max(abs(v)) / min(abs(v[v != 0])) else 1
  squares <- loss$x^2
  blur <- spread(Matrix::rowSums(squares)) * spread(Matrix::colSums(squares))
  # Of n values that are spread evenly about zero, one comes within 1 / n of it.
  data <- max(spread(loss$y) / length(loss$y), 1)
  isTRUE(blur * data <= most_deblur_spread)
}
