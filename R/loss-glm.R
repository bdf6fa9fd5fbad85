# Half the weighted deviance of a family at offset + intercept + x beta, plus sum(ridge * beta^2) /
# 2. That is the negative log-likelihood, up to a constant. `y` is on the scale of the mean, and the
# other fields are as in squares_loss().
glm_loss <- function(x, y, family, weights = NULL, offset = NULL, intercept = FALSE, ridge = 0) {
  structure(
    list(
      x = x, y = unname(y), family = family, weights = weights, offset = offset,
      intercept = intercept, ridge = ridge
    ),
    class = "glm_loss"
  )
}

# The simplest loss that serves the family.
regression_loss <- function(x, y, family, weights = NULL, offset = NULL, intercept = FALSE,
                            ridge = 0) {
  if (!is_least_squares(family)) {
    return(glm_loss(x, y, family, weights, offset, intercept, ridge))
  }
  squares_loss(x, if (is.null(offset)) y else y - offset, weights, intercept, ridge)
}

# Each observation's loss at unit weight, as a list of vectors: its `value`, which is infinite
# outside the domain; its `slope` and `curvature` in eta; and the `size` of the terms in the slope.
# Past a finite edge they are those at the edge. R's families hold the mean away from the ends of
# its range, which would flatten the tails, so the built-in links are worked out here in full.
# The solver uses none of these derivatives.
family_derivatives <- function(family, y, eta) {
  eta <- as.vector(eta)
  y <- rep_len(y, length(eta))
  parts <- builtin_family(family)
  losses <- if (identical(parts$variance, "binomial") && parts$link %in% names(binomial_links)) {
    binomial_derivatives(binomial_links[[parts$link]](eta), y)
  } else if (builtin_name(family) %in% c("poisson log", "quasipoisson log")) {
    mu <- exp(eta)
    list(value = mu - y + weigh(y, log(y) - eta), slope = mu - y, curvature = mu, size = mu + y)
  } else {
    general_derivatives(family, y, eta)
  }
  far <- which(is.infinite(eta))
  if (length(far)) {
    losses$value[far] <- ifelse((family_edges(family, y[far])$at == eta[far]) %in% TRUE, 0, Inf)
  }
  losses
}

# weights * x, where a zero weight cancels even an infinite x.
weigh <- function(weights, x) {
  product <- weights * x
  product[weights == 0] <- 0
  product
}

# For each link, -log(mu) and -log(1 - mu) with their first two derivatives.
binomial_links <- list(
  logit = function(eta) symmetric_link(eta, logit_success),
  probit = function(eta) symmetric_link(eta, probit_success),
  cloglog = function(eta) {
    rate <- exp(pmin(pmax(eta, -700), 700))
    ratio <- rate / expm1(rate)
    success <- list(-log(-expm1(-rate)), -ratio, ratio * (ratio + rate - 1))
    list(success = success, failure = list(rate, rate, rate))
  }
)

symmetric_link <- function(eta, success) {
  failure <- success(-eta)
  failure[[2]] <- -failure[[2]]
  list(success = success(eta), failure = failure)
}

logit_success <- function(eta) {
  list(-stats::plogis(eta, log.p = TRUE), -stats::plogis(-eta), stats::dlogis(eta))
}

probit_success <- function(eta) {
  log_mean <- stats::pnorm(eta, log.p = TRUE)
  ratio <- exp(stats::dnorm(eta, log = TRUE) - log_mean)
  list(-log_mean, -ratio, ratio * (ratio + eta))
}

binomial_derivatives <- function(link, y) {
  mix <- function(success, failure) weigh(y, success) + weigh(1 - y, failure)
  parts <- Map(mix, link$success, link$failure)
  list(
    value = parts[[1]] + mix(log(y), log1p(-y)), slope = parts[[2]], curvature = parts[[3]],
    size = mix(-link$success[[2]], link$failure[[2]])
  )
}

# The family with a log or power link whose mean may be as small as it likes.
with_full_range <- function(family) {
  link <- builtin_link(family)
  if (identical(link$link, "log")) family[c("linkinv", "mu.eta")] <- list(exp)
  if (identical(link$link, "power") && !family$link %in% names(power_links)) {
    family$linkinv <- function(eta) eta^(1 / link$exponent)
    family$mu.eta <- function(eta) eta^(1 / link$exponent - 1) / link$exponent
  }
  family
}

# The slope is (mu - y) g(eta) for g = mu' / V(mu). A family does not supply g', so that comes from
# a central difference, over a step that changes the mean by a small share of itself.
general_derivatives <- function(family, y, eta) {
  edges <- family_edges(family, y)
  given <- eta
  eta <- inside_edges(eta, y, edges)
  family <- with_full_range(family)
  gain <- function(eta) family$mu.eta(eta) / family$variance(family$linkinv(eta))
  suppressWarnings({
    mu <- family$linkinv(eta)
    rate <- family$mu.eta(eta)
    room <- ifelse(family$variance(1) == 0 & mu > 0.5, 1 - mu, abs(mu))
    step <- 1e-5 * ifelse(room > 0, room / abs(rate), 1)
    g <- gain(eta)
    bend <- (gain(eta + step) - gain(eta - step)) / (2 * step)
    value <- family$dev.resids(y, mu, rep(1, length(y))) / 2
  })
  value[is.na(value) | outside_domain(family, eta, mu)] <- Inf
  losses <- list(
    value = value, slope = (mu - y) * g, curvature = rate * g + (mu - y) * bend,
    size = (abs(mu) + abs(y)) * abs(g)
  )
  # Towards an edge g grows without limit, but mu - y does not cancel in the slope, and the two
  # terms of the curvature may leave nothing but the error of the difference.
  near <- which(edges$side != 0)
  losses$size[near] <- abs(losses$slope[near])
  lost <- !(losses$curvature[near] > 1e-6 * (rate * g)[near] & room[near] > 1e-4 * y[near])
  losses$curvature[near[lost %in% c(TRUE, NA)]] <- 0
  # A slope that shrinks like a power of the distance from the edge is zero there.
  fades <- eta != given & losses$curvature * abs(eta - edges$at) > 1e-3 * losses$size
  lapply(losses, replace, near[which((mu == y | fades)[near])], 0)
}

glm_predictor <- function(loss, x) linear_predictor(loss, x) + loss_offset(loss)

# family_derivatives() at each column of eta, as weighted matrices.
glm_derivatives <- function(loss, x, eta = glm_predictor(loss, x)) {
  lapply(family_derivatives(loss$family, loss$y, eta), function(part) {
    matrix(weigh(loss_weights(loss), part), nrow(eta))
  })
}

#' @export
loss_value.glm_loss <- function(loss, x) {
  shrinkage <- if (any(loss$ridge > 0)) ridge_value(loss, x) else 0
  colSums(glm_derivatives(loss, x)$value) + shrinkage
}

# Each observation's allowance is made of its own terms: those of its slope, and its curvature times
# those of its linear predictor.
#' @export
loss_gradient.glm_loss <- function(loss, x, rho) {
  eta <- glm_predictor(loss, x)
  parts <- glm_derivatives(loss, eta = eta)
  eta_size <- predictor_size(loss, x) + abs(loss_offset(loss))
  constant <- loss_weights(loss)
  edge <- boundary_rows(loss)
  if (length(edge$rows)) {
    # The curvature may be infinite at an edge, so it is taken no closer than rounding error.
    k <- edge$rows
    gap <- pmax(edge$side * (edge$at - eta[k, ]), rounding_share * eta_size[k, ])
    eta[k, ] <- edge$at - edge$side * gap
    parts$curvature <- glm_derivatives(loss, eta = eta)$curvature
    constant[k] <- glm_derivatives(loss, 0 * x[, 1, drop = FALSE])$size[k]
  }
  curvature <- pmax(parts$curvature, 0)
  terms <- parts$size + curvature * eta_size
  size <- abs(parts$slope) + cancelled_share * terms
  gradient <- design_gradient(loss, x, parts$slope, size, curvature, terms)
  gradient$homogeneous <- drop(pull_back(loss, 1 - constant %in% 0, abs)) == 0
  gradient
}
