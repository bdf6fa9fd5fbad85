# A problem with K responses, channels or classes is an ordinary problem in K blocks of parameters,
# one after another. Each block starts with its intercept, if there is one. No term touches those,
# but they count among the `n` parameters, and the problem's own `intercept` is FALSE. Its field
# `responses` is a list of their `names`, the flag `intercept`, and the `width` of a block without
# it and the names of those `columns`.
#
# A loss asks for this layout by holding the names in `responses`. Its design `x` is that of one
# block, intercept included, and its linear predictors run through one response after another.

# The problem of one block, as new_problem() makes it, laid out for all of its loss's responses.
with_responses <- function(problem) {
  names <- problem$loss[["responses"]]
  if (is.null(names)) {
    return(problem)
  }
  layout <- list(
    names = names, intercept = problem$intercept, width = problem$n, columns = problem[["names"]]
  )
  own <- parameter_names(problem)
  problem$names <- paste0(rep(names, each = length(own)), ":", own)
  problem[c("n", "intercept", "responses")] <- list(length(problem$names), FALSE, layout)
  problem$terms <- lapply(problem$terms, spread_term, layout)
  problem$loss <- loss_for_terms(problem$loss, problem)
  problem
}

# The loss, with whatever it needs to know of the problem's terms.
loss_for_terms <- function(loss, problem) UseMethod("loss_for_terms")

#' @export
loss_for_terms.default <- function(loss, problem) loss

response_count <- function(problem) max(length(problem[["responses"]]$names), 1L)

# Each parameter's response, as a factor; NULL if there is only one.
response_of <- function(problem) {
  names <- problem[["responses"]]$names
  if (!is.null(names)) factor(rep(names, each = problem$n / length(names)), names)
}

has_intercept <- function(problem) problem$intercept || isTRUE(problem[["responses"]]$intercept)

# A flag for each parameter.
is_intercept <- function(problem) {
  block <- seq_len(parameter_count(problem) / response_count(problem))
  rep(block <= has_intercept(problem), response_count(problem))
}

slope_rows <- function(problem, x) x[!is_intercept(problem), , drop = FALSE]

# The number and names of the columns that the user gave, as a list.
given_columns <- function(problem) {
  layout <- problem[["responses"]]
  if (is.null(layout)) list(width = problem$n, columns = problem[["names"]]) else layout
}

response_names <- function(y) make.unique(fill_names(colnames(y), seq_len(ncol(y)), "y"))

# A value for each column as one for each parameter, with `at_intercept` for the intercepts.
per_response <- function(values, layout, at_intercept) {
  if (!is.null(values)) {
    rep(c(if (layout$intercept) at_intercept, rep_len(values, layout$width)), length(layout$names))
  }
}

# For a matrix U that acts on one block's coefficients, the one that acts so on every block.
block_diagonal <- function(U, layout) {
  U <- as_general_sparse(U)
  count <- length(layout$names)
  lengths <- c(if (layout$intercept) 0L, diff(U@p))
  U@i <- rep(U@i, count) + rep(nrow(U) * (seq_len(count) - 1L), each = length(U@i))
  U@x <- rep(U@x, count)
  U@p <- c(0L, cumsum(rep(lengths, count)))
  U@Dim <- count * c(nrow(U), length(lengths))
  U@Dimnames <- list(NULL, NULL)
  U@factors <- list()
  U
}

# The design of one block from the columns given, and back again.
with_constant <- function(x, intercept) if (intercept) cbind(rep(1, nrow(x)), x) else x

given_design <- function(problem) {
  x <- problem$loss[["x"]]
  if (isTRUE(problem[["responses"]]$intercept)) x[, -1, drop = FALSE] else x
}

# Values with a row for each linear predictor as the user sees them: a matrix with a column for each
# response if there is one rho, and otherwise an array with a layer for each.
by_response <- function(values, names, observations) {
  dims <- c(nrow(values) / length(names), length(names), ncol(values))
  kept <- if (ncol(values) == 1) 1:2 else 1:3
  array(values, dims[kept], list(observations, names, colnames(values))[kept])
}

describe_responses <- function(fit) {
  count <- response_count(fit$problem)
  paste(count, if (is.null(fit$observed[["classes"]])) "responses" else "classes")
}

# product(x, block) for each block of `size` rows of v, one above another.
in_blocks <- function(product, x, v, size) {
  if (nrow(v) == size) {
    return(product(x, v))
  }
  result <- product(x, matrix(v, size))
  matrix(result, nrow(result) * nrow(v) / size, ncol(v))
}
