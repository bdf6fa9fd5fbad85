# Whether selective and conformal intervals keep their level, beside those of lm() on the selected
# columns, and what they cost at 200 x 1,000. `--only=` runs one of the two tables.
#
# Usage: Rscript inst/bench/inference.R [--save=inst/bench/results] [--replicates=2000]
#          [--only=coverage,cost]

source(system.file("bench", "harness.R", package = "penaltypath"))

level <- 0.9
control <- path_control(threads = 1, progress = FALSE)

# Two real effects, and a rho that is fixed in advance and lets in a few others. Row n + 1 is new.
draw <- function(setting, noise) {
  n <- setting$n
  x <- matrix(rnorm((n + 1) * setting$p), n + 1)
  mean <- x[, 1] - x[, 2]
  y <- mean + noise(n + 1)
  fit <- lasso_path(x[1:n, ], y[1:n], rho = c(setting$rho, Inf), control = control)
  selected <- which(coef(fit, setting$rho)[-1] != 0)
  columns <- cbind(1, x[, selected, drop = FALSE])
  refit <- lm.fit(columns[1:n, , drop = FALSE], y[1:n])
  set <- predict(fit, x[n + 1, ], setting$rho, interval = "conformal", level = level)
  covered <- c(set[, "lwr"] <= y[n + 1] && y[n + 1] <= set[, "upr"], lm_covers(refit, columns, y))
  list(fit = fit, selected = selected, refit = refit, mean = mean[1:n], covered = covered)
}

# Whether the last response is in the prediction interval of lm().
lm_covers <- function(refit, columns, y) {
  new <- columns[length(y), ]
  leverage <- sum(backsolve(qr.R(refit$qr), new, transpose = TRUE)^2)
  se <- sqrt((1 + leverage) * sum(refit$residuals^2) / refit$df.residual)
  abs(y[length(y)] - sum(new * refit$coefficients)) <= qt((1 + level) / 2, refit$df.residual) * se
}

# One row from each replicate, so that they are independent. Its target is the coefficient of the
# noiseless response, which is zero for a false selection once both real effects are in. Both
# methods are told sigma.
replicate_once <- function(setting) {
  heavy <- draw(setting, function(n) rt(n, 2) / 2)
  study <- draw(setting, rnorm)
  result <- c(study$covered, heavy$covered, rep(NA, 4))
  if (length(study$selected) == 0) {
    return(result)
  }
  tests <- selective_inference(study$fit, setting$rho, sigma = 1, level = level)
  se <- attr(tests, "std_error")
  k <- sample.int(nrow(tests), 1)
  target <- qr.coef(study$refit$qr, study$mean)[k + 1]
  result[5] <- tests$lower[k] <= target && target <= tests$upper[k]
  result[6] <- abs(tests$estimate[k] - target) <= qnorm((1 + level) / 2) * se[k]
  if (all(1:2 %in% study$selected) && nrow(tests) > 2) {
    result[7:8] <- c(tests$p_value[3], 2 * pnorm(-abs(tests$estimate[3]) / se[3]))
  }
  result
}

# `p_value` is that of an exact binomial test of the coverage, or of the Kolmogorov-Smirnov test
# that the null p-values are uniform; `rate` is then the share of them above 1 - level.
measure_coverage <- function(setting, replicates) {
  set.seed(1)
  runs <- replicate(replicates, replicate_once(setting))
  checks <- c("prediction, normal noise", "prediction, t2 noise", "coefficient", "null p-value")
  do.call(rbind, lapply(1:8, function(i) {
    values <- runs[i, !is.na(runs[i, ])]
    kept <- if (i > 6) values > 1 - level else values == 1
    test <- if (i > 6) ks.test(values, "punif") else binom.test(sum(kept), length(kept), level)
    data.frame(
      n = setting$n, p = setting$p, check = checks[(i + 1) %/% 2],
      method = if (i %% 2 == 0) "naive" else if (i < 5) "conformal" else "selective",
      replicates = length(kept), level, rate = mean(kept),
      monte_carlo_se = sqrt(level * (1 - level) / length(kept)), p_value = test$p.value
    )
  }))
}

measure_cost <- function() {
  set.seed(1)
  x <- matrix(rnorm(201 * 1000), 201)
  y <- c(x[, 1:10] %*% rep(1, 10)) + rnorm(201)
  new <- x[201, ]
  x <- x[1:200, ]
  path <- time_call(function() lasso_path(x, y[1:200], control = control))
  fit <- path$value
  breaks <- knots(fit)
  rho <- mean(breaks[max(which(colSums(coef(fit)[-1, ] != 0) == 20)) + 0:1])
  conformal <- function(exact) predict(fit, new, rho, interval = "conformal", exact = exact)
  calls <- list(
    "all selective intervals" = function() selective_inference(fit, rho, sigma = 1),
    "one conformal set" = function() conformal(NULL),
    "one conformal set, exact = TRUE" = function() conformal(TRUE)
  )
  seconds <- vapply(calls, function(f) time_call(f, least = 3)$seconds, 0)
  data.frame(
    call = names(calls), selected = sum(coef(fit, rho)[-1] != 0), seconds,
    path_seconds = path$seconds, path_fits = seconds / path$seconds, target = c(20, 0.5, NA),
    row.names = NULL
  )
}

only <- bench_option("only", c("coverage", "cost"))
if ("coverage" %in% only) {
  # With n + 1 a multiple of ten, the conformal level is exactly 0.9.
  settings <- list(list(n = 59, p = 20, rho = 13), list(n = 39, p = 80, rho = 14))
  replicates <- as.integer(bench_option("replicates", 2000))
  table <- do.call(rbind, lapply(settings, measure_coverage, replicates))
  report(table, "inference", "Coverage after selection")
}
if ("cost" %in% only) report(measure_cost(), "inference-cost", "Inference at 200 x 1,000")
