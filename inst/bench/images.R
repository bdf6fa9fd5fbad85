# Total variation denoising: agreement with other solvers, time beside flsa, memory, and the gain of
# the rho that is selected. Every time is set against flsa's for the 64 by 64 image.
#
# Usage: Rscript inst/bench/images.R [--save=inst/bench/results] [--oracle=FILE]
#
# FILE holds the tests' interior-point solver, and is found if this is run from the sources.

bench_file <- function(name) system.file("bench", name, package = "penaltypath", mustWork = TRUE)
source(bench_file("harness.R"))
source(bench_file("workloads.R"))

seeded_image <- function(rows, cols) {
  set.seed(1)
  noisy_image(rows, cols)
}

# A row of the table. The target is a comparison, such as ">= 100".
figure <- function(case, measure, value, relation = NULL, bound = NULL) {
  data.frame(
    case, measure, value,
    target = paste(c(relation, bound), collapse = " "),
    met = if (is.null(relation)) NA else match.fun(relation)(value, bound)
  )
}

# Certifies a path at points spread over its knots, since large images are dear to check.
sampled_residual <- function(fit) {
  rho <- stats::quantile(knots(fit), c(0:8 / 9, 1 - 10^(-2:-4), 1), names = FALSE)
  certified_residual(fit, rho)
}

two_by_two <- function() {
  check <- function(model, answer) {
    error <- max(abs(coef(tv_path(matrix(c(0, 4, 1, 9), 2), model = model), 1) - answer))
    figure(paste("2 x 2,", model), paste0("error from (", toString(answer), ")"), error, "<=", 1e-9)
  }
  rbind(check("exact", c(1.5, 4, 1.5, 7)), check("synthesis", c(2, 4, 1, 7)))
}

beside_oracle <- function(file, rows = 12, cols = 10) {
  oracle <- new.env()
  sys.source(file, oracle)
  image <- seeded_image(rows, cols)
  identity <- diag(rows * cols)
  V <- rbind(diag(cols) %x% diff(diag(rows)), diff(diag(cols)) %x% diag(rows))
  worst <- function(case, fit, excess) {
    value <- max(vapply(c(0.03, 0.1, 0.25, 1), function(rho) excess(c(coef(fit, rho)), rho), 0))
    figure(case, "objective above ECOS's", value, "<=", 1e-7)
  }
  squares <- function(L, y) {
    function(x, rho) oracle$suboptimality(list(L = L, y = c(y), V = V), x, rho)
  }
  grey <- pmin(pmax(round(2 * image), 0), 2)
  counts <- matrix(rpois(image, 4 * pmax(image, 0)), rows)
  kernel <- gaussian_kernel(0.8)
  blur <- as.matrix(blur_matrix(kernel, dim(image)))
  rbind(
    worst("three grey levels", tv_path(grey), squares(identity, grey)),
    worst("blur", tv_path(image, kernel), squares(blur, image)),
    worst("counts", tv_path(counts, family = poisson()), function(x, rho) {
      oracle$glm_suboptimality(identity, c(counts), poisson(), list(V = V), x, rho)
    })
  )
}

# Where the two paths differ, the objective says which is right.
agreement <- function(image, peer_path) {
  rho <- 10^seq(-3, 1, by = 0.25)
  ours <- unname(coef(tv_path(image), rho))
  theirs <- t(flsa::flsaGetSolution(peer_path, lambda2 = rho))
  objective <- function(x, k) {
    u <- array(x[, k], dim(image))
    sum((u - image)^2) / 2 + rho[k] * (sum(abs(diff(u))) + sum(abs(diff(t(u)))))
  }
  gaps <- apply(abs(ours - theirs), 2, max)
  apart <- which(gaps > 1e-9)
  worse <- vapply(apart, function(k) objective(theirs, k) > objective(ours, k), NA)
  case <- paste(dim(image), collapse = " x ")
  rbind(
    figure(case, paste("difference from flsa at", length(rho), "rho"), max(gaps), "<=", 1e-9),
    if (length(apart)) figure(case, "rho at which they differ", length(apart)),
    if (length(apart)) figure(case, "of those, flsa's objective is higher", sum(worse))
  )
}

beside_flsa <- function(image, peer_seconds) {
  ours <- time_call(function() tv_path(image))
  rbind(
    figure("64 x 64", "seconds for flsa", peer_seconds),
    figure("64 x 64", "seconds", ours$seconds),
    figure("64 x 64", "times as fast as flsa", peer_seconds / ours$seconds, ">=", 100),
    figure("64 x 64", "optimality residual", sampled_residual(ours$value), "<=", 1e-7)
  )
}

at_size <- function(case, image, rho = c(0, Inf), seconds = NULL, megabytes = NULL) {
  ours <- time_call(function() tv_path(image, rho = rho))
  rbind(
    figure(case, "seconds", ours$seconds, if (length(seconds)) "<=", seconds),
    figure(case, "knots", length(knots(ours$value))),
    if (length(megabytes)) {
      figure(case, "peak megabytes", peak_memory(tv_path, image, rho = rho), "<=", megabytes)
    },
    figure(case, "optimality residual", sampled_residual(ours$value), "<=", 1e-7)
  )
}

selection <- function(rows, cols) {
  image <- seeded_image(rows, cols)
  set.seed(1)
  clean <- image - rnorm(rows * cols, sd = 0.1)
  fit <- tv_path(image)
  gain <- function(rho) 10 * log10(sum((image - clean)^2) / colSums((coef(fit, rho) - c(clean))^2))
  case <- paste(rows, "x", cols)
  rbind(
    figure(case, "dB gained, noise estimated", gain(select_rho(fit)), ">=", 6),
    figure(case, "dB gained, noise given", gain(select_rho(fit, sigma = 0.1)), ">=", 6),
    figure(case, "dB gained at the best rho", max(gain(seq(0.01, 0.5, by = 0.002))))
  )
}

oracle_file <- bench_option("oracle", "tests/testthat/helper-oracle.R")
if (!file.exists(oracle_file)) message("There is no ", oracle_file, ", so ECOS is left out.")
tiny <- seeded_image(32, 32)
small <- seeded_image(64, 64)
peer <- time_call(function() flsa::flsa(small))
limit <- signif(3 * peer$seconds, 3)
medium <- seeded_image(256, 256)

table <- rbind(
  two_by_two(),
  if (file.exists(oracle_file)) beside_oracle(oracle_file),
  agreement(tiny, flsa::flsa(tiny)),
  agreement(small, peer$value),
  beside_flsa(small, peer$seconds),
  at_size("112 x 91", seeded_image(112, 91)),
  selection(112, 91),
  at_size("256 x 256", medium, seconds = limit),
  at_size("256 x 256, 8 bits", round(255 * pmin(pmax(medium, 0), 1))),
  at_size("256 x 256, rho 0.1 to 0.2", medium, c(0.1, 0.2)),
  at_size("512 x 512, rho to 0.3", seeded_image(512, 512), c(0, 0.3), megabytes = 1000)
)
report(table, "images", "Total variation denoising")
