# A smooth function as the user makes it does not know the problem. bind_function() checks it
# against one, and gives the form that these methods read, at a single point x:
#
#   function_value(f, x)       a number, which is not finite outside the domain
#   function_expansion(f, x)   its `value` and `gradient`; `value_size` and `gradient_size`, the
#                              size of the terms summed in them; and `curvature`, the Hessian's
#                              diagonal
#
# `label` names the function in messages.
bind_function <- function(f, problem, label) UseMethod("bind_function")
function_value <- function(f, x) UseMethod("function_value")
function_expansion <- function(f, x) UseMethod("function_expansion")

new_function <- function(maker, kind, ...) {
  structure(list(maker = maker, ...), class = c(paste0(kind, "_function"), "penaltypath_function"))
}

#' Smooth convex functions
#'
#' An objective for [convex_path()], or a constraint for [con_smooth()].
#'
#' * `fn_smooth()` takes R functions of the parameter vector. Outside its domain `value` must return
#'   `NaN` or `Inf`, and a step that goes there is shortened. Derivatives that are given are checked
#'   against finite differences when a path starts. Those that are not are found numerically.
#' * `fn_formula()` differentiates an expression with [stats::deriv()]. Any other variable in it
#'   must be a single number, whose value is taken at once. One that proves quadratic is treated as
#'   such.
#' * `fn_quadratic()` is `x'Ax / 2 + b'x`.
#'
#' A fit keeps its functions, and calls them again whenever it is read. Whatever they refer to must
#' therefore stay the same, and must be in their own environment if the fit is to be saved.
#'
#' @section Cost: A quadratic is evaluated in C++. The others cost a call to R at each Newton step.
#'   With `n` parameters, a numerical gradient takes about `10 n` calls of `value`, and is good to
#'   about ten digits, with steps that suit each parameter's own unit.
#'   A numerical Hessian takes as many of `gradient`, or else `n^2` of `value`.
#' @param value,gradient,hessian Functions of a numeric vector that return one number, a number for
#'   each parameter, and a symmetric matrix.
#' @param formula A one-sided formula, such as `~ exp(a) + b^2`.
#' @param vars The names of the parameters in `formula`. They are matched to the problem's names if
#'   those include them all, and otherwise by position.
#' @inheritParams qp_path
#' @return A smooth function, of class `penaltypath_function`.
#' @examples
#' # Three ways to minimise a function over a half plane.
#' below <- con_le(c(1, 1), -1)
#' by_hand <- fn_smooth(function(x) sum(exp(x) - x), gradient = function(x) exp(x) - 1)
#' optimum(convex_path(by_hand, below, start = c(0, 0)))$x
#' symbolic <- fn_formula(~ exp(a) - a + exp(b) - b, c("a", "b"))
#' optimum(convex_path(symbolic, below, start = c(0, 0)))$x
#' optimum(convex_path(fn_quadratic(diag(2)), below, start = c(0, 0)))$x
#' @order 1
#' @export
fn_smooth <- function(value, gradient = NULL, hessian = NULL, ...) {
  check_no_dots(...)
  check_given(value, "value")
  parts <- list(value = value, gradient = gradient, hessian = hessian)
  for (arg in names(parts)) {
    if (!is.function(parts[[arg]]) && (arg == "value" || !is.null(parts[[arg]]))) {
      abort_input(
        arg, c("`", arg, "` is ", describe_object(parts[[arg]]), "."),
        "Give a function of the parameter vector."
      )
    }
  }
  new_function("fn_smooth", "given", value = value, gradient = gradient, hessian = hessian)
}

#' @rdname fn_smooth
#' @param b The linear term: one value, or one for each parameter.
#' @export
fn_quadratic <- function(A, b = 0, ...) {
  check_no_dots(...)
  quadratic_function("fn_quadratic", A, b, 0, c("A", "b"))
}

# x'Ax / 2 + b'x + constant. While A and b are both single numbers, it suits any size.
quadratic_function <- function(maker, A, b, constant, args) {
  b <- as_vector_input(b, args[2])
  A <- as_semidefinite_input(A, args[1], length(b))
  vars <- if (length(b) == nrow(A) && !is.null(names(b))) names(b) else colnames(A)
  b <- check_length(b, args[2], nrow(A), paste0("row of `", args[1], "`"), recycle = TRUE)
  new_function(maker, "quadratic", A = A, b = unname(b), constant = constant, vars = vars)
}

check_function_size <- function(size, problem, label) {
  if (size != problem$n) {
    abort_input(
      label$arg,
      c(
        capitalise(label$text), " takes ", format_count(size, "parameter"),
        ", but the problem has ", problem$n, "."
      ),
      "Give functions and a start that agree in size."
    )
  }
}

capitalise <- function(text) paste0(toupper(substr(text, 1, 1)), substring(text, 2))

#' @export
bind_function.quadratic_function <- function(f, problem, label) {
  if (length(f$b) == 1 && problem$n > 1) {
    f[c("A", "b")] <- list(f$A[1, 1] * sparse_identity(problem$n), rep(f$b, problem$n))
  }
  check_function_size(length(f$b), problem, label)
  f
}

#' @export
function_value.quadratic_function <- function(f, x) sum(x * (times(f$A, x) / 2 + f$b)) + f$constant

#' @export
function_expansion.quadratic_function <- function(f, x) {
  terms <- drop(times(abs(f$A), abs(x)))
  list(
    value = function_value(f, x), gradient = drop(times(f$A, x)) + f$b,
    value_size = sum(abs(x) * (terms / 2 + abs(f$b))) + abs(f$constant),
    gradient_size = terms + abs(f$b), curvature = Matrix::diag(f$A)
  )
}

#' @export
core_function.quadratic_function <- function(f, monitor) {
  list(kind = "quadratic", matrix = f$A, linear = f$b, constant = f$constant)
}

# A bound function as a loss. A quadratic one is also a quadratic_loss, for the linear engine.
function_loss <- function(f) {
  if (inherits(f, "quadratic_function")) {
    structure(list(fn = f, A = f$A, b = f$b), class = c("function_loss", "quadratic_loss"))
  } else {
    structure(list(fn = f), class = "function_loss")
  }
}

# One field of a function's expansions at the columns of x, as a matrix with as many columns.
expand_columns <- function(f, x) {
  expansions <- lapply(seq_len(ncol(x)), function(k) function_expansion(f, x[, k]))
  function(field) matrix(unlist(lapply(expansions, `[[`, field)), ncol = ncol(x))
}

column_values <- function(f, x) vapply(seq_len(ncol(x)), function(k) function_value(f, x[, k]), 0)

#' @export
loss_value.function_loss <- function(loss, x) column_values(loss$fn, x)

#' @export
loss_gradient.function_loss <- function(loss, x, rho) {
  if (inherits(loss, "quadratic_loss")) {
    return(NextMethod())
  }
  field <- expand_columns(loss$fn, x)
  size <- field("gradient_size")
  list(
    value = field("gradient"), size = size, curvature = field("curvature"),
    terms = if (has_exact_gradient(loss$fn)) size
  )
}

#' @export
core_function.function_loss <- function(f, monitor) core_function(f$fn, monitor)

# A function given as an argument. A plain R function or a formula stands for what it would make.
as_function_input <- function(f, arg) {
  check_given(f, arg)
  if (is.function(f)) {
    return(fn_smooth(f))
  }
  if (inherits(f, "formula")) {
    return(fn_formula(f))
  }
  if (inherits(f, "posynomial")) {
    abort_input(
      arg, c("`", arg, "` is a posynomial, which is convex only on the log scale."),
      "Use gp_path()."
    )
  }
  if (!inherits(f, "penaltypath_function")) {
    abort_input(
      arg, c("`", arg, "` is ", describe_object(f), "."),
      "Give a function made by fn_smooth(), fn_formula() or fn_quadratic()."
    )
  }
  f
}

#' @export
print.penaltypath_function <- function(x, ...) {
  text <- if (!is.null(x[["expression"]])) c(": ", shorten(deparse1(x$expression), 60))
  cat("<smooth function> ", x$maker, "()", text, "\n", sep = "")
  invisible(x)
}
