# The input layer for block-diagonal matrices. They are held "packed": the blocks end to end in one
# vector, each in full and by columns.

is_block_list <- function(x) is.list(x) && !is.data.frame(x)

# A symmetric matrix, or a list of them, as the blocks' `orders`, `dimnames` and `entries`.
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
  list(orders = orders, dimnames = field("dimnames"), entries = field("entries"))
}

# A program may have thousands of small blocks, so one that is symmetric by its class, or exactly
# so, is spared the cost of Matrix's arithmetic.
as_block_input <- function(x, arg) {
  folded <- isS4(x) && class(x) == "dsCMatrix" && length(x@p) > 1
  x <- if (folded) check_values(x, arg) else as_matrix_input(x, arg)
  if (!isS4(x)) {
    if (nrow(x) != ncol(x) || !core_is_symmetric(x)) x <- as_symmetric_input(x, arg)
    return(list(order = nrow(x), dimnames = dimnames(x), entries = x))
  }
  n <- as.double(x@Dim[1])
  column <- rep(seq_along(x@p[-1]) - 1, diff(x@p))
  position <- column * n + x@i
  mirror <- x@i * n + column
  value <- x@x
  if (folded) {
    value <- c(value, value[position != mirror])
    position <- c(position, mirror[position != mirror])
  } else if (x@Dim[2] != n || !identical(value, value[match(mirror, position)])) {
    x <- as_symmetric_input(x, arg)
    return(as_block_input(Matrix::forceSymmetric(x), arg))
  }
  sorted <- if (folded) order(position) else seq_along(position)
  list(order = n, dimnames = x@Dimnames, entries = list(position[sorted], value[sorted]))
}

# A dgCMatrix with a packed column for each list of blocks' `entries`. Those of a block are a base
# matrix, or a list of their positions in it, from zero and in order, and their values.
pack_blocks <- function(entries, orders) {
  columns <- sparse_rows(integer(), integer(), 0, c(sum(orders^2), length(entries)))
  slots <- core_pack_blocks(entries, orders)
  for (name in names(slots)) methods::slot(columns, name) <- slots[[name]]
  columns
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
    blocks$entries
  })
  pack_blocks(entries, orders)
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
