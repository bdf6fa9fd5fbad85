# The input layer: data as people hold it becomes a double vector, a double matrix or a dgCMatrix.

is_sparse <- function(x) isS4(x) && methods::is(x, "sparseMatrix")

# General first: made sparse first, a base matrix of small numbers would pass for symmetric.
as_general_sparse <- function(x) {
  methods::as(methods::as(methods::as(x, "generalMatrix"), "CsparseMatrix"), "dMatrix")
}

is_numbers <- function(x) (is.numeric(x) || is.logical(x)) && !isS4(x)

coding_remedy <- "Give numbers only; a formula or model.matrix() will code factors and text."

frame_as_matrix <- function(x, arg) {
  bad <- match(FALSE, vapply(x, is_numbers, logical(1)))
  if (!is.na(bad)) {
    abort_input(
      arg,
      c("Column ", bad, " (", names(x)[bad], ") of `", arg, "` is ", class(x[[bad]])[1], "."),
      coding_remedy
    )
  }
  classed <- vapply(x, is.object, logical(1))
  if (any(classed)) x[classed] <- lapply(x[classed], without_class)
  as.matrix(x)
}

# as.double() asks the class what its numbers are, which matters where they are stored in a code.
without_class <- function(x) {
  shape <- attributes(x)[intersect(c("names", "dim", "dimnames"), names(attributes(x)))]
  `attributes<-`(as.double(x), shape)
}

# Matrix's own code trusts the slots, so they are checked before any of it runs.
check_slots <- function(x, arg) {
  problem <- on_failure(methods::validObject(x, test = TRUE), conditionMessage)
  if (is.character(problem)) {
    abort_input(
      arg, c("`", arg, "` is not a valid <", class(x)[1], ">: ", problem[1], "."),
      "Build it again with Matrix() or sparseMatrix()."
    )
  }
  x
}

# A sparse object can stand for far more numbers than memory holds.
as_dense <- function(x, arg) {
  bytes <- 8 * if (is.null(dim(x))) length(x) else prod(dim(x))
  if (bytes > formals(path_control)$max_memory) {
    abort_input(
      arg, c("`", arg, "` must be made dense, which would take ", format_bytes(bytes), "."),
      "Give a smaller one or, if there is room, a base matrix or vector."
    )
  }
  if (is.null(dim(x))) methods::as(x, "vector") else as.matrix(x)
}

abort_not_numbers <- function(x, arg, remedy = coding_remedy) {
  text <- is.character(x) && length(x) > 1
  bad <- if (text) match(TRUE, is.na(suppressWarnings(as.double(x))), nomatch = 1)
  where <- if (text) c(", with ", describe_object(x[[bad]]), " at ", describe_position(x, bad))
  abort_input(
    arg, c("`", arg, "` is ", describe_object(x), where, "."),
    if (text || is.factor(x)) remedy else "Give numbers."
  )
}

# Numbers in a base vector or array or, if `sparse` allows, in a dgCMatrix.
as_numbers <- function(x, arg, sparse) {
  check_given(x, arg)
  if (is.data.frame(x)) {
    x <- frame_as_matrix(x, arg)
  } else if (isS4(x) && (methods::is(x, "Matrix") || methods::is(x, "sparseVector"))) {
    check_slots(x, arg)
    if (sparse && is_sparse(x)) {
      return(as_general_sparse(x))
    }
    x <- as_dense(x, arg)
  }
  if (!is_numbers(x)) abort_not_numbers(x, arg)
  if (is.object(x)) x <- without_class(x)
  if (!is.double(x)) storage.mode(x) <- "double"
  x
}

# Where the kth stored value of x lies.
describe_position <- function(x, k) {
  at <- if (isS4(x)) {
    c(x@i[k] + 1, findInterval(k - 1, x@p))
  } else if (is.array(x)) {
    arrayInd(k, dim(x))
  } else {
    k
  }
  at <- format(at, scientific = FALSE, trim = TRUE)
  if (length(at) == 2) toString(paste(c("row", "column"), at)) else paste("position", toString(at))
}

# `finite = FALSE` lets infinities through, and `na = TRUE` lets missing values through.
check_values <- function(x, arg, finite = TRUE, na = FALSE) {
  values <- if (isS4(x)) x@x else x
  bad <- core_first_nonfinite(values)
  if (bad > 0) bad <- match(TRUE, (finite & is.infinite(values)) | (!na & is.na(values)), 0)
  if (bad > 0) {
    abort_input(
      arg,
      c("`", arg, "` holds ", format(values[bad]), " at ", describe_position(x, bad), "."),
      "Remove or replace that value."
    )
  }
  x
}

check_not_negative <- function(x, arg) {
  values <- if (isS4(x)) x@x else x
  if (min(values, 0, na.rm = TRUE) < 0) {
    bad <- match(TRUE, values < 0)
    abort_input(
      arg,
      c("`", arg, "` holds ", format_number(values[bad]), " at ", describe_position(x, bad), "."),
      "Give values of zero or more."
    )
  }
  x
}

# A vector stands for one column, or with `vector_as = "row"` for one row.
as_matrix_input <- function(x, arg, vector_as = "column", sparse = TRUE, empty = FALSE, ...) {
  x <- as_numbers(x, arg, sparse)
  if (length(dim(x)) > 2) {
    abort_input(arg, c("`", arg, "` has ", length(dim(x)), " dimensions."), "Give a matrix.")
  }
  check_values(x, arg, ...)
  if (length(dim(x)) < 2) x <- if (vector_as == "row") t(c(x)) else as.matrix(c(x))
  if (ncol(x) == 0 || (nrow(x) == 0 && !empty)) {
    abort_input(arg, c("`", arg, "` is empty."), "Give at least one row and one column.")
  }
  x
}

# A matrix with one row or one column stands for a vector. Names are kept.
as_vector_input <- function(x, arg, empty = FALSE, ...) {
  x <- as_numbers(x, arg, sparse = TRUE)
  if (sum(dim(x) > 1) > 1) {
    abort_input(
      arg, c("`", arg, "` is ", paste(dim(x), collapse = " by "), "."),
      "Give a vector, or a single column."
    )
  }
  if (!is.null(attributes(x))) x <- c(drop(if (isS4(x)) as_dense(x, arg) else x))
  if (length(x) == 0 && !empty) {
    abort_input(arg, c("`", arg, "` is empty."), "Give at least one value.")
  }
  check_values(x, arg, ...)
}

# `per` says what each value belongs to, as in "row of `x`". One value is recycled if `recycle`.
check_length <- function(x, arg, n, per, recycle = FALSE) {
  if (length(x) == n) {
    return(x)
  }
  if (recycle && length(x) == 1) {
    return(rep_len(x, n))
  }
  abort_input(
    arg,
    c("`", arg, "` has ", format_count(length(x), "value"), ", but needs ", n, "."),
    c("Give ", if (recycle) "a single value, or ", "one for each ", per, ".")
  )
}

check_rows <- function(x, arg, n, per) {
  if (nrow(x) != n) {
    abort_input(
      arg, c("`", arg, "` has ", format_count(nrow(x), "row"), ", but needs ", n, "."),
      c("Give one for each ", per, ".")
    )
  }
  x
}

# The names, with `prefix` and its number standing in for any that is missing.
fill_names <- function(names, which, prefix, numbers = which) {
  result <- if (is.null(names)) rep(NA_character_, length(which)) else names[which]
  blank <- is.na(result) | result == ""
  result[blank] <- paste0(prefix, as.integer(numbers[blank]), recycle0 = TRUE)
  result
}
