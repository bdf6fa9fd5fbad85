# What each kind of term means once the problem is known. A kind has three methods:
#
#   size_term(term, n)              checks it against n parameters and sets `size`, its row count
#   term_matrix(term)               U, for the rows U x - rhs (= 0 or <= 0); built only on demand
#   term_labels(term, rows, name)   labels for some rows; name(j) gives the parameters' names

size_term <- function(term, n) UseMethod("size_term")
term_matrix <- function(term) UseMethod("term_matrix")
term_labels <- function(term, rows, name) UseMethod("term_labels")

sparse_rows <- function(i, j, x, dims) {
  Matrix::sparseMatrix(i = i, j = j, x = as.double(rep_len(x, length(i))), dims = dims)
}

check_term_width <- function(term, width, noun, n) {
  if (width != n) {
    abort_input(
      term$arg,
      c(
        "The ", term$maker, "() term in `", term$arg, "` has ", format_count(width, noun),
        ", but the problem has ", format_count(n, "parameter"), "."
      ),
      c("Give it one ", noun, " for each parameter, not counting an intercept.")
    )
  }
}

#' @export
term_labels.penaltypath_term <- function(term, rows, name) {
  numbers <- if (is.null(term[["numbers"]])) rows else term$numbers[rows]
  fill_names(rownames(term[["matrix"]]), rows, paste0(term$name, "_"), numbers)
}

#' @export
size_term.matrix_term <- function(term, n) {
  check_term_width(term, ncol(term$matrix), "column", n)
  term$size <- nrow(term$matrix)
  term
}

#' @export
term_matrix.matrix_term <- function(term) if (term$sign < 0) -term$matrix else term$matrix

#' @export
size_term.lasso_term <- function(term, n) {
  term$size <- n
  term
}

#' @export
term_matrix.lasso_term <- function(term) sparse_identity(term$n)

#' @export
term_labels.lasso_term <- function(term, rows, name) name(rows)

#' @export
size_term.bounds_term <- function(term, n) {
  lower <- check_length(term$lower, "lower", n, "parameter", recycle = TRUE)
  upper <- check_length(term$upper, "upper", n, "parameter", recycle = TRUE)
  below <- which(is.finite(lower))
  above <- which(is.finite(upper))
  term$variable <- c(below, above)
  term$sign <- rep(c(-1, 1), c(length(below), length(above)))
  term$rhs <- c(-lower[below], upper[above])
  term$size <- length(term$variable)
  term
}

#' @export
term_matrix.bounds_term <- function(term) {
  sparse_rows(seq_len(term$size), term$variable, term$sign, c(term$size, term$n))
}

#' @export
term_labels.bounds_term <- function(term, rows, name) {
  sign <- term$sign[rows]
  paste(name(term$variable[rows]), ifelse(sign < 0, ">=", "<="), signif(sign * term$rhs[rows], 6))
}

#' @export
size_term.sum_term <- function(term, n) {
  term$size <- 1L
  term
}

#' @export
term_matrix.sum_term <- function(term) matrix(1, 1, term$n)

#' @export
term_labels.sum_term <- function(term, rows, name) rep("sum", length(rows))

#' @export
size_term.graph_term <- function(term, n) {
  if (!is.null(term$vertices)) check_term_width(term, term$vertices, "vertex number", n)
  check_vertices(term$edges, n)
  term$size <- nrow(term$edges)
  term
}

#' @export
term_matrix.graph_term <- function(term) {
  m <- term$size
  sparse_rows(rep(seq_len(m), 2), c(term$edges), rep(c(-1, 1), each = m), c(m, term$n))
}

#' @export
term_labels.graph_term <- function(term, rows, name) {
  paste(name(term$edges[rows, 2]), "-", name(term$edges[rows, 1]))
}

# Differences of order + 1 among n values at `positions` (NULL: evenly spaced, one apart).
difference_matrix <- function(n, order, positions = NULL) {
  if (n <= order + 1) {
    return(sparse_rows(integer(), integer(), 0, c(0, n)))
  }
  first <- function(n) {
    i <- seq_len(n - 1)
    sparse_rows(c(i, i), c(i, i + 1L), rep(c(-1, 1), each = n - 1), c(n - 1, n))
  }
  D <- first(n)
  for (k in seq_len(order)) {
    if (!is.null(positions)) D <- (k / diff(positions, lag = k)) * D
    D <- first(n - k) %*% D
  }
  D
}

difference_labels <- function(rows, order, name) {
  first <- name(rows)
  last <- name(rows + order + 1)
  ifelse(rep_len(order == 0, length(rows)), paste(last, "-", first), paste(first, "..", last))
}

#' @export
size_term.trend_term <- function(term, n) {
  term$size <- as.integer(max(n - term$order - 1, 0))
  term
}

#' @export
term_matrix.trend_term <- function(term) difference_matrix(term$n, term$order, term$positions)

#' @export
term_labels.trend_term <- function(term, rows, name) difference_labels(rows, term$order, name)

shape_orders <- c(increasing = 0, decreasing = 0, convex = 1, concave = 1)
shape_signs <- c(increasing = -1, decreasing = 1, convex = -1, concave = 1)

shape_sizes <- function(shape, n) pmax(n - unname(shape_orders[shape]) - 1, 0)

#' @export
size_term.shape_term <- function(term, n) {
  term$size <- as.integer(sum(shape_sizes(term$shape, n)))
  term
}

#' @export
term_matrix.shape_term <- function(term) {
  do.call(rbind, lapply(term$shape, function(shape) {
    shape_signs[[shape]] * difference_matrix(term$n, shape_orders[[shape]], term$positions)
  }))
}

#' @export
term_labels.shape_term <- function(term, rows, name) {
  sizes <- shape_sizes(term$shape, term$n)
  shape <- rep(term$shape, sizes)[rows]
  paste(shape, difference_labels(sequence(sizes)[rows], shape_orders[shape], name))
}

# The term, with whatever it takes from the `columns` that new_problem() describes.
name_term <- function(term, columns) UseMethod("name_term")

#' @export
name_term.penaltypath_term <- function(term, columns) term
