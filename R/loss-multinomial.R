# Half the multinomial deviance, as a blocks_loss() with a block for each class. `y` holds each
# observation's proportions. In a limit, a class that an observation cannot have has weight zero.
#
# Adding one number to a column's coefficient in every class leaves the loss as it is. `gauge` lists
# the columns in which no term or ridge sees that either. The solver uses none of the derivatives
# below.
multinomial_loss <- function(x, observed, intercept, ridge) {
  y <- observed$y
  offset <- counted_offset(observed)
  blocks_loss(
    c("multinomial_loss", "contrast_loss"), x, y, observed$weights, intercept, ridge, colnames(y),
    offset = if (!is.null(offset)) rep_len(offset, length(y)), gauge = which(intercept)
  )
}

shiftable_columns <- function(problem) {
  seen <- ridge_at(problem, 1) > 0
  for (term in problem$terms) seen <- seen | Matrix::colSums(weighted_rows(term) != 0) > 0
  which(rowSums(matrix(seen, ncol(problem$loss$x))) == 0)
}

# A square on the first class's coefficient picks the shift that makes it zero, and so costs nothing
# at the minimiser. Its constant is of the size of that coefficient's curvature.
#' @export
core_function.multinomial_loss <- function(f, monitor) {
  columns <- f$x[, f$gauge, drop = FALSE]
  weights <- row_weights(f)
  spread <- if (f$constant) core_column_scales(columns, weights)^2 * sum(weights)
  if (is.null(spread)) spread <- drop(transposed_times(columns^2, weights))
  ridge <- replace(f$ridge, f$gauge, spread / length(f$responses))
  core_blocks(f, likelihood = "multinomial", classes = length(f$responses), ridge = ridge)
}

# The minimiser that is returned sums to zero over the classes in each such column.
#' @export
from_core.multinomial_loss <- function(loss, x, centre) {
  x <- uncentre_blocks(loss, x, centre)
  count <- length(loss$responses)
  rows <- c(outer(loss$gauge, (seq_len(count) - 1) * ncol(loss$x), "+"))
  mean <- across_blocks(x[rows, , drop = FALSE], count, `+`) / count
  x[rows, ] <- x[rows, , drop = FALSE] - each_block(mean, count)
  x
}

#' @export
is_whole_loss.multinomial_loss <- function(loss, problem, design) {
  NextMethod() && has_integers(loss$gauge, 1, ncol(loss$x))
}

each_block <- function(values, count) values[rep(seq_len(nrow(values)), count), , drop = FALSE]

# The logarithms of the probabilities of `count` classes. The likeliest's is -log(1 + the others'
# odds against it), which keeps its accuracy near zero.
log_softmax <- function(eta, count) {
  gap <- eta - each_block(across_blocks(eta, count, pmax), count)
  others <- across_blocks(exp(gap) * (gap < 0), count, `+`) + (across_blocks(gap == 0, count, `+`) - 1)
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

# Whether each linear predictor of a design falls behind another of its observation's along d.
falls_behind <- function(design, d, count) {
  level <- as.matrix(drift_levels(design, d))
  c(level < each_block(across_blocks(level, count, pmax), count))
}

#' @export
finite_loss.multinomial_loss <- function(loss, d) {
  loss$weights[falls_behind(loss, d, length(loss$responses))] <- 0
  loss
}

# Of the predictors that give the same probabilities, these are finite for the classes that remain.
#' @export
limit_link.multinomial_loss <- function(loss, design, point, offset) {
  eta <- limit_link.default(loss, design, list(x = finite_x(point)), offset)
  d <- point_direction(point)
  if (!is.null(d)) eta[which(falls_behind(design, d, length(loss$responses))), ] <- -Inf
  eta
}

#' @export
describe_runaway.multinomial_loss <- function(loss, covered) "the classes are separated"

#' @export
loss_gram.multinomial_loss <- function(loss, free, weights, threads) {
  eta <- if (is.null(loss[["eta"]])) numeric(length(loss$y)) else loss$eta
  p <- matrix(exp(log_softmax(as.matrix(ifelse(loss$weights > 0, eta, -Inf)), length(loss$responses))), nrow(loss$x))
  p[is.na(p)] <- 0
  weights <- row_weights(loss)
  blocks_gram(loss, free, threads, function(k, l) {
    weights * p[, k] * if (k == l) rowSums(p[, -k, drop = FALSE]) else -p[, l]
  })
}
