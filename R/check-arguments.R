# Checks on scalar arguments. Each returns the clean value.

check_given <- function(x, arg) {
  if (missing(x)) abort_input(arg, c("`", arg, "` is missing."), "Give it a value.")
}

is_number <- function(x) is.numeric(x) && length(x) == 1 && !is.na(x)

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

is_flag <- function(x) isTRUE(x) || isFALSE(x)

check_number <- function(x, arg, min = -Inf, max = Inf, whole = FALSE, finite = TRUE) {
  check_given(x, arg)
  if (is_number(x) && all(x >= min, x <= max, !whole | x == round(x), !finite | is.finite(x))) {
    return(as.double(x))
  }
  limits <- c(if (min > -Inf) paste("at least", min), if (max < Inf) paste("at most", max))
  abort_input(
    arg,
    c("`", arg, "` is ", describe_object(x), "."),
    c(
      "Give one ", if (finite) "finite ", if (whole) "whole ", "number",
      if (length(limits)) c(", ", format_list(limits)), "."
    )
  )
}

check_flag <- function(x, arg) {
  if (is_flag(x)) {
    return(as.vector(x))
  }
  abort_input(arg, c("`", arg, "` is ", describe_object(x), "."), "Give TRUE or FALSE.")
}

# As match.arg(), but blind to case: the whole of `choices` means the first.
check_choice <- function(x, arg, choices) {
  check_given(x, arg)
  if (identical(x, choices)) {
    return(choices[1])
  }
  found <- if (is_string(x) && validEnc(x)) pmatch(tolower(x), tolower(choices)) else NA
  if (!is.na(found)) {
    return(choices[found])
  }
  abort_input(
    arg,
    c("`", arg, "` is ", describe_object(x), "."),
    c("Give one of ", format_list(dQuote(choices, FALSE), Inf, "or"), ".")
  )
}

# Refuses whatever is left in `...`. Call it from the function that the user called.
check_no_dots <- function(...) {
  call <- sys.call(-1)
  check_no_rho_alias(...names(), call)
  if (...length() == 0) {
    return(invisible())
  }
  name <- c(setdiff(...names(), ""), "...")[1]
  cause <- if (name == "...") "There are too many arguments." else c("`", name, "` is unknown.")
  known <- if (name != "...") setdiff(names(formals(sys.function(-1))), "...")
  abort_input(name, cause, suggest_argument(name, known))
}

# Arguments of glmnet, lars, genlasso and RcppML, and what takes the place of each.
foreign_arguments <- c(
  newx = "newdata", Xnew = "newdata", nfolds = "folds", foldid = "folds", K = "folds",
  type.measure = "measure", normalize = "standardize", pos = "positions", k = "rank",
  maxit = "max_iterations", nlambda = "rho = c(low, high)",
  alpha = "penalty = list(pen_lasso(alpha), pen_ridge(1 - alpha))",
  minlam = "rho = c(low, Inf)", lambda.min.ratio = "rho = c(low, Inf)",
  penalty.factor = "penalty = pen_lasso(weights)", D = "penalty = pen_matrix(D)",
  ord = "penalty = pen_trend(order)", lower.limits = "hard = con_bounds(lower, upper)",
  upper.limits = "hard = con_bounds(lower, upper)",
  maxsteps = "control = path_control(max_events = )",
  max.steps = "control = path_control(max_events = )"
)

# The remedy for an unknown argument to a function that takes those in `known`.
suggest_argument <- function(name, known) {
  settings <- setdiff(names(formals(path_control)), "...")
  instead <- c(
    foreign_arguments,
    stats::setNames(paste0("control = path_control(", settings, " = )"), settings)
  )[name]
  distance <- utils::adist(name, known, ignore.case = TRUE)
  if (sub(" .*", "", instead) %in% known) {
    c("Use `", instead, "`; the help page says how.")
  } else if (any(distance <= min(nchar(name, "bytes") / 2, 2))) {
    c("Did you mean `", known[which.min(distance)], "`?")
  } else {
    "See the function's help page for the arguments that it takes."
  }
}

# The call is read too, since R would take `s =` as short for any argument that starts with an s.
check_no_rho_alias <- function(names, call = sys.call(-1)) {
  alias <- intersect(c(names, names(call)), c("lambda", "s"))
  if (length(alias)) {
    abort_input(
      alias[1],
      c("`", alias[1], "` is unknown: the penalty constant is called `rho`."),
      "Use `rho`, which is the lambda of lars, genlasso and flsa, and n times glmnet's."
    )
  }
}

# As the core's require_memory(), for work that R would start before the core is asked.
check_workspace <- function(doubles, control, otherwise = "pose a smaller problem") {
  if (8 * doubles > control$max_memory) {
    abort_input(
      "max_memory",
      c(
        "This problem needs about ", format_bytes(8 * doubles), " of dense workspace, and ",
        "`max_memory` allows ", format_bytes(control$max_memory), "."
      ),
      c("Raise it with `control = path_control(max_memory = )`, or ", otherwise, ".")
    )
  }
}

check_rho <- function(rho) {
  rho <- as_vector_input(rho, "rho", finite = FALSE, empty = TRUE)
  check_not_negative(unname(rho), "rho")
}

check_range <- function(rho) {
  rho <- check_rho(rho)
  if (length(rho) != 2 || min(rho) == Inf) {
    abort_input(
      "rho", "`rho` must hold the two ends of the range to trace, at least one of them finite.",
      "Give c(low, high), and read single values from the fit with coef(fit, rho)."
    )
  }
  c(min(rho), max(rho))
}
