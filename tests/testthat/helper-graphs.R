# The path of a signal on the given engine. Anything in `...` is a setting.
fused_fit <- function(y, term = pen_fused(), weights = NULL, rho = c(0, Inf), engine = "graph",
                      ...) {
  loss <- squares_loss(NULL, as.double(y), weights)
  problem <- new_problem(loss, length(y), term, engine = engine, role = "penalty")
  fit_path(problem, rho, path_control(...), "fused_test", "Test", NULL)
}

# A bright square on a ramp.
test_image <- function(rows, cols, sd = 0.1) {
  clean <- outer(seq_len(rows) / rows, seq_len(cols) / cols, function(i, j) {
    j / 2 + (abs(i - 0.4) < 0.2 & abs(j - 0.5) < 0.25)
  })
  clean + stats::rnorm(rows * cols, sd = sd)
}

# A small signal with ties, gaps, loops, parallel edges or uneven prices, according to the seed.
awkward_signal <- function(seed) {
  set.seed(seed)
  kind <- c("chain", "shape", "grid", "multigraph")[seed %% 4 + 1]
  dims <- sample(2:7, 2)
  n <- prod(dims)
  edges <- if (kind == "grid") image_edges(dims) else matrix(sample(n, 4 * n, TRUE), ncol = 2)
  m <- if (kind %in% c("chain", "shape")) n - 1 else nrow(edges)
  prices <- switch(sample(4, 1),
    1,
    stats::runif(m),
    sample(0:3, m, TRUE) / 10,
    stats::rbinom(m, 1, 0.8)
  )
  list(
    y = switch(sample(3, 1), stats::rnorm(n), sample(0:2, n, TRUE), sample(0:9, n, TRUE) / 10),
    weights = switch(sample(4, 1), NULL, NULL, stats::runif(n), c(1, sample(0:2, n - 1, TRUE))),
    term = switch(kind,
      chain = pen_fused(weights = prices),
      shape = con_shape(sample(c("increasing", "decreasing"), 1), prices),
      pen_fused(edges, prices)
    )
  )
}

expect_same_events <- function(fit, expected) {
  events <- path_events(fit)
  wanted <- path_events(expected)
  testthat::expect_identical(events[c("event", "row")], wanted[c("event", "row")])
  expect_close(events$rho, wanted$rho)
}
