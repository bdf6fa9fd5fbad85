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
  eta <- if (is.null(loss[["x"]])) beta else in_blocks(times, loss$x, beta, ncol(loss$x))
  if (loss$intercept) eta + rep(x[1, ], each = nrow(eta)) else eta
}

ridge_value <- function(loss, x) colSums(loss$ridge * without_intercept(loss, x)^2) / 2

# f(X)'v, where X includes the intercept's column and f acts on its entries.
pull_back <- function(loss, v, f = identity) {
  v <- as.matrix(v)
  x <- loss[["x"]]
  inner <- if (is.null(x)) v else in_blocks(transposed_times, f(x), v, nrow(x))
  rbind(if (loss$intercept) colSums(v), inner)
}

# loss_gradient() from the loss's derivative in each linear predictor (`slope`), the `size` of that,
# its second derivative (`curvature`; a vector or a matrix) and, if known, all the `terms` in it.
design_gradient <- function(loss, x, slope, size, curvature, terms = NULL) {
  ridge <- c(if (loss$intercept) 0, rep_len(loss$ridge, nrow(x) - loss$intercept))
  diagonal <- pull_back(loss, curvature, function(v) v^2)
  list(
    value = pull_back(loss, slope) + ridge * x,
    size = pull_back(loss, size, abs) + ridge * abs(x),
    curvature = diagonal[, , drop = !is.matrix(curvature)] + ridge,
    terms = if (!is.null(terms)) pull_back(loss, terms, abs) + ridge * abs(x)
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
  terms <- weights * (predictor_size(loss, x) + abs(loss$y))
  size <- weights * abs(residual) + cancelled_share * terms
  gradient <- design_gradient(loss, x, weights * residual, size, weights, terms)
  gradient$homogeneous <- drop(pull_back(loss, weights * abs(loss$y), abs)) == 0
  gradient
}
