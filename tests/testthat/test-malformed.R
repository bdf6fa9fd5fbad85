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

# The indices of the parts of a fit that lie in its problem, its pieces or its observations.
inner_parts <- function(fit, keep) {
  fields <- which(names(fit) %in% c("problem", "pieces", "observed"))
  Filter(function(index) index[1] %in% fields && keep(unclass(fit)[[index]]), part_indices(fit))
}

test_that("every method refuses a fit that has lost or gained a part", {
  set.seed(3)
  path_parts <- list(
    "problem", c("problem", "loss"), c("problem", "terms"), c("problem", "n"), "pieces", "range"
  )
  for (kind in names(toy_fits)) {
    fit <- toy_fits[[kind]]()
    parts <- switch(kind,
      validation = c("rho_min", "curve", "measure", lapply(path_parts, append, "fit", 0)),
      factorisation = list("v", "w", "loss"),
      path_parts
    )
    for (method in public_methods(fit)) {
      for (change in list(function(part) list(part, NULL), function(part) NULL)) {
        broken <- replace_part(fit, sample(parts, 1)[[1]], change)
        expect_error(method$generic(broken), class = "penaltypath_damaged_fit", label = kind)
      }
    }
  }
})

test_that("a piece that has lost an entry of its events or nodes is refused", {
  for (kind in names(toy_paths)) {
    fit <- toy_paths[[kind]]()
    core <- which(names(fit$pieces[[1]]) %in% c("range", "sides", "changes", "nodes"))
    for (index in Filter(function(index) index[1] %in% core, part_indices(fit$pieces[[1]]))) {
      if (length(fit$pieces[[1]][[index]]) == 0) next
      # A missing value in a point is for certify() to find.
      value <- identical(fit$pieces[[1]][[index]], fit$pieces[[1]]$nodes$x$value) ||
        identical(fit$pieces[[1]][[index]], fit$pieces[[1]]$nodes$multipliers$value)
      for (how in c("shorter", if (!value) "missing")) {
        broken <- fit
        broken$pieces[[1]] <- replace_part(fit$pieces[[1]], index, corruptions[[how]])
        expect_error(coef(broken), class = "penaltypath_damaged_fit", label = kind)
      }
    }
  }
})

test_that("wrong numbers and indices in a fit never crash a method", {
  set.seed(4)
  withr::local_pdf(NULL)
  for (kind in names(toy_paths)) {
    fit <- suppressWarnings(toy_paths[[kind]](control = path_control(max_events = 2)))
    parts <- inner_parts(fit, function(part) (is.numeric(part) || isS4(part)) && length(part) > 0)
    before <- coef(fit)
    for (read in path_readers) {
      how <- sample(names(corruptions), 1)
      error_from(read(replace_part(fit, sample(parts, 1)[[1]], function(x) corrupt(x, how))))
    }
    expect_identical(coef(fit), before)
  }
})
