cars_lasso <- lasso_path(mpg ~ ., mtcars)

# The law of N(mean, se^2) truncated to `set`, at x: plainly, for means that are not far away.
truncated_cdf <- function(x, mean, se, set) {
  mass <- function(set) {
    z <- (set - mean) / se
    sum(ifelse(z[, 1] > 0, pnorm(-z[, 1]) - pnorm(-z[, 2]), pnorm(z[, 2]) - pnorm(z[, 1])))
  }
  mass(pmin(set, x)) / mass(set)
}

test_that("the cars' lasso has the reference p-values, and the estimates of least squares", {
  tests <- selective_inference(cars_lasso, 20, sigma = 2.5)
  expect_named(tests, c("term", "estimate", "p_value", "lower", "upper"))
  expect_identical(tests$term, c("cyl", "hp", "wt", "am"))
  expect_lt(max(abs(tests$p_value - c(0.1287916, 0.5544701, 0.0025732, 0.2128566))), 1e-7)
  expect_equal(tests$estimate, unname(coef(lm(mpg ~ cyl + hp + wt + am, mtcars))[-1]))
  set <- attr(tests, "truncation")$wt
  expect_lt(max(abs(set[nrow(set), ] - c(-2.7207493, 0.1626330))), 1e-7)
})

test_that("the cars' truncation sets are those of refitting, distant pieces included", {
  x <- as.matrix(mtcars[-1])
  problem <- list(
    x = x, y = mtcars$mpg, weights = rep(1, 32), intercept = TRUE, rho = 20,
    fit = function(x, y, weights, ...) lasso_path(x, y, ...)
  )
  set <- attr(selective_inference(cars_lasso, 20, sigma = 2.5), "truncation")$wt
  values <- probe_points(set, 1)
  expect_identical(nrow(set), 2L)
  expect_identical(refit_selects(problem, 3, values, function(b) b != 0), is_in_set(values, set))
})

test_that("a truncation set is where refitting selects the same model", {
  for (kind in inference_kinds) {
    problem <- inference_problem(kind, 1)
    fit <- problem$fit(problem$x, problem$y, problem$weights)
    condition <- if (kind %in% c("net", "zero_sum")) "signs" else "model"
    tests <- selective_inference(fit, problem$rho, 1, condition = condition)
    k <- nrow(tests)
    set <- attr(tests, "truncation")[[k]]
    values <- probe_points(set, attr(tests, "std_error")[[k]])
    pattern <- function(b) if (condition == "signs") sign(round(b, 11)) else abs(b) > 1e-11
    same <- refit_selects(problem, k, values, pattern)
    expect_identical(same, is_in_set(values, set), info = kind)
  }
})

test_that("given the signs, the set is the polyhedron of Lee and others", {
  for (size in list(c(30, 8), c(20, 50))) {
    withr::local_seed(size[2])
    x <- matrix(rnorm(prod(size)), size[1])
    y <- c(x[, 1:3] %*% c(1, -1, 0.5)) + rnorm(size[1])
    rho <- 6
    fit <- lasso_path(x, y, intercept = FALSE, standardize = FALSE)
    s <- sign(c(coef(fit, rho)))
    chosen <- x[, s != 0]
    inverse <- solve(crossprod(chosen))
    pseudo <- inverse %*% t(chosen)
    outside <- t(x[, s == 0]) %*% (diag(size[1]) - chosen %*% pseudo) / rho
    shift <- t(x[, s == 0]) %*% t(pseudo) %*% s[s != 0]
    A <- rbind(outside, -outside, -s[s != 0] * pseudo)
    b <- c(1 - shift, 1 + shift, -rho * s[s != 0] * inverse %*% s[s != 0])
    tests <- selective_inference(fit, rho, 1.5, condition = "signs")
    for (k in seq_len(nrow(tests))) {
      estimate <- sum(pseudo[k, ] * y)
      rate <- c(A %*% pseudo[k, ]) / inverse[k, k]
      reach <- estimate + c(b - A %*% y) / rate
      set <- cbind(lower = max(-Inf, reach[rate < -1e-9]), upper = min(Inf, reach[rate > 1e-9]))
      expect_equal(attr(tests, "truncation")[[k]], set, tolerance = 1e-9)
      cdf <- truncated_cdf(estimate, 0, 1.5 * sqrt(inverse[k, k]), set)
      expect_equal(tests$p_value[k], 2 * min(cdf, 1 - cdf), tolerance = 1e-7)
    }
  }
})

test_that("each limit leaves the stated tail", {
  tests <- selective_inference(cars_lasso, 20, sigma = 2.5, level = 0.8)
  for (k in 1:4) {
    at <- function(mean) {
      truncated_cdf(
        tests$estimate[k], mean, attr(tests, "std_error")[k], attr(tests, "truncation")[[k]]
      )
    }
    expect_equal(c(at(tests$lower[k]), at(tests$upper[k])), c(0.9, 0.1), tolerance = 1e-8)
  }
})

test_that("tails keep their digits", {
  # Far from the mean, the law beyond an edge at distance d is exponential, with rate |mean|.
  for (d in c(1e-4, 1e-8, 1e-40)) {
    found <- truncated_inference(cbind(-d, Inf), 0, 0.9)
    expect_equal(d * found[2:3], c(lower = log(0.05), upper = log(0.95)), tolerance = 1e-5)
    expect_equal(found[["p_value"]] / (4 * d * dnorm(0)), 1, tolerance = 1e-4)
  }
  expect_identical(truncated_inference(cbind(-1e-200, Inf), 0, 0.9)[["lower"]], -Inf)
  ratio <- function(z, edge) exp(pnorm(-z, log.p = TRUE) - pnorm(-edge, log.p = TRUE))
  p_value <- function(z, edge) truncated_inference(cbind(edge - z, Inf), -z, 0.9)[["p_value"]]
  expect_equal(p_value(35, 5) / (2 * ratio(35, 5)), 1, tolerance = 1e-10)
  expect_equal(p_value(500, 499.9) / (2 * ratio(500, 499.9)), 1, tolerance = 1e-9)
})

test_that("a strong effect, or no selection, gives the classical interval", {
  tests <- selective_inference(cars_lasso, 0)
  full <- lm(mpg ~ ., mtcars)
  expect_equal(attr(tests, "sigma"), sigma(full))
  expect_match(attr(tests, "sigma_source"), "21 degrees of freedom")
  expect_equal(cbind(tests$lower, tests$upper), unname(confint.default(full)[-1, ]))
  strong <- selective_inference(lasso_path(mpg ~ wt, mtcars), 1, sigma = 0.01)
  expect_equal(strong$upper - strong$estimate, qnorm(0.975) * unname(attr(strong, "std_error")))
})

test_that("an estimate on the edge of its set has infinite limits", {
  fit <- lasso_path(mpg ~ wt, mtcars)
  edge <- selective_inference(fit, knots(fit) * (1 - 1e-14), sigma = 3, condition = "signs")
  expect_identical(c(edge$p_value, edge$lower, edge$upper), c(1, -Inf, Inf))
  expect_identical(nrow(selective_inference(fit, knots(fit), sigma = 3)), 0L)
  for (rho in knots(cars_lasso)[c(3, 9)]) {
    tests <- selective_inference(cars_lasso, rho, sigma = 3)
    expect_identical(tests$term, names(which(coef(cars_lasso, rho)[-1, 1] != 0)))
  }
})

test_that("a change point's set is where refitting finds the same changes", {
  withr::local_seed(3)
  noisy <- rep(c(0, 3, 1), each = 6) + rnorm(18)
  cases <- list(
    list(y = noisy), list(y = round(noisy)), list(y = noisy, weights = runif(18, 0.5, 2)),
    list(y = noisy, hard = con_bounds(upper = 2.5)),
    list(y = noisy, penalty = pen_fused(weights = runif(17, 0.5, 2)))
  )
  for (case in cases) {
    changes <- function(y) {
      fit <- do.call(signal_path, replace(case, "y", list(y)))
      which(abs(diff(c(coef(fit, 1.7)))) > 1e-10)
    }
    tests <- selective_inference(do.call(signal_path, case), 1.7, 1)
    weights <- if (is.null(case$weights)) rep(1, 18) else case$weights
    segment <- findInterval(1:18, changes(case$y) + 1)
    total <- ave(weights, segment, FUN = sum)
    expect_equal(tests$estimate, diff(c(rowsum(weights * case$y / total, segment))))
    direction <- ((segment == 2) - (segment == 1)) / total
    direction <- direction / sum(weights * direction^2)
    set <- attr(tests, "truncation")[[2]]
    values <- probe_points(set, 1)
    same <- vapply(values - tests$estimate[2], function(t) {
      identical(changes(case$y + t * direction), changes(case$y))
    }, NA)
    expect_identical(same, is_in_set(values, set))
  }
})

test_that("a chain gives the same tests with gaps, repeats or a design", {
  y <- c(Nile)
  plain <- selective_inference(signal_path(y), 500, 120)
  gaps <- selective_inference(signal_path(append(y, c(NA, NA), 28)), 500, 120)
  design <- selective_inference(reg_path(diag(100), y, pen_fused(), intercept = FALSE), 500, 120)
  repeats <- signal_path(c(y + 120, y - 120), positions = rep(1:100, 2))
  for (same in list(gaps, design, selective_inference(repeats, 1000, 120 * sqrt(2)))) {
    expect_equal(as.matrix(same[-1]), as.matrix(plain[-1]), tolerance = 1e-8)
  }
  expect_equal(attr(selective_inference(repeats, 1000), "sigma"), 120 * sqrt(2))
})

test_that("units, offsets and a duplicate column change nothing", {
  x <- as.matrix(mtcars[-1])
  plain <- selective_inference(cars_lasso, 20, 2.5)
  units <- 10^seq(-9, 9, by = 2)
  scaled <- selective_inference(lasso_path(x %*% diag(units), 1e8 * mtcars$mpg), 2e9, 2.5e8)
  expect_equal(scaled$p_value, plain$p_value, tolerance = 1e-8)
  expect_equal(scaled$lower * units[c(1, 3, 5, 8)] / 1e8, plain$lower, tolerance = 1e-8)
  offset <- selective_inference(lasso_path(x, mtcars$mpg + 1:32, offset = 1:32), 20, 2.5)
  twice <- selective_inference(lasso_path(cbind(x, x[, "wt"]), mtcars$mpg), 20, 2.5)
  expect_equal(offset$p_value, plain$p_value)
  expect_equal(sort(twice$p_value), sort(plain$p_value))
})

test_that("other fits, and bad arguments, are refused with the reason", {
  others <- list(
    lasso_path(vs ~ mpg, mtcars, binomial()), signal_path(Nile, pen_trend(1)),
    qp_path(diag(2), 1:2, pen_lasso())
  )
  for (fit in others) {
    expect_error(selective_inference(fit, 1, 1), "fused chain", class = "penaltypath_unsupported")
  }
  refused <- function(call, arg) {
    expect_identical(expect_error(call, class = "penaltypath_input_error")$arg, arg)
  }
  wide <- lasso_path(mpg ~ ., mtcars[1:8, ])
  refused(selective_inference(wide, 1), "sigma")
  refused(selective_inference(signal_path(Nile), 1000), "sigma")
  refused(selective_inference(wide, 0, 1), "rho")
  refused(selective_inference(update(wide, alpha = 0), 1, 1), "rho")
  refused(selective_inference(cars_lasso), "rho")
  refused(selective_inference(cars_lasso, 1:2), "rho")
  refused(selective_inference(cars_lasso, 20, 0), "sigma")
  refused(selective_inference(cars_lasso, 20, level = 1), "level")
  refused(selective_inference(cars_lasso, 20, condition = "none"), "condition")
  cars_lasso$control$max_seconds <- 0
  expect_error(selective_inference(cars_lasso, 20, 1), class = "penaltypath_limit")
})

test_that("the result prints, plots and tidies", {
  tests <- selective_inference(cars_lasso, 20)
  expect_snapshot(tests)
  expect_snapshot(selective_inference(cars_lasso, 1000, 2, condition = "signs"))
  expect_output(print(tests[c("term", "lower")]), "cyl")
  withr::local_pdf(NULL)
  before <- par("mai")
  tests$lower[1] <- -Inf
  expect_identical(plot(tests, main = "Cars"), tests)
  expect_identical(par("mai"), before)
  expect_error(plot(tests[0, ]), class = "penaltypath_input_error")
  expect_error(plot(tests[1:2]), class = "penaltypath_input_error")
  skip_if_not_installed("generics")
  table <- generics::tidy(tests)
  expect_named(table, c("term", "estimate", "p.value", "conf.low", "conf.high"))
  expect_identical(table$conf.high, tests$upper)
})
