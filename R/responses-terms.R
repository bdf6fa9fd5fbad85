# How a term applies to the blocks of responses.R.

# A term that was resolved for the coefficients of one block, as one for all the parameters.
across_responses <- function(term, layout) UseMethod("across_responses")

# The default applies it to each response separately, with the rows of the first response first.
# The term for one block is kept as `single`.
#' @export
across_responses.penaltypath_term <- function(term, layout) {
  if (!is_affine(term)) row_blocks(list(term))
  shared <- c(
    "maker", "equality", "weights", "rhs", "name", "arg", "size", "hard", "order", "shape"
  )
  each <- c(unclass(term)[intersect(shared, names(term))], list(single = term, layout = layout))
  each$scale <- term[["scale"]]
  each$single$scale <- NULL
  with_copied_rows(structure(each, class = c("each_term", "penaltypath_term")), layout)
}

# The fields that every term has, for one copy of its rows in each block.
with_copied_rows <- function(term, layout) {
  count <- length(layout$names)
  for (field in c("weights", "rhs")) {
    if (length(term[[field]]) != 1) term[[field]] <- rep(term[[field]], count)
  }
  term$size <- term$size * count
  term$n <- (layout$width + layout$intercept) * count
  term$scale <- per_response(term[["scale"]], layout, 1)
  term$positions <- NULL
  term
}

#' @export
across_responses.ridge_term <- function(term, layout) {
  term$prices <- per_response(term$prices, layout, 0)
  with_copied_rows(term, layout)
}

# Copies of a graph or a chain are one graph, for which a signal has an engine of its own.
#' @export
across_responses.graph_term <- function(term, layout) {
  before <- (seq_along(layout$names) - 1L) * (layout$width + layout$intercept) + layout$intercept
  term$edges <- do.call(rbind, lapply(as.integer(before), `+`, term$edges))
  term$vertices <- NULL
  with_copied_rows(term, layout)
}

#' @export
across_responses.trend_term <- function(term, layout) {
  if (term$order > 0) {
    return(NextMethod())
  }
  term$edges <- cbind(seq_len(term$size), seq_len(term$size) + 1L)
  across_responses(`class<-`(term, c("graph_term", "penaltypath_term")), layout)
}

# The term as the user gave it, for one block.
single_term <- function(term) if (inherits(term, "each_term")) term$single else term

#' @export
size_term.each_term <- function(term, n) {
  term$size <- size_term(term$single, term$layout$width)$size * length(term$layout$names)
  term
}

#' @export
term_matrix.each_term <- function(term) block_diagonal(term_matrix(term$single), term$layout)

#' @export
term_labels.each_term <- function(term, rows, name) {
  size <- term$single$size
  labels <- term_labels(term$single, (rows - 1) %% size + 1, column_namer(term$layout))
  paste0(term$layout$names[(rows - 1) %/% size + 1], ":", labels, recycle0 = TRUE)
}

#' @export
term_blocks.each_term <- function(term) {
  blocks <- term_blocks(term$single)
  if (!is.null(blocks)) c(outer(blocks, (seq_along(term$layout$names) - 1L) * max(blocks, 0L), "+"))
}

#' @export
block_labels.each_term <- function(term, blocks, name) {
  count <- max(term_blocks(term$single))
  labels <- block_labels(term$single, (blocks - 1) %% count + 1, column_namer(term$layout))
  paste0(term$layout$names[(blocks - 1) %/% count + 1], ":", labels, recycle0 = TRUE)
}

# The `name` of term_labels() for the coefficients of one block.
column_namer <- function(layout) function(j) fill_names(layout[["columns"]], j, "x")

# The rows of a term that have weight, on the data's scale.
weighted_rows <- function(term) {
  scaled_matrix(term)[rep_len(term$weights > 0, term$size), , drop = FALSE]
}

# Whether each column is the only one in some row, so that U d = 0 holds its entry of d at zero.
pinned_columns <- function(U) {
  Matrix::colSums(U[Matrix::rowSums(U != 0) == 1, , drop = FALSE] != 0) > 0
}
