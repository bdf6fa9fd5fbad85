# Minus Cox's log partial likelihood at offset + x beta, less its infimum over all linear
# predictors, plus sum(ridge * beta^2) / 2; src/problem/cox.h has the formula. Observation i is at
# risk in (start, stop] within its stratum, and `y` is 1 if it then fails. `strata` are whole
# numbers from 1, and the other fields are as in glm_loss(). The solver uses none of the derivatives
# below.
cox_loss <- function(x, observed, ties, ridge = 0) {
  y <- unname(observed$y)
  strata <- observed[["strata"]]
  structure(
    list(
      x = x, y = y[, 3], start = y[, 1], stop = y[, 2], weights = observed$weights,
      strata = if (is.null(strata)) rep(1L, nrow(y)) else as.integer(strata), ties = ties,
      offset = counted_offset(observed), intercept = FALSE, ridge = ridge
    ),
    class = c("cox_loss", "contrast_loss")
  )
}

# The event `times`, counted through one stratum after another. For each observation: the `first`
# and `last` of those at which it is at risk, whether it `fails` and has weight, and whether it
# enters `late`, after its stratum's first event.
risk_index <- function(loss) {
  clock <- sort(unique(c(loss$start, loss$stop)))
  before <- (loss$strata - 1) * as.double(length(clock))
  exit <- before + match(loss$stop, clock)
  fails <- loss$y == 1 & loss$weights > 0
  events <- sort(unique(exit[fails]))
  first <- findInterval(before + match(loss$start, clock), events) + 1L
  list(
    times = length(events), first = first, last = findInterval(exit, events), fails = fails,
    late = first > findInterval(before, events) + 1L
  )
}

# The likelihood does not see a column's mean, which is taken out where it would swamp the rest. A
# column that holds a zero is left alone. Its equation then has no term from the observations at
# zero, and stays accurate as the others' terms fade, as they do for a group with no events.
cox_centre <- function(loss) {
  centre <- core_column_means(loss$x, loss$weights)
  # A constant column has the scale 1.
  scales <- core_column_scales(loss$x, loss$weights)
  centre[abs(centre) <= scales & scales != 1] <- 0
  far <- which(centre != 0)
  if (length(far) == 0) {
    return(centre)
  }
  stored <- Matrix::colSums(loss$x[loss$weights > 0, far, drop = FALSE] != 0)
  replace(centre, far[stored < sum(loss$weights > 0)], 0)
}

#' @export
core_function.cox_loss <- function(f, monitor) {
  list(
    kind = "glm", matrix = f$x, centre = cox_centre(f), likelihood = "cox",
    index = risk_index(f), efron = f$ties == "efron", weights = f$weights, offset = f[["offset"]],
    ridge = rep_len(as.double(f$ridge), ncol(f$x)), intercept = FALSE
  )
}

#' @export
is_whole_loss.cox_loss <- function(loss, problem, design) {
  loss <- unclass(loss)
  n <- length(loss$y)
  all(
    has_shape(loss$x, n, problem$n, design), has_numbers(loss$y, n, 0, 1),
    has_numbers(loss$start, n), has_finite(loss$stop, n), has_finite(loss$weights, n, 0),
    has_integers(loss$strata, 1, Inf, n), is_string(loss$ties), isFALSE(loss$intercept),
    absent_or(loss[["offset"]], has_finite, n), has_finite(loss$ridge, c(1, problem$n), 0)
  )
}

#' @export
is_whole_observed.cox_loss <- function(observed, problem) {
  is_whole_table(observed, problem, 3) &&
    absent_or(observed[["strata"]], function(x) is.factor(x) && length(x) == nrow(observed$y))
}

# Each observation's part of the partial likelihood, at each column of eta, as a list of matrices:
# its `value`, and for unit weight its martingale `residual` and the `size` of the terms in that.
# Each failure stands for one step of Efron's rule.
cox_terms <- function(loss, eta) {
  index <- risk_index(loss)
  value <- array(0, dim(eta))
  if (index$times == 0) {
    return(list(value = value, residual = value + loss$y, size = value))
  }
  failed <- which(index$fails)
  time <- index$last[failed]
  weight <- loss$weights[failed]
  at_time <- sparse_rows(time, seq_along(time), 1, c(index$times, length(time)))
  per_failure <- function(v) v[time, , drop = FALSE]
  count <- tabulate(time)[time]
  total <- c(per_failure(times(at_time, as.matrix(weight))))
  fraction <- if (loss$ties == "efron") stats::ave(time, time, FUN = seq_along) / count else 1

  tree <- interval_factors(index$first, index$last - index$fails, index$times)
  risk <- log(loss$weights) + eta
  risk[loss$weights == 0, ] <- -Inf
  others <- per_failure(log_product(tree$above, log_product(Matrix::t(tree$cover), risk)))
  failures <- per_failure(log_product(at_time, risk[failed, , drop = FALSE]))
  log_odds <- others - failures - log(fraction)
  # exp(excess) is a failure's risk over the mean of those tied with it.
  excess <- (eta[failed, , drop = FALSE] - failures + log(total)) * (count > 1)
  value[failed, ] <- -total / count * stats::plogis(-log_odds, log.p = TRUE) - weight * excess

  steps <- log(total / count) - log_add(others, failures + log(fraction))
  hazard <- log_product(tree$cover, log_product(Matrix::t(tree$above), log_product(at_time, steps)))
  size <- exp(eta + hazard)
  residual <- loss$y - size
  spared <- exp(excess) * per_failure(times(at_time, stats::plogis(log_odds) / count))
  residual[failed, ] <- spared - expm1(excess) - size[failed, ]
  size[failed, ] <- size[failed, ] + spared + (count > 1) * (1 + exp(excess))
  list(value = value, residual = residual, size = size)
}

#' @export
loss_value.cox_loss <- function(loss, x) {
  colSums(cox_terms(loss, glm_predictor(loss, x))$value) + ridge_value(loss, x)
}

# The size of the terms in a slope bounds the sum of that row of the Hessian, to a factor of two.
#' @export
loss_gradient.cox_loss <- function(loss, x, rho) {
  parts <- cox_terms(loss, glm_predictor(loss, x))
  size <- weigh(loss$weights, parts$size)
  contrast_gradient(loss, x, -weigh(loss$weights, parts$residual), size, size)
}

# Along a direction of recession each failure gains at least as much as everyone at risk with it.
# One failure leads each time, and its ties must gain the same. If the next time's leader is at risk
# now, then comparing the two covers everyone who is at risk at both.
#' @export
loss_contrasts.cox_loss <- function(loss) {
  index <- risk_index(loss)
  failed <- which(index$fails)
  leader <- failed[match(seq_len(index$times), index$last[failed])]
  tied <- setdiff(failed, leader)
  last <- index$last - index$fails
  exposed <- which(loss$weights > 0 & index$first <= last)
  breaks <- which(index$first[leader[-1]] == seq_along(leader)[-1])
  from <- findInterval(index$first[exposed] - 1, breaks)
  crossed <- findInterval(last[exposed] - 1, breaks) - from
  list(
    high = leader[c(index$last[tied], last[exposed], breaks[sequence(crossed, from + 1)])],
    low = c(tied, exposed, rep(exposed, crossed)), equalities = length(tied)
  )
}

# In the limit a failure is compared only with those who gain as much as it does.
#' @export
finite_loss.cox_loss <- function(loss, d) split_strata(loss, c(drift_levels(loss, d)))

split_strata <- function(loss, level) {
  key <- loss$strata + as.double(max(loss$strata)) * level
  replace(loss, "strata", list(match(key, unique(key))))
}

# Infinite predictors do not determine the likelihood, so the `finite` ones and the `level` of each
# go with them.
#' @export
limit_link.cox_loss <- function(loss, design, point, offset) {
  eta <- NextMethod()
  d <- point[["direction"]]
  if (length(d) == 0) {
    return(eta)
  }
  finite <- limit_link.default(loss, design, list(x = finite_x(point)), offset)
  structure(eta, finite = finite, level = drift_levels(design, d))
}

# cox_terms() at linear predictors from link_at(), which may be a limit.
observed_cox_terms <- function(family, observed, eta) {
  loss <- cox_loss(NULL, observed, family$ties)
  level <- attr(eta, "level")
  if (is.null(level)) {
    return(cox_terms(loss, eta))
  }
  changes <- colSums(level[, -1, drop = FALSE] != level[, -ncol(level), drop = FALSE]) > 0
  alike <- split(seq_len(ncol(eta)), cumsum(c(TRUE, changes)))
  do.call(Map, c(list(cbind), lapply(unname(alike), function(k) {
    limit_cox_terms(loss, attr(eta, "finite")[, k, drop = FALSE], level[, k[1]])
  })))
}

# A failure has a likelihood of zero if someone of a higher level is at risk. With the levels so far
# `apart`, its loss is then at least that, and otherwise at most log(n).
limit_cox_terms <- function(loss, finite, level, apart = 1000) {
  parts <- cox_terms(split_strata(loss, level), finite)
  loss[c("weights", "ties")] <- list(1 * (loss$weights > 0), "breslow")
  parts$value[cox_terms(loss, as.matrix(apart * level))$value > apart / 2, ] <- Inf
  parts
}

#' @export
describe_runaway.cox_loss <- function(loss, covered) "the partial likelihood is monotone"

#' @export
loss_gram.cox_loss <- function(loss, free, weights, threads) {
  eta <- if (is.null(loss[["eta"]])) numeric(length(loss$y)) else loss$eta
  core_likelihood_gram(core_function(loss), eta, as.matrix(loss$x[, free, drop = FALSE]), threads)
}
