#' @rdname fn_smooth
#' @export
fn_formula <- function(formula, vars = all.vars(formula), ...) {
  check_no_dots(...)
  check_given(formula, "formula")
  if (!inherits(formula, "formula") || length(formula) != 2) {
    abort_input(
      "formula", "`formula` is not a one-sided formula.", "Give one such as ~ exp(a) + b^2."
    )
  }
  if (missing(vars)) vars <- setdiff(vars, flag_variables(formula[[2]]))
  if (!is.character(vars) || length(vars) == 0 || anyNA(vars) || !all(nzchar(vars)) ||
    anyDuplicated(vars)) {
    abort_input(
      "vars", c("`vars` is ", describe_object(vars), "."), "Give the parameters' distinct names."
    )
  }
  expression <- formula[[2]]
  # deriv() keeps its own results in variables whose names begin with a dot.
  symbols <- paste0("parameter", seq_along(vars))
  known <- c(formula_constants(formula, vars), stats::setNames(lapply(symbols, as.name), vars))
  refuse <- function(e) {
    abort_input(
      "formula", c("`formula` cannot be differentiated: ", conditionMessage(e), "."),
      "Write it with the functions that deriv() knows, or use fn_smooth()."
    )
  }
  body <- on_failure(simplify_calls(substitute_variables(expression, known)), refuse)
  code <- on_failure(derivative_code(body, symbols), refuse)
  new_function(
    "fn_formula", "formula",
    expression = expression, vars = vars, symbols = symbols, code = code,
    quadratic = isTRUE(polynomial_degree(body) <= 2)
  )
}

# As substitute(), but a variable may share its name with a function, as in gamma * gamma(a).
substitute_variables <- function(expression, values) {
  if (is.name(expression) && as.character(expression) %in% names(values)) {
    return(values[[as.character(expression)]])
  }
  if (is.call(expression)) {
    expression[-1] <- lapply(as.list(expression)[-1], substitute_variables, values)
  }
  expression
}

# The variables in arguments that switch a function's behaviour, such as the T of log.p = T.
flag_variables <- function(expression) {
  if (is.call(expression)) {
    operands <- as.list(expression)[-1]
    flags <- operands[names(operands) %in% c("log", "log.p", "lower.tail", "lower")]
    unlist(c(lapply(flags, all.vars), lapply(operands, flag_variables)))
  }
}

# The values of the formula's other variables, by name.
formula_constants <- function(formula, vars) {
  home <- if (is.null(environment(formula))) baseenv() else environment(formula)
  lapply(stats::setNames(nm = setdiff(all.vars(formula), vars)), function(name) {
    value <- get0(name, home)
    if (!is_number(value) && !is_flag(value)) {
      abort_input(
        "formula", c("`formula` uses ", name, ", which is neither in `vars` nor a single number."),
        "Add it to `vars`, or give it a value."
      )
    }
    as.double(value)
  })
}

# The degree of an expression in all its variables; NA unless it is plainly a polynomial.
polynomial_degree <- function(expression) {
  if (length(all.vars(expression)) == 0) {
    return(0)
  }
  if (is.name(expression)) {
    return(1)
  }
  degrees <- vapply(as.list(expression)[-1], polynomial_degree, numeric(1))
  by_constant <- length(degrees) > 1 && length(all.vars(expression[[3]])) == 0
  power <- if (by_constant) evaluate_code(expression[[3]], list())
  switch(deparse1(expression[[1]]),
    "(" = ,
    "+" = ,
    "-" = max(degrees),
    "*" = sum(degrees),
    "/" = if (by_constant) degrees[1] else NA,
    "^" = if (by_constant && power %in% 0:2) degrees[1] * power else NA,
    NA
  )
}

evaluate_code <- function(code, values) {
  eval(code, c(values, log_pnorm_slopes = log_pnorm_slopes), asNamespace("stats"))
}

# The value, gradient and Hessian at x, with zeros for the parameters that the formula leaves out.
formula_derivatives <- function(f, x) {
  result <- evaluate_code(f$code, stats::setNames(as.list(x[f$index]), f$symbols))
  gradient <- replace(numeric(length(x)), f$index, attr(result, "gradient"))
  hessian <- matrix(0, length(x), length(x))
  hessian[f$index, f$index] <- attr(result, "hessian")
  list(value = as.double(result), gradient = gradient, hessian = hessian)
}

#' @export
bind_function.formula_function <- function(f, problem, label) {
  f$index <- match(f$vars, problem[["names"]])
  if (anyNA(f$index)) {
    check_function_size(length(f$vars), problem, label)
    f$index <- seq_len(problem$n)
  }
  f[c("label", "length")] <- list(label, typical_length(problem$start))
  origin <- if (f$quadratic) formula_derivatives(f, numeric(problem$n))
  if (f$quadratic && all(is.finite(unlist(origin)))) {
    if (!is_semidefinite(origin$hessian)) abort_not_convex(label, problem$start)
    return(new_function(
      f$maker, "quadratic",
      A = origin$hessian, b = origin$gradient, constant = origin$value
    ))
  }
  class(f) <- append(class(f), "given_function", after = 1)
  check_start(with_lengths(f, problem$start), problem$start)
}

#' @export
function_value.formula_function <- function(f, x) suppressWarnings(formula_derivatives(f, x)$value)

#' @export
given_derivatives.formula_function <- function(f, x) {
  parts <- suppressWarnings(formula_derivatives(f, x))
  if (all(is.finite(unlist(parts, use.names = FALSE)))) c(parts, list(doubt = 0))
}
