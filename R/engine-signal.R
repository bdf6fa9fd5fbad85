# What becomes of a signal that the engines for its structure cannot trace.

# The problem on the engine to which a specialised one hands what it cannot do.
general_engine <- function(problem) {
  engine <- if (is_piecewise_linear(problem)) "linear" else "smooth"
  with_engine(problem, if (fits_sparse(problem)) "sparse" else engine)
}

# Evaluates `expr`. If that is refused for its dense workspace, the error names a faster form.
with_fast_form <- function(problem, control, expr) {
  withCallingHandlers(expr, penaltypath_input_error = function(error) {
    if (grepl("dense workspace", conditionMessage(error), fixed = TRUE)) {
      error$message <- paste(c(error$message, fast_form(problem, control)), collapse = "\n")
      stop(error)
    }
  })
}

# A sentence on the least change that lets a signal's structure be used, or NULL if it is already.
fast_form <- function(problem, control) {
  is_fast <- function(terms) {
    problem$terms <- terms
    !is.null(structured_engine(problem)) || has_narrow_band(terms, problem$n)
  }
  terms <- problem$terms
  if (is_fast(terms)) {
    return(if (control$backend != "auto") "Or leave `backend` at \"auto\", to use the structure.")
  }
  k <- Find(function(k) length(terms) > 1 && is_fast(terms[-k]), rev(seq_along(terms)))
  if (is.null(k)) {
    return(paste(
      "The fast forms are pen_fused() alone on any graph, and terms that only join near",
      "neighbours: pen_fused(), pen_trend(), pen_lasso(), con_shape() and con_bounds()."
    ))
  }
  paste0(
    "Or leave out the ", terms[[k]]$maker, "() term in `", terms[[k]]$arg,
    "`: the rest needs no dense workspace."
  )
}
