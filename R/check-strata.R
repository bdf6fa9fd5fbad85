# Strata, as an argument and as terms of a formula.

as_strata_input <- function(strata, family, n) {
  if (!family_offers(family)$strata) {
    abort_input(
      "strata", c("`strata` is given, but the family is ", family$family, "."),
      "Leave it out, or use `family = \"cox\"`."
    )
  }
  if (is.data.frame(strata)) strata <- cross_strata(strata)
  if (!is.atomic(strata) || is.complex(strata) || is.raw(strata)) {
    abort_input(
      "strata", c("`strata` is ", describe_object(strata), "."),
      "Give a label for each observation."
    )
  }
  strata <- unname(check_length(factor(strata), "strata", n, "observation"))
  check_values(as.double(strata), "strata")
  strata
}

# A stratum for each combination of the labels in a list; NULL for an empty one.
cross_strata <- function(labels) {
  if (length(labels)) interaction(labels, drop = TRUE, sep = ", ", lex.order = TRUE)
}

# Which of some expressions call one of survival's functions, with or without its prefix.
calls_survival <- function(expressions, names) {
  vapply(expressions, function(expr) {
    is.call(expr) && sub("^survival:::?", "", deparse1(expr[[1]])) %in% names
  }, NA)
}

# The `formula` of a model without its main effects of strata(), and the `calls` of strata() in it.
without_strata <- function(model) {
  terms <- stats::terms(model$formula, data = model$data)
  variables <- as.list(attr(terms, "variables"))[-1]
  others <- c("cluster", "tt", "frailty", "pspline", "ridge")
  for (call in variables[calls_survival(variables, others)]) {
    abort_input(
      "formula", c("`formula` holds ", deparse1(call), ", which only coxph() understands."),
      "Leave it out. Of survival's special terms, only strata() can be used."
    )
  }
  calls <- variables[calls_survival(variables, "strata")]
  formula <- model$formula
  for (term in calls) {
    formula <- stats::update(stats::formula(terms), call("~", quote(.), call("-", quote(.), term)))
    terms <- stats::terms(formula)
  }
  list(formula = formula, calls = calls)
}

# The strata that those calls give. survival need not be attached.
formula_strata <- function(calls, data, env) {
  labels <- lapply(calls, function(call) {
    arguments <- as.list(call)[-1]
    arguments[c("na.group", "shortlabel", "sep")] <- NULL
    labels <- lapply(arguments, function(expr) {
      label <- eval(expr, data, env)
      if (is.list(label)) cross_strata(label) else label
    })
    if (isTRUE(eval(call$na.group, env))) labels <- lapply(labels, addNA, ifany = TRUE)
    cross_strata(labels)
  })
  cross_strata(labels)
}

# The model's `terms` have no strata, so update() would lose them. as.formula() passes an `env`,
# which a formula that has its own does not use.
#' @importFrom stats formula
#' @export
formula.reg_path <- function(x, env = NULL, ...) {
  check_no_dots(...)
  x <- check_fit(x, "x", reads = "record")
  if (is.null(x[["terms"]])) {
    abort_input("x", "`x` was not fitted from a formula.", "Fit it again with one.")
  }
  formula <- stats::formula(x$terms)
  for (term in x[["coding"]][["strata"]]) formula[[3]] <- call("+", formula[[3]], term)
  formula
}
