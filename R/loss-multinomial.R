# Half the multinomial deviance, as a blocks_loss() with a block for each class. `y` holds each
# observation's proportions. In a limit, a class that an observation cannot have has weight zero.
#
# Adding one vector to every class's coefficients leaves the loss as it is. The columns of `shifts`
# are a basis of the vectors that no term or ridge sees either, and are the identity in the rows
# `gauge`. The solver uses none of the derivatives below.
multinomial_loss <- function(x, observed, intercept, ridge) {
  y <- observed$y
  offset <- counted_offset(observed)
  loss <- blocks_loss(
    c("multinomial_loss", "contrast_loss"), x, y, observed$weights, intercept, ridge, colnames(y),
    offset = if (!is.null(offset)) rep_len(offset, length(y))
  )
  with_shifts(loss, which(intercept))
}

with_shifts <- function(loss, gauge, shifts = NULL) {
  if (is.null(shifts)) shifts <- sparse_identity(ncol(loss$x))[, gauge, drop = FALSE]
  replace(loss, c("gauge", "shifts"), list(gauge, shifts))
}

# A null space is sought only among this many columns, for which it takes a few seconds.
most_linked_columns <- 2000

#' @export
loss_for_terms.multinomial_loss <- function(loss, problem) {
  width <- ncol(loss$x)
  shift <- sparse_identity(width)[rep(seq_len(width), length(loss$responses)), , drop = FALSE]
  rows <- lapply(problem$terms, function(term) as_general_sparse(weighted_rows(term)) %*% shift)
  ridged <- shift[ridge_at(problem, 1) > 0, , drop = FALSE]
  U <- Matrix::drop0(do.call(rbind, c(rows, ridged)))
  free <- !pinned_columns(U)
  touched <- Matrix::colSums(U != 0) > 0
  loss <- with_shifts(loss, which(!touched))
  linked <- which(free & touched)
  if (length(linked) == 0 || length(linked) > most_linked_columns) {
    return(loss)
  }
  U <- U[, linked, drop = FALSE]
  null <- echelon_null_space(unique(as.matrix(U[Matrix::rowSums(U != 0) > 0, , drop = FALSE])))
  shifts <- sparse_identity(width)[, linked, drop = FALSE] %*% as_general_sparse(null$basis)
  with_shifts(loss, c(loss$gauge, linked[null$free]), as_general_sparse(cbind(loss$shifts, shifts)))
}

# Vectors that U takes to zero but for rounding: a `basis`, which is the identity in the rows
# `free`.
echelon_null_space <- function(U) {
  factor <- qr(U / sqrt(rowSums(U^2)), tol = rounding_share)
  lead <- seq_len(factor$rank)
  free <- factor$pivot[-lead]
  basis <- diag(ncol(U))[, free, drop = FALSE]
  R <- qr.R(factor)[lead, , drop = FALSE]
  if (length(free)) {
    basis[factor$pivot[lead], ] <- -backsolve(R, R[, -lead, drop = FALSE], factor$rank)
  }
  exact <- colSums(clear_sign(U %*% basis, abs(U) %*% abs(basis)) != 0) == 0
  list(basis = basis[, exact, drop = FALSE], free = free[exact])
}

# Squares on the first class's `gauge` coefficients pick the shift that makes those zero, and so
# cost nothing at the minimiser. Their constants are of the size of those coefficients' curvatures.
#' @export
core_function.multinomial_loss <- function(f, monitor) {
  columns <- f$x[, f$gauge, drop = FALSE]
  weights <- row_weights(f)
  spread <- if (f$constant) core_column_scales(columns, weights)^2 * sum(weights)
  if (is.null(spread)) spread <- drop(transposed_times(columns^2, weights))
  ridge <- replace(f$ridge, f$gauge, spread / length(f$responses))
  core_blocks(f, likelihood = "multinomial", classes = length(f$responses), ridge = ridge)
}

# Of all those shifts, the one that is returned makes the coefficients least in norm.
#' @export
from_core.multinomial_loss <- function(loss, x, centre) {
  x <- uncentre_blocks(loss, x, centre)
  if (length(loss$gauge) == 0 || ncol(x) == 0) {
    return(x)
  }
  count <- length(loss$responses)
  along <- transposed_times(loss$shifts, across_blocks(x, count, `+`) / count)
  amounts <- as.matrix(Matrix::solve(Matrix::crossprod(loss$shifts), along))
  x - each_block(times(loss$shifts, amounts), count)
}

#' @export
is_whole_loss.multinomial_loss <- function(loss, problem, design) {
  NextMethod() && has_integers(loss$gauge, 1, ncol(loss$x)) &&
    has_shape(loss$shifts, ncol(loss$x), length(loss$gauge))
}

each_block <- function(values, count) values[rep(seq_len(nrow(values)), count), , drop = FALSE]

# The logarithms of the probabilities of `count` classes. The likeliest's is -log(1 + the others'
# odds against it), which keeps its accuracy near zero.
log_softmax <- function(eta, count) {
  gap <- eta - each_block(across_blocks(eta, count, pmax), count)
  ties <- across_blocks(gap == 0, count, `+`) - 1
  others <- across_blocks(exp(gap) * (gap < 0), count, `+`) + ties
  gap - each_block(log1p(others), count)
}

# Those at the parameters x, with zero for an observation of no weight.
class_log_probabilities <- function(loss, x) {
  eta <- glm_predictor(loss, x)
  eta[loss$weights == 0 & row_weights(loss) > 0, ] <- -Inf
  log_softmax(eta, length(loss$responses))
}

# Each linear predictor's part of half the deviance.
multinomial_parts <- function(y, weights, log_p) weigh(weights * y, log(y) - log_p)

#' @export
loss_value.multinomial_loss <- function(loss, x) {
  parts <- multinomial_parts(loss$y, loss$weights, class_log_probabilities(loss, x))
  colSums(parts) + ridge_value(loss, x)
}

#' @export
loss_gradient.multinomial_loss <- function(loss, x, rho) {
  log_p <- class_log_probabilities(loss, x)
  count <- length(loss$responses)
  up <- loss$weights * (1 - loss$y) * exp(log_p)
  down <- loss$weights * loss$y * -expm1(log_p)
  reach <- each_block(across_blocks(predictor_reach(loss, x), count, pmax), count)
  curvature <- loss$weights * exp(log_p) * -expm1(log_p)
  contrast_gradient(loss, x, up - down, up + down, curvature, reach)
}

# Along a direction of recession the classes that an observation has gain alike, and no less than
# the others.
#' @export
loss_contrasts.multinomial_loss <- function(loss) {
  n <- nrow(loss$x)
  commonest <- seq_len(n) + n * (max.col(matrix(loss$y, n), "first") - 1)
  low <- setdiff(which(loss$weights > 0), commonest)
  low <- low[order(loss$y[low] == 0)]
  list(high = commonest[(low - 1) %% n + 1], low = low, equalities = sum(loss$y[low] > 0))
}

# Whether each linear predictor falls behind another of its observation's, given their `levels`.
falls_behind <- function(levels, count) {
  levels < each_block(across_blocks(levels, count, pmax), count)
}

#' @export
finite_loss.multinomial_loss <- function(loss, d) {
  loss$weights[falls_behind(drift_levels(loss, d), length(loss$responses))] <- 0
  loss
}

# Of the predictors that give the same probabilities, these are finite for the classes that remain.
#' @export
limit_link.multinomial_loss <- function(loss, design, point, offset) {
  eta <- limit_link.default(loss, design, list(x = finite_x(point)), offset)
  d <- point[["direction"]]
  if (length(d)) eta[which(falls_behind(drift_levels(design, d), length(loss$responses)))] <- -Inf
  eta
}

#' @export
describe_runaway.multinomial_loss <- function(loss, covered) "the classes are separated"

#' @export
loss_gram.multinomial_loss <- function(loss, free, weights, threads) {
  eta <- if (is.null(loss[["eta"]])) numeric(length(loss$y)) else loss$eta
  eta[loss$weights == 0] <- -Inf
  p <- matrix(exp(log_softmax(as.matrix(eta), length(loss$responses))), nrow(loss$x))
  p[is.na(p)] <- 0
  weights <- row_weights(loss)
  blocks_gram(loss, free, threads, function(k, l) {
    weights * p[, k] * if (k == l) rowSums(p[, -k, drop = FALSE]) else -p[, l]
  })
}
