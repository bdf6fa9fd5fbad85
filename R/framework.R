# What the interfaces to parsnip and caret share. Both tune lambda, which is rho over the total
# weight, and both read every value of it from one path for each resample.

# The rho of each lambda. Default grids reach 1e-10, below where a separated path has to stop. Its
# predictions have settled there, so its end stands for anything lower.
lambda_to_rho <- function(fit, lambda, arg) {
  lambda <- check_not_negative(unname(as_vector_input(lambda, arg, finite = FALSE)), arg)
  rho <- lambda * total_weight(fit)
  is_lacking <- function(rho) {
    is.null(tryCatch(path_point(fit, rho), penaltypath_range_error = function(e) NULL))
  }
  low <- which(rho < fit$range[1])
  # A grid solves any other rho afresh, and so must try it.
  lacking <- if (is_grid(fit)) vapply(rho[low], is_lacking, NA) else is_usable_to_zero(fit)
  replace(rho, low[lacking], fit$range[1])
}

# lasso_path() with the `settings` that a framework hands on. The data stay out of the stored call.
# A framework makes a matrix of the user's new data, and expects a missing prediction for a row
# with a missing value.
framework_path <- function(x, y, weights, settings) {
  data <- list(x = quote(x), y = quote(y), weights = if (!is.null(weights)) quote(weights))
  fit <- eval(as.call(c(quote(lasso_path), Filter(Negate(is.null), data), settings)))
  fit$passes_na <- TRUE
  fit
}

# Refuses in `...` whatever lasso_path() would, and the data, which the framework supplies.
check_path_settings <- function(...) {
  check_no_rho_alias(...names(), NULL)
  data <- c("x", "y", "weights", "formula", "data", "subset", "na.action", "contrasts", "...")
  known <- setdiff(names(formals(lasso_path)), data)
  names <- if (is.null(...names())) character(...length()) else ...names()
  unknown <- setdiff(names, known)[1]
  if (!is.na(unknown) && unknown == "") {
    abort_input("...", "An argument for lasso_path() has no name.", "Name each one.")
  } else if (!is.na(unknown)) {
    abort_input(unknown, c("`", unknown, "` is unknown."), suggest_argument(unknown, known))
  }
  list(...)
}

# The probabilities at one rho, in a column for each of `levels`. A level that the fit never saw has
# none.
class_probabilities <- function(response, classes, levels) {
  if (ncol(response) == 1) response <- cbind(1 - response, response)
  result <- matrix(0, nrow(response), length(levels), dimnames = list(NULL, levels))
  result[, match(as.character(classes), levels)] <- response
  as.data.frame(result)
}
