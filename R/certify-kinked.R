# The optimality conditions of a kinked_loss, from the definitions of the losses. Huber's has a
# gradient. For the others a point comes with a slope for each observation: the certificate checks
# that each is a subgradient, and then treats the loss as the linear function with those slopes.

# Each observation's `distance` above its kink, the `place` of that, and the loss's slopes in eta on
# the `left` and `right` of it, for a unit weight.
kink_geometry <- function(family, y, eta) {
  if (inherits(family, "quantile_family")) {
    return(list(distance = eta - y, place = y, left = -family$tau, right = 1 - family$tau))
  }
  s <- ifelse(y == 1, 1, -1)
  list(distance = eta - s, place = s, left = pmin(-s, 0), right = pmax(-s, 0))
}

# The size of the terms in each residual: a matrix with a column for each column of x.
residual_terms <- function(loss, x, place) {
  predictor_size(loss, x) + abs(place) + abs(offset_or_zero(loss))
}

#' @export
loss_gradient.kinked_loss <- function(loss, x, rho) {
  weights <- loss_weights(loss)
  eta <- linear_predictor(loss, x) + offset_or_zero(loss)
  if (!is_soft_loss(loss)) {
    kink <- kink_geometry(loss$family, loss$y, eta)
    slopes <- weights * ((kink$distance < 0) * kink$left + (kink$distance > 0) * kink$right)
    return(loss_gradient(sloped_loss(loss, slopes), x, rho))
  }
  delta <- loss$family$delta
  residual <- eta - loss$y
  slope <- weights * pmax(pmin(residual, delta), -delta)
  terms <- residual_terms(loss, x, loss$y)
  # An error in a residual changes the slope only in the quadratic zone.
  inside <- abs(residual) <= delta + rounding_share * terms
  terms <- weights * inside * terms + abs(slope)
  kinked_gradient(loss, x, slope, weights * inside, terms)
}

# As design_gradient(). The entry of a parameter that no observation sees has no constant.
kinked_gradient <- function(loss, x, slope, curvature, terms) {
  size <- abs(slope) + cancelled_share * terms
  gradient <- design_gradient(loss, x, slope, size, curvature, terms)
  gradient$homogeneous <- drop(pull_back(loss, loss_weights(loss), abs)) == 0
  gradient
}

# The loss as linear in each observation's eta, with a column of `slopes` for each point.
sloped_loss <- function(loss, slopes) {
  loss$slopes <- slopes
  `class<-`(loss, "sloped_loss")
}

# A slope on a kink is known to a share of the weight. It swings by that weight as the residual
# crosses zero, which over a typical residual stands in for a curvature.
#' @export
loss_gradient.sloped_loss <- function(loss, x, rho) {
  weights <- loss_weights(loss)
  curvature <- weights * reciprocal(typical_residual(loss))
  kinked_gradient(loss, x, loss$slopes, curvature, array(weights, dim(loss$slopes)))
}

# The median size of the kinks' places, less the offset, among those that are not zero.
typical_residual <- function(loss) {
  place <- kink_geometry(loss$family, loss$y, 0)$place - offset_or_zero(loss)
  sizes <- abs(place[loss_weights(loss) > 0 & place != 0])
  if (length(sizes)) stats::median(sizes) else 0
}

#' @export
optimality_residuals.kinked_problem <- function(problem, point, rho) {
  loss <- problem$loss
  of_terms <- function(loss) {
    optimality_residuals(with_engine(replace(problem, "loss", list(loss)), "linear"), point, rho)
  }
  if (is_soft_loss(loss)) {
    return(of_terms(loss))
  }
  result <- of_terms(sloped_loss(loss, point$slopes))
  weights <- loss_weights(loss)
  eta <- linear_predictor(loss, point$x) + offset_or_zero(loss)
  kink <- kink_geometry(loss$family, loss$y, eta)
  above_left <- point$slopes - weights * kink$left
  below_right <- weights * kink$right - point$slopes
  outside <- relative_to(pmin(above_left, below_right, 0), weights)
  # Off its kink, a slope must be that of the side. Either may be at fault, whichever is nearer.
  size <- residual_terms(loss, point$x, kink$place)
  # Where the kink is at zero, the terms may all be rounding error in place of zeros.
  bare <- kink$place == 0 & offset_or_zero(loss) == 0
  typical <- apply(size[weights > 0, , drop = FALSE], 2, stats::median)
  size <- size + cancelled_share * outer(bare, pmax(typical, typical_residual(loss)))
  gap <- ifelse(kink$distance > 0, below_right, above_left)
  off <- pmin(relative_to(kink$distance, size), relative_to(gap, weights))
  result[, "bounds"] <- pmax(result[, "bounds"], column_max(outside))
  result[, "complementarity"] <- pmax(result[, "complementarity"], column_max(off))
  result
}
