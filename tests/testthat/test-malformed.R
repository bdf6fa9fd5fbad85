# A crash ends the whole run of tests, so what is asserted here is the kind of error.

unrefused <- function(errors) {
  errors <- Filter(function(error) !is.null(error) && !is_refusal(error), errors)
  paste(names(errors), vapply(errors, conditionMessage, ""))
}

# The errors from giving each named argument of `f` a few wrong values in turn.
errors_from_arguments <- function(f, arguments, names, values, count) {
  errors <- list()
  for (name in setdiff(names, "...")) {
    wrong <- values
    given <- arguments[[name]]
    if (is.numeric(given)) wrong <- c(wrong, lapply(names(corruptions), corrupt, x = given))
    for (k in sample(length(wrong), count)) {
      changed <- replace(arguments, name, wrong[k])
      errors[paste(name, k)] <- list(error_from(do.call(f, changed, quote = TRUE)))
    }
  }
  errors
}

test_that("a malformed argument to any export is used or refused", {
  set.seed(1)
  expect_setequal(names(valid_arguments), exported_functions())
  values <- malformed_values()
  for (name in names(valid_arguments)) {
    arguments <- valid_arguments[[name]]()
    expect_null(error_from(do.call(name, arguments)), label = name)
    errors <- errors_from_arguments(name, arguments, names(formals(name)), values, 5)
    expect_identical(unrefused(errors), character(), label = name)
  }
})

test_that("a malformed argument to any method is used or refused", {
  set.seed(2)
  withr::local_pdf(NULL)
  values <- malformed_values()
  tried <- character()
  for (make in toy_fits) {
    fit <- make()
    methods <- public_methods(fit)
    for (name in setdiff(names(methods), tried)) {
      generic <- methods[[name]]$generic
      errors <- errors_from_arguments(generic, list(fit), methods[[name]]$arguments, values, 3)
      expect_identical(unrefused(errors), character(), label = name)
      expect_input_error(generic(fit, unheard_of = 1), label = name)
      if ("rho" %in% methods[[name]]$arguments) expect_input_error(generic(fit, s = 1), "`rho`")
    }
    tried <- c(tried, names(methods))
  }
})

test_that("no export swallows an unknown argument, and lambda and s point to rho", {
  for (name in names(valid_arguments)) {
    call_with <- function(...) do.call(name, c(valid_arguments[[name]](), list(...)))
    expect_input_error(call_with(unheard_of = 1), "`unheard_of` is unknown")
    expect_input_error(call_with(lambda = 1), "`rho`")
    if ("rho" %in% names(formals(name))) expect_input_error(call_with(s = 1), "`rho`")
  }
})

test_that("every method refuses a fit that has lost or gained a part", {
  set.seed(3)
  for (kind in names(toy_fits)) {
    fit <- toy_fits[[kind]]()
    sealed <- which(names(fit) %in% names(fit$seal))
    parts <- Filter(function(index) index[1] %in% sealed, part_indices(fit))
    for (method in public_methods(fit)) {
      broken <- replace_part(fit, sample(parts, 1)[[1]], function(part) list(part, NULL))
      expect_error(method$generic(broken), class = "penaltypath_damaged_fit", label = kind)
    }
  }
})

test_that("wrong numbers in a fit never crash a method, and missing ones are refused", {
  set.seed(4)
  withr::local_pdf(NULL)
  for (kind in names(toy_paths)) {
    fit <- suppressWarnings(toy_paths[[kind]](control = path_control(max_events = 2)))
    holds_numbers <- function(index) {
      part <- unclass(fit)[[index]]
      names(fit)[index[1]] %in% names(fit$seal) && is.double(part) && length(part) > 0
    }
    parts <- Filter(holds_numbers, part_indices(fit))
    for (read in path_readers) {
      index <- sample(parts, 1)[[1]]
      how <- sample(c("reversed", "negative", "large", "vast", "minute", "zero"), 1)
      error_from(read(replace_part(fit, index, corruptions[[how]])))
    }
    expect_input_error(coef(replace_part(fit, index, corruptions$missing)), "damaged")
  }
})
