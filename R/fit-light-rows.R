# A regression in doubles sees its rows only through X'WX. If some combination of the coefficients
# is determined by light rows alone, as a light baseline level is, rounding in the heavy rows swamps
# it once the penalty has faded. The optimality conditions still hold to rounding, so certify()
# cannot tell.

# Rows whose curvature is below this share of the greatest keep fewer than seven digits.
light_share <- 1e-9

# The test takes a dense copy of the design, and its Gram matrix.
most_light_entries <- 4e6

# Each row's curvature where it is fitted exactly, or zero if it has none there.
fitted_curvature <- function(loss) {
  weights <- loss_weights(loss)
  if (!inherits(loss, "glm_loss") || is_binomial(loss$family)) {
    return(weights)
  }
  family <- with_full_range(loss$family)
  own <- suppressWarnings(family$mu.eta(family$linkfun(loss$y))^2 / family$variance(loss$y))
  weights * replace(own, !is.finite(own), 0)
}

has_lost_rows <- function(fit) {
  loss <- fit$problem$loss
  x <- loss[["x"]]
  weights <- if (!is.null(x) && length(fit$range) && length(loss$y) == nrow(x)) {
    fitted_curvature(loss)
  }
  any(weights > 0 & weights < light_share * max(weights, 0)) &&
    !"precise_runs" %in% names(fit[["counts"]]) && prod(dim(x)) <= most_light_entries &&
    fit$range[1] <= sqrt(light_share) * max(path_marks(fit), 0) &&
    with_core_errors(core_has_lost_data(x, as.double(weights), isTRUE(loss[["intercept"]])))
}

warn_if_rows_are_lost <- function(fit) {
  if (has_lost_rows(fit)) {
    text <- paste0(
      "Part of the fit is determined only by rows with under 1e-9 of the greatest weight or ",
      "information, so near rho = 0 it may be inaccurate.\n",
      "Fit the light rows apart from the heavy ones, or use a larger `rho`."
    )
    class <- c("penaltypath_light_rows", "penaltypath_warning")
    warning(warningCondition(text, class = class, call = user_call()))
  }
  fit
}
