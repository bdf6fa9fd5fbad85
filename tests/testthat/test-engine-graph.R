test_that("a chain agrees with flsa and only merges", {
  skip_if_not_installed("flsa")
  set.seed(1)
  y <- rep(rnorm(10), each = 300) + rnorm(3000)
  fit <- fused_fit(y)
  rho <- c(0.01, 0.5, 3, 40, 5000)
  expect_close(coef(fit, rho), t(flsa::flsaGetSolution(flsa::flsa(y), lambda2 = rho)))
  expect_identical(path_events(fit)$event, rep("hit", 2999))
  expect_close(max(knots(fit)), max(abs(cumsum(y - mean(y)))))
})

test_that("one-sided edges end at the isotonic regression", {
  set.seed(2)
  y <- round(1:200 / 50 + rnorm(200), 1)
  for (prices in list(1, runif(199))) {
    rising <- fused_fit(y, con_shape("increasing", prices))
    expect_close(coef(rising, Inf), isoreg(y)$yf)
    expect_close(coef(fused_fit(-y, con_shape("decreasing", prices)), 2), -coef(rising, 2))
    expect_close(multipliers(rising, Inf), cumsum(y - isoreg(y)$yf)[-200])
  }
})

test_that("awkward signals are optimal in both directions, and match the dense engine", {
  for (seed in 1:48) {
    s <- awkward_signal(seed)
    up <- fused_fit(s$y, s$term, s$weights)
    down <- fused_fit(s$y, s$term, s$weights, direction = "down")
    expect_certified(up)
    expect_certified(down)
    if (all(s$weights > 0)) {
      expect_same_events(down, up)
      expect_same_events(up, fused_fit(s$y, s$term, s$weights, engine = "linear"))
    }
  }
})

test_that("a chain with unequal prices can split", {
  fit <- fused_fit(c(10, 1, 1, -10), pen_fused(weights = c(1, 0.5, 1)))
  expect_close(coef(fit, 1), c(9, 1.5, 0.5, -9))
  # The middle pair meets, and later the dearer edges pull it apart again.
  crossing <- path_events(fused_fit(c(10, 1, 1.1, -10), pen_fused(weights = c(1, 0.5, 1))))
  expect_identical(crossing$event[1:2], c("hit", "escape"))
  expect_close(crossing$rho[1:2], c(0.1 / 3, 0.1))
})

test_that("a range in the middle is the same stretch of path, and costs only its own pivots", {
  set.seed(3)
  y <- test_image(24, 20)
  grid <- pen_fused(image_edges(dim(y)))
  for (term in list(pen_fused(), grid)) {
    whole <- fused_fit(y, term)
    for (direction in c("up", "down")) {
      part <- fused_fit(y, term, rho = c(0.2, 0.3), direction = direction)
      expect_identical(part$range, c(0.2, 0.3))
      expect_close(knots(part), Filter(function(r) r > 0.2 && r < 0.3, knots(whole)))
      expect_close(coef(part, c(0.2, 0.25, 0.3)), coef(whole, c(0.2, 0.25, 0.3)))
      expect_same_events(continue_path(part, c(0, Inf)), whole)
    }
  }
  expect_lt(part$pieces[[1]]$counts[["pivots"]], whole$pieces[[1]]$counts[["pivots"]] / 5)
  flat <- fused_fit(y, grid, rho = c(1e9, 1e12), direction = "down")
  expect_close(coef(flat, 1e10), 0 * y + mean(y))
  expect_close(coef(fused_fit(y, grid, rho = c(0, 0)), 0), y)
})

test_that("limits keep the end asked for, and the path carries on", {
  set.seed(4)
  y <- round(test_image(12, 12) * 8)
  for (term in list(pen_fused(), pen_fused(image_edges(dim(y))))) {
    whole <- fused_fit(y, term)
    for (direction in c("auto", "up", "down")) {
      expect_warning(
        part <- fused_fit(y, term, max_events = 20, direction = direction),
        class = "penaltypath_limit"
      )
      expect_identical(part$range[2] == Inf, direction != "up")
      expect_gte(nrow(path_events(part)), 20)
      expect_certified(part)
      expect_same_events(continue_path(part), whole)
      expect_warning(part <- fused_fit(y, term, max_seconds = 0, direction = direction), "seconds")
      expect_same_events(continue_path(part), whole)
    }
    expect_input_error(fused_fit(y, term, max_memory = 100), "GB")
  }
})

test_that("large groups stay exact through ties and missing values", {
  set.seed(1)
  y <- test_image(60, 60)
  grid <- pen_fused(image_edges(dim(y)))
  rho <- 10^seq(-3, 1.5, length.out = 20)
  seen <- as.double(runif(3600) < 0.5)
  for (direction in c("up", "down")) {
    expect_certified(fused_fit(y, grid, seen, direction = direction), rho)
    levels <- fused_fit(round(2 * y), grid, direction = direction)
    expect_certified(levels, rho)
    expect_gt(min(diff(knots(levels)) / knots(levels)[-1]), 1e-9)
  }
  board <- fused_fit((row(y) + col(y)) %% 2, grid)
  expect_close(knots(board), c(1 / 8, 1 / 6, 1 / 4))
})

test_that("a star and a complete graph are optimal", {
  set.seed(5)
  expect_certified(fused_fit(rnorm(400), pen_fused(cbind(1, 2:400))))
  expect_certified(fused_fit(rnorm(40), pen_fused(t(combn(40, 2)))))
})

test_that("units and offsets move the knots as they should", {
  set.seed(6)
  y <- round(test_image(9, 8) * 1024)
  for (term in list(pen_fused(), pen_fused(image_edges(dim(y))))) {
    rho <- knots(fused_fit(y, term))
    expect_close(knots(fused_fit(y + 1e14, term)), rho)
    expect_close(knots(fused_fit(y * 1e-8, term)), rho * 1e-8)
    expect_close(knots(fused_fit(y, term, rep(1e8, 72))), rho * 1e8)
  }
  y <- c(0.3, -0.5, 0.35, 1.5)
  uneven <- con_shape("increasing", c(1e-3, 1e3, 1e-3))
  expect_certified(fused_fit(rev(y), uneven, c(1e4, 1e-4, 1e4, 1)))
})

test_that("a component without weight lies at the overall mean", {
  for (term in list(pen_fused(weights = c(1, 0, 1)), pen_fused(rbind(1:2, 3:4, c(3, 3))))) {
    fit <- fused_fit(c(1, 3, 7, 9), term, c(1, 1, 0, 0))
    expect_close(coef(fit, 0.5), c(1.5, 2.5, 2, 2))
    expect_identical(knots(fit), 1)
  }
})

test_that("the segments carry the degrees of freedom and the residual sum of squares", {
  set.seed(7)
  y <- test_image(10, 9)
  weights <- runif(90)
  for (term in list(pen_fused(), pen_fused(image_edges(dim(y))))) {
    part <- fused_fit(y, term, weights, rho = c(0.02, 0.1))
    fit <- continue_path(part, c(0, Inf))
    segments <- graph_segments(fit)
    expect_close(segments$rss, colSums(weights * (coef(fit, segments$rho) - c(y))^2))
    inside <- coef(fit, segments$rho + diff(c(segments$rho, 1e3)) / 2)
    expect_equal(segments$df, unname(apply(inside, 2, function(x) length(unique(x)))))
  }
})

test_that("the engine accepts only what it can trace", {
  problem <- function(terms, loss = squares_loss(NULL, c(1, 3, 2)), ...) {
    new_problem(loss, 3, terms, role = "penalty", ...)
  }
  expect_true(fits_graph(problem(pen_trend(0))))
  expect_true(fits_graph(problem(con_shape("decreasing"))))
  expect_false(fits_graph(problem(pen_trend(1))))
  expect_false(fits_graph(problem(con_shape(c("increasing", "convex")))))
  expect_false(fits_graph(problem(list(pen_fused(), pen_lasso()))))
  expect_false(fits_graph(problem(NULL, hard = pen_fused())))
  expect_false(fits_graph(problem(pen_fused(), scale = 1:3)))
  expect_false(fits_graph(problem(pen_fused(), squares_loss(diag(3), c(1, 3, 2)))))
  expect_false(fits_graph(problem(pen_fused(), squares_loss(NULL, c(1, 3, 2), ridge = 1))))
})

test_that("a damaged fit is an error, not a crash", {
  fit <- fused_fit(c(1, 4, 2, 8), pen_fused(image_edges(c(2, 2))))
  broken <- fit
  broken$pieces[[1]]$changes$row[1] <- 99L
  expect_input_error(coef(broken, 1), "damaged")
  broken <- fit
  broken$problem$terms[[1]]$edges[1] <- 0L
  expect_input_error(multipliers(broken, 1), "damaged")
  broken <- fit
  broken$pieces[[1]]$sides <- 1L
  expect_input_error(coef(broken, 1), "damaged")
  expect_input_error(fused_fit(c(1e308, -1e308, 1e308)), "not finite")
})

test_that("a long ramp closes from both ends at once", {
  # With k values gathered at each end, the next is reached at rho = k (k + 1) / 2.
  k <- as.double(1:1e5)
  expect_close(knots(fused_fit(1:2e5)), c(k[-1e5] * (k[-1e5] + 1) / 2, 1e10 / 2), tol = 1e-12)
})

test_that("a chain given as edges, either way round, takes the chain's route", {
  set.seed(8)
  y <- round(rnorm(30), 1)
  edges <- cbind(1:29, 2:30)
  edges[c(2, 7, 8), ] <- edges[c(2, 7, 8), 2:1]
  fit <- fused_fit(y, pen_fused(edges))
  expect_length(fit$pieces[[1]]$counts, 0)
  expect_certified(fit)
  expect_same_events(fit, fused_fit(y))
})

test_that("no pivots are spent once every component is flat", {
  set.seed(9)
  y <- test_image(12, 12)
  grid <- pen_fused(image_edges(dim(y)))
  whole <- fused_fit(y, grid)
  short <- fused_fit(y, grid, rho = c(0, 1.000001 * max(knots(whole))))
  expect_identical(whole$pieces[[1]]$counts, short$pieces[[1]]$counts)
})

test_that("a long run reports its progress, and keeps its path if told to stop", {
  set.seed(10)
  y <- test_image(300, 300)
  problem <- denoising_problem(list(y = c(y)), dim(y), gaussian(), path_control())
  reached <- 0
  report <- function(rho, events) {
    reached <<- rho
    events == 0
  }
  piece <- trace_piece(problem, run_settings(c(0, Inf), path_control(), report))
  expect_identical(piece$status, "interrupted")
  expect_gt(reached, 0)
  expect_gte(piece$range[2], reached)
})

test_that("canonical links take this engine, and agree with the curved one", {
  set.seed(11)
  weights <- runif(12, 0.5, 2)
  ring <- pen_fused(cbind(1:12, c(2:12, 1)), runif(12))
  rho <- c(0, 0.05, 0.4, 3)
  for (case in list(list(rpois(12, 5) + 1, poisson()), list(runif(12), binomial()))) {
    fit <- signal_path(case[[1]], ring, case[[2]], weights = weights)
    expect_s3_class(fit$problem, "graph_problem")
    expect_certified(fit)
    curved <- update(fit, control = path_control(backend = "nullspace"))
    expect_close(coef(fit, rho), coef(curved, rho), tol = 1e-7)
  }
})

test_that("a signal's coefficient is infinite where its mean is at an end of the range", {
  counts <- c(0, 0, 3, 5, 0, 0, 0, 2)
  fit <- expect_silent(signal_path(counts, family = poisson))
  expect_close(exp(coef(fit, c(0, 1e-6, 1.2))), coef(signal_path(counts), c(0, 1e-6, 1.2)))
  expect_certified(fit)
  expect_certified(expect_silent(signal_path(counts > 0, family = binomial)))
  # Nothing holds up the leading zeros of a rising signal, whatever the price.
  expect_warning(fit <- signal_path(counts, con_shape("increasing"), poisson), "x1 and x2")
  expect_close(fitted(fit, Inf), isoreg(counts)$yf)
})
