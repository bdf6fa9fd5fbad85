# Seeded signals with several terms or another family, and what is wrong with their fast paths.

signal_kinds <- c("shrunk", "shaped", "curved", "band")

one_of <- function(...) {
  choices <- list(...)
  choices[[sample.int(length(choices), 1)]]
}

# Half of these have whole numbers, and so many ties.
random_response <- function(n, family) {
  wave <- sin(runif(1, 1, 9) * seq_len(n) / n) + runif(1, -1, 2) * seq_len(n) / n
  switch(family,
    gaussian = one_of(round(2 * wave + rnorm(n)), 2 * wave + rnorm(n)),
    poisson = as.double(rpois(n, one_of(1, 20) * exp(wave))),
    binomial = stats::rbinom(n, 4, stats::plogis(wave)) / 4,
    Gamma = exp(wave + rnorm(n))
  )
}

random_signal_terms <- function(kind, n, weights) {
  monotone <- con_shape(one_of("increasing", "decreasing"))
  curving <- con_shape(one_of("convex", "concave"))
  bounds <- one_of(con_bounds(0), con_bounds(-1, 1), con_bounds(0.5, 2), con_bounds(upper = -0.5))
  lasso <- pen_lasso(one_of(0.5, 1, 2, 0.3) * weights)
  trend <- function(order) pen_trend(order, one_of(1, 1, 0.2 + rexp(n - order - 1)))
  switch(kind,
    shrunk = one_of(
      list(pen_fused(), monotone), list(pen_fused(), bounds), list(c(pen_fused(), lasso)),
      list(c(lasso, pen_fused(weights = 3)), c(bounds, monotone)), list(lasso, monotone),
      list(c(monotone, lasso), bounds)
    ),
    shaped = one_of(list(trend(1), monotone), list(trend(1), monotone), list(trend(2), curving)),
    curved = one_of(list(trend(one_of(1, 1, 2, 3))), list(trend(1), monotone)),
    band = one_of(
      list(trend(1), bounds), list(trend(1), curving), list(c(trend(1), pen_fused())),
      list(c(trend(2), pen_lasso())), list(c(trend(0), pen_lasso()), monotone),
      list(curving, c(monotone, bounds)), list(trend(2), monotone)
    )
  )
}

# The arguments of signal_path().
random_signal <- function(seed, kind, largest = 30) {
  withr::local_seed(seed)
  n <- sample(6:max(largest, 7), 1)
  family <- switch(kind,
    shrunk = one_of(gaussian(), gaussian(), poisson(), binomial()),
    curved = one_of(poisson(), poisson(), binomial(), binomial("probit"), Gamma("log")),
    gaussian()
  )
  y <- random_response(n, family$family)
  trials <- family$family == "binomial"
  weights <- if (trials) rep(4, n) else one_of(rep(1, n), 0.5 * sample(4, n, TRUE))
  if (kind != "shrunk" && runif(1) < 0.25) weights[sample(n, n %/% 6)] <- 0
  terms <- random_signal_terms(kind, n, weights)
  positions <- if (kind != "shrunk") one_of(NULL, NULL, cumsum(0.2 + rexp(n)))
  list(
    y = y, penalty = terms[[1]], family = family, hard = if (length(terms) > 1) terms[[2]],
    weights = weights, positions = positions
  )
}

quiet_signal_path <- function(case, ...) suppressWarnings(do.call(signal_path, c(case, list(...))))

# A problem this small would be given to the dense engine.
on_band_engine <- function(fit, rho = c(0, Inf)) {
  fit$problem <- with_engine(fit$problem, "sparse")
  fit[c("pieces", "counts")] <- list(list(), NULL)
  extend_fit(fit, rho, path_control())
}

# Whether a fit's own engine traced it, and not the general one in its place.
kept_structure <- function(fit) {
  compact <- vapply(fit$pieces, function(piece) length(piece$nodes$x$value) == 0, NA)
  all(compact) && !inherits(fit$problem, c("linear_problem", "smooth_problem"))
}

# How the fast path of a seed differs from the general engine's, and whether it was `fast`.
signal_report <- function(seed, kind, largest = 30) {
  case <- random_signal(seed, kind, largest)
  general <- quiet_signal_path(case, control = list(backend = "nullspace"))
  fit <- if (kind == "band") on_band_engine(general) else quiet_signal_path(case)
  # Where the means reach an end of their range, only a chain has the limit.
  low <- if (general$range[1] == 0) 0 else 1e-4
  rho <- checkpoints(fit)
  rho <- rho[rho >= low]
  seen <- case$weights > 0
  gap <- (fitted(fit, rho) - fitted(general, rho))[seen, ]
  events <- function(fit) {
    events <- path_events(fit)
    events[events$rho > max(low, 1e-9), ]
  }
  unique_fit <- all(seen) && is.null(fit[["diverging"]])
  same_events <- function() {
    isTRUE(all.equal(events(fit), events(general), 1e-6, check.attributes = FALSE))
  }
  middles <- (rho[-1] + rho[-length(rho)]) / 2
  faults <- c(
    status = !fit$status %in% c("complete", general$status),
    certificate = certify(fit)$max_residual > 1e-8,
    fitted = max(abs(gap)) > 1e-7 * max(abs(case$y), 1),
    events = unique_fit && !same_events(),
    df = unique_fit && !identical(path_df(fit, middles) + 0, path_df(general, middles) + 0)
  )
  faults <- names(which(faults))
  list(faults = faults, complete = TRUE, conditioned = TRUE, fast = kept_structure(fit))
}
