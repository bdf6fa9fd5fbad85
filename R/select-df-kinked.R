# Degrees of freedom for a kinked_loss: the sum of the fitted values' derivatives in their own
# responses. Without a ridge or a norm that is the dimension of the terms' face, as for squared
# error. With one, it is the trace of the hat matrix of Huber's quadratic zone, or else the number
# of observations on their kinks (Li, Liu and Zhu 2007), which the face's dimension bounds.

# A residual within this share of its terms is zero. It is the default of `drift_tol`.
kink_tol <- 1e-9

#' @export
family_df.kinked_family <- function(family, fit, rho) {
  problem <- fit$problem
  face <- as_squares_fit(fit)
  starts <- unique(c(fit$range[1], face$pieces[[1]]$changes$rho))
  # A step is read from above. On a continuous path a knot has the lesser of its two values.
  segments <- cbind(findInterval(rho, starts), findInterval(rho, starts, left.open = TRUE))
  if (has_steps(problem)) segments[, 2] <- segments[, 1]
  segments <- pmax(segments, 1)
  shrinks <- has_ridge(problem) || has_norms(problem)
  if (shrinks && is_soft_loss(problem$loss)) {
    return(vapply(seq_along(rho), function(k) {
      zone_df(fit, face, rho[k], unique(starts[sort(segments[k, ])]))
    }, numeric(1)))
  }
  wanted <- sort(unique(c(segments)))
  df <- replace(starts, wanted, segment_df(face, starts[wanted], face$problem$loss$weights))
  df <- pmin(df[segments[, 1]], df[segments[, 2]])
  if (shrinks) pmin(df, count_on_kinks(fit, rho)) else df
}

# As point_df(), for squared error on the observations of Huber's quadratic zone.
zone_df <- function(fit, face, rho, starts) {
  problem <- fit$problem
  loss <- problem$loss
  x <- path_point(fit, rho)$x
  residual <- c(linear_predictor(loss, x)) + offset_or_zero(loss) - loss$y
  weights <- loss_weights(loss) * (abs(residual) <= loss$family$delta)
  if (!any(weights > 0)) {
    return(as.double(problem$intercept))
  }
  ridge <- ridge_at(problem, min(rho, .Machine$double.xmax^0.5))
  face$problem$loss <- squares_loss(loss$x, loss$y, weights, loss$intercept, ridge)
  if (has_norms(problem)) {
    return(norm_df(face, starts, weights, norm_curvature(problem, x, rho)))
  }
  min(segment_df(face, starts, weights))
}

# The fit with the terms' events alone, and squared error with no ridge on the same design.
as_squares_fit <- function(fit) {
  loss <- fit$problem$loss
  rows <- row_count(fit$problem)
  changes <- path_changes(fit)
  fit$pieces <- list(list(
    range = fit$range, sides = fit$pieces[[1]]$sides[seq_len(rows)],
    changes = lapply(changes, `[`, changes$row <= rows)
  ))
  fit$problem$loss <- if (inherits(fit, "signal_path")) {
    weights <- c(transposed_times(loss$x, loss_weights(loss)))
    squares_loss(NULL, 0 * weights, weights)
  } else {
    squares_loss(loss$x, loss$y, loss$weights, loss$intercept)
  }
  fit
}

# How many distinct observations are on their kinks at each rho; at a knot, the lesser number. A fit
# that has no events for its observations is judged by its residuals.
count_on_kinks <- function(fit, rho) {
  loss <- fit$problem$loss
  rows <- row_count(fit$problem)
  # Equal rows have equal products with a vector whose entries have no simple relation.
  key <- cbind(times(loss$x, cbind(sin(seq_len(ncol(loss$x))))), loss_kinks(loss)$at)
  counted <- which(loss_weights(loss) > 0)
  distinct <- counted[!duplicated(key[counted, , drop = FALSE])]
  sides <- fit$pieces[[1]]$sides
  if (has_norms(fit$problem) || length(sides) == rows) {
    return(unlist(in_chunks(length(rho), sum(dim(loss$x)), function(k) {
      x <- path_point(fit, rho[k])$x
      at <- loss_kinks(loss)$at
      size <- predictor_size(loss, x) + abs(at) + typical_residual(loss)
      on_kink <- abs(linear_predictor(loss, x) - at) <= kink_tol * size
      colSums(on_kink[distinct, , drop = FALSE])
    })))
  }
  changes <- path_changes(fit)
  gain <- ((changes$row - rows) %in% distinct) * ((changes$to == 0) - (changes$from == 0))
  count <- cumsum(c(sum(sides[rows + distinct] == 0), gain))
  counts_at <- function(...) count[findInterval(rho, changes$rho, ...) + 1]
  pmin(counts_at(), counts_at(left.open = TRUE))
}
