# Along a segment the coefficients move in the null space Z of the active rows, and the degrees of
# freedom are the rank of X Z (Tibshirani and Taylor, 2012). With a ridge they are the trace of the
# hat matrix of the ridge regression on X Z.

# Columns count as dependent within this distance of each other's span, as they do for lm().
design_rank_tol <- 1e-7

path_df <- function(fit, rho) {
  if (length(rho) == 0) {
    return(numeric())
  }
  if (is_grid(fit)) fit <- with_changes_around(fit, rho)
  family_df(fit_family(fit), fit, rho)
}

# A knot belongs to both of its segments, and has the lesser of their degrees of freedom.
face_df <- function(fit, rho) {
  starts <- unique(c(fit$range[1], knots(fit)))
  above <- findInterval(rho, starts)
  below <- pmax(findInterval(rho, starts, left.open = TRUE), 1)
  loss <- fit$problem$loss
  shrinks <- !is.null(priced_ridge(fit$problem)) || has_norms(fit$problem)
  if (shrinks || is_likelihood(loss) && any(loss$ridge > 0)) {
    return(vapply(seq_along(rho), function(k) {
      point_df(fit, rho[k], unique(starts[c(below[k], above[k])]))
    }, numeric(1)))
  }
  wanted <- which(tabulate(c(above, below), length(starts)) > 0)
  df <- replace(starts, wanted, segment_df(fit, starts[wanted], loss$weights))
  pmin(df[above], df[below])
}

# The degrees of freedom at one rho, where they change along the segments that begin at `starts`.
point_df <- function(fit, rho, starts) {
  problem <- fit$problem
  point <- if (is_likelihood(problem$loss) || has_norms(problem)) path_point(fit, rho)
  if (is_likelihood(problem$loss)) {
    finite <- finite_part(problem, point_direction(point))
    fit$problem$loss <- local_loss(finite$loss, finite_x(point))
  }
  weights <- loss_weights(fit$problem$loss)
  if (!any(weights > 0)) {
    return(as.double(problem$intercept))
  }
  fit$problem$loss$ridge <- ridge_at(problem, min(rho, .Machine$double.xmax^0.5))
  if (has_norms(problem) && rho > 0) {
    return(norm_df(fit, starts, weights, norm_curvature(problem, finite_x(point), rho)))
  }
  fit$problem$loss$x <- explicit_design(fit$problem$loss)
  min(segment_df(fit, starts, weights))
}

# Whether a loss is that of a smooth likelihood, whose curvature depends on the fit.
is_likelihood <- function(loss) inherits(loss, c("glm_loss", "contrast_loss"))

# The loss for which loss_gram() gives the Hessian at x.
local_loss <- function(loss, x) UseMethod("local_loss")

#' @export
local_loss.glm_loss <- function(loss, x) {
  replace(loss, "weights", list(pmax(c(glm_derivatives(loss, x)$curvature), 0)))
}

# The Hessian in the parameters `free`, with no ridge, and with a lone intercept projected out.
# Where that depends on the fit, it is by default one of the same rank.
loss_gram <- function(loss, free, weights, threads) UseMethod("loss_gram")

#' @export
loss_gram.default <- function(loss, free, weights, threads) {
  x <- if (length(free) < ncol(loss$x)) loss$x[, free, drop = FALSE] else loss$x
  core_weighted_gram(x, weights, loss$intercept, threads)
}

# The degrees of freedom just above each of `starts`, which increase.
segment_df <- function(fit, starts, weights) {
  counted <- counted_df(fit$problem, fit, starts)
  if (is.null(counted)) UseMethod("segment_df") else counted
}

# The same from an engine whose record counts them; NULL from any other.
counted_df <- function(problem, fit, starts) UseMethod("counted_df")

#' @export
counted_df.default <- function(problem, fit, starts) NULL

#' @export
segment_df.penaltypath <- function(fit, starts, weights) {
  problem <- fit$problem
  face <- active_face(fit, starts)
  loss <- problem$loss
  if (length(face$free) == 0) {
    return(rep(as.double(problem$intercept), length(starts)))
  }
  if (is.null(loss[["x"]])) {
    # The banded engine keeps to fits that the observations determine.
    unseen <- which(weights[face$free] == 0 & !inherits(problem, "banded_problem"))
    flat <- flat_dimension(face, unit_rows(face$U)[, unseen, drop = FALSE])
    return(length(face$free) - active_rank(face) - flat)
  }
  check_df_memory(face, length(face$free))
  gram <- loss_gram(loss, face$free, weights, fit$control$threads)
  ridge <- rep_len(loss$ridge, problem$n)[face$free]
  problem$intercept + if (any(ridge > 0)) hat_trace(face, gram, ridge) else design_rank(face, gram)
}

# A matrix with a row for each run of `starts` during which a row is active: that `row`, and the
# positions of the `first` and `last` of them.
active_spells <- function(fit, starts) {
  changes <- path_changes(fit)
  initial <- which(fit$pieces[[1]]$sides == 0)
  time <- findInterval(changes$rho, starts, left.open = TRUE) + 1L
  opens <- changes$to == 0
  closes <- changes$from == 0
  row <- c(initial, changes$row[opens])
  rows <- row_count(fit$problem)
  lasting <- which(tabulate(row, rows) > tabulate(changes$row[closes], rows))
  first <- c(rep(1L, length(initial)), time[opens])[order(row)]
  last <- c(time[closes] - 1L, rep(length(starts), length(lasting)))
  spells <- cbind(row = sort(row), first, last = last[order(c(changes$row[closes], lasting))])
  priced <- by_row(fit$problem, "weights") > 0
  spells[spells[, "first"] <= spells[, "last"] & priced[spells[, "row"]], , drop = FALSE]
}

# The rows `U` that are ever active, and their `spells`, on the parameters that are ever `free`.
# Those that a bound or a lasso term fixes at all of the `times` are left out.
active_face <- function(fit, starts) {
  problem <- fit$problem
  spells <- active_spells(fit, starts)
  U <- problem_jacobian(problem, matrix(0, parameter_count(problem), 1))
  U <- Matrix::drop0(as_general_sparse(if (problem$intercept) U[, -1, drop = FALSE] else U))
  always <- spells[spells[, "first"] == 1 & spells[, "last"] == length(starts), "row"]
  pinning <- always[tabulate(U@i + 1L, nrow(U))[always] == 1]
  free <- setdiff(which(diff(U[pinning, , drop = FALSE]@p) == 0), problem$loss[["gauge"]])
  U <- U[, free, drop = FALSE]
  spells <- spells[tabulate(U@i + 1L, nrow(U))[spells[, "row"]] > 0, , drop = FALSE]
  rows <- unique(spells[, "row"])
  spells[, "row"] <- match(spells[, "row"], rows)
  list(
    U = U[rows, , drop = FALSE], spells = spells, free = free, times = length(starts),
    control = fit$control
  )
}

check_df_memory <- function(face, coordinates) {
  bytes <- 3 * 8 * coordinates * max(coordinates, nrow(face$U))
  if (bytes > face$control$max_memory) {
    abort_input(
      "rho", c("The degrees of freedom would take ", format_bytes(bytes), " to work out."),
      "Ask for fewer values of `rho`, or raise `max_memory` in path_control()."
    )
  }
}

unit_rows <- function(U) U / sqrt(Matrix::rowSums(U^2))

scale_columns <- function(U, scale) U %*% Matrix::Diagonal(x = scale)

# At each time, the trace of `form` over the span of the active ones among `rows`: their rank, for
# the default.
span_traces <- function(face, rows, tolerance, form = NULL) {
  check_df_memory(face, ncol(rows))
  core_span_traces(t(as.matrix(rows)), form, face$spells, face$times, tolerance)
}

# Rows that each end in a column of their own, as those of a lasso or a trend do, are independent.
active_rank <- function(face) {
  U <- face$U
  last_column <- replace(integer(nrow(U)), U@i + 1L, rep(seq_len(ncol(U)), diff(U@p)))
  if (!anyDuplicated(last_column)) {
    count <- function(time) cumsum(tabulate(time, face$times))
    return(count(face$spells[, "first"]) - count(face$spells[, "last"] + 1L))
  }
  # Scaling leaves the rank alone, and evens out parameters whose units differ.
  for (pass in 1:5) {
    U <- unit_rows(U)
    U <- scale_columns(U, 1 / sqrt(pmax(Matrix::colSums(U^2), .Machine$double.xmin)))
  }
  span_traces(face, unit_rows(U), face$control$rank_tol)
}

# The dimension of the null space that X and the active rows share. `rows` holds the rows, of unit
# length, in an orthonormal basis of the null space of X.
flat_dimension <- function(face, rows) {
  if (ncol(rows) == 0) 0 else ncol(rows) - span_traces(face, rows, design_rank_tol)
}

design_rank <- function(face, gram) {
  scale <- 1 / sqrt(ifelse(diag(gram) > 0, diag(gram), 1))
  unseen <- null_basis(gram * outer(scale, scale))
  flat <- flat_dimension(face, unit_rows(scale_columns(face$U, scale)) %*% unseen)
  length(face$free) - active_rank(face) - flat
}

# An orthonormal basis of the null space of a correlation matrix.
null_basis <- function(correlation) {
  p <- nrow(correlation)
  R <- suppressWarnings(chol(correlation, pivot = TRUE, tol = p * design_rank_tol^2))
  rank <- attr(R, "rank")
  if (rank == 0 || rank == p) {
    return(diag(1, p, p - rank))
  }
  seen <- seq_len(rank)
  basis <- rbind(-backsolve(R, R[seen, -seen, drop = FALSE], k = rank), diag(p - rank))
  qr.Q(qr(basis, LAPACK = TRUE))[order(attr(R, "pivot")), , drop = FALSE]
}

# The trace of the hat matrix, tr(Z (Z'HZ)^-1 Z'G), for the Gram matrix G and H = G + ridge + bend,
# where `bend` is any more curvature in the penalty. In coordinates that make H the identity, that
# is the trace of G less its trace on the span of the active rows.
hat_trace <- function(face, gram, ridge, bend = 0) {
  hessian <- gram + bend
  least <- design_rank_tol^2 * nrow(gram) * diag(hessian) + (diag(hessian) + ridge == 0)
  R <- chol(hessian + diag(pmax(ridge, least), nrow(gram)))
  whiten <- function(rows) t(backsolve(R, t(rows), transpose = TRUE))
  form <- whiten(t(whiten(gram)))
  if (nrow(face$U) == 0) {
    return(rep(sum(diag(form)), face$times))
  }
  rows <- unit_rows(whiten(as.matrix(face$U)))
  pmax(sum(diag(form)) - span_traces(face, rows, face$control$rank_tol, form), 0)
}

#' @export
path_statistics.reg_path <- function(fit, rho) {
  data.frame(df = path_df(fit, rho), deviance = path_deviance(fit, rho))
}
