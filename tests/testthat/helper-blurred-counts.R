# Counts from a bright patch on a dark background, so that most are zero, under a Gaussian or a box
# blur. The image's side is one of `sides`.
dark_counts <- function(seed, sides = 6:8) {
  set.seed(seed)
  n <- sides[sample(length(sides), 1)]
  scene <- matrix(0, n, n)
  scene[2:3, 2:4] <- sample(c(3, 9, 30), 1)
  kernel <- if (seed %% 4 == 0) matrix(1 / 9, 3, 3) else gaussian_kernel(sample(c(0.6, 0.8, 1), 1))
  K <- as.matrix(blur_matrix(kernel, dim(scene)))
  list(y = matrix(rpois(n * n, K %*% c(scene)), n), kernel = kernel, K = K)
}

# How far the image x is from optimal under the identity link, by the interior-point oracle.
counts_suboptimality <- function(case, x, rho) {
  y <- c(case$y)
  slope <- 1 - ifelse(y > 0, y / drop(case$K %*% x), 0)
  down <- diff(diag(nrow(case$y)))
  same <- diag(nrow(case$y))
  terms <- list(V = rbind(same %x% down, down %x% same), Wh = -case$K[y == 0, , drop = FALSE])
  smooth_suboptimality(drop(crossprod(case$K, slope)), terms, x, rho)
}

# The `faults` of one such path, as tools/fuzz.R counts them.
dark_counts_report <- function(seed, sides = 6:8) {
  case <- dark_counts(seed, sides)
  fit <- suppressWarnings(
    tv_path(case$y, case$kernel, poisson("identity")),
    classes = "penaltypath_numerical"
  )
  rho <- pmax(exp(runif(2, log(0.01), 0)), fit$range[1])
  errors <- vapply(rho, function(rho) counts_suboptimality(case, c(coef(fit, rho)), rho), 0)
  faults <- c(
    if (!isTRUE(all(errors < 1e-7))) "x is wrong", if (!certify(fit)$ok) "certify() rejects it"
  )
  list(faults = faults, complete = fit$status == "complete", conditioned = TRUE)
}
