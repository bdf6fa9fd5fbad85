# What selective inference and conformal prediction share: both move the response of a least-squares
# problem with affine rows, at one rho. See src/response.

has_affine_squares <- function(fit) {
  problem <- fit$problem
  all(
    inherits(fit, "reg_path"), inherits(problem$loss, "squares_loss"),
    NCOL(fit_observations(fit)$y) == 1, vapply(problem$terms, is_affine, NA),
    !has_norms(problem)
  ) && is_least_squares(fit_family(fit))
}

# Why a fit fails has_affine_squares(), as a sentence.
describe_unsupported <- function(fit) {
  if (!inherits(fit, "reg_path")) {
    "The fit is not a regression or a signal."
  } else if (!is_least_squares(fit_family(fit))) {
    c("The fit's family is ", describe_family(fit_family(fit)), ".")
  } else if (NCOL(fit_observations(fit)$y) > 1) {
    "The fit has several responses."
  } else {
    "The fit has a term that is not affine, such as a Euclidean norm."
  }
}

abort_unsupported <- function(arg, cause, remedy) {
  abort_input(arg, cause, remedy, class = "penaltypath_unsupported")
}

check_one_rho <- function(fit, rho) {
  if (missing(rho) || is.null(rho)) {
    abort_input("rho", "`rho` is missing.", "Give the one value at which the model is fitted.")
  }
  rho <- rho_or_knots(fit, check_number(rho, "rho", min = 0, finite = FALSE), 1)
  if (rho == Inf && !is.null(priced_ridge(fit$problem))) {
    abort_input("rho", "`rho` is infinite, and so is the priced ridge.", "Give a finite value.")
  }
  rho
}

check_level <- function(level) {
  if (!is_number(level) || level <= 0 || level >= 1) {
    abort_input(
      "level", c("`level` is ", describe_object(level), "."),
      "Give one number between 0 and 1, such as 0.9."
    )
  }
  as.double(level)
}

# The problem's loss at rho, as the core's read_response_data() reads it.
response_loss <- function(problem, rho) {
  loss <- problem$loss
  list(
    x = explicit_design(loss), y = as.double(loss$y),
    weights = as.double(loss_weights(loss)), ridge = as.double(ridge_at(problem, rho)),
    intercept = problem$intercept
  )
}

# The fit's settings, with the clock of `max_seconds` started afresh.
response_control <- function(fit) check_control(`attr<-`(fit$control, "started", NULL))

# Evaluates a walk of the core. Part of one is no answer, so any early ending is an error.
finish_walk <- function(expr) {
  result <- with_core_errors(expr)
  if (result$status != "complete") abort_walk(result$status, result$cause)
  result
}

abort_walk <- function(status, cause) {
  text <- paste0("The response could not be followed, because ", cause, ".")
  class <- c(paste0("penaltypath_", status), "penaltypath_unfinished")
  stop(errorCondition(text, status = status, class = class, call = user_call()))
}

# A base matrix less the weighted mean of each column, if the loss has an intercept.
centre_like <- function(loss, x) {
  x <- as.matrix(x)
  if (!loss$intercept) {
    return(x)
  }
  x - rep(colSums(loss$weights * x) / sum(loss$weights), each = nrow(x))
}

# The centred `gram` matrix X'WX, the `means` taken out, each column's `size`, and the Cholesky
# factor `R` of their correlations. NULL if a pivot has lost over half of its digits.
gram_factors <- function(loss, control) {
  gram <- core_weighted_gram(loss$x, loss$weights, loss$intercept, control$threads)
  size <- sqrt(diag(gram))
  R <- on_failure(chol(gram / outer(size, size)), function(e) NULL)
  if (is.null(R) || !isTRUE(min(diag(R))^2 > sqrt(.Machine$double.eps))) {
    return(NULL)
  }
  means <- if (loss$intercept) core_column_means(loss$x, loss$weights) else 0
  list(gram = gram, means = means, size = size, R = R)
}
