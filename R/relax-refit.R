# The refit on a face is a problem like any other, with weights that are all zero or infinite, and
# so it is solved by whichever engine suits it. Its path is the same at every rho.

# The refits of one path, kept by the rows that they hold.
new_refits <- function(fit) {
  control <- replace(fit$control, c("progress", "max_events"), list(FALSE, Inf))
  list2env(list(problem = fit$problem, control = control, held = list(), found = list()))
}

find_refit <- function(refits, held) {
  alike <- which(lengths(refits$held) == length(held))
  k <- alike[Position(function(rows) identical(rows, held), refits$held[alike])]
  if (is.na(k)) {
    k <- length(refits$held) + 1
    refits$found[[k]] <- solve_refit(refits$problem, held, refits$control)
    refits$held[[k]] <- held
  }
  refits$found[[k]]
}

# A list of the `status` and its `cause`; the minimiser `x` or, for a limit, its finite part and
# `direction`; and is_singular(), which costs a factorisation when it is first asked.
solve_refit <- function(problem, held, control) {
  face <- face_problem(problem, held)
  free <- free_columns(face)
  if (!is.null(free)) face <- on_columns(face, free)
  face <- with_best_engine(face, control)
  piece <- with_core_errors(trace_piece(face, run_settings(c(1, 1), control)))
  x <- direction <- numeric(parameter_count(problem))
  if (length(piece$range) == 0) {
    x[] <- NA
  } else {
    point <- with_core_errors(piece_point(face, piece, 1, FALSE))
    at <- if (is.null(free)) TRUE else c(if (problem$intercept) TRUE, free)
    x[at] <- finite_x(point)
    if (!is.null(point[["direction"]])) direction[at] <- point$direction
  }
  delayedAssign("singular", !anyNA(x) && has_flat_direction(face))
  list(
    status = if (anyNA(x)) piece$status else "complete", cause = piece$cause, x = x,
    direction = direction, is_singular = function() singular
  )
}

# The problem in which the rows `held` must be zero, and every other priced row is free.
face_problem <- function(problem, held) {
  holds <- replace(logical(row_count(problem)), held, TRUE)
  faces <- Map(problem$terms, term_spans(problem), f = function(term, rows) {
    face_terms(term, holds[rows])
  })
  problem$terms <- do.call(c, c(list(list()), faces))
  problem$loss <- loss_for_terms(problem$loss, problem)
  problem
}

# What a term becomes on a face, as a list of terms.
face_terms <- function(term, held) UseMethod("face_terms")

# An inequality that is held becomes an equality, and one of infinite weight stays as it is.
#' @export
face_terms.penaltypath_term <- function(term, held) {
  if (term$hard) {
    return(list(term))
  }
  with_rows <- function(rows, equality) {
    replace(term, c("weights", "equality"), list(replace(numeric(term$size), rows, Inf), equality))
  }
  infinite <- rep_len(term$weights == Inf, term$size)
  if (term$equality || !any(infinite)) {
    return(list(with_rows(held | infinite, TRUE)))
  }
  list(with_rows(held, TRUE), with_rows(infinite, FALSE))
}

#' @export
face_terms.ridge_term <- function(term, held) {
  if (!term$hard) term$prices[term$prices < Inf] <- 0
  if (term$size > 0) list(term) else list()
}

# If the face only sets some columns of a design aside, the others as a logical vector.
free_columns <- function(face) {
  lasso <- vapply(face$terms, inherits, NA, "lasso_term")
  if (!all(lasso) || !isTRUE(ncol(face$loss[["x"]]) == face$n) || !is.null(face[["start"]])) {
    return(NULL)
  }
  free <- Reduce(function(free, term) free & term$weights == 0, face$terms, rep(TRUE, face$n))
  if (any(free)) free
}

# The problem with no terms, in the columns `kept` alone.
on_columns <- function(problem, kept) {
  problem$loss$x <- problem$loss$x[, kept, drop = FALSE]
  problem$loss$ridge <- rep_len(problem$loss$ridge, problem$n)[kept]
  problem[c("n", "terms", "names")] <- list(sum(kept), list(), NULL)
  problem
}
