# The first 500 events of a lasso on a sparse design of 10,000 by 100,000, which would take 8 GB if
# it were dense. The target is a peak of 1,000 MB, the design included.

source(system.file("bench", "harness.R", package = "penaltypath"))

first_events <- function(density) {
  set.seed(1)
  x <- Matrix::rsparsematrix(1e4, 1e5, density)
  y <- as.vector(x[, 1:200] %*% rnorm(200)) + rnorm(1e4)
  trace <- function() {
    suppressWarnings(
      lasso_path(x, y, control = path_control(max_events = 500)),
      classes = "penaltypath_limit"
    )
  }
  added <- added_megabytes(function() timing <<- time_call(trace, most = 1))
  fit <- timing$value
  certificate <- certify(fit, quantile(knots(fit), c(0, 0.5, 1)))
  stopifnot(path_status(fit) == "limit", certificate$ok)
  design <- as.double(object.size(x)) / 1e6
  data.frame(
    density = density, events = nrow(path_events(fit)), seconds = timing$seconds,
    design_mb = design, peak_mb = design + added, target_mb = 1000,
    residual = certificate$max_residual
  )
}

densities <- as.double(bench_option("density", c(0.001, 0.01)))
table <- do.call(rbind, lapply(densities, in_fresh_process, f = first_events))
report(table, "sparse-lasso", "A sparse lasso of 10,000 by 100,000")
