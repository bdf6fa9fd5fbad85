#' Relaxed fits
#'
#' A penalty both selects a model and shrinks it. The argument `relax` of
#' [coef()][coef.penaltypath()], [predict()][predict.reg_path()] and [cv_path()] undoes some or all
#' of the shrinkage, and keeps the selection. The result at `rho` is
#' \deqn{(1 - \mathrm{relax})\, x(\rho) + \mathrm{relax}\, \tilde x(\rho),}{
#'   (1 - relax) x(rho) + relax refit(rho),}
#' where the *refit* minimises the loss when the priced rows that are at zero are held there and the
#' others are free. That is least squares or maximum likelihood on the selected columns for a lasso
#' or a group lasso, the segments' means for a fused signal, and a regression spline for a trend.
#'
#' The `hard` terms still hold, and the constant `ridge` of [reg_path()] still applies.
#' [pen_ridge()] is priced, so it is dropped. At a knot, a row that is at zero is held.
#'
#' If the data do not determine a refit, as when an elastic net selects more columns than there are
#' rows, one minimiser is used, with a warning of class `penaltypath_singular`. If the selected
#' columns separate the classes, the refit is a [limit][reg_path()] with infinite coefficients, and
#' the warning has the class `penaltypath_diverging`. A refit that has neither a minimiser nor such
#' a limit is `NA`, with a warning named after its [path_status()].
#'
#' @section Cost: One solve for each distinct model among the values of `rho`, so one for a whole
#'   segment of the path. A lasso's involves only the selected columns.
#' @references Meinshausen, N. (2007). Relaxed lasso. *Computational Statistics and Data Analysis*,
#'   52, 374-393.
#'
#'   Hastie, T., Tibshirani, R. and Tibshirani, R. J. (2020). Best subset, forward stepwise or
#'   lasso? Analysis and recommendations based on extensive comparisons. *Statistical Science*, 35,
#'   579-592.
#' @seealso [selective_inference()] for valid tests of a refit's coefficients.
#' @examples
#' fit <- lasso_path(mpg ~ ., mtcars)
#' cbind(coef(fit, 40), coef(fit, 40, relax = 0.5), coef(fit, 40, relax = 1))
#' coef(lm(mpg ~ cyl + hp + wt, mtcars))
#'
#' # The mean flow of the Nile before and after its one large change.
#' unique(coef(signal_path(Nile), 2000, relax = 1))
#' @name relax
NULL

# The fit as `relax` has it read: path_point() then gives the relaxed points. Fits that share
# `refits` solve each model once. With `warn = FALSE`, a doubtful refit is used in silence.
with_relax <- function(fit, relax, refits = new_refits(fit), warn = TRUE) {
  relax <- check_number(relax, "relax", min = 0, max = 1)
  if (relax == 0) {
    return(fit)
  }
  check_relaxable(fit$problem)
  relaxation <- list(share = relax, path = fit, refits = refits, warn = warn)
  fit$problem$relaxation <- relaxation
  class(fit$problem) <- c("relaxed_problem", class(fit$problem))
  fit
}

check_relaxable <- function(problem) {
  curved <- Filter(function(term) !term$hard && !term$equality && !is_affine(term), problem$terms)
  if (length(curved) || inherits(problem, "synthesis_problem")) {
    abort_input(
      "relax",
      if (length(curved)) {
        "The fit prices a curved constraint, whose boundary is not a convex set to refit on."
      } else {
        "The synthesis model has no refit."
      },
      "Use `relax` with penalties and affine constraints, on a regression, signal or program."
    )
  }
}

#' @export
piece_point.relaxed_problem <- function(problem, piece, rho, multipliers) {
  relaxation <- problem$relaxation
  fit <- relaxation$path
  weights <- as.double(by_row(fit$problem, core_weights))
  held <- point_sides(fit, rho) == 0 & weights > 0 & weights < Inf
  refits <- lapply(seq_along(rho), function(k) find_refit(relaxation$refits, which(held[, k])))
  if (relaxation$warn) warn_of_refits(fit, refits, rho)
  blend_points(fit, rho, refits, relaxation$share)
}

# As path_sides(), but at each rho itself: a row that leaves zero at a knot is still at zero there,
# unless the path jumps.
point_sides <- function(fit, rho) {
  sides <- path_sides(fit, rho)
  changes <- path_changes(fit)
  own <- changes$row <= nrow(sides)
  for (k in which(rho %in% changes$rho & !rho %in% from_pieces(fit, "jumps"))) {
    sides[changes$row[own & changes$rho == rho[k]], k] <- 0L
  }
  sides
}

# A limit is a finite point and a direction, and a blend of limits has the sum of the directions.
blend_points <- function(fit, rho, refits, share) {
  count <- parameter_count(fit$problem)
  gather <- function(field) matrix(vapply(refits, `[[`, numeric(count), field), count)
  x <- gather("x") * share
  direction <- gather("direction")
  if (share < 1) {
    point <- path_point(fit, rho)
    x <- x + (1 - share) * finite_x(point)
    if (!is.null(point[["direction"]])) direction <- direction + point$direction
  }
  if (all(direction == 0)) {
    return(list(x = x))
  }
  list(x = ifelse(direction == 0, x, direction * Inf), finite = x, direction = direction)
}

warn_of_refits <- function(fit, refits, rho) {
  tell <- function(flagged, class, ...) {
    if (!any(flagged)) {
      return()
    }
    at <- format_list(vapply(unique(rho[flagged]), format_number, ""))
    warning(warningCondition(
      paste0("The refit at rho = ", at, " ", ...),
      rho = rho[flagged], class = c(class, "penaltypath_warning"), call = user_call()
    ))
  }
  status <- vapply(refits, `[[`, "", "status")
  for (ending in setdiff(status, "complete")) {
    cause <- refits[[match(ending, status)]]$cause
    tell(status == ending, paste0("penaltypath_", ending), "is NA, because ", cause, ".")
  }
  infinite <- lapply(refits, function(refit) which(refit$direction != 0 | is.infinite(refit$x)))
  tell(
    lengths(infinite) > 0, "penaltypath_diverging",
    "is separated: it is a limit in which these coefficients diverge: ",
    format_list(parameter_names(fit$problem)[sort(unique(unlist(infinite)))], 10), "."
  )
  tell(
    vapply(refits, function(refit) refit$is_singular(), NA), "penaltypath_singular",
    "is singular: the data do not determine it.\nOne of its minimisers is used."
  )
}
