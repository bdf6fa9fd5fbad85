# Functions that are evaluated in R. Once bound they also have a `label` (`arg` and `text`), the
# `names` that x is given, the `lengths` that are typical of each parameter, and one `length` that
# stands in for those until they are known.

# The relative error of a numerical gradient, and the most that is put down to finite differences
# when a derivative is checked.
numerical_accuracy <- 1e-10
derivative_tolerance <- 1e-5

# A list of the `value`, `gradient` and `hessian` at x, and `doubt`, a bound on the errors in the
# Hessian's diagonal. A numerical gradient also has its `error`. NULL outside the domain.
given_derivatives <- function(f, x) UseMethod("given_derivatives")

has_exact_gradient <- function(f) inherits(f, "formula_function") || !is.null(f[["gradient"]])

# A call at a point that the path may never visit, where a failure only marks the domain's edge.
probe <- function(expr) tryCatch(suppressWarnings(expr), penaltypath_input_error = function(e) NaN)

typical_length <- function(start) if (any(start != 0)) min(max(abs(start)), 1) else 1

with_lengths <- function(f, start = f[["unchecked_at"]]) {
  if (!is.null(start)) f$lengths <- own_lengths(function(x) probe(function_value(f, x)), start)
  f
}

# A saved function may have no `lengths`.
start_lengths <- function(f) if (is.null(f[["lengths"]])) f[["length"]] else f$lengths

parameter_lengths <- function(f, x) {
  lengths <- rep_len(start_lengths(f), length(x))
  shortened_lengths(function(x) probe(function_value(f, x)), x, lengths)
}

describe_point <- function(x) {
  shown <- c(signif(utils::head(x, 4), 6), if (length(x) > 4) "...")
  paste0("x = (", paste(shown, collapse = ", "), ")")
}

is_undefined <- function(x) length(x) == 1 && !is.finite(x)

# The condition that the core raises when it is stopped.
abort_stopped <- function(cause) stop(errorCondition(cause, class = "penaltypath::Stopped"))

# One numerical Hessian may take thousands of calls, so limits are looked at before each. That
# abandons the run, so once it has results the core's own checks, between steps, take over.
stop_if_due <- function(deadline) {
  cause <- if (core_run_has_results()) "" else core_due_cause()
  if (nzchar(cause) || (!is.null(deadline) && seconds_now() > deadline)) abort_stopped(cause)
}

unless_stopped <- function(expr) tryCatch(expr, "penaltypath::Stopped" = function(e) NULL)

# `part` of the user's function, as a function that names it if it fails or returns the wrong thing.
# One value that is not finite, or NA, may stand for a whole result.
checked_part <- function(f, part, size) {
  call <- f[[part]]
  name <- c("The `", part, "` of ", f$label$text)
  function(x) {
    stop_if_due(f[["deadline"]])
    names(x) <- f[["names"]]
    result <- withCallingHandlers(call(x), error = function(e) {
      if (is_time_limit(e)) {
        return()
      }
      abort_input(
        f$label$arg, c(name, " failed at ", describe_point(x), ": ", conditionMessage(e)),
        "Mend it, or have it return NaN outside its domain."
      )
    })
    if (isS4(result) && methods::is(result, "Matrix")) result <- as.matrix(result)
    if (!is_numbers(result) || (length(result) != size && !is_undefined(result))) {
      abort_input(
        f$label$arg, c(name, " returned ", describe_object(result), "."),
        c("Have it return ", format_count(size, "number"), ".")
      )
    }
    rep_len(as.double(result), size)
  }
}

#' @export
function_value.given_function <- function(f, x) suppressWarnings(checked_part(f, "value", 1)(x))

#' @export
given_derivatives.given_function <- function(f, x) {
  n <- length(x)
  value_at <- checked_part(f, "value", 1)
  gradient_at <- checked_part(f, "gradient", n)
  parts <- suppressWarnings({
    value <- value_at(x)
    if (!is.finite(value)) {
      return(NULL)
    }
    slopes <- if (is.null(f$gradient)) differentiate(value_at, x, parameter_lengths(f, x))
    gradient <- if (is.null(slopes)) gradient_at(x) else c(slopes$slope)
    if (!all(is.finite(gradient))) {
      return(NULL)
    }
    second <- if (!is.null(f$hessian)) {
      list(slope = matrix(checked_part(f, "hessian", n * n)(x), n), error = 0)
    } else if (is.null(slopes)) {
      gradient_differences(gradient_at, x, parameter_lengths(f, x))
    } else {
      second_differences(value_at, x, slopes)
    }
    hessian <- (second$slope + t(second$slope)) / 2
    list(
      value = value, gradient = gradient, hessian = hessian, doubt = n * second$error,
      error = c(slopes$error)
    )
  })
  if (all(is.finite(parts$hessian))) parts
}

# The Hessian, made semidefinite if only its errors keep it from being so; otherwise NULL.
convex_hessian <- function(parts, x, length) {
  hessian <- parts$hessian
  flat <- rounding_level * abs(parts$gradient) / (abs(x) + length)
  shift <- rounding_level * abs(diag(hessian)) + parts$doubt + flat + .Machine$double.xmin
  if (!core_is_definite(hessian, shift)) {
    return(NULL)
  }
  if (all(parts$doubt == 0) || core_is_definite(hessian, -shift)) {
    return(hessian)
  }
  root <- sqrt(shift) %o% sqrt(shift)
  spectrum <- eigen(hessian / root, symmetric = TRUE)
  clear <- spectrum$values > 1
  root * crossprod(sqrt(spectrum$values[clear]) * t(spectrum$vectors[, clear, drop = FALSE]))
}

abort_not_convex <- function(label, x) {
  abort_input(
    label$arg,
    c(
      capitalise(label$text), " is not convex: its Hessian at ", describe_point(x),
      " has a negative eigenvalue."
    ),
    "Give a convex function. If that point is outside its domain, have it return NaN there."
  )
}

# A point where the function is not convex counts as outside its domain, as for 1 / x.
#' @export
core_function.given_function <- function(f, monitor) {
  starting <- !is.null(monitor$interrupted)
  derivatives <- function(x) {
    if (!is.null(f[["unchecked_at"]])) {
      f <<- with_lengths(f)
      if (starting) check_given_function(f, f$unchecked_at)
      f$unchecked_at <<- NULL
    }
    parts <- survive_interrupt(monitor, given_derivatives(f, x))
    # The core would take a missing value at its first point for a start outside the domain.
    if (starting && monitor$interrupted) abort_stopped("it was interrupted")
    starting <<- FALSE
    hessian <- if (!is.null(parts)) convex_hessian(parts, x, start_lengths(f))
    if (!is.null(hessian)) {
      lengths <- survive_interrupt(monitor, as.double(parameter_lengths(f, x)))
      result <- list(value = parts$value, gradient = parts$gradient, hessian = hessian)
      return(if (!is.null(lengths)) c(result, list(lengths = lengths)))
    }
    if (!is.null(parts)) monitor$concave <- list(label = f$label, x = x)
    NULL
  }
  list(
    kind = "given", derivatives = derivatives,
    accuracy = if (has_exact_gradient(f)) 0 else numerical_accuracy
  )
}

# A trial point with an indefinite Hessian does no harm to a path that completes without it, but is
# reported as the cause if the path jumps or ends early.
check_convex_run <- function(monitor, piece) {
  troubled <- piece$status %in% c("numerical", "unbounded") || !is.null(piece[["jumps"]])
  if (troubled && !is.null(monitor$concave)) do.call(abort_not_convex, monitor$concave)
}

check_start <- function(f, start) {
  parts <- given_derivatives(f, start)
  if (is.null(parts)) {
    abort_input(
      "start",
      c(
        capitalise(f$label$text), ", or a derivative of it, is not finite at the start, ",
        describe_point(start), "."
      ),
      "Give a `start` inside the domain of every function."
    )
  }
  if (is.null(convex_hessian(parts, start, start_lengths(f)))) abort_not_convex(f$label, start)
  f
}

# The first entry of a Jacobian whose `excess` error is more than rounding inside `below` explains,
# over its step; NA if there is none.
first_mismatch <- function(excess, below, x, steps) {
  for (k in which(excess > 0)) {
    at <- arrayInd(k, dim(excess))
    along <- function(step) below(replace(x, at[2], x[at[2]] + step))[at[1]]
    if (excess[k] > 100 * rounding_jump(along, steps[k]) / steps[k]) {
      return(k)
    }
  }
  NA
}

# Compares `part` with finite differences of `below`, the function whose derivative it should be.
check_derivative <- function(f, part, below, x) {
  n <- length(x)
  found <- differentiate(below, x, parameter_lengths(f, x))
  given <- checked_part(f, part, length(found$slope))(x)
  size <- abs(found$slope)
  if (part == "hessian") size <- pmax(size, tcrossprod(sqrt(diag(size))))
  allowed <- derivative_tolerance * size + 100 * found$error
  bad <- first_mismatch(abs(given - found$slope) - allowed, below, x, found$step)
  if (!is.na(bad)) {
    where <- describe_position(if (part == "hessian") matrix(given, n) else given, bad)
    abort_input(
      f$label$arg,
      c(
        "The `", part, "` of ", f$label$text, " looks wrong. At ", describe_point(x), " it has ",
        format_number(given[bad]), " at ", where, ", where finite differences give ",
        format_number(found$slope[bad]), "."
      ),
      c("Mend it, or leave `", part, "` out to have it found numerically.")
    )
  }
}

# Binding is not held to `max_seconds`. So a check that takes longer than this is given up, and made
# when the run starts instead.
binding_seconds <- 0.25

#' @export
bind_function.given_function <- function(f, problem, label) {
  start <- problem$start
  f[c("label", "length", "names")] <- list(label, typical_length(start), problem[["names"]])
  hurried <- replace(f, "deadline", seconds_now() + binding_seconds)
  checked <- unless_stopped(check_given_function(with_lengths(hurried, start), start))
  if (is.null(checked)) f$unchecked_at <- start else f$lengths <- checked$lengths
  f
}

# The derivatives are checked at a second point too, since at a start of zero most errors vanish.
check_given_function <- function(f, start) {
  value_at <- checked_part(f, "value", 1)
  gradient_at <- checked_part(f, "gradient", length(start))
  if (is.null(f$gradient)) {
    gradient_at <- function(x) c(differentiate(value_at, x, parameter_lengths(f, x))$slope)
  }
  nearby <- start + (abs(start) + start_lengths(f)) * (2 + sin(seq_along(start))) / 100
  suppressWarnings(for (x in list(start, nearby)) {
    if (!is.finite(value_at(x))) break
    if (!is.null(f$gradient)) check_derivative(f, "gradient", value_at, x)
    if (!is.null(f$hessian)) check_derivative(f, "hessian", gradient_at, x)
  })
  check_start(f, start)
}
