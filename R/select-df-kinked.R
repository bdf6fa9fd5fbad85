# Degrees of freedom for a kinked_loss: the sum of the fitted values' derivatives in their own
# responses. Without a ridge that is the dimension of the terms' face, as for squared error. With
# one, it is the trace of the hat matrix of Huber's quadratic zone, or else the number of
# observations on their kinks (Li, Liu and Zhu 2007), which the face's dimension bounds.

#' @export
family_df.kinked_family <- function(family, fit, rho) {
  problem <- fit$problem
  face <- as_squares_fit(fit)
  starts <- unique(c(fit$range[1], face$pieces[[1]]$changes$rho))
  # A step is read from above. On a continuous path a knot has the lesser of its two values.
  segments <- cbind(findInterval(rho, starts), findInterval(rho, starts, left.open = TRUE))
  if (has_steps(problem)) segments[, 2] <- segments[, 1]
  segments <- pmax(segments, 1)
  if (is_soft_loss(problem$loss) && has_ridge(problem)) {
    return(vapply(seq_along(rho), function(k) {
      loss <- problem$loss
      residual <- linear_predictor(loss, path_point(fit, rho[k])$x) + offset_or_zero(loss) - loss$y
      face$problem$loss <- squares_loss(
        loss$x, loss$y, loss_weights(loss) * c(abs(residual) <= family$delta), loss$intercept,
        loss$ridge
      )
      point_df(face, rho[k], unique(starts[sort(segments[k, ])]))
    }, numeric(1)))
  }
  wanted <- sort(unique(c(segments)))
  df <- replace(starts, wanted, segment_df(face, starts[wanted], face$problem$loss$weights))
  df <- pmin(df[segments[, 1]], df[segments[, 2]])
  if (has_ridge(problem)) pmin(df, count_on_kinks(fit, rho)) else df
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

# How many distinct observations are on their kinks just above each rho.
count_on_kinks <- function(fit, rho) {
  loss <- fit$problem$loss
  rows <- row_count(fit$problem)
  # Equal rows have equal products with a vector whose entries have no simple relation.
  key <- cbind(times(loss$x, cbind(sin(seq_len(ncol(loss$x))))), loss_kinks(loss)$at)
  counted <- which(loss_weights(loss) > 0)
  distinct <- rows + counted[!duplicated(key[counted, , drop = FALSE])]
  changes <- path_changes(fit)
  gain <- (changes$row %in% distinct) * ((changes$to == 0) - (changes$from == 0))
  count <- cumsum(c(sum(fit$pieces[[1]]$sides[distinct] == 0), gain))
  count[findInterval(rho, changes$rho) + 1]
}
