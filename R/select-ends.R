# A best value at an end of the range searched says where the search stopped, and nothing of the
# data, unless the path itself ends there: at zero, at a floor, or where the penalty has vanished.

# A separated fit counts as perfect once it explains this share of the deviance, which is also where
# glmnet ends a path. Nearer to zero, a criterion compares only the last digits of the deviance.
perfect_share <- 0.999

# Returns `rho`, the best of the values `searched`, with a warning if it is an arbitrary end.
warn_if_at_end <- function(fit, rho, searched, chooser = "The criterion") {
  end <- if (is_low_end(fit, rho, min(searched))) {
    "lower"
  } else if (rho == max(searched) && !has_stopped_changing(fit)) {
    "upper"
  }
  if (!is.null(end)) {
    text <- paste0(
      chooser, " is best at rho = ", format_number(rho), ", at the ", end,
      " end of the range searched.\n", advise_on_end(fit, rho, end)
    )
    class <- c("penaltypath_range_end", "penaltypath_warning")
    warning(warningCondition(text, rho = rho, end = end, class = class, call = user_call()))
  }
  rho
}

warn_if_cv_at_end <- function(cv) {
  warn_if_at_end(cv$fit, cv$rho_min, cv$curve$rho, "Cross-validation")
  cv
}

is_low_end <- function(fit, rho, lowest) {
  if (rho == lowest) {
    # A range that lies past the last knot holds one model, and a smaller rho may give a better.
    return(rho > max(0, fit$pieces[[1]][["floor"]]))
  }
  is_usable_to_zero(fit) &&
    isTRUE(path_deviance(fit, rho) < (1 - perfect_share) * null_deviance(fit))
}

# Whether every rho above the range gives the fit at its top.
has_stopped_changing <- function(fit) {
  top <- fit$range[2]
  top == Inf ||
    penalty_value(fit$problem, finite_x(path_point(fit, top)), path_sides(fit, top)) == 0
}

advise_on_end <- function(fit, rho, end) {
  if (end == "lower" && fit$status == "unbounded") {
    paste0(
      "There the coefficients are diverging, and the value is arbitrary. ",
      "Choose another way, as by `rho_1se` of cv_path(), or fit with a `ridge`."
    )
  } else if (end == "lower" && rho > fit$range[1]) {
    "The paths without some folds end there, so the value is arbitrary. Consider `rho_1se`."
  } else if (is_grid(fit)) {
    "A better value may lie beyond it: fit again with a wider `grid`."
  } else {
    "A better value may lie beyond it: extend the path with continue_path()."
  }
}

# Evaluates `expr` for a plot, which shows for itself where the best value lies.
without_end_warning <- function(expr) {
  withCallingHandlers(expr, penaltypath_range_end = function(w) invokeRestart("muffleWarning"))
}
