# The one place where a problem is given its engine. Only the semidefinite path and the synthesis
# model, which are engines of their own, name theirs. A new loss or term joins in by a method of
# loss_engine() or bends_path().

with_engine <- function(problem, engine) {
  `class<-`(problem, c(paste0(engine, "_problem"), "penaltypath_problem"))
}

# The problem on the fastest engine that can trace it. Naming a back end turns structure off.
with_best_engine <- function(problem, control = path_control()) {
  structured <- problem$role == "penalty" && control$backend == "auto"
  engine <- if (structured) structured_engine(problem)
  if (is.null(engine)) engine <- loss_engine(problem$loss, problem, control)
  with_engine(problem, engine)
}

# The fastest engine for a chain, a graph or a band, or NULL if the problem has no such structure.
structured_engine <- function(problem) {
  tests <- list(
    graph = fits_graph, banded = fits_banded, chain = fits_chain, shaped_trend = fits_shaped_trend,
    curved_trend = fits_curved_trend, sparse = fits_sparse
  )
  Find(function(engine) tests[[engine]](problem), names(tests))
}

# The name of the general engine for a problem with this loss. Several names give it the methods of
# each, the first before the rest.
loss_engine <- function(loss, problem, control) UseMethod("loss_engine")

#' @export
loss_engine.default <- function(loss, problem, control) {
  stop("No engine traces a loss of class <", class(loss)[1], ">.")
}

#' @export
loss_engine.quadratic_loss <- function(loss, problem, control) {
  if (has_straight_terms(problem)) "linear" else "smooth"
}

#' @export
loss_engine.squares_loss <- function(loss, problem, control) {
  if (!has_straight_terms(problem)) {
    return("smooth")
  }
  if (inherits(loss, "image_loss") && fits_deblur(loss)) "deblur" else "linear"
}

#' @export
loss_engine.glm_loss <- function(loss, problem, control) "smooth"

#' @export
loss_engine.function_loss <- function(loss, problem, control) {
  if (is_piecewise_linear(problem)) "linear" else "smooth"
}

# Whether a term curves the path of a quadratic loss.
bends_path <- function(term, problem) UseMethod("bends_path")

# Curved terms need a `start`. Without one, the linear engine refuses them.
#' @export
bends_path.penaltypath_term <- function(term, problem) {
  has_norm(term) || !is_affine(term) && !is.null(problem[["start"]])
}

has_straight_terms <- function(problem) {
  is.null(priced_ridge(problem)) &&
    !any(vapply(problem$terms, function(term) bends_path(term, problem), NA))
}

# Whether the loss is quadratic and the path piecewise linear.
is_piecewise_linear <- function(problem) {
  inherits(problem$loss, c("quadratic_loss", "squares_loss", "responses_loss")) &&
    has_straight_terms(problem)
}
