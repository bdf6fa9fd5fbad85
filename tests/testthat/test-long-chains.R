# Chains that are long enough to be cut into stretches. Listing the edges backward hides the chain,
# so the general graph back end gives an independent answer.
long_signals <- function(n = 12000) {
  set.seed(1)
  z <- rnorm(n)
  list(
    noise = list(y = z),
    walk = list(y = cumsum(z)),
    fading = list(y = z * 10^(-6 * seq_len(n) / n)),
    smooth = list(y = sin(seq_len(n) / 500) + 1e-3 * z),
    tenths = list(y = round(z, 1)),
    counts = list(y = rpois(n, 2)),
    saw = list(y = rep(1:300, length.out = n)),
    weighted = list(y = z, weights = 10^runif(n, -2, 2)),
    broken = list(y = z, prices = rbinom(n - 1, 1, 0.995))
  )
}

test_that("a long chain has the knots and the census of the same graph", {
  for (s in long_signals()) {
    m <- length(s$y) - 1
    prices <- if (is.null(s$prices)) rep(1, m) else s$prices
    chain <- fused_fit(s$y, pen_fused(weights = prices), s$weights)
    graph <- fused_fit(s$y, pen_fused(cbind(m:1, m:1 + 1), rev(prices)), s$weights)
    expect_length(chain$pieces[[1]]$counts, 0)
    expect_gt(graph$pieces[[1]]$counts[["pivots"]], 0)
    events <- path_events(chain)
    wanted <- path_events(graph)
    expect_close(events$rho / wanted$rho[match(m + 1 - events$row, wanted$row)], 1 + 0 * events$rho)
    expect_identical(graph_segments(chain)$df, graph_segments(graph)$df)
    expect_close(graph_segments(chain)$growth, graph_segments(graph)$growth)
  }
})

test_that("a long chain with gaps is optimal, and one-sided edges reach the isotonic regression", {
  set.seed(2)
  y <- round(seq_len(20000) / 5000 + rnorm(20000), 1)
  rho <- 10^seq(-2, 4, length.out = 25)
  expect_certified(fused_fit(y, weights = sample(c(0, 1, 2), 20000, TRUE)), rho)
  rising <- fused_fit(y, con_shape("increasing"))
  expect_certified(rising, rho)
  expect_close(coef(rising, Inf), isoreg(y)$yf)
})

test_that("merges that are far apart and differ only by rounding share a knot", {
  set.seed(3)
  whole <- sample(0:40, 30000, TRUE)
  exact <- fused_fit(whole)
  rounded <- fused_fit(whole / 10 + 7.3)
  expect_close(10 * knots(rounded), knots(exact))
  expect_identical(path_events(rounded)$row, path_events(exact)$row)
})

test_that("a long chain is the same path in pieces and in either direction", {
  y <- long_signals()$tenths$y
  whole <- fused_fit(y)
  for (direction in c("up", "down")) {
    part <- fused_fit(y, rho = knots(whole)[c(40, 400)], direction = direction)
    expect_same_events(continue_path(part, c(0, Inf)), whole)
    expect_warning(part <- fused_fit(y, max_events = 9000, direction = direction), "max_events")
    expect_same_events(continue_path(part), whole)
  }
})

test_that("the growth of the residuals stays accurate as it falls by many orders", {
  set.seed(4)
  y <- rnorm(5000)
  weights <- 10^runif(5000, -8, 8)
  fit <- fused_fit(y, weights = weights)
  last <- tail(path_events(fit)$row, 1)
  halves <- c(sum(weights[seq_len(last)]), sum(weights[-seq_len(last)]))
  expect_close(tail(graph_segments(fit)$growth, 2) / sum(1 / halves), c(1, 0))
})
