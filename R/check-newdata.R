# From the `newdata` and `offset` of predict() to rows that link_at() takes.

new_rows <- function(fit, newdata, offset) {
  rows <- if (is.null(fit[["terms"]])) {
    x <- if (inherits(fit, "signal_path")) signal_rows(fit, newdata) else matrix_rows(fit, newdata)
    needed <- !is.null(fit_observations(fit)$offset)
    list(x = x, offset = check_new_offset(offset, needed, nrow(x), response_count(fit$problem)))
  } else {
    formula_rows(fit, newdata, offset)
  }
  rows$x <- with_constant(rows$x, isTRUE(fit$problem[["responses"]]$intercept))
  rows
}

matrix_rows <- function(fit, newdata) {
  given <- given_columns(fit$problem)
  p <- given$width
  if (is.null(dim(newdata)) && is_numbers(newdata) && p > 1) newdata <- t(newdata)
  newdata <- match_columns(newdata, given[["columns"]])
  x <- as_matrix_input(newdata, "newdata", empty = TRUE, na = isTRUE(fit[["passes_na"]]))
  if (ncol(x) != p) {
    abort_input(
      "newdata", c("`newdata` has ", format_count(ncol(x), "column"), ", but needs ", p, "."),
      "Give one for each predictor, and none for the intercept."
    )
  }
  x
}

# Repeated names are matched in their order of appearance.
match_columns <- function(newdata, names) {
  given <- if (length(dim(newdata)) == 2) colnames(newdata)
  if (is.null(names) || is.null(given) || identical(given, names)) {
    return(newdata)
  }
  column <- match(make.unique(names), make.unique(given))
  # data.frame() rewrites names that are odd or repeated.
  if (anyNA(column)) column <- ifelse(is.na(column), match(make.names(names, TRUE), given), column)
  if (anyNA(column)) {
    abort_input(
      "newdata", c("`newdata` has no column ", dQuote(names[is.na(column)][1], FALSE), "."),
      "Give every predictor under its name, or remove the names to match by position."
    )
  }
  newdata[, column, drop = FALSE]
}

check_new_offset <- function(offset, needed, n, responses) {
  if (needed && is.null(offset)) {
    abort_input(
      "offset", "The path was fitted with an `offset`, but there is none for `newdata`.",
      "Give `offset`, with one value for each new row."
    )
  }
  if (is.null(offset)) {
    return(0)
  }
  if (!needed) {
    abort_input("offset", "The path was fitted without the argument `offset`.", "Leave it out.")
  }
  as_offset_input(offset, n, responses, "row of `newdata`", recycle = TRUE)
}

# A value for each of n rows or, with several responses, a matrix with a column for each.
as_offset_input <- function(offset, n, responses, per, recycle = FALSE) {
  if (responses == 1 || NCOL(offset) == 1) {
    offset <- unname(as_vector_input(offset, "offset", na = TRUE, finite = FALSE))
    return(check_length(offset, "offset", n, per, recycle))
  }
  offset <- unname(as_matrix_input(offset, "offset", sparse = FALSE, na = TRUE, finite = FALSE))
  if (ncol(offset) != responses) {
    abort_input(
      "offset", c("`offset` has ", ncol(offset), " columns, but needs ", responses, "."),
      "Give one for each response or class."
    )
  }
  check_rows(offset, "offset", n, per)
}
