# The ODE engine, for any smooth convex loss with affine and curved terms. The core numbers the
# affine rows first, and a regression's intercept there is that of the centred design. Its pieces
# hold a node at the end of each step (for a joint chain, of some steps), in those variables, and
# these fields:
#
#   seats        how the basis changes from node to node
#   growth       if the top node serves from there on: x(Inf) - x, then the multipliers' rates
#   asymptotic   whether x reaches its limit only at rho = Inf
#   bounded      TRUE if the core had the rows of with_boundary() too
#   from_gram    TRUE if squared error was evaluated from its Gram matrix
#   recession    for a limit, the direction in which it lies; see loss-glm-limit.R
#   tolerances   the settings that reading the piece needs

# A loss or a smooth function as the core's read_function() reads it. `monitor` is an environment
# in which a function written in R notes an interrupt, or a point where it is not convex.
core_function <- function(f, monitor) UseMethod("core_function")

#' @export
core_function.quadratic_loss <- function(f, monitor) {
  list(kind = "quadratic", matrix = f$A, linear = f$b, constant = 0)
}

#' @export
core_function.squares_loss <- function(f, monitor) {
  if (!is.null(f[["x"]])) {
    return(core_function.glm_loss(replace(f, "family", list(stats::gaussian())), monitor))
  }
  weights <- loss_weights(f)
  core_function(quadratic_loss(sparse_diagonal(weights + f$ridge), -weights * f$y), monitor)
}

sparse_diagonal <- function(x) sparse_rows(seq_along(x), seq_along(x), x, rep(length(x), 2))

sparse_identity <- function(n) Matrix::.sparseDiagonal(n, shape = "g")

#' @export
core_function.glm_loss <- function(f, monitor) {
  x <- explicit_design(f)
  list(
    kind = "glm", matrix = x, centre = design_centre(f),
    family = core_family(f$family, f$y, monitor), y = as.double(f$y),
    weights = as.double(loss_weights(f)), offset = f[["offset"]],
    ridge = rep_len(as.double(f$ridge), ncol(x)), intercept = f$intercept,
    separable = is.null(f[["x"]]) && !f$intercept, coercive = has_interior_responses(f)
  )
}

# Whether each observation's loss has a minimiser of its own, so that their sum has one too.
has_interior_responses <- function(loss) {
  y <- loss$y[loss_weights(loss) > 0]
  !is.null(builtin_family(loss$family)) && all(y > 0) && !(is_binomial(loss$family) && any(y >= 1))
}

# What is taken from each column of a design with an intercept. With `exact`, a column that holds a
# zero, and so is no further from zero than it is wide, keeps its zeros.
design_centre <- function(loss, exact = isTRUE(loss[["bounded"]])) {
  if (!loss$intercept) {
    return(NULL)
  }
  if (!any(loss_weights(loss) > 0)) loss$weights <- NULL
  centre <- core_column_means(loss$x, loss[["weights"]])
  if (exact) centre * (Matrix::colSums(loss$x != 0) == nrow(loss$x)) else centre
}

# Points in the core's variables, for a design less `centre`, as the loss's own parameters.
from_core <- function(loss, x, centre) UseMethod("from_core")

#' @export
from_core.default <- function(loss, x, centre) {
  if (isTRUE(loss[["intercept"]])) x[1, ] <- drop(c(1, -centre) %*% x)
  x
}

# While a path is traced, an interrupt gives NULL, and ends the run at the core's next report.
survive_interrupt <- function(monitor, expr) {
  if (is.null(monitor$interrupted)) {
    return(expr)
  }
  tryCatch(expr, interrupt = function(e) {
    monitor$interrupted <- TRUE
    NULL
  })
}

# The problem as the core's build_program() reads it. `rows` gives the core's rows their numbers.
# A `priced` part of the objective is one more row there, the last, which the fit does not show.
# `gram` is from objective_gram().
core_program <- function(problem, monitor, bounded = FALSE, gram = NULL) {
  if (bounded) {
    problem$loss$bounded <- TRUE
    problem <- with_boundary(problem, design_centre(problem$loss))
  }
  # A problem with no `start` takes affine terms only, and row_blocks() says so.
  affine <- vapply(problem$terms, is_affine, logical(1)) | is.null(problem[["start"]])
  ridge <- priced_ridge(problem)
  if (!is.null(ridge)) {
    ridge <- quadratic_loss(sparse_diagonal(c(if (problem$intercept) 0, ridge)), NULL)
    ridge$b <- numeric(nrow(ridge$A))
  }
  curved <- problem$terms[!affine]
  spans <- term_spans(problem)
  loss <- problem$loss
  list(
    n = problem$n, intercept = problem$intercept,
    objective = if (is.null(gram)) core_function(loss, monitor) else gram_function(loss, gram),
    blocks = row_blocks(problem$terms[affine], norms = TRUE),
    norms = if (has_norms(problem)) as.double(number_blocks(problem$terms[affine])),
    curved = lapply(curved, function(term) core_function(term$fn, monitor)),
    weights = vapply(curved, core_weights, numeric(1)),
    priced = if (!is.null(ridge)) core_function(ridge, monitor),
    rows = as.integer(unlist(c(spans[affine], spans[!affine])))
  )
}

# A program whose objective has no minimum by itself is complete from its floor up, as a singular
# quadratic program is. A regression's path has then stopped short of what was asked.
explain_ending <- function(piece, problem) {
  covered <- length(piece$range) > 0
  # Penalties that cannot all vanish are no fault, and must not hide that x runs away.
  if (piece$status == "infeasible" && problem$role == "penalty" && !is.null(piece[["floor"]])) {
    piece$status <- "unbounded"
  }
  if (piece$status == "unbounded" && is_likelihood(problem$loss)) {
    piece$cause <- paste0(
      describe_runaway(problem$loss, covered), ", so the coefficients grow without limit ",
      if (covered) "as rho falls to zero" else "at every rho asked for"
    )
    piece$floor <- NULL
  } else if (!is.null(piece[["floor"]])) {
    if (piece$status == "unbounded") piece[c("status", "cause")] <- list("complete", "")
    piece$note <- paste0(
      "The objective has no unconstrained minimum, so the path was traced down from the ",
      "constrained end", if (piece$floor == 0) "; x grows without limit as rho falls to zero", "."
    )
  }
  # A norm's margin may turn late, so certify() looks far along a tail whose multipliers still grow.
  if (has_norms(problem) && any(piece[["growth"]] != 0)) {
    piece$landmarks <- c(piece[["landmarks"]], 100 * max(piece$nodes$rho))
  }
  if (piece$asymptotic) {
    piece$note <- c(piece$note, paste0(
      "The last point is approached only in the limit; it is within rounding error from rho = ",
      format_number(max(piece$nodes$rho)), " on."
    ))
  }
  piece
}

#' @export
trace_piece.smooth_problem <- function(problem, settings, resume = NULL) {
  settings <- with_direction(settings, problem)
  monitor <- list2env(list(interrupted = FALSE))
  report <- settings$report
  settings$report <- function(rho, events) {
    !monitor$interrupted && (is.null(report) || report(rho, events))
  }
  recession <- if (is.null(resume)) find_recession(problem, settings) else resume[["recession"]]
  finite <- finite_part(problem, recession)
  bounded <- length(boundary_rows(finite$loss)$rows) > 0
  gram <- objective_gram(finite, settings)
  program <- core_program(finite, monitor, bounded, gram)
  start <- problem[["start"]]
  if (is.null(start) && inherits(problem$loss, "glm_loss")) {
    start <- glm_start(problem$loss, program$objective$centre, settings)
  }
  if (is.null(start)) start <- numeric(parameter_count(problem))
  if (!is.null(resume) && bounded == isTRUE(resume[["bounded"]])) {
    node <- if (settings$direction == "up") length(resume$nodes$rho) else 1
    start <- c(node_columns(resume$nodes$x, node, length(start)))
  }
  piece <- core_trace_smooth(program, start, settings)
  check_convex_run(monitor, piece)
  piece$sides <- utils::head(piece$sides, length(program$rows))
  piece$sides[program$rows[seq_along(piece$sides)]] <- piece$sides
  piece$changes$row <- program$rows[piece$changes$row]
  if (!is.null(piece[["conflict"]])) piece$conflict <- sort(program$rows[piece$conflict])
  piece$tolerances <- settings[c("tie_tol", "rank_tol", "drift_tol", "threads", "max_memory")]
  if (bounded) piece <- without_boundary(piece, row_count(problem))
  if (!is.null(recession)) piece <- note_limit(piece, problem, which(recession != 0))
  piece$recession <- recession
  if (!is.null(gram)) piece$from_gram <- TRUE
  explain_ending(piece, problem)
}

#' @export
piece_point.smooth_problem <- function(problem, piece, rho, multipliers) {
  bounded <- isTRUE(piece[["bounded"]])
  finite <- finite_part(problem, piece[["recession"]])
  program <- core_program(finite, new.env(), bounded, piece_gram(finite, piece))
  settings <- run_settings(c(0, Inf), do.call(path_control, as.list(piece$tolerances)))
  point <- core_read_smooth(program, piece, as.double(rho), multipliers, settings)
  point$x <- from_core(problem$loss, point$x, program$objective$centre)
  if (multipliers) {
    point$multipliers <- point$multipliers[order(program$rows), , drop = FALSE]
    own <- seq_along(program$rows) <= row_count(problem)
    if (bounded) point$boundary <- point$multipliers[!own, , drop = FALSE]
    point$multipliers <- point$multipliers[own, , drop = FALSE]
  } else {
    point$multipliers <- NULL
  }
  limit_point(point, piece[["recession"]])
}

#' @export
is_whole_piece.smooth_problem <- function(piece, problem) {
  NextMethod() && all(c("seats", "growth", "tolerances") %in% names(piece))
}

# The limit and the boundary are worked out afresh from the problem. Only the direction and the
# multipliers, which are checked, come from the engine.
#' @export
optimality_residuals.smooth_problem <- function(problem, point, rho) {
  direction <- point_direction(point)
  finite <- finite_part(problem, direction)
  edges <- length(boundary_rows(finite$loss)$rows)
  if (edges > 0) {
    finite <- with_boundary(finite)
    if (is.null(point[["boundary"]])) point$boundary <- matrix(0, edges, length(rho))
  }
  point <- list(x = finite_x(point), multipliers = rbind(point$multipliers, point[["boundary"]]))
  residuals <- optimality_residuals.penaltypath_problem(finite, point, rho)
  with_recession_check(residuals, problem, direction)
}
