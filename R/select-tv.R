# The share of equal neighbours above which they bias the count of regions.
tied_share <- 0.05

#' Choose rho for an image
#'
#' Returns the `rho` that minimises Stein's unbiased estimate of the squared error,
#' \deqn{RSS + 2 \sigma^2 d - n \sigma^2,}{RSS + 2 sigma^2 d - n sigma^2,}
#' for `n` recorded pixels with independent noise of standard deviation `sigma`. The degrees of
#' freedom `d` are the number of fused regions, or of atoms in the synthesis model. The least value
#' lies at a knot or at the start of the range traced, so the search is exact. If it is at an end of
#' a short range there is a warning: extend the path with [continue_path()] and choose again.
#'
#' Unless `sigma` is given, it is estimated from the contrast between the diagonals of each square
#' of four pixels, which neither a slope nor a level or upright edge affects. It is their root mean
#' square, leaving out those beyond four times [mad()]. An image without such squares uses the
#' differences of neighbours instead.
#'
#' For a family that is not Gaussian the deviance stands in for the residual sum of squares, as in
#' [select_rho()]. With blur the error that is estimated is that of [fitted()][predict.tv_path()].
#'
#' @section Few grey levels: Stein's estimate is for continuous noise. In low counts, or an 8-bit
#'   image with faint noise, many neighbours are equal by chance. Counting those as fused would make
#'   `rho = 0` look best. So where more than 5% of neighbours are equal, the regions are counted on
#'   the path of a copy whose pixels are spread, in a fixed pattern, over the width of a grey level.
#'   The residuals are still those of `fit`, which is not changed.
#' @section Cost: For Gaussian denoising, constant time for each knot. Otherwise an image is rebuilt
#'   at each knot that a bound cannot rule out. Few grey levels cost one more path.
#' @param fit A path from [tv_path()].
#' @param criterion `"SURE"`, which is the same as `"Cp"`, or another criterion of [select_rho()].
#' @param sigma,dispersion The noise level, as a standard deviation or as a variance. Give at most
#'   one.
#' @inheritParams select_rho
#' @return One number.
#' @references Stein, C. M. (1981). Estimation of the mean of a multivariate normal distribution.
#'   *Annals of Statistics*, 9, 1135-1151.
#' @examples
#' set.seed(1)
#' fit <- tv_path(volcano + rnorm(length(volcano), sd = 10))
#' select_rho(fit, sigma = 10)
#' rho <- select_rho(fit)
#' sd(predict(fit, rho = rho) - volcano)
#' @export
select_rho.tv_path <- function(fit, criterion = c("SURE", "BIC", "AIC", "EBIC", "Cp", "GCV"), ...,
                               sigma = NULL, dispersion = NULL, gamma = 0.5) {
  check_no_dots(...)
  criterion <- check_choice(criterion, "criterion", c("SURE", criteria))
  if (!is.null(sigma) && !is.null(dispersion)) {
    abort_input("sigma", "`sigma` and `dispersion` are both given.", "Give only one.")
  }
  if (!is.null(sigma)) dispersion <- check_number(sigma, "sigma", min = 0)^2
  if (is.null(dispersion) && is_least_squares(fit$family)) dispersion <- image_noise(fit$image)^2
  candidates <- candidate_fits(untied_path(fit))
  score <- criterion_score(fit, candidates, sub("SURE", "Cp", criterion), dispersion, gamma)
  warn_if_at_end(fit, candidates$rho[least_score(fit, candidates, score)], candidates$rho)
}

# The path on which to count regions: that of the image with its chance ties broken, if it has many.
untied_path <- function(fit) {
  if (!inherits(fit$problem, "graph_problem") || length(knots(fit)) == 0) {
    return(fit)
  }
  y <- fit$observed$y
  edges <- fit$problem$terms[[1]]$edges
  if (!isTRUE(mean(y[edges[, 1]] == y[edges[, 2]], na.rm = TRUE) > tied_share)) {
    return(fit)
  }
  spread <- y + min(diff(sort(unique(y)))) * even_scatter(length(y))
  control <- path_control(progress = fit$control$progress, max_memory = fit$control$max_memory)
  problem <- fit$problem
  problem$loss <- signal_loss(replace(fit$observed, "y", list(spread)), stats::gaussian())
  fit_path(problem, fit$range, control, NULL, fit$title, NULL)
}

# Numbers from -1/2 to 1/2 that pass, pair by pair, for independent uniform ones, and that leave the
# random stream alone: a multiple of the squares, modulo a prime.
even_scatter <- function(n, prime = 1000003, multiple = 618034) {
  squares <- (seq_len(n) %% prime)^2 %% prime
  (multiple * squares) %% prime / prime - 0.5
}

# The standard deviation of the noise, from contrasts that leave out most of the scene.
image_noise <- function(image) {
  pixels <- array(image, c(dim(image), 1)[1:3])
  down <- function(a) (a[-1, , , drop = FALSE] - a[-nrow(a), , , drop = FALSE]) / sqrt(2)
  across <- function(a) down(aperm(a, c(2, 1, 3)))
  contrasts <- across(down(pixels))
  if (all(is.na(contrasts))) contrasts <- c(down(pixels), across(pixels))
  sizes <- abs(contrasts[!is.na(contrasts)])
  if (length(sizes) == 0) {
    return(0)
  }
  # Where most contrasts are zero but for rounding, their median says nothing.
  limit <- 4 * stats::mad(sizes, center = 0)
  if (limit > 1e-10 * max(sizes)) sizes <- sizes[sizes <= limit]
  sqrt(mean(sizes^2))
}

# The atoms in use, and a level for each channel.
#' @export
counted_df.synthesis_problem <- function(problem, fit, starts) {
  changes <- path_changes(fit)
  atoms <- cumsum(c(sum(fit$pieces[[1]]$sides != 0), abs(changes$to) - abs(changes$from)))
  atoms[findInterval(starts, changes$rho) + 1] + problem$loss$dims[3]
}

# The number of regions, which needs no rank to be found.
#' @export
segment_df.tv_path <- function(fit, starts, weights) {
  problem <- fit$problem
  path <- list(sides = fit$pieces[[1]]$sides, changes = path_changes(fit))
  signal <- graph_signal(problem)
  # Through a blur, the data see a region even if its own pixels are missing.
  if (!is.null(problem$loss[["x"]])) signal["weights"] <- list(NULL)
  with_core_errors(core_graph_regions(signal, path, starts))
}

#' @export
path_statistics.tv_path <- function(fit, rho) path_statistics.reg_path(fit, rho)
