# Trend filtering of long signals: every path runs to its end and is certified at points spread
# over its knots. The comparison with genlasso is in run.R.
#
# Usage: Rscript inst/bench/trends.R [--save=inst/bench/results]

source(system.file("bench", "harness.R", package = "penaltypath"))

measure <- function(case, n, penalty) {
  set.seed(1)
  y <- sin(seq_len(n) / (0.08 * n)) + rnorm(n, sd = 0.3)
  timing <- time_call(function() signal_path(y, penalty))
  fit <- timing$value
  rho <- stats::quantile(knots(fit), 0:30 / 30, names = FALSE)
  data.frame(
    case, n,
    knots = length(knots(fit)), seconds = timing$seconds,
    microseconds_a_knot = 1e6 * timing$seconds / length(knots(fit)),
    fit_mb = as.double(utils::object.size(fit)) / 1e6, residual = certified_residual(fit, rho)
  )
}

table <- rbind(
  measure("linear", 1000, pen_trend(1)),
  measure("linear", 20000, pen_trend(1)),
  measure("cubic", 1000, pen_trend(3)),
  measure("cubic", 10000, pen_trend(3)),
  measure("nearly convex", 20000, con_shape("convex"))
)
report(table, "trends", "Trend filtering of long signals")
