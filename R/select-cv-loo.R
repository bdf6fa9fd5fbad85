# Leave-one-out cross-validation of a tall Gaussian regression, from the full data's cross products.
#
# With d and e the centred predictors and response of row i, and W the total weight, leaving the row
# out takes f d d' from X'WX and f d e from X'Wy, where f = w_i W / (W - w_i), or w_i if there is no
# intercept. The same gives the columns' new scales. So a fold's path costs nothing that grows with
# the number of rows, and it is still that fold's exact path. The curve is the same as by refitting.

# A row that accounts for more than this share of any sum of squares would cancel over two digits of
# it, so its fold is fitted from the data.
largest_downdate <- 0.99

# As search_curve(), or NULL if the folds are not single rows or the fit cannot be reused.
leave_one_out_curve <- function(fit, held_out, measure) {
  if (!all(lengths(held_out) == 1) || !measure %in% c("deviance", "mse") || !has_gram_path(fit)) {
    return(NULL)
  }
  products <- cross_products(fit)
  if (is.null(products)) {
    return(NULL)
  }
  runs <- lapply(held_out, function(i) {
    run <- downdated_run(fit, products, i)
    if (is.null(run)) refitted_run(fit, i) else run
  })
  if (any(vapply(runs, is.null, NA))) {
    return(NULL)
  }
  range <- fit$range
  if (range[2] == Inf) range[2] <- max(range[1], knots(fit), vapply(runs, `[[`, 0, "last"))
  chosen <- search_arcs(runs, range)
  rho <- sort(unique(c(unlist(chosen), curve_grid(fit, range))))
  c(chosen, list(curve = curve_at(runs, rho, fit_family(fit), measure), exact = TRUE))
}

has_gram_path <- function(fit) {
  problem <- fit$problem
  has_affine_squares(fit) && inherits(problem, "linear_problem") && !is_grid(fit) &&
    !is.null(problem$loss[["x"]]) && fit$status == "complete" &&
    observation_count(fit) > parameter_count(problem) && 32 * problem$n^2 <= fit$control$max_memory
}

# What every fold starts from; NULL if X'WX is nearly singular.
cross_products <- function(fit) {
  problem <- fit$problem
  loss <- response_loss(problem, 0)
  products <- gram_factors(loss, fit$control)
  if (is.null(products)) {
    return(NULL)
  }
  y <- c(centre_like(loss, loss$y))
  x <- if (isS4(loss$x)) loss$x else centre_like(loss, loss$x)
  spread <- if (loss$intercept) products$gram else core_weighted_gram(loss$x, loss$weights, TRUE, 1)
  unscaled <- lapply(problem$terms, replace, "scale", list(NULL))
  control <- with_direction(replace(fit$control, "max_events", Inf), problem)
  c(products, list(
    rows = Matrix::t(loss$x), y = y, weights = loss$weights, total = sum(loss$weights),
    linear = c(transposed_times(x, loss$weights * y)), y_squares = sum(loss$weights * y^2),
    column_means = core_column_means(loss$x, loss$weights), column_squares = diag(spread),
    blocks = row_blocks(unscaled), priced = !vapply(problem$terms, `[[`, NA, "hard"),
    settings = run_settings(fit$range, `attr<-`(control, "started", NULL))
  ))
}

# A run with the `arcs` of its score, its `weight` and its `last` knot. NULL if the downdate would
# cancel, or the path is not complete.
downdated_run <- function(fit, products, i) {
  weight <- products$weights[i]
  share <- 1 - weight / products$total
  x <- products$rows[, i]
  d <- x - products$means
  e <- products$y[i]
  inflation <- if (fit$problem$intercept) 1 / share else 1
  f <- weight * inflation
  lost_squares <- weight / share * (x - products$column_means)^2
  leverage <- f * sum(backsolve(products$R, d / products$size, transpose = TRUE)^2)
  removed <- c(1 - share, leverage, f * e^2, lost_squares)
  if (any(removed > largest_downdate * c(1, 1, products$y_squares, products$column_squares))) {
    return(NULL)
  }
  scale <- 1
  blocks <- products$blocks
  if (isTRUE(fit[["standardize"]])) {
    scale <- sqrt((products$column_squares - lost_squares) / (share * products$total))
    scale[scale == 0] <- 1
    blocks[products$priced] <- lapply(blocks[products$priced], function(block) {
      replace(block, "matrix", list(scale_each_column(block$matrix, scale)))
    })
  }
  A <- products$gram - f * tcrossprod(d)
  if (sum(fit[["ridge"]]) > 0) diag(A) <- diag(A) + share * fit$ridge * scale^2
  settings <- replace(products$settings, c("rho_low", "rho_high"), share * fit$range)
  piece <- with_core_errors(
    core_trace_quadratic(A, f * e * d - products$linear, blocks, NULL, settings)
  )
  if (piece$status != "complete") {
    return(NULL)
  }
  nodes <- piece$nodes
  error <- inflation * (e - c(d %*% node_columns(nodes$x, seq_along(nodes$rho), length(d))))
  list(
    arcs = squared_arcs(nodes$rho / share, error), weight = weight,
    last = max(0, piece$changes$rho) / share
  )
}

scale_each_column <- function(U, scale) {
  if (!isS4(U)) {
    return(U * rep(scale, each = nrow(U)))
  }
  methods::slot(U, "x", check = FALSE) <- U@x * rep(scale, diff(U@p))
  U
}

# The arcs of the square of the broken line through these points, which is flat past the last.
squared_arcs <- function(rho, error) {
  width <- c(diff(rho), Inf)
  rate <- c(diff(error), 0) / width
  k <- width > 0
  list(rho = rho[k], value = error[k]^2, slope = 2 * error[k] * rate[k], bend = rate[k]^2)
}

# The same from the data, or NULL if that path is not complete either.
refitted_run <- function(fit, i) {
  run <- trace_fold(i, fit, Inf)
  if (run$path$status == "complete" && !is.null(run[["arcs"]])) {
    c(run[c("arcs", "weight")], list(last = max(0, knots(run$path)) / run$share))
  }
}
