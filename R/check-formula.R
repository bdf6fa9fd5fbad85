# From a formula and its data to a design, when fitting and when predicting.

# Evaluates a step of R's modelling machinery, and gives its complaints the package's class.
with_model_errors <- function(expr, arg, remedy) {
  on_failure(expr, function(e) {
    if (inherits(e, "penaltypath_input_error")) stop(e)
    abort_input(arg, c("`", arg, "` cannot be used: ", conditionMessage(e), "."), remedy)
  })
}

# As matrix_design(), with the model's `terms`, its `na.action`, and in `coding` what else predict()
# needs to build the same columns.
formula_design <- function(args, caller) {
  if (!inherits(args$formula, "formula") || length(args$formula) != 3) {
    abort_input("formula", "`formula` must have two sides.", "Give one such as y ~ a + b.")
  }
  model <- list(formula = args$formula, data = as_model_data(args$data, "data"))
  remedy <- "Check that the data hold each variable, at one length."
  offers <- family_offers(as_family_input(args$family))
  stratified <- NULL
  frame <- with_model_errors(arg = "formula", remedy = remedy, {
    found <- sapply(
      c("weights", "offset", "subset", "strata"), model_argument, model, args, caller,
      simplify = FALSE
    )
    if (offers$strata) stratified <- without_strata(model)
    if (length(stratified$calls)) {
      in_formula <- formula_strata(stratified$calls, model$data, environment(model$formula))
      found$strata$value <- cross_strata(Filter(length, list(in_formula, found$strata$value)))
      model$formula <- stratified$formula
    }
    extras <- Filter(Negate(is.null), c(lapply(found, `[[`, "value"), mget("na.action", args)))
    do.call(stats::model.frame, c(model, extras, drop.unused.levels = TRUE))
  })
  if (nrow(frame) == 0) {
    abort_input("data", "No row of `data` is left to fit.", "Check `subset` and missing values.")
  }
  check_factor_levels(frame)
  terms <- attr(frame, "terms")
  intercept <- check_flag(args$intercept, "intercept")
  if (!intercept) attr(terms, "intercept") <- 0L
  if (!was_given(args, "intercept")) intercept <- attr(terms, "intercept") == 1
  # A baseline takes the intercept's place, so factors are coded as if there were one.
  if (!offers$intercept) attr(terms, "intercept") <- 1L
  x <- with_model_errors(stats::model.matrix(terms, frame, args$contrasts), "formula", remedy)
  coding <- list(
    levels = stats::.getXlevels(terms, frame), contrasts = attr(x, "contrasts"),
    offset = if (!is.null(frame[["(offset)"]])) substitute(offset, args),
    borrowed = found$offset[["borrowed"]], strata = if (length(stratified$calls)) stratified$calls,
    columns = intersect(free_variables(substitute(offset, args)), names(model$data))
  )
  model_terms <- attr(terms, "term.labels")[attr(x, "assign")]
  x <- without_constant(x)
  if (ncol(x) == 0) abort_input("formula", "`formula` has no predictors.", "Give at least one.")
  list(
    x = check_values(x, "data"), y = stats::model.response(frame), weights = frame[["(weights)"]],
    offset = with_model_errors(stats::model.offset(frame), "offset", "Give numbers."),
    strata = frame[["(strata)"]], intercept = intercept, terms = terms, coding = coding,
    na.action = attr(frame, "na.action"), model_terms = model_terms
  )
}

without_constant <- function(x) x[, attr(x, "assign") != 0, drop = FALSE]

# With a formula, what R matched to `x` and `y` stands for the first of `formula`, `data` and the
# front door's `third` argument that have no value yet. Moves them there in `args`, and returns the
# call with the same change, which is how update() needs it.
shift_arguments <- function(args, call, third) {
  from <- intersect(c("x", "y"), names(call))
  to <- setdiff(c("formula", "data", third), names(call))[seq_along(from)]
  if (anyNA(to)) {
    abort_input(
      "y", "There is a formula, and an argument that could have more than one meaning.",
      "Name every argument after the formula and the data."
    )
  }
  list2env(stats::setNames(mget(from, args), to), args)
  names(call)[match(from, names(call))] <- to
  call[order(match(names(call), c("", "formula", "data"), 4))]
}

as_model_data <- function(data, arg) {
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort_input(arg, c("`", arg, "` is ", describe_object(data), "."), "Give a data frame.")
  }
  data
}

# model.matrix() would refuse these without saying which.
check_factor_levels <- function(frame) {
  predictors <- frame[seq_len(length(attr(attr(frame, "terms"), "variables")) - 1)][-1]
  for (name in names(predictors)) {
    x <- predictors[[name]]
    levels <- if (is.factor(x) || is.character(x)) levels(as.factor(x)) else c(NA, NA)
    if (length(levels) < 2) {
      found <- if (length(levels)) c("only one level, \"", levels, "\",") else "no level"
      abort_input(
        "formula", c("The factor `", name, "` has ", found, " in the rows that are fitted."),
        "Leave it out of `formula`, or fit rows in which it varies."
      )
    }
  }
}

# The model's columns `x` and its `offset` for new data. A row with a missing value is kept.
# `offset` stands in for the argument of that name with which the model was fitted.
formula_rows <- function(fit, newdata, offset) {
  newdata <- as_model_data(newdata, "newdata")
  terms <- stats::delete.response(fit$terms)
  remedy <- "Give a data frame with the model's variables, their types and their levels."
  with_model_errors(arg = "newdata", remedy = remedy, {
    levels <- fit$coding$levels
    frame <- stats::model.frame(terms, newdata, na.action = stats::na.pass, xlev = levels)
    stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
    x <- without_constant(stats::model.matrix(terms, frame, fit$coding$contrasts))
    if (is.null(offset)) offset <- offset_argument(fit, newdata, nrow(x))
  })
  needed <- !is.null(fit$coding$offset)
  offset <- check_new_offset(offset, needed, nrow(x), response_count(fit$problem))
  in_formula <- stats::model.offset(frame)
  list(x = x, offset = if (is.null(in_formula)) offset else offset + in_formula)
}
