# The one place where a problem is given its engine. Only the semidefinite path and the synthesis
# model, which are engines of their own, name theirs.

with_engine <- function(problem, engine) {
  `class<-`(problem, c(paste0(engine, "_problem"), "penaltypath_problem"))
}

# The problem on the fastest engine that can trace it. Naming a back end turns structure off.
with_best_engine <- function(problem, control = path_control()) {
  structured <- problem$role == "penalty" && control$backend == "auto"
  engine <- if (structured && fits_graph(problem)) {
    "graph"
  } else if (structured && fits_banded(problem)) {
    "banded"
  } else if (!is_piecewise_linear(problem)) {
    "smooth"
  } else if (inherits(problem$loss, "image_loss") && fits_deblur(problem$loss)) {
    "deblur"
  } else {
    "linear"
  }
  with_engine(problem, engine)
}

# Curved terms need a `start`. Without one, the engine refuses them.
is_piecewise_linear <- function(problem) {
  loss <- problem$loss
  if (!inherits(loss, c("quadratic_loss", "squares_loss", "glm_loss", "function_loss"))) {
    stop("No engine traces a loss of class <", class(loss)[1], ">.")
  }
  inherits(loss, c("quadratic_loss", "squares_loss")) && is.null(priced_ridge(problem)) &&
    (is.null(problem[["start"]]) || all(vapply(problem$terms, is_affine, NA)))
}
