# sum(weights * unit_loss(family, y, eta)) + sum(ridge * beta^2) / 2, for a family of
# family-kinked.R, where eta = offset + intercept + x beta. The other fields are as in
# squares_loss().
kinked_loss <- function(x, y, family, weights, offset, intercept, ridge) {
  structure(
    list(
      x = x, y = unname(y), weights = weights, offset = offset, intercept = intercept,
      ridge = ridge, family = family
    ),
    class = "kinked_loss"
  )
}

# Whether the loss has a quadratic zone, and so a derivative everywhere.
is_soft_loss <- function(loss) inherits(loss$family, "huber_family")

has_ridge <- function(problem) any(problem$loss$ridge > 0) || !is.null(priced_ridge(problem))

# Whether the coefficients are constant between knots.
has_steps <- function(problem) {
  inherits(problem$loss, "kinked_loss") && !is_soft_loss(problem$loss) && !has_ridge(problem) &&
    !has_norms(problem)
}

#' @export
loss_value.kinked_loss <- function(loss, x) {
  eta <- linear_predictor(loss, x) + offset_or_zero(loss)
  colSums(deviance_parts(loss$family, loss, eta)) / 2 + ridge_value(loss, x)
}

#' @export
is_whole_loss.kinked_loss <- function(loss, problem, design) {
  family <- loss$family
  all(
    is_whole_loss(`class<-`(loss, "glm_loss"), problem, design), !is.null(loss[["x"]]),
    switch(class(family)[1],
      quantile_family = is_number(family$tau) && family$tau > 0 && family$tau < 1,
      huber_family = is_number(family$delta) && family$delta > 0,
      inherits(family, "hinge_family")
    )
  )
}

#' @export
loss_terms.kinked_loss <- function(loss) {
  term <- list(name = "observation", size = length(loss$y))
  list(structure(term, class = c("observation_term", "penaltypath_term")))
}

#' @export
term_labels.observation_term <- function(term, rows, name) paste("observation", rows)

# The loss in the form of src/linear/kinked/kinked_model.h, for unit weights and no offset.
family_kinks <- function(family, y) UseMethod("family_kinks")

#' @export
family_kinks.quantile_family <- function(family, y) {
  list(at = y, lower = -family$tau, upper = 1 - family$tau, compliance = 0)
}

#' @export
family_kinks.hinge_family <- function(family, y) {
  list(at = 2 * y - 1, lower = -y, upper = 1 - y, compliance = 0)
}

#' @export
family_kinks.huber_family <- function(family, y) {
  list(at = y, lower = -family$delta, upper = family$delta, compliance = 1)
}

# The same with the loss's weights and offset.
loss_kinks <- function(loss) {
  kinks <- family_kinks(loss$family, loss$y)
  weights <- loss_weights(loss)
  list(
    at = kinks$at - offset_or_zero(loss), lower = weights * kinks$lower,
    upper = weights * kinks$upper, compliance = kinks$compliance * reciprocal(weights)
  )
}
