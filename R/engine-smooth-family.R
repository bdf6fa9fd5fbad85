# A family as the core's read_family() reads it: the parts of a built-in one, or else a function
# that gives each observation's loss at eta. certify() uses none of this.
core_family <- function(family, y, monitor) {
  parts <- builtin_family(family)
  if (!is.null(parts)) {
    return(parts)
  }
  edges <- family_edges(family, y)
  function(eta) {
    losses <- survive_interrupt(monitor, own_family_losses(family, y, edges, eta))
    if (is.null(losses)) own_family_losses(family, y, edges, eta) else losses
  }
}

# The slope is the score, (mu - y) mu' / V(mu). A family has no second derivatives, so the curvature
# is the score's central difference, over a step that changes the variance by about 1e-5 of itself
# (the cube root of the rounding unit). Past a finite edge the loss carries on along its tangent.
own_family_losses <- function(family, y, edges, eta) {
  score <- function(eta) {
    mu <- family$linkinv(eta)
    (mu - y) / family$variance(mu) * family$mu.eta(eta)
  }
  inside <- inside_edges(eta, y, edges)
  suppressWarnings({
    mu <- family$linkinv(inside)
    rate <- abs(family$mu.eta(inside))
    variance <- family$variance(mu)
    room <- if (family$variance(1) == 0) pmin(mu, 1 - mu) else abs(mu)
    step <- 1e-5 * ifelse(room > 0, room / rate, 1)
    slope <- score(inside)
    rise <- score(inside + step) - score(inside - step)
    # A score that shrinks like a power of the distance from the edge is zero there.
    slope[which(inside != eta & mu < 0.5 & abs(rise) > 1e-8 * abs(slope))] <- 0
    value <- family$dev.resids(y, mu, rep(1, length(y))) / 2 + slope * (eta - inside)
  })
  value[outside_domain(family, inside, mu)] <- Inf
  flat <- inside != eta | abs(rise) <= 16 * .Machine$double.eps * abs(slope)
  lapply(
    list(
      value = value, slope = slope, curvature = ifelse(flat, 0, rise / (2 * step)),
      size = ifelse(edges$side == 0, (abs(mu) + abs(y)) * rate / variance, abs(slope))
    ),
    as.double
  )
}
