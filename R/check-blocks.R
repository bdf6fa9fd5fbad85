# The input layer for block-diagonal matrices. They are held "packed": the blocks end to end in one
# vector, each in full and by columns.

is_block_list <- function(x) is.list(x) && !is.data.frame(x)

# A symmetric matrix, or a list of them, as a list of the blocks' `orders` and `dimnames`, and the
# `position` and `value` of the nonzero entries once packed, in order.
as_blocks_input <- function(x, arg) {
  check_given(x, arg)
  if (is_block_list(x) && length(x) == 0) {
    abort_input(arg, c("`", arg, "` is empty."), "Give at least one block.")
  }
  blocks <- if (is_block_list(x)) {
    lapply(seq_along(x), function(k) as_block_input(x[[k]], paste0(arg, "[[", k, "]]")))
  } else {
    list(as_block_input(x, arg))
  }
  field <- function(name) lapply(blocks, `[[`, name)
  orders <- as.double(unlist(field("order")))
  before <- rep(cumsum(orders^2) - orders^2, lengths(field("value")))
  list(
    orders = orders, dimnames = field("dimnames"), position = before + unlist(field("position")),
    value = unlist(field("value"))
  )
}

# A program may have thousands of small blocks, so one that is symmetric by its class, or exactly
# so, is spared the cost of Matrix's arithmetic.
as_block_input <- function(x, arg) {
  folded <- isS4(x) && class(x) == "dsCMatrix" && length(x@p) > 1
  x <- if (folded) check_values(x, arg) else as_matrix_input(x, arg)
  entries <- block_entries(x)
  if (folded) {
    off <- entries$position != entries$mirror
    position <- c(entries$position, entries$mirror[off])
    entries$value <- c(entries$value, entries$value[off])[order(position)]
    entries$position <- sort(position)
    return(entries)
  }
  exact <- nrow(x) == ncol(x) && if (isS4(x)) {
    identical(entries$value, entries$value[match(entries$mirror, entries$position)])
  } else {
    core_is_symmetric(x)
  }
  if (exact) entries else block_entries(as_symmetric_input(x, arg))
}

# The stored entries of a square matrix, each with its `position` and, if the matrix is sparse, that
# of its `mirror` image.
block_entries <- function(x) {
  n <- as.double(if (isS4(x)) x@Dim[1] else nrow(x))
  at <- if (isS4(x)) rep(seq_along(x@p[-1]) - 1, diff(x@p)) * n + x@i else which(x != 0) - 1
  list(
    order = n, dimnames = if (isS4(x)) x@Dimnames else dimnames(x), position = at + 1,
    mirror = if (isS4(x)) at %% n * n + at %/% n + 1, value = if (isS4(x)) x@x else x[at + 1]
  )
}

# The list `A` as a dgCMatrix with a packed column for each of its matrices.
as_constraints_input <- function(A, orders) {
  check_given(A, "A")
  if (!is_block_list(A)) {
    abort_input(
      "A", c("`A` is ", describe_object(A), "."),
      "Give a list with a matrix for each equality, such as list(A1, A2)."
    )
  }
  entries <- lapply(seq_along(A), function(i) {
    arg <- paste0("A[[", i, "]]")
    blocks <- as_blocks_input(A[[i]], arg)
    if (!identical(blocks$orders, orders)) {
      abort_input(
        arg,
        c(
          "`", arg, "` ", describe_orders(blocks$orders), ", but `C` ",
          describe_orders(orders), "."
        ),
        "Give every matrix the shape of `C`."
      )
    }
    blocks
  })
  positions <- lapply(entries, function(blocks) as.integer(blocks$position - 1))
  columns <- sparse_rows(integer(), integer(), 0, c(sum(orders^2), length(A)))
  columns@p <- c(0L, cumsum(lengths(positions)))
  columns@i <- as.integer(unlist(positions))
  columns@x <- as.double(unlist(lapply(entries, `[[`, "value")))
  columns
}

describe_orders <- function(orders) {
  if (length(orders) == 1) {
    return(paste("is", orders, "by", orders))
  }
  paste("has blocks of order", format_list(orders, 8))
}

# A packed vector as a list of base matrices.
unpack_blocks <- function(x, orders) {
  before <- cumsum(orders^2) - orders^2
  lapply(seq_along(orders), function(k) matrix(x[before[k] + seq_len(orders[k]^2)], orders[k]))
}

# The eigenvalues of a packed matrix, in increasing order.
packed_eigenvalues <- function(x, orders) {
  if (!all(is.finite(x))) {
    return(rep(NaN, sum(orders)))
  }
  values <- lapply(unpack_blocks(x, orders), eigen, symmetric = TRUE, only.values = TRUE)
  sort(unlist(lapply(values, `[[`, "values")))
}
