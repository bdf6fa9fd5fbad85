# sum(weights * (y - intercept - x beta)^2) / 2 + sum(ridge * beta^2) / 2. A NULL `x` is the
# identity, and NULL `weights` are ones. `ridge` has length one, or a value for each column.
squares_loss <- function(x, y, weights = NULL, intercept = FALSE, ridge = 0) {
  structure(
    list(x = x, y = unname(y), weights = weights, intercept = intercept, ridge = ridge),
    class = "squares_loss"
  )
}

# The functions below serve any loss with the fields `x`, `weights`, `intercept` and `ridge`.

loss_weights <- function(loss) if (is.null(loss$weights)) rep(1, length(loss$y)) else loss$weights

linear_predictor <- function(loss, x) {
  beta <- without_intercept(loss, x)
  eta <- if (is.null(loss[["x"]])) beta else times(loss$x, beta)
  if (loss$intercept) eta + rep(x[1, ], each = nrow(eta)) else eta
}

ridge_value <- function(loss, x) colSums(loss$ridge * without_intercept(loss, x)^2) / 2

# loss_gradient() from the loss's derivative in each linear predictor (`slope`), the size of the
# terms in that (`size`) and its second derivative (`curvature`; a vector or a matrix).
design_gradient <- function(loss, x, slope, size, curvature) {
  pull_back <- function(f, v) {
    v <- as.matrix(v)
    inner <- if (is.null(loss[["x"]])) v else transposed_times(f(loss$x), v)
    rbind(if (loss$intercept) colSums(v), inner)
  }
  ridge <- c(if (loss$intercept) 0, rep_len(loss$ridge, nrow(x) - loss$intercept))
  list(
    value = pull_back(identity, slope) + ridge * x,
    size = pull_back(abs, size) + ridge * abs(x),
    curvature = pull_back(function(v) v^2, curvature)[, , drop = !is.matrix(curvature)] + ridge
  )
}

# A bound on the terms summed in each linear predictor.
predictor_size <- function(loss, x) {
  if (!is.null(loss[["x"]])) loss$x <- abs(loss$x)
  linear_predictor(loss, abs(x))
}

#' @export
loss_value.squares_loss <- function(loss, x) {
  colSums(loss_weights(loss) * (linear_predictor(loss, x) - loss$y)^2) / 2 + ridge_value(loss, x)
}

#' @export
loss_gradient.squares_loss <- function(loss, x, rho) {
  weights <- loss_weights(loss)
  residual <- linear_predictor(loss, x) - loss$y
  size <- abs(residual) + cancelled_share * (predictor_size(loss, x) + abs(loss$y))
  design_gradient(loss, x, weights * residual, weights * size, weights)
}
