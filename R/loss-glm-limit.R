# A regression has no minimiser at any rho if it has a direction of recession: a d along which no
# row's violation grows, the ridge stays as it is, and each linear predictor stays or moves towards
# an infinite edge (see family_edges()), as some do. The losses of those fall to zero, their least
# value, and the inequalities that d slackens cease to matter. What is left is the *finite part*,
# whose objective is nowhere above the whole one and is constant along d. So if x minimises it, the
# whole objective tends to its infimum along x + t d. That limit is what the path holds.

# For each observation, the way in which its linear predictor may move without limit: 1, -1 or 0.
free_sides <- function(loss) {
  edges <- family_edges(loss$family, loss$y)
  edges$side * is.infinite(edges$at)
}

# A direction of recession that moves every observation that any does, or NULL.
find_recession <- function(problem, settings) UseMethod("find_recession", problem$loss)

#' @export
find_recession.default <- function(problem, settings) NULL

# Whether the term keeps each parameter, or all of them, from moving without limit.
pins_parameters <- function(term) UseMethod("pins_parameters")

#' @export
pins_parameters.penaltypath_term <- function(term) FALSE

#' @export
pins_parameters.lasso_term <- function(term) term$weights > 0

#' @export
pins_parameters.group_term <- function(term) tabulate(term$variable[term$weights > 0], term$n) > 0

#' @export
find_recession.glm_loss <- function(problem, settings) {
  loss <- problem$loss
  side <- replace(free_sides(loss), loss_weights(loss) == 0, NA)
  sides <- unique(side[!is.na(side)])
  free <- !Reduce(`|`, lapply(problem$terms, pins_parameters), ridge_at(problem, 1) > 0)
  pinned <- !any(free) && (!loss$intercept || length(sides) > 1)
  if (pinned || all(sides == 0) || is_pinned_signal(problem)) {
    return(NULL)
  }
  blocks <- row_blocks(problem$terms, norms = TRUE)
  term_rows <- function(equality) {
    parts <- lapply(Filter(function(block) block$equality == equality, blocks), function(block) {
      U <- block$matrix[, free, drop = FALSE]
      U[block$weights > 0 & Matrix::rowSums(U != 0) > 0, , drop = FALSE]
    })
    U <- do.call(rbind, c(list(matrix(0, 0, sum(free))), Filter(nrow, parts)))
    if (loss$intercept) cbind(matrix(0, nrow(U), 1), U) else U
  }
  d <- numeric(parameter_count(problem))
  d[c(if (loss$intercept) TRUE, free)] <- core_regression_recession(
    explicit_design(loss), which(free), loss$intercept, side, term_rows(FALSE), term_rows(TRUE),
    settings
  )
  if (any(d != 0) && is_recession(problem, d)) d
}

# The signs of sums whose terms have this `size`, where one that is only rounding error is zero.
clear_sign <- function(sums, size) sign(sums) * (abs(sums) > rounding_share * size)

# Those of the linear predictors along d, for a loss or any list with its `x` and `intercept`.
predictor_drift <- function(loss, d) {
  clear_sign(drop(linear_predictor(loss, as.matrix(d))), drop(predictor_size(loss, as.matrix(d))))
}

term_drift <- function(term, problem, d) {
  rows <- list(x = scaled_matrix(term), intercept = FALSE)
  predictor_drift(rows, without_intercept(problem, as.matrix(d))) * (term$weights > 0)
}

is_recession <- function(problem, d) UseMethod("is_recession", problem$loss)

#' @export
is_recession.default <- function(problem, d) {
  loss <- problem$loss
  moves <- predictor_drift(loss, d) * (loss_weights(loss) > 0)
  rows_allow <- vapply(problem$terms, function(term) {
    all(term_drift(term, problem, d) %in% c(0, if (!term$equality) -1))
  }, NA)
  isTRUE(all(
    moves == 0 | moves == free_sides(loss), rows_allow,
    ridge_at(problem, 1) * without_intercept(problem, as.matrix(d)) == 0
  ))
}

# A limit in any other direction is not feasible.
with_recession_check <- function(residuals, problem, d) {
  if (!is.null(d) && !is_recession(problem, d)) residuals[, "feasibility"] <- Inf
  residuals
}

# The problem with no weight on the observations and rows that `d` moves.
finite_part <- function(problem, d) {
  if (is.null(d)) {
    return(problem)
  }
  problem$loss <- finite_loss(problem$loss, d)
  problem$terms <- lapply(problem$terms, function(term) {
    term$weights <- replace(rep_len(term$weights, term$size), term_drift(term, problem, d) != 0, 0)
    term
  })
  problem
}

finite_loss <- function(loss, d) UseMethod("finite_loss")

#' @export
finite_loss.default <- function(loss, d) {
  replace(loss, "weights", list(loss_weights(loss) * (predictor_drift(loss, d) == 0)))
}

# A point of the finite part as one of the whole problem. Its `x` is infinite where d is not zero,
# which does not determine the linear predictors, so it keeps the `finite` x and the `direction`.
limit_point <- function(point, d) {
  if (!is.null(d)) {
    point$finite <- point$x
    point$direction <- array(d, dim(point$x))
    point$x[d != 0, ] <- d[d != 0] * Inf
  }
  point
}

finite_x <- function(point) if (is.null(point[["finite"]])) point$x else point$finite

point_direction <- function(point) if (length(point[["direction"]])) point$direction[, 1]

point_loss <- function(problem, point) {
  unname(loss_value(finite_part(problem, point_direction(point))$loss, finite_x(point)))
}

# linear_predictor() at a point that may be a limit.
limit_predictor <- function(loss, point) {
  eta <- linear_predictor(loss, finite_x(point))
  d <- point[["direction"]]
  if (length(d)) {
    moves <- clear_sign(linear_predictor(loss, d), predictor_size(loss, d))
    eta[which(moves != 0)] <- moves[which(moves != 0)] * Inf
  }
  eta
}

# Has the fit name the parameters `diverging`, which are infinite at every rho.
note_limit <- function(piece, problem, diverging) {
  if (length(diverging) && length(piece$range)) {
    piece$updates <- list(diverging = parameter_names(problem)[diverging])
  }
  piece
}

# Why a regression has no minimiser, as a clause. It has one at some rho if the path `covered` any.
describe_runaway <- function(loss, covered) UseMethod("describe_runaway")

#' @export
describe_runaway.default <- function(loss, covered) {
  if (is_binomial(loss$family)) {
    if (covered) "the classes are separated" else "the classes are separated, or there is only one"
  } else if (any(loss$y == 0)) {
    "zero counts drive some fitted means to zero"
  } else {
    "the likelihood has no maximum"
  }
}

describe_limit <- function(fit) {
  if (length(fit[["diverging"]])) {
    paste0(
      "Since ", describe_runaway(fit$problem$loss, FALSE), ", the fit at every rho is a limit in ",
      "which these coefficients diverge: ", format_list(fit$diverging, 10), "."
    )
  }
}
