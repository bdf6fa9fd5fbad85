# Where `weights`, `offset` and `subset` are looked up when there is a formula. As for lm(), that is
# in the data and then in the formula's environment. What neither has is taken from the caller, so
# that these also work as ordinary arguments, passed down through other functions.

# The argument's `value`, and in `borrowed` the objects that it took from the caller, by name.
# `model` holds the `formula` and `data`, and `args` and `caller` are as in regression_path().
model_argument <- function(name, model, args, caller) {
  expr <- eval(call("substitute", as.name(name)), args)
  data <- if (is.list(model$data)) model$data
  home <- if (is.environment(model$data)) model$data else environment(model$formula)
  if (is.null(home)) home <- caller
  variables <- unique(free_variables(expr))
  outside <- setdiff(variables, names(data))
  absent <- outside[!vapply(outside, has_variable, NA, home)]
  helpers <- Filter(function(f) !exists(f, home, mode = "function"), called_functions(expr))
  borrowing <- function(names) {
    borrowed <- mget(Filter(function(v) exists(v, caller), names), caller, inherits = TRUE)
    list(value = eval(expr, data, list2env(borrowed, parent = home)), borrowed = borrowed)
  }
  by_caller <- function() {
    if (length(outside) == length(variables)) {
      return(list(value = get(name, args)))
    }
    borrowing(c(outside, called_functions(expr)))
  }
  if (length(absent) == length(variables) && length(c(absent, helpers)) > 0) {
    return(by_caller())
  }
  found <- on_failure(borrowing(c(absent, helpers)), function(e) NULL)
  # A namesake that lm() could not use either does not hide the caller's own variable.
  if (is_usable(found, name, data)) found else by_caller()
}

is_usable <- function(found, name, data) {
  if (is.null(found$value)) {
    return(!is.null(found))
  }
  sized <- name == "subset" || !is.data.frame(data) || NROW(found$value) == nrow(data)
  is.atomic(found$value) && sized
}

# A function, such as stats::weights(), is not the variable of that name.
has_variable <- function(name, env) {
  on_failure(!is.function(get(name, env)), function(e) FALSE)
}

# As all.vars(), but the `b` of `a$b`, `a@b` or `a::b` is not a variable.
free_variables <- function(expr) {
  if (!is.call(expr)) {
    return(if (is.name(expr)) setdiff(as.character(expr), ""))
  }
  operands <- switch(deparse1(expr[[1]]),
    "$" = ,
    "@" = expr[2],
    "::" = NULL,
    expr[-1]
  )
  unlist(lapply(as.list(operands), free_variables))
}

called_functions <- function(expr) {
  if (is.call(expr)) {
    c(if (is.name(expr[[1]])) as.character(expr[[1]]), unlist(lapply(expr, called_functions)))
  }
}

# The fit's `offset` argument for `rows` rows of new data; NULL if it cannot be had there. As for
# lm(), one that never used a column of the data serves only if it has the right length.
offset_argument <- function(fit, newdata, rows) {
  expr <- fit$coding$offset
  home <- environment(fit$terms)
  scope <- list2env(as.list(fit$coding[["borrowed"]]), parent = c(home, baseenv())[[1]])
  if (any(free_variables(expr) %in% names(newdata))) {
    return(eval(expr, newdata, scope))
  }
  # An offset that was fitted as an ordinary argument has no list of what it borrowed.
  if (is.null(fit$coding[["borrowed"]]) || any(free_variables(expr) %in% fit$coding[["columns"]])) {
    return(NULL)
  }
  offset <- on_failure(eval(expr, scope), function(e) NULL)
  if (is.numeric(offset) && NROW(offset) == rows) offset
}
