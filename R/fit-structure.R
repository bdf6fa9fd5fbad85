# What the parts of a whole fit look like: their types, their sizes, and the ranges of their
# indices. Each test gives TRUE for a whole part; anything else, an error included, means damage.
# A field that is not named here is not checked. Names only label, so a user may change them.
# Lists are unclassed before they are read, since `$` is several times slower on a classed one.

largest_number <- .Machine$double.xmax

has_numbers <- function(x, n = length(x), low = -Inf, high = Inf) {
  is.double(x) && any(length(x) == n) && core_all_within(x, low, high)
}

has_finite <- function(x, n = length(x), low = -largest_number) {
  is.double(x) && any(length(x) == n) && core_all_within(x, low, largest_number)
}

has_integers <- function(x, low, high, n = length(x)) {
  is.integer(x) && isTRUE(length(x) == n) && core_all_within(x, low, high)
}

is_count <- function(x) is_number(x) && x >= 0 && x == round(x)

is_rising <- function(x) is.double(x) && (length(x) == 0 || x[1] >= 0 && !is.unsorted(x))

is_range <- function(x) length(x) == 2 && is_rising(x) && x[1] < Inf

# The test of an optional field.
absent_or <- function(x, test, ...) is.null(x) || test(x, ...)

# A matrix's numbers are never read. Matrix's own code trusts the indices of a sparse one, so those
# are read unless `scan` is FALSE.
has_shape <- function(x, rows, columns, scan = TRUE) {
  stored <- if (isS4(x)) !scan || core_is_whole_sparse(x) else is.double(x)
  stored && identical(dim(x), as.integer(c(rows, columns)))
}

is_whole_problem <- function(problem, design = TRUE) {
  classed <- inherits(problem, "penaltypath_problem")
  problem <- unclass(problem)
  n <- problem$n
  all(
    classed, is_count(n), n > 0, is_flag(problem$intercept),
    absent_or(problem[["names"]], function(x) is.character(x) && isTRUE(length(x) == n)),
    is_string(problem$prefix), is_string(problem$role), is.list(problem$terms),
    vapply(problem$terms, function(term) is_whole_term(term, n), NA),
    absent_or(problem[["lasso"]], is_whole_problem),
    absent_or(problem[["start"]], has_finite), is_whole_loss(problem$loss, problem, design)
  )
}

is_whole_loss <- function(loss, problem, design) UseMethod("is_whole_loss")

#' @export
is_whole_loss.default <- function(loss, problem, design) {
  n <- problem$n
  if (inherits(loss, "quadratic_loss")) {
    return(has_shape(loss$A, n, n, design) && has_finite(loss$b, n))
  }
  if (!inherits(loss, c("squares_loss", "glm_loss"))) {
    return(is.object(loss) && is_whole_function(loss[["fn"]], n))
  }
  loss <- unclass(loss)
  rows <- length(loss$y)
  # The variables of the synthesis model are not the columns of its blur, which is square.
  width <- if (is.null(loss[["dims"]])) n else prod(loss$dims)
  all(
    if (is.null(loss[["x"]])) rows == n else has_shape(loss$x, rows, width, design),
    has_finite(loss$y), absent_or(loss[["weights"]], has_finite, rows, 0),
    absent_or(loss[["offset"]], has_finite, rows), has_finite(loss$ridge, c(1, width), 0),
    is_flag(loss$intercept), absent_or(loss[["family"]], is_family),
    absent_or(loss[["differences"]], function(D) has_shape(D, nrow(D), width))
  )
}

is_whole_function <- function(f, n) {
  is.null(f) || is.object(f) && absent_or(f[["A"]], has_shape, n, n)
}

# What every term has, from its maker on.
is_made_term <- function(term) {
  fields <- unclass(term)
  is.list(term) && all(
    length(class(term)) > 1, is_string(fields[["maker"]]), is_flag(fields[["equality"]]),
    has_finite(fields[["rhs"]]), has_numbers(fields[["weights"]], low = 0)
  )
}

is_whole_term <- function(given, n) UseMethod("is_whole_term")

#' @export
is_whole_term.default <- function(given, n) {
  term <- unclass(given)
  size <- term$size
  all(
    is_made_term(given), is_count(size), is_string(term$name), is_flag(term$hard), term$n == n,
    length(term$n) == 1, lengths(term[c("weights", "rhs")]) %in% c(1, size),
    absent_or(term[["scale"]], has_finite, n), absent_or(term[["positions"]], has_finite, n),
    is_whole_function(term[["fn"]], n),
    switch(class(given)[1],
      matrix_term = has_shape(term$matrix, size, n),
      trace_term = has_shape(term$columns, n, size),
      graph_term = has_integers(term$edges, 1, n, 2 * size) && isTRUE(nrow(term$edges) == size),
      bounds_term = has_integers(term$variable, 1, n, size) && has_finite(term$sign, size),
      eigenvalue_term = all(sum(term$orders^2) == n, size == 1),
      size == size_term(given, n)$size
    )
  )
}

# Whether a piece's nodes are the path's points. The other engines need the data to rebuild one.
stores_points <- function(problem) inherits(problem, "linear_problem")

is_whole_piece <- function(piece, problem) UseMethod("is_whole_piece", problem)

#' @export
is_whole_piece.default <- function(piece, problem) {
  count_rows <- function(terms) sum(as.double(lapply(terms, .subset2, "size")))
  rows <- count_rows(problem$terms)
  sides <- rows + count_rows(problem[["watched"]])
  changes <- piece$changes
  events <- length(changes$rho)
  nodes <- piece$nodes
  # Beside the parameters, an engine may have a variable of its own for each row.
  variables <- parameter_count(problem) - !is.null(piece[["x_means"]])
  if (!stores_points(problem)) variables <- problem$n + rows + 1
  all(
    is_range(piece$range), is_flag(piece$downward), is_string(piece$status),
    has_integers(piece$sides, -1, 1), length(piece$sides) %in% c(rows, sides),
    is_rising(changes$rho), has_integers(changes$row, 1, sides, events),
    has_integers(changes$from, -1, 1, events), has_integers(changes$to, -1, 1, events),
    is_rising(nodes$rho), is_whole_columns(nodes$x, variables, length(nodes$rho)),
    is_whole_columns(nodes$multipliers, rows + 1, length(nodes$rho)),
    absent_or(piece[["conflict"]], core_all_within, 1, sides),
    absent_or(piece[["x_means"]], has_finite, problem$n),
    absent_or(piece[["y_mean"]], has_finite, 1),
    absent_or(c(piece[["floor"]], piece[["jumps"]], piece[["landmarks"]]), has_numbers),
    absent_or(piece[["growth"]], is.double), absent_or(piece[["recession"]], is.double)
  )
}

# The sparse columns of a piece's nodes.
is_whole_columns <- function(part, rows, columns) {
  start <- part$start
  all(
    length(start) == columns + 1, is_rising(start), start[columns + 1] == length(part$value),
    is.double(part$value), has_integers(part$index, 1, rows, length(part$value))
  )
}

is_whole_observed <- function(observed, problem) UseMethod("is_whole_observed", problem$loss)

#' @export
is_whole_observed.default <- function(observed, problem) {
  n <- length(observed$y)
  site <- observed[["site"]]
  all(
    is.double(observed$y), absent_or(observed[["weights"]], has_finite, n, 0),
    absent_or(observed[["offset"]], function(x) is.double(x) && length(x) == n),
    if (is.null(site)) n == length(problem$loss$y) else has_integers(site, 1, problem$n, n)
  )
}
