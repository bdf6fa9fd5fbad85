# The deblurring back end and the synthesis model's dictionary err by a share of the largest pixel,
# which is some 1e-13. The least keeps seven digits while the curvatures and the data together span
# no more than this.
most_deblur_spread <- 1e6

# With its cycles, an image of this many pixels is about the largest that multiple precision can
# trace in minutes.
most_cycle_pixels <- 300

# How widely an image_loss's curvatures spread, and how widely its data do.
image_spreads <- function(loss) {
  spread <- function(v) if (any(v != 0)) max(abs(v)) / min(abs(v[v != 0])) else 1
  squares <- loss$x^2
  c(
    blur = spread(Matrix::rowSums(squares)) * spread(Matrix::colSums(squares)),
    # Of n values that are spread evenly about zero, one comes within 1 / n of it.
    data = max(spread(loss$y) / length(loss$y), 1)
  )
}

is_even <- function(spreads) isTRUE(prod(spreads) <= most_deblur_spread)

# Whether the back end can trace an image_loss with squared error. Where the units of the pixels or
# of the observations are too uneven, the general engine does, which checks each equation.
fits_deblur <- function(loss) is_even(image_spreads(loss))

# The same choice for the synthesis model. A large image in which only the data are uneven keeps the
# dictionary, and its fit says how accurate that is.
needs_cycles <- function(loss) {
  counted <- c("blur", if (length(loss$y) <= most_cycle_pixels) "data")
  !is_even(image_spreads(loss)[counted])
}
