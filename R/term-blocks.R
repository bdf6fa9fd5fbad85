# Rows that are priced together by their Euclidean norm are a block. A term that has blocks has two
# more methods than those of term-rows.R, and gives the rows of a block one weight:
#
#   term_blocks(term)                  for each row, the number of its block; NULL for no blocks
#   block_labels(term, blocks, name)   as term_labels(), for those numbers

term_blocks <- function(term) UseMethod("term_blocks")
block_labels <- function(term, blocks, name) UseMethod("block_labels")

#' @export
term_blocks.penaltypath_term <- function(term) NULL

# As term_blocks(), with zero for a row whose block needs no norm, since it is hard, free or single.
priced_blocks <- function(term) {
  blocks <- term_blocks(term)
  if (is.null(blocks)) {
    return(integer(term$size))
  }
  weights <- core_weights(term)
  blocks * (weights > 0 & weights < Inf & tabulate(blocks)[blocks] > 1)
}

has_norm <- function(term) !is.null(term_blocks(term)) && any(priced_blocks(term) > 0)

has_norms <- function(problem) any(vapply(problem$terms, has_norm, NA))

# priced_blocks() for the rows of all these terms, numbered from one without gaps.
number_blocks <- function(terms) {
  numbers <- integer()
  for (term in terms) {
    blocks <- priced_blocks(term)
    found <- match(blocks, unique(blocks[blocks > 0]))
    numbers <- c(numbers, replace(max(numbers, 0L) + found, is.na(found), 0L))
  }
  numbers
}

# For each row, whether it stands for its block in a list of events: only the first one does.
leads_block <- function(problem) {
  terms <- c(problem$terms, problem[["watched"]], loss_terms(problem$loss))
  as.logical(unlist(lapply(terms, function(term) {
    blocks <- term_blocks(term)
    if (is.null(blocks)) rep(TRUE, term$size) else !duplicated(blocks)
  })))
}

# As describe_rows(), with the number and label of a row's block in place of its own.
describe_blocks <- function(problem, rows) {
  described <- describe_rows(problem, rows)
  name <- function(j) fill_names(problem[["names"]], j, problem$prefix)
  for (term in problem$terms) {
    own <- which(described$term == term$name)
    blocks <- term_blocks(term)[described$row[own]]
    if (length(blocks) == 0) next
    described$row[own] <- blocks
    described$label[own] <- block_labels(term, blocks, name)
  }
  described
}

# The Hessian of the penalty at one point, for the parameters but an intercept: the sum over the
# blocks of rho w M'(I - u u')M / s, where M x - rhs = s u. A block at zero adds nothing.
norm_curvature <- function(problem, x, rho) {
  terms <- Filter(has_norm, problem$terms)
  blocks <- number_blocks(terms)
  U <- do.call(rbind, lapply(terms, function(term) as_general_sparse(scaled_matrix(term))))
  rows <- lapply(terms, term_residual, without_intercept(problem, x))
  kept <- blocks > 0
  stack <- function(field) unlist(lapply(rows, `[[`, field))[kept]
  weights <- unlist(lapply(terms, function(term) rep_len(term$weights, term$size)))[kept]
  U <- U[kept, , drop = FALSE]
  blocks <- blocks[kept]
  norm <- function(v) sqrt(rowsum(v^2, blocks))[blocks]
  s <- norm(stack("value"))
  open <- s > rounding_share * norm(stack("size"))
  root <- ifelse(open, sqrt(pmin(rho * weights / s, .Machine$double.xmax^0.75)), 0)
  u <- ifelse(open, stack("value") / s, 0)
  radial <- sparse_rows(blocks, seq_along(blocks), u, c(max(blocks), length(blocks)))
  tangential <- root * (U - Matrix::crossprod(radial, radial %*% U))
  Matrix::crossprod(tangential)
}
