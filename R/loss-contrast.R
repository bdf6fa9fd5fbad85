# A "contrast_loss" is a likelihood that compares linear predictors with each other, as Cox's and
# the multinomial do. It falls along a direction, as in loss-glm-limit.R, exactly if some
# differences of predictors rise and none falls. Those are the directions of a logistic regression
# that has a success for each difference, so that regression finds and checks them.

# The differences eta[high] - eta[low], as a list of those indices and the number of `equalities`,
# which come first and must not change.
loss_contrasts <- function(loss) UseMethod("loss_contrasts")

#' @export
loss_engine.contrast_loss <- function(loss, problem, control) "smooth"

# That regression, in which only the parameters that are `free` may move.
contrast_problem <- function(problem, free) {
  loss <- problem$loss
  pairs <- loss_contrasts(loss)
  blocks <- list(names = seq_len(response_count(problem)), intercept = FALSE)
  used <- rowSums(matrix(free, ncol(loss$x))) > 0
  placing <- sparse_identity(length(used))[used, , drop = FALSE]
  x <- block_diagonal(as_general_sparse(loss$x[, used, drop = FALSE]) %*% placing, blocks)
  x <- Matrix::drop0(x[pairs$high, , drop = FALSE] - x[pairs$low, , drop = FALSE])
  y <- ifelse(seq_along(pairs$high) <= pairs$equalities, 0.5, 1)
  ridge <- rep_len(loss$ridge, problem$n) + !free
  replace(problem, "loss", list(glm_loss(x, y, stats::binomial(), ridge = ridge)))
}

#' @export
find_recession.contrast_loss <- function(problem, settings) {
  free <- ridge_at(problem, 1) == 0
  for (term in problem$terms) {
    if (term$equality) free <- free & !pinned_columns(weighted_rows(term))
  }
  # Intercepts alone can diverge only for a class that never occurs.
  seen <- colSums(matrix(problem$loss$y * problem$loss$weights, ncol = response_count(problem)))
  if (!any(free & !is_intercept(problem)) && (!any(free) || all(seen > 0))) {
    return(NULL)
  }
  find_recession(contrast_problem(problem, free), settings)
}

#' @export
is_recession.contrast_loss <- function(problem, d) {
  is_recession(contrast_problem(problem, d != 0), d)
}

# The linear predictors of a loss or design, ranked by their rates along each column of d. Rates
# that differ only by rounding share a rank.
drift_levels <- function(design, d) {
  rates <- linear_predictor(design, as.matrix(d))
  sizes <- predictor_size(design, as.matrix(d))
  for (k in seq_len(ncol(rates))) {
    sorted <- order(rates[, k], na.last = NA)
    size <- sizes[sorted, k]
    rises <- clear_sign(diff(rates[sorted, k]), size[-1] + size[-length(size)])
    rates[sorted, k] <- cumsum(c(1, rises))[seq_along(sorted)]
  }
  rates
}

# loss_gradient() from each linear predictor's `slope`, the `size` of the terms in that, and its
# `curvature`. A slope depends on the rounding of the predictors with which it is compared, whose
# terms have the size `reach`.
contrast_gradient <- function(loss, x, slope, size, curvature, reach = predictor_reach(loss, x)) {
  terms <- size + curvature * reach
  size <- abs(slope) + cancelled_share * terms
  gradient <- design_gradient(loss, x, slope, size, curvature, terms)
  gradient$homogeneous <- drop(pull_back(loss, 1 * (loss$weights > 0), abs)) == 0
  gradient
}

predictor_reach <- function(loss, x) predictor_size(loss, x) + abs(loss_offset(loss))

#' @export
local_loss.contrast_loss <- function(loss, x) replace(loss, "eta", list(c(glm_predictor(loss, x))))
