#' Total variation restoration of an image
#'
#' Traces, for every `rho`, the image `u` that minimises
#' \deqn{f(u) + \rho \sum_{i,j} (|u_{i+1,j} - u_{ij}| + |u_{i,j+1} - u_{ij}|),}{
#'   f(u) + rho * sum(|u[i+1, j] - u[i, j]| + |u[i, j+1] - u[i, j]|),}
#' where `f` is half the residual sum of squares or, for another `family`, the negative
#' log-likelihood with `u` on the link's scale. As `rho` grows the pixels fuse into flat regions,
#' which now and then split again, until the image is one level. The path is exact through all of
#' this, and through the ties of an image with few grey levels.
#'
#' Missing pixels are left out of `f`, so the penalty fills them in. Where several fillings are
#' equally good, one of them is returned. Each channel of a colour image is restored on its own, at
#' a common `rho`.
#'
#' With `blur`, `f` compares the data with the blurred `u`. For a family with a link, that is the
#' linear predictor: Poisson counts have the means `exp(K %*% c(u))`. With `poisson("identity")`
#' they have the means `K %*% c(u)`, which may be zero but not negative.
#'
#' Without blur, the means for [poisson()] and [binomial()] follow the Gaussian path, at the same
#' cost. A zero count has a finite coefficient at every `rho > 0`. At `rho = 0` its mean is zero and
#' its coefficient `-Inf`, as they are throughout, with a warning, if every count is zero.
#'
#' @inheritSection blur_matrix Blur
#' @section The synthesis model: `model = "synthesis"` is the construction in Example 4.7 of Zhou
#'   and Lange (2015), which does not minimise the objective above. It writes `x = V u`, for `V` the
#'   differences and the last pixel, and then lets `x` range freely. As there are about twice as
#'   many differences as pixels, that gives a lasso on the dictionary `solve(crossprod(V), t(V))`.
#'   The two models agree on an image of one row or one column. The rows of [multipliers()] and
#'   [path_events()] are then the entries of `x`. Several `x` can give the same image, so a knot at
#'   which the image does not bend may depend on where the path was started.
#' @section Cost: Without blur a whole path has about 1.5 knots for each pixel, and takes little
#'   more than linear time on a natural image; at worst an event visits every pixel. The fit stores
#'   events and no images, and rebuilds an image in time proportional to its pixels. A range of
#'   `rho` costs one solve by maximum flows at its start, and then only its own events. With
#'   `direction = "auto"` the path goes up, or down if `max_events` is set.
#'
#'   With blur, or the synthesis model, the path goes down from the flat image. A step costs a few
#'   products with the blur (and solves with one sparse Cholesky factor, for synthesis) plus the
#'   square of the number of regions or atoms. Small values of `rho` have the most of those and show
#'   little but noise, so for a large image give a range such as `rho = c(0.02, Inf)`, or
#'   `max_events`; [continue_path()] goes further.
#' @param image A numeric, integer or logical matrix, or an array of rows by columns by channels as
#'   `png::readPNG()` returns. The last of two or four channels is alpha, which is ignored with a
#'   message. `NA` marks a missing pixel.
#' @param blur `NULL`; a kernel, such as [gaussian_kernel()] or [motion_kernel()] makes; or a square
#'   matrix with a column for each pixel.
#' @param family A family, as an object, a function or a name.
#' @param model `"exact"` for the objective above, or `"synthesis"`.
#' @param rho The range of the penalty constant to trace.
#' @param control Settings from [path_control()].
#' @param ... Must be empty.
#' @return A path of class `tv_path`. [coef()] gives its images flattened by columns, and
#'   [predict.tv_path()] gives them in the shape of `image`.
#' @seealso [select_rho.tv_path()] to choose `rho`, and [plot.tv_path()].
#' @references Zhou, H. and Lange, K. (2015). Path following in the exact penalty method of convex
#'   programming. *Computational Optimization and Applications*, 61, 609-634.
#' @examples
#' set.seed(1)
#' noisy <- volcano + rnorm(length(volcano), sd = 10)
#' fit <- tv_path(noisy)
#' restored <- predict(fit, rho = select_rho(fit))
#' c(before = sd(noisy - volcano), after = sd(restored - volcano))
#' plot(fit)
#'
#' small <- matrix(c(0, 4, 1, 9), 2)
#' predict(tv_path(small), rho = 1)
#' predict(tv_path(small, model = "synthesis"), rho = 1)
#' @export
tv_path <- function(image, blur = NULL, family = gaussian(), model = c("exact", "synthesis"),
                    rho = c(0, Inf), control = path_control(), ...) {
  check_no_dots(...)
  control <- check_control(control)
  family <- as_family_input(family)
  image <- check_response_range(as_image_input(image), family, "image")
  model <- check_choice(model, "model", c("exact", "synthesis"))
  observed <- list(y = c(image), weights = if (anyNA(image)) as.double(!is.na(image)))
  problem <- if (is.null(blur) && model == "exact") {
    denoising_problem(observed, dim(image), family, control)
  } else {
    check_restoration_size(length(image), rho, control)
    restoration_problem(observed$y, dim(image), blur, family, model)
  }
  title <- paste0(
    "Total variation ", if (is.null(blur)) "denoising" else "deblurring", " path",
    if (model == "synthesis") " (synthesis model)"
  )
  fit_path(
    problem, rho, control, "tv_path", title, match.call(),
    image = image, family = family, observed = observed
  )
}

# The pairs of neighbouring pixels in each channel: those within a column, then those within a row.
image_edges <- function(dims) {
  pixel <- array(seq_len(prod(dims)), c(dims, 1)[1:3])
  cbind(
    c(pixel[-dims[1], , ], pixel[, -dims[2], ]),
    c(pixel[-1, , ], pixel[, -1, ])
  )
}

denoising_problem <- function(observed, dims, family, control) {
  n <- length(observed$y)
  term <- new_term("pen_fused", "graph", TRUE, edges = image_edges(dims), vertices = n)
  problem <- new_problem(signal_loss(observed, family), n, term, role = "penalty", prefix = "pixel")
  with_best_engine(problem, control)
}

#' @export
describe_fit.tv_path <- function(fit) {
  dims <- dim(fit$image)
  missing <- sum(is.na(fit$image))
  paste0(
    "An image of ", dims[1], " by ", dims[2], " pixels",
    if (length(dims) == 3) paste(" in", dims[3], "channels"),
    if (missing > 0) paste(", with", format_count(missing, "missing value")),
    "; family ", describe_family(fit$family), "."
  )
}
