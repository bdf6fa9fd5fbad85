dense_control <- path_control(backend = "nullspace")

test_that("a fused signal agrees with flsa on real data", {
  skip_if_not_installed("flsa")
  y <- as.double(sunspot.year)
  rho <- c(1, 20, 150, 900)
  expect_close(coef(signal_path(sunspot.year), rho), t(flsa::flsa(y, lambda2 = rho)))
})

test_that("trends agree with genlasso at even and uneven positions", {
  skip_if_not_installed("genlasso")
  y <- log(as.double(lynx))[1:50]
  rho <- c(0.1, 2, 10)
  for (order in 1:3) {
    peer <- genlasso::trendfilter(y, ord = order)
    expect_close(coef(signal_path(y, pen_trend(order)), rho), coef(peer, lambda = rho)$beta, 1e-7)
  }
  at <- cumsum(rep(c(1, 0.5, 2), length.out = 50))
  D <- diff(diag(50))
  for (k in 1:2) D <- diff(k / diff(at, lag = k) * D)
  expected <- coef(genlasso::genlasso(y, D = D), lambda = rho)$beta
  expect_close(coef(signal_path(y, pen_trend(2), positions = at), rho), expected, 1e-7)
})

test_that("the nearly isotonic path ends at isotonic regression", {
  y <- as.double(nhtemp)
  expect_close(optimum(signal_path(y, con_shape("increasing")))$x, isoreg(y)$yf)
  expect_close(coef(signal_path(y, hard = con_shape("increasing")), 0), isoreg(y)$yf)
})

test_that("structure is used, and agrees with the dense engine", {
  y <- as.double(LakeHuron)[1:40] - 579
  weights <- rep(c(1, 2, 0.5), length.out = 40)
  two_rings <- cbind(1:40, c(2:20, 1, 22:40, 21))
  terms <- list(
    graph = pen_fused(), graph = pen_fused(two_rings, 1 + 1:40 %% 3),
    graph = con_shape("decreasing"), banded = pen_trend(2), banded = con_shape("convex")
  )
  for (k in seq_along(terms)) {
    fit <- signal_path(y, terms[[k]], weights = weights)
    dense <- signal_path(y, terms[[k]], weights = weights, control = dense_control)
    expect_s3_class(fit$problem, paste0(names(terms)[k], "_problem"))
    expect_s3_class(dense$problem, "linear_problem")
    rho <- c(0.07, 0.7, 7, 70)
    expect_close(coef(fit, rho), coef(dense, rho))
    expect_equal(summary(fit, rho)$table, summary(dense, rho)$table)
  }
})

test_that("monotone trend filtering is optimal", {
  y <- as.double(nhtemp)[1:30] - 50
  fit <- signal_path(y, pen_trend(1), hard = con_shape("increasing"))
  problem <- list(L = diag(30), y = y, V = diff(diag(30), differences = 2), Wh = -diff(diag(30)))
  expect_optimal(fit, problem, c(0.05, 0.5, 5))
})

test_that("unsorted and repeated positions share their parameters", {
  shuffled <- cars[order(sin(1:50)), ]
  sites <- sort(unique(cars$speed))
  indicator <- 1 * outer(shuffled$speed, sites, "==")
  fit <- signal_path(shuffled$dist, positions = shuffled$speed, weights = 1:50)
  peer <- reg_path(indicator, shuffled$dist, pen_fused(), weights = 1:50, intercept = FALSE)
  rho <- c(0, 200, 3000)
  expect_identical(rownames(coef(fit, 1)), as.character(sites))
  expect_close(coef(fit, rho), coef(peer, rho))
  expect_close(fitted(fit, rho), fitted(peer, rho))
  expect_close(deviance(fit, rho), deviance(peer, rho))
  expect_close(optimum(fit)$value, optimum(peer)$value)
})

test_that("a missing value has weight zero", {
  y <- as.double(presidents)
  seen <- !is.na(y)
  for (penalty in list(pen_fused(), pen_trend(1))) {
    fit <- signal_path(y, penalty)
    weighted <- signal_path(replace(y, !seen, 1000), penalty, weights = 1 * seen)
    expect_close(fitted(fit, c(5, 50))[seen, ], fitted(weighted, c(5, 50))[seen, ])
    expect_identical(is.na(residuals(fit, 5))[, 1], !seen)
    expect_false(anyNA(fitted(fit, 5)))
    expect_equal(deviance(fit, 5), sum(residuals(fit, 5)^2, na.rm = TRUE))
    expect_identical(nobs(fit), sum(seen))
    expect_certified(fit)
  }
})

test_that("a signal is predicted at new positions and dates", {
  at <- c(0, 3, 1, 4, 8, 9, 11)
  new <- c(-1, 0.5, 3, 6, 12)
  cubic <- function(t) t^3 - 5 * t
  expect_close(predict(signal_path(cubic(at), pen_trend(3), positions = at), new, 1), cubic(new))

  y <- c(2, 7, 1, 8, 2, 8, 1)
  day <- as.Date("2020-02-27")
  line <- signal_path(y, pen_trend(1), positions = day + at)
  expected <- approx(sort(at), coef(line, 0.3), new[2:4])$y
  expect_close(predict(line, data.frame(day + new[2:4]), 0.3), expected)
  expect_identical(rownames(coef(line))[3], "2020-03-01")
  expect_input_error(predict(line, Sys.time()), "same class")

  timed <- signal_path(y, pen_trend(1), positions = as.POSIXlt(day + at))
  expect_close(fitted(timed, 0.3 * 86400), fitted(line, 0.3))

  steps <- signal_path(y, positions = as.difftime(at, units = "days"))
  expect_close(predict(steps, as.difftime(24 * new, units = "hours"), 0), c(2, 2, 7, 8, 1))
})

test_that("very short and constant signals work", {
  expect_identical(c(coef(signal_path(3), 1)), 3)
  expect_close(coef(signal_path(c(1, 4), pen_trend(2)), 1), c(1, 4))
  expect_length(knots(signal_path(rep(2, 9), pen_trend(1))), 0)
})

test_that("bad input to a signal is refused", {
  expect_input_error(signal_path(c(1, Inf)), "position 2")
  expect_input_error(signal_path(c(NA, NA)), "missing")
  expect_input_error(signal_path(1:3, positions = 1:2), "`positions` has 2")
  expect_input_error(signal_path(1:3, positions = c(1, NA, 2)), "`positions`.*position 2")
  expect_input_error(signal_path(1:3, positions = letters[1:3]), "`positions`")
  expect_input_error(signal_path(volcano, family = "poisson"), "87 by 61")
})
