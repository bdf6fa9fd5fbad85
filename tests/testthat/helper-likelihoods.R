# Cox's and the multinomial likelihood straight from their definitions, and small random problems
# that are full of ties.

# The gradient of minus the log partial likelihood, one risk set at a time.
naive_cox_gradient <- function(data, beta) {
  eta <- drop(data$x %*% beta) + data$offset
  failed <- data$status == 1 & data$weights > 0
  slope <- -data$weights * failed
  for (i in which(failed)) {
    peers <- data$strata == data$strata[i] & data$weights > 0
    tied <- peers & failed & data$stop == data$stop[i]
    at_risk <- peers & data$start < data$stop[i] & data$stop >= data$stop[i]
    gone <- if (data$ties == "efron") (match(i, which(tied)) - 1) / sum(tied) else 0
    risk <- (data$weights * (1 - gone * tied))[at_risk] * exp(eta[at_risk] - max(eta[at_risk]))
    slope[at_risk] <- slope[at_risk] + mean(data$weights[tied]) * risk / sum(risk)
  }
  drop(crossprod(data$x, slope))
}

# `data$x` has the intercept's column, and `data$counts` a column for each class.
naive_multinomial_gradient <- function(data, beta) {
  eta <- data$x %*% matrix(beta, ncol(data$x)) + data$offset
  p <- proportions(exp(eta - apply(eta, 1, max)), 1)
  c(crossprod(data$x, data$weights * (rowSums(data$counts) * p - data$counts)))
}

naive_squares_gradient <- function(data, beta) {
  eta <- data$x %*% matrix(beta, ncol(data$x)) + data$offset
  c(crossprod(data$x, data$weights * (eta - data$y)))
}

# Terms for p coefficients, and each one's rows `U`, `rhs`, `equality` and `price`.
random_likelihood_terms <- function(p) {
  rows <- function(U, equality, price, rhs = 0) {
    list(U = U, rhs = rep_len(rhs, nrow(U)), equality = equality, price = rep_len(price, nrow(U)))
  }
  prices <- sample(c(0, 1, 1, 1, 2), p, TRUE)
  D <- matrix(sample(-1:1, 3 * p, TRUE), 3)
  lasso <- list(pen_lasso(), rows(diag(p), TRUE, 1))
  fused <- list(pen_fused(), rows(diff(diag(p)), TRUE, 1))
  priced <- switch(sample(5, 1),
    list(lasso),
    list(list(pen_lasso(prices), rows(diag(p), TRUE, prices))),
    list(fused),
    list(lasso, fused),
    list(list(pen_matrix(D), rows(D, TRUE, 1)))
  )
  hard <- switch(sample(6, 1),
    list(list(con_bounds(lower = 0), rows(-diag(p), FALSE, Inf))),
    list(list(con_sum(1), rows(matrix(1, 1, p), TRUE, Inf, 1))),
    list(list(con_shape("increasing"), rows(-diff(diag(p)), FALSE, Inf)))
  )
  list(
    penalty = lapply(priced, `[[`, 1), hard = lapply(hard, `[[`, 1),
    rows = lapply(c(priced, hard), `[[`, 2)
  )
}

# A list of the `arguments` of reg_path(), the `gradient` of the loss, the number of `blocks` and
# whether each has an `intercept`, and the terms' `rows`.
random_likelihood_problem <- function(seed, kind) {
  set.seed(seed)
  n <- sample(8:24, 1)
  p <- sample(2:4, 1)
  x <- matrix(as.double(sample(-1:2, n * p, TRUE)), n)
  if (stats::runif(1) < 0.15) x[, p] <- x[, 1]
  weights <- if (stats::runif(1) < 0.5) rep(1, n) else c(1, 1, 1, 1, sample(0:3, n - 4, TRUE))
  blocks <- if (kind == "cox") 1 else sample(2:4, 1)
  intercept <- kind != "cox" && stats::runif(1) < 0.85
  offset <- matrix(sample(0:1, n * blocks, TRUE) * (stats::runif(1) < 0.25), n)
  data <- list(x = if (intercept) cbind(1, x) else x, weights = weights, offset = drop(offset))
  arguments <- list(
    x = if (stats::runif(1) < 0.2) Matrix::Matrix(x, sparse = TRUE) else x, weights = weights,
    offset = if (any(offset != 0)) drop(offset), intercept = intercept
  )
  if (kind == "cox") {
    data$start <- sample(0:3, n, TRUE) * (stats::runif(1) < 0.4)
    data$stop <- data$start + sample(sample(c(3, 8), 1), n, TRUE)
    data$status <- c(1, stats::rbinom(n - 1, 1, 0.7))
    data$strata <- sample(sample(2, 1), n, TRUE)
    data$ties <- sample(c("efron", "breslow"), 1)
    own <- list(
      y = cbind(data$start, data$stop, data$status), family = fam_cox(data$ties),
      strata = data$strata
    )
  } else if (kind == "multinomial") {
    class <- c(seq_len(blocks), sample(blocks, n - blocks, TRUE))
    more <- stats::rbinom(n * blocks, 1, 0.3) * (stats::runif(1) < 0.3)
    data$counts <- diag(blocks)[class, ] + more
    own <- list(y = data$counts, family = "multinomial")
  } else {
    data$y <- matrix(as.double(sample(-2:2, n * blocks, TRUE)), n)
    own <- list(y = data$y)
  }
  gradient <- switch(kind,
    cox = naive_cox_gradient,
    multinomial = naive_multinomial_gradient,
    responses = naive_squares_gradient
  )
  terms <- random_likelihood_terms(p)
  list(
    arguments = c(arguments, own, terms[c("penalty", "hard")]), rows = terms$rows, blocks = blocks,
    intercept = intercept, gradient = function(beta) gradient(data, beta), design = data$x
  )
}

# The largest error in the optimality conditions at any of `rho`, for data whose numbers are near
# one. A limit is judged far along its direction.
likelihood_error <- function(case, fit, rho) {
  points <- path_point(fit, rho)
  lambdas <- multipliers(fit, rho)
  direction <- point_direction(points)
  if (!is.null(direction)) {
    gaps <- diff(sort(c(case$design %*% matrix(direction, ncol(case$design)))))
    direction <- direction / min(gaps[gaps > 1e-9 * max(gaps)])
  }
  every_block <- function(U) diag(case$blocks) %x% if (case$intercept) cbind(0, U) else U
  U <- do.call(rbind, lapply(case$rows, function(rows) every_block(rows$U)))
  field <- function(name) {
    unlist(lapply(case$rows, function(rows) rep_len(rows[[name]], case$blocks * nrow(rows$U))))
  }
  error <- function(k) {
    beta <- finite_x(points)[, k]
    if (!is.null(direction)) beta <- beta + direction * (40 + 8 * sum(abs(beta)))
    upper <- ifelse(field("price") == Inf, Inf, rho[k] * field("price"))
    lower <- ifelse(field("equality"), -upper, 0)
    lambda <- lambdas[, k]
    residual <- (drop(U %*% beta) - field("rhs")) / (1 + max(abs(beta)))
    projected <- pmin(pmax(lambda + residual, lower), upper)
    max(abs(case$gradient(beta) + crossprod(U, lambda)), abs(projected - lambda))
  }
  max(vapply(seq_along(rho), error, 0))
}

# The `faults` of one seed, for the kind "cox", "multinomial" or "responses", and whether its path
# is `complete`. One that stops where its linear predictors are far apart counts as complete.
likelihood_case <- function(seed, kind) {
  case <- random_likelihood_problem(seed, kind)
  fit <- suppressWarnings(do.call(reg_path, case$arguments))
  if (length(fit$range) == 0) {
    return(list(faults = character(), complete = FALSE, conditioned = TRUE))
  }
  rho <- thin(checkpoints(fit), 7)
  lowest <- case$design %*% matrix(finite_x(path_point(fit, fit$range[1])), ncol(case$design))
  separated <- fit$status == "unbounded" && fit$range[1] < 1e-3 && diff(range(lowest)) > 8
  faults <- c(
    if (!(likelihood_error(case, fit, rho) < 1e-7)) "not optimal",
    if (!certify(fit, rho)$ok) "not certified",
    if (fit$status == "unbounded" && !separated) "unbounded without separation"
  )
  list(faults = faults, complete = fit$status == "complete" || separated, conditioned = TRUE)
}

expect_likelihood_cases <- function(seeds, kind) {
  for (seed in seeds) {
    case <- likelihood_case(seed, kind)
    problems <- c(case$faults, if (!case$complete) "incomplete")
    testthat::expect(length(problems) == 0, paste0("Seed ", seed, ": ", toString(problems)))
  }
}
