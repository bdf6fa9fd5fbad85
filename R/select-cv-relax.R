# Cross-validation over `relax` as well as rho. The folds are traced once, and each fold's refits
# serve every value of `relax`.

# The fields of a cv_path that come from its folds: those of search_curve() and, if the fit is
# relaxed, `relax_min` and `relax_curves`.
search_folds <- function(fit, held_out, measure, budget, relax) {
  relax <- check_relax_values(relax)
  if (any(relax > 0)) {
    check_relaxable(fit$problem)
    runs <- fold_runs(fit, held_out, measure, if (min(relax) == 0) budget else -1)
    return(search_relaxed_curves(fit, runs, measure, relax))
  }
  found <- if (budget > 0) leave_one_out_curve(fit, held_out, measure)
  if (!is.null(found)) {
    return(found)
  }
  search_curve(fit, fold_runs(fit, held_out, measure, budget), measure)
}

check_relax_values <- function(relax) {
  relax <- unname(as_vector_input(relax, "relax"))
  bad <- match(TRUE, relax < 0 | relax > 1)
  if (!is.na(bad)) {
    abort_input(
      "relax", c("`relax` holds ", format_number(relax[bad]), " at position ", bad, "."),
      "Give values from 0, for the path itself, to 1, for the refit."
    )
  }
  sort(unique(relax))
}

# Of values that tie, the least relaxed is chosen.
search_relaxed_curves <- function(fit, runs, measure, relax) {
  refits <- lapply(runs, function(run) new_refits(run$path))
  searches <- lapply(relax, function(share) {
    search_curve(fit, Map(relaxed_run, runs, refits, share), measure)
  })
  best <- vapply(searches, function(found) {
    found$curve$mean[match(found$rho_min, found$curve$rho)]
  }, 0)
  k <- length(relax) + 1 - last_least(rev(measure_sign(measure) * best))
  curves <- Map(function(found, share) cbind(relax = share, found$curve), searches, relax)
  result <- c(searches[[k]], list(relax_min = relax[k], relax_curves = do.call(rbind, curves)))
  replace(result, "exact", FALSE)
}

relaxed_run <- function(run, refits, share) {
  if (share > 0) {
    run$path <- with_relax(run$path, share, refits, warn = FALSE)
    run$arcs <- NULL
  }
  run
}

# A relaxed score jumps at every knot, so its arcs would need a refit for each.
#' @export
reading_cost.relaxed_problem <- function(run, range) Inf
