# Deblurring and the synthesis model. Each time is set against three times flsa's for the complete
# denoising path of a 64 by 64 image.
#
# Usage: Rscript inst/bench/restoration.R [--save=inst/bench/results] [--flsa=SECONDS]
#
# A deblurring path goes down to half the rho whose image is nearest the clean one, or further.

bench_file <- function(name) system.file("bench", name, package = "penaltypath", mustWork = TRUE)
source(bench_file("harness.R"))
source(bench_file("workloads.R"))

# The scene of noisy_image(), blurred before the noise is added.
recording <- function(rows, cols, kernel = 1, sd = 0.1) {
  set.seed(1)
  image <- noisy_image(rows, cols)
  set.seed(1)
  noise <- rnorm(rows * cols)
  clean <- c(image) - 0.1 * noise
  blurred <- as.vector(blur_matrix(kernel, dim(image)) %*% clean)
  list(clean = clean, image = matrix(blurred + sd * noise, rows))
}

measure <- function(case, data, trace) {
  timing <- time_call(function() trace(data$image))
  fit <- timing$value
  rho <- stats::quantile(knots(fit), 0:40 / 40, names = FALSE)
  certificate <- certify(fit, rho)
  if (!certificate$ok) stop("The timed path is not optimal: residual ", certificate$max_residual)
  gain <- 10 * log10(sum((data$image - data$clean)^2) / colSums((coef(fit, rho) - data$clean)^2))
  data.frame(
    case,
    knots = length(knots(fit)), lowest_rho = fit$range[1], best_rho = rho[which.max(gain)],
    db_gained = max(gain), seconds = timing$seconds, limit = limit, met = timing$seconds <= limit,
    fit_mb = as.double(utils::object.size(fit)) / 1e6, residual = certificate$max_residual
  )
}

deblurring <- function(case, kernel, sd, lowest) {
  measure(
    paste0("64 x 64, ", case, ", noise ", sd), recording(64, 64, kernel, sd),
    function(image) tv_path(image, kernel, rho = c(lowest, Inf))
  )
}

# A few knots have two events, so the limit on events is a little over the segments wanted.
synthesis <- function(image) {
  fit <- suppressWarnings(
    tv_path(image, model = "synthesis", control = path_control(max_events = 2550)),
    classes = "penaltypath_limit"
  )
  if (length(knots(fit)) < 2500) stop("The synthesis path has fewer than 2,500 segments.")
  fit
}

small <- recording(64, 64)$image
limit <- 3 * as.double(bench_option("flsa", time_call(function() flsa::flsa(small))$seconds))

table <- rbind(
  measure("112 x 91, synthesis", recording(112, 91), synthesis),
  deblurring("Gaussian blur of sd 1", gaussian_kernel(1), 0.1, 0.01),
  deblurring("Gaussian blur of sd 1.5", gaussian_kernel(1.5), 0.02, 0.001),
  deblurring("motion of 7 pixels", motion_kernel(7, 30), 0.05, 0.005)
)
report(table, "restoration", "Deblurring and the synthesis model")
