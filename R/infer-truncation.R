# For each contrast, the t at which the response y + t v selects the same model, where v is its
# column of `moves`: a matrix with the two ends of an interval in each row.
truncation_sets <- function(model, tests, rho, signs, control) {
  count <- length(tests$estimate)
  if (count == 0) {
    return(list())
  }
  loss <- model$loss
  moves <- cbind(tests$moves, -tests$moves)
  x <- if (isS4(loss$x)) loss$x else centre_like(loss, loss$x)
  found <- finish_walk(core_find_model(
    loss, model$blocks, rho, model$sides, model$selecting, signs,
    -transposed_times(x, loss$weights * moves), run_settings(c(rho, rho), control)
  ))
  ends <- cbind(lower = found$from, upper = found$to)
  if (!is.null(model[["held"]]) && nrow(ends) > 0) {
    parts <- in_chunks(nrow(ends), 2 * (length(model$held$lower) + nrow(x)), function(k) {
      within_held_limits(model, x, found, k, moves[, found$direction[k], drop = FALSE])
    })
    ends[] <- do.call(rbind, parts)
  }
  kept <- ends[, 1] < ends[, 2]
  lapply(seq_len(count), function(k) {
    down <- -ends[kept & found$direction == count + k, 2:1, drop = FALSE]
    join_intervals(rbind(ends[kept & found$direction == k, , drop = FALSE], down))
  })
}

# The parts of the segments `k` on which the multipliers that were left out are within their limits.
# Without a ridge those are constant, and may be tied with a limit. So a rate or an excess is zero
# if it is within `held_tie_tol` of the largest that the response's own length could give.
within_held_limits <- function(model, x, found, k, moves) {
  loss <- model$loss
  held <- model$held
  variables <- seq_len(ncol(x))
  forces <- function(y, points, constant) {
    residuals <- centre_like(loss, y - times(x, points[variables, k, drop = FALSE]))
    held$forces(residuals, points[-variables, k, drop = FALSE], constant)
  }
  from <- found$from[k]
  y <- c(centre_like(loss, loss$y)) + moves * rep(from, each = nrow(moves))
  value <- forces(y, found$base, 1)
  rate <- forces(moves, found$rate, 0)
  y_length <- sqrt(colSums(loss$weights * y^2))
  move_length <- sqrt(colSums(loss$weights * moves^2))
  t(vapply(seq_along(k), function(s) {
    below <- held$lower - value[, s]
    above <- held$upper - value[, s]
    still <- abs(rate[, s]) <= held_tie_tol * held$size * move_length[s]
    if (any(still & pmax.int(below, -above) > held_tie_tol * held$size * y_length[s])) {
      return(c(0, 0))
    }
    below <- (below / rate[, s])[!still]
    above <- (above / rate[, s])[!still]
    steps <- c(max(0, pmin.int(below, above)), min(Inf, pmax.int(below, above)))
    pmin.int(from[s] + steps, found$to[k[s]])
  }, numeric(2)))
}

# A million rounding errors, which allows for the condition of the selected columns.
held_tie_tol <- 1e-10

# The union of some intervals and zero, the observed value. Gaps and intervals that are too short to
# be more than ties split by rounding are left out.
join_intervals <- function(ends) {
  ends <- rbind(ends, 0)
  ends <- ends[order(ends[, 1]), , drop = FALSE]
  slack <- function(t) edge_distance * (1 + abs(t))
  reached <- cummax(ends[, 2])
  first <- c(TRUE, ends[-1, 1] > (reached + slack(reached))[-nrow(ends)])
  lower <- ends[first, 1]
  upper <- reached[c(first[-1], TRUE)]
  kept <- upper - lower > slack(pmin(abs(lower), abs(upper))) | lower <= 0 & upper >= 0
  cbind(lower = unname(lower), upper = unname(upper))[kept | upper - lower == Inf, , drop = FALSE]
}
