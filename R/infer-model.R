# The model that a fit selects at one rho, as the problem whose response is moved.
#
# The whole problem has the model at some response just when two things hold. The smaller problem in
# which the rows at zero are held there has no other selecting row at zero; and the multipliers that
# hold them are within their limits. So only the smaller problem is walked, if those multipliers are
# unique. A model is a list of
#
#   loss, blocks, sides   that problem, for the core
#   selecting             its rows whose being at zero, or not, defines the model
#   basis                 a matrix whose columns span the model, in the problem's variables
#   contrasts, terms      a column, in that basis, and a name for each quantity to be tested
#   held                  NULL, or what was left out: `lower`, `upper` and `size` for each held
#                         multiplier, and forces(residuals, multipliers, constant), their values.
#                         Each argument is a matrix of points of the smaller problem, or of their
#                         rates if `constant` is 0 and not 1

selected_model <- function(fit, rho) {
  problem <- fit$problem
  supported <- paste(
    "Selective inference is for Gaussian fits of one response: a lasso, with any weights, ridge or",
    "affine `hard` terms, or a fused chain."
  )
  if (!has_affine_squares(fit)) abort_unsupported("fit", describe_unsupported(fit), supported)
  rows <- stacked_rows(problem)
  rows$sides <- c(point_sides(fit, rho))
  rows$binding <- multiplier_limits(problem, rho)$upper[, 1] > 0
  priced <- Filter(function(term) !term$hard, problem$terms)
  is_priced <- !as.logical(by_row(problem, "hard"))
  if (length(priced) == 1 && inherits(priced[[1]], "trend_term") && priced[[1]]$order == 0) {
    chain_model(problem, rho, rows)
  } else if (all((rows$variable > 0 & rows$rhs == 0)[is_priced])) {
    lasso_model(problem, rho, rows)
  } else {
    abort_unsupported("fit", "The fit's penalty is neither a lasso nor a fused chain.", supported)
  }
}

# Every row of the problem: the sparse `matrix`, `rhs`, `weights` and `equality`, and the `variable`
# of a unit row, or else zero.
stacked_rows <- function(problem) {
  blocks <- row_blocks(problem$terms)
  matrices <- lapply(blocks, function(block) as_general_sparse(block$matrix))
  none <- sparse_rows(integer(), integer(), 0, c(0, problem$n))
  U <- Matrix::drop0(if (length(matrices)) do.call(rbind, matrices) else none)
  variable <- replace(integer(nrow(U)), U@i + 1L, rep(seq_len(ncol(U)), diff(U@p)))
  gather <- function(field) as.double(unlist(lapply(blocks, `[[`, field)))
  list(
    matrix = U, rhs = gather("rhs"), weights = gather("weights"),
    equality = as.logical(by_row(problem, "equality")),
    variable = variable * (tabulate(U@i + 1L, nrow(U)) == 1)
  )
}

# The fields `blocks`, `sides` and `selecting` for the rows `kept`, and the matrix U that they have.
# `order` gives the number that each had, since the equalities come first.
model_rows <- function(rows, kept, selecting, U) {
  kinds <- list(which(kept & rows$equality), which(kept & !rows$equality))
  blocks <- Map(kinds, c(TRUE, FALSE), f = function(k, equality) {
    list(
      matrix = U[k, , drop = FALSE], rhs = rows$rhs[k], weights = rows$weights[k],
      equality = equality
    )
  })
  order <- unlist(kinds)
  list(
    blocks = blocks[lengths(kinds) > 0], sides = rows$sides[order],
    selecting = which(selecting[order]), order = order
  )
}

lasso_model <- function(problem, rho, rows) {
  loss <- response_loss(problem, rho)
  selecting <- rows$variable > 0 & rows$rhs == 0 & rows$binding
  selected <- !seq_len(problem$n) %in% rows$variable[selecting & rows$sides == 0]
  general <- rows$variable == 0 & rows$weights > 0
  working <- selected
  if (!has_unique_multipliers(rows, general, selected)) {
    working <- working | diff(rows$matrix[general, , drop = FALSE]@p) > 0
  }
  kept <- general | rows$variable %in% which(working)
  model <- model_rows(rows, kept, selecting, rows$matrix[, working, drop = FALSE])
  model$loss <- loss
  model$loss[c("x", "ridge")] <- list(loss$x[, working, drop = FALSE], loss$ridge[working])
  model$basis <- sparse_identity(sum(working))[, selected[working], drop = FALSE]
  model$contrasts <- diag(1, sum(selected))
  model$terms <- fill_names(problem[["names"]], which(selected), problem$prefix)
  if (all(working)) {
    return(model)
  }
  x <- loss$x[, !working, drop = FALSE]
  if (!isS4(x)) x <- centre_like(loss, x)
  U <- rows$matrix[model$order, !working, drop = FALSE]
  limits <- core_zero_limits(row_blocks(problem$terms), problem$n, rho)
  model$held <- list(
    lower = limits$lower[!working], upper = limits$upper[!working],
    size = sqrt(Matrix::colSums(loss$weights * x^2)),
    forces = function(residuals, multipliers, constant) {
      pull <- transposed_times(x, loss$weights * residuals)
      if (length(U@x)) pull - transposed_times(U, multipliers) else pull
    }
  )
  model
}

# Whether the `general` rows' multipliers are determined by the selected variables alone, wherever
# the model holds: they are equalities, independent on those that no bound can fix.
has_unique_multipliers <- function(rows, general, selected) {
  selected[rows$variable[rows$rhs != 0]] <- FALSE
  U <- as.matrix(rows$matrix[general, selected, drop = FALSE])
  !any(general) || all(rows$equality[general]) && !has_dependent_columns(t(U), FALSE)
}

# The chain's rows are the problem's first. A signal with no other term pools each segment into one
# observation, and the multiplier of an edge inside a segment is then a partial sum of residuals.
chain_model <- function(problem, rho, rows) {
  loss <- response_loss(problem, rho)
  edges <- seq_len(problem$n - 1)
  selecting <- seq_along(rows$sides) %in% edges & rows$binding
  is_signal <- is.null(problem$loss[["x"]])
  cuts <- which(!selecting[edges] | rows$sides[edges] != 0)
  if (is_signal) cuts <- cuts_between_data(cuts, loss$weights)
  segment <- findInterval(seq_len(problem$n), cuts + 1) + 1L
  scale <- problem$terms[[1]][["scale"]]
  basis <- sparse_rows(
    seq_along(segment), segment, 1 / if (is.null(scale)) 1 else scale, c(problem$n, max(segment))
  )
  tests <- list(
    contrasts = t(as.matrix(difference_matrix(max(segment), 0))),
    terms = describe_rows(problem, cuts)$label
  )
  if (!is_signal || length(problem$terms) > 1) {
    model <- model_rows(rows, rep(TRUE, length(selecting)), selecting, rows$matrix)
    return(c(model, tests, list(loss = loss, basis = basis)))
  }
  weights <- c(rowsum(loss$weights, segment))
  means <- c(rowsum(loss$weights * loss$y, segment)) / weights
  identity <- sparse_identity(length(means))
  pooled <- list(x = identity, y = means, weights = weights, ridge = 0 * weights, intercept = FALSE)
  inside <- setdiff(edges, cuts)
  limit <- multiplier_limits(problem, rho)$upper[inside, 1]
  held <- list(
    lower = -limit, upper = limit, size = sqrt(sum(weights)),
    forces = function(residuals, multipliers, constant) {
      full <- residuals[segment, , drop = FALSE] + constant * (loss$y - means[segment])
      apply(loss$weights * full, 2, cumsum)[inside, , drop = FALSE]
    }
  )
  model <- model_rows(rows, edges %in% cuts, selecting, rows$matrix %*% basis)
  c(model, tests, list(loss = pooled, basis = identity, held = if (length(inside)) held))
}

# A segment with no observation could as well be part of its neighbour, so it is made so.
cuts_between_data <- function(cuts, weights) {
  before <- cumsum(weights > 0)[cuts]
  cuts[before > 0 & before < sum(weights > 0) & !duplicated(before)]
}
