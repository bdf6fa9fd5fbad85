# What certify() reads from a function that is evaluated in R. Its terms cannot be seen, so they are
# taken from its expansion: |gradient| + |Hessian| (|x| + hidden), where `hidden` is for constants
# that cancel inside it, as in exp(x) - 1. Each entry of that has its own parameter's unit.

# The most that `hidden` may be, as a share of the parameter's length. Rounding error in a constant
# of that length is then 2e-13 of the terms, which is well within `rounding_share`.
hidden_share <- 1e-3

#' @export
function_expansion.given_function <- function(f, x) {
  f <- with_lengths(f)
  parts <- given_derivatives(f, x)
  if (is.null(parts)) {
    unknown <- NaN * x
    return(list(
      value = NaN, gradient = unknown, gradient_size = unknown, value_size = NaN,
      curvature = unknown
    ))
  }
  parts$curvature <- pmax(diag(parts$hessian), 0)
  parts$lengths <- parameter_lengths(f, x)
  span <- abs(x) + hidden_spans(f, x, parts)
  parts$gradient_size <- abs(parts$gradient) + drop(abs(parts$hessian) %*% span)
  parts$value_size <- abs(parts$value) + sum(parts$gradient_size * span)
  if (is.null(f[["gradient"]])) parts$gradient <- within_chords(f, x, parts)
  # A slope that is lost is taken at the end of its error, so that stationarity cannot hold merely
  # because it is unknown.
  parts$lost <- lost <- lost_slopes(f, x, parts)
  parts$gradient[lost] <- parts$gradient[lost] + parts$error[lost]
  parts
}

# The parameters whose numerical slope is lost in the rounding of the function's value: its error is
# above `derivative_tolerance` of its terms, and of its change over the parameter's own size. One
# along which the function stays level, however far it goes, has no slope to lose.
lost_slopes <- function(f, x, parts) {
  size <- pmax(abs(x), pmin(parts$lengths, typical_length(x)))
  Filter(function(j) {
    line <- line_through(function(x) probe(function_value(f, x)), x, j, parts$value)
    isTRUE(parts$error[j] > derivative_tolerance * sum(line$changes(size[j])) / size[j]) &&
      !any(line$changes(size[j] / .Machine$double.eps^2) %in% 0)
  }, which(parts$error > derivative_tolerance * parts$gradient_size))
}

# For each parameter, the least size of which the function is seen to resolve one part in 1e12.
hidden_spans <- function(f, x, parts) {
  most <- hidden_share * parts$lengths
  if (!has_exact_gradient(f)) {
    return(pmin(most, parts$error / numerical_accuracy / parts$curvature, na.rm = TRUE))
  }
  gradient_at <- function(x) probe(given_gradient(f, x))
  resolves <- function(j, step) {
    moved <- replace(x, j, x[j] + step)
    ratio <- if (parts$curvature[j] > 0) {
      (gradient_at(moved)[j] - parts$gradient[j]) / parts$curvature[j]
    } else {
      (probe(function_value(f, moved)) - parts$value) / parts$gradient[j]
    }
    isTRUE(abs(ratio / step - 1) < 0.1)
  }
  # A minimiser at zero has no size of its own, so it is held to its length at the start.
  widest <- rep_len(hidden_share * start_lengths(f), length(x))
  tiny <- abs(x) < 1e-6 * widest
  at_zero <- if (any(tiny)) tiny & gradient_at(x * !tiny) %in% 0 else tiny
  vapply(seq_along(x), function(j) {
    if (at_zero[j]) {
      return(widest[j])
    }
    for (span in most[j] / 16^(0:15)) {
      if (span <= abs(x[j]) || !resolves(j, 1e-12 * span / 16)) break
    }
    span
  }, 0)
}

given_gradient <- function(f, x) {
  if (inherits(f, "formula_function")) {
    return(formula_derivatives(f, x)$gradient)
  }
  checked_part(f, "gradient", length(x))(x)
}

# The engine has used this gradient too, so it is held to the function's values. By convexity,
#   (f(x) - f(x - h e_j)) / h  <=  df / dx_j  <=  (f(x + h e_j) - f(x)) / h,
# and an entry outside that interval is moved to its nearer end. With rounding error r in f, the
# interval is about h H_jj + 4 r / h wide, which h = 2 sqrt(r / H_jj) makes least.
within_chords <- function(f, x, parts) {
  rounding <- 8 * .Machine$double.eps * parts$value_size
  longest <- hidden_share * (abs(x) + parts$lengths)
  steps <- pmin(2 * sqrt(rounding / parts$curvature), longest, na.rm = TRUE)
  vapply(seq_along(x), function(j) {
    slope <- parts$gradient[j]
    along <- function(h) probe(function_value(f, replace(x, j, x[j] + h)))
    for (h in (x[j] + c(1, -1) * steps[j]) - x[j]) {
      excess <- slope * h - (along(h) - parts$value) - 2 * rounding
      if (!isTRUE(excess > 0) || h == 0) next
      # Constants that cancel inside f leave more rounding error than its expansion shows.
      excess <- excess - 100 * rounding_jump(along, abs(h))
      if (excess > 0) slope <- slope - excess / h
    }
    slope
  }, 0)
}
