# A problem is a loss and its terms, on the data's scale. Its first class, "<engine>_problem",
# chooses the methods of trace_piece() and piece_point(). Its fields are
#
#   loss        see loss.R
#   terms       priced terms, then hard ones; their rows are numbered in that order
#   watched     optional terms that have events but no price; their rows come after all those
#   n           the number of parameters that the terms see
#   intercept   whether one more parameter comes before those
#   names       the n names, or NULL for `prefix` followed by a number
#   role        "constraints", or "penalty" where the priced rows need never all hold
#
# `scale` multiplies each parameter before the priced terms see it, and `positions` spaces the
# differences of trends and shapes. `model_terms` names each parameter's term in a formula.
# Anything in `...` is kept as a field.
new_problem <- function(loss, n, priced, hard = NULL, engine = "linear", role = "constraints",
                        names = NULL, prefix = "x", intercept = FALSE, scale = NULL,
                        positions = NULL, model_terms = NULL, ...) {
  n <- as.integer(n)
  columns <- list(names = names, prefix = prefix, n = n, model_terms = model_terms)
  named <- function(terms, arg) {
    lapply(as_term_list(terms, arg), function(term) name_term(term, columns))
  }
  terms <- c(
    resolve_terms(named(priced, role), role, n, FALSE, scale, positions),
    resolve_terms(named(hard, "hard"), "hard", n, TRUE, NULL, positions)
  )
  unique_names <- make.unique(vapply(terms, `[[`, "", "name"), sep = "_")
  for (k in seq_along(terms)) terms[[k]]$name <- unique_names[k]
  problem <- list(
    loss = loss, terms = terms, n = n, intercept = intercept, names = names, prefix = prefix,
    role = role, ...
  )
  with_engine(problem, engine)
}

# One term, or lists of them to any depth, as a flat list that keeps the names.
as_term_list <- function(terms, arg) {
  check_given(terms, arg)
  if (inherits(terms, "penaltypath_term")) {
    return(list(check_term(terms, arg)))
  }
  if (!is.null(terms) && (!is.list(terms) || is.object(terms))) {
    abort_input(
      arg, c("`", arg, "` holds ", describe_object(terms), ", which is not a term."),
      "Give a term, such as con_le(M, rhs) or pen_matrix(D), or a list of terms."
    )
  }
  do.call(c, c(list(list()), lapply(terms, as_term_list, arg)))
}

# A resolved term also has `name`, `arg`, `n`, `size`, `hard`, `scale` and `positions`. Its
# `weights` and `rhs` have length one or `size`.
resolve_terms <- function(terms, arg, n, hard, scale, positions) {
  terms <- as_term_list(terms, arg)
  lapply(seq_along(terms), function(k) {
    term <- terms[[k]]
    name <- names(terms)[k]
    if (is.null(name) || is.na(name) || name == "") name <- term$maker
    term[c("name", "arg", "n", "hard", "scale", "positions")] <-
      list(name, arg, n, hard, scale, positions)
    term <- size_term(term, n)
    if (length(term$weights) != 1) {
      per <- paste0("row of the ", term$maker, "() term in `", arg, "`")
      check_length(term$weights, "weights", term$size, per, recycle = TRUE)
    }
    term
  })
}

parameter_count <- function(problem) problem$n + problem$intercept

parameter_names <- function(problem) {
  c(
    if (problem$intercept) "(Intercept)",
    fill_names(problem[["names"]], seq_len(problem$n), problem$prefix)
  )
}

# The rows of x, a matrix with a row for each parameter, that the terms see.
without_intercept <- function(problem, x) if (problem$intercept) x[-1, , drop = FALSE] else x

term_sizes <- function(problem) vapply(problem$terms, function(term) term$size, numeric(1))

row_count <- function(problem) sum(term_sizes(problem))

# For each term, the numbers of its rows among all the rows.
term_spans <- function(problem) {
  sizes <- term_sizes(problem)
  Map(function(before, size) before + seq_len(size), cumsum(sizes) - sizes, sizes)
}

# A term's field, or function of it, repeated for each of its rows.
by_row <- function(problem, field) {
  get <- if (is.function(field)) field else function(term) term[[field]]
  unlist(lapply(problem$terms, function(term) rep_len(get(term), term$size)), use.names = FALSE)
}

# The weights as the core reads them: infinite for a row that must hold, zero for a freed one.
core_weights <- function(term) {
  if (term$hard) replace(term$weights, term$weights > 0, Inf) else term$weights
}

# A term's matrix on the data's scale.
scaled_matrix <- function(term) {
  U <- term_matrix(term)
  if (is.null(term[["scale"]])) {
    return(U)
  }
  if (!isS4(U)) {
    return(U * rep(term$scale, each = nrow(U)))
  }
  U@x <- U@x * rep(term$scale, diff(U@p))
  U
}

# Affine terms as the core's read_rows() reads them. Only a caller that asks for `norms` gets the
# rows of Euclidean blocks, which it must not take for absolute values.
row_blocks <- function(terms, norms = FALSE) {
  lapply(terms, function(term) {
    if (!norms && has_norm(term)) {
      abort_input(
        term$arg, c("`", term$arg, "` holds a ", term$maker, "() term, which cannot be used here."),
        "Euclidean penalties serve in reg_path(), signal_path(), qp_path() and convex_path()."
      )
    }
    if (!is_affine(term)) {
      abort_input(
        term$arg, c("`", term$arg, "` holds a ", term$maker, "() term, which is not affine."),
        "Use qcqp_path() or convex_path() for curved constraints."
      )
    }
    rows <- list(
      matrix = scaled_matrix(term), rhs = rep_len(term$rhs, term$size),
      weights = rep_len(core_weights(term), term$size), equality = term$equality
    )
    if (!is.null(term[["fixed_lower"]])) {
      rows$fixed <-
        cbind(rep_len(term$fixed_lower, term$size), rep_len(term$fixed_upper, term$size))
    }
    rows
  })
}

# The limits on each row's multiplier, as in src/path/homotopy.h: each of `lower` and `upper` is
# base + rho * rate. A term may add `fixed_lower` and `fixed_upper` to the base.
limit_lines <- function(problem) {
  weights <- as.double(by_row(problem, core_weights))
  equality <- as.logical(by_row(problem, "equality"))
  hard <- weights == Inf
  fixed <- function(field) {
    as.double(by_row(problem, function(term) if (is.null(term[[field]])) 0 else term[[field]]))
  }
  rate <- replace(weights, hard, 0)
  list(
    lower = list(
      base = replace(fixed("fixed_lower"), hard & equality, -Inf), rate = -rate * equality
    ),
    upper = list(base = replace(fixed("fixed_upper"), hard, Inf), rate = rate)
  )
}

# Those limits as two matrices with a column for each rho.
multiplier_limits <- function(problem, rho) {
  lapply(limit_lines(problem), function(line) {
    moved <- outer(line$rate, rho)
    moved[line$rate == 0, ] <- 0
    line$base + moved
  })
}

# Terms for the rows that a loss adds after all the others, which have events but no multipliers.
loss_terms <- function(loss) UseMethod("loss_terms")

#' @export
loss_terms.default <- function(loss) NULL

# A data frame of the `term`, `row` within it and `label` of the given rows.
describe_rows <- function(problem, rows) {
  problem$terms <- c(problem$terms, problem[["watched"]], loss_terms(problem$loss))
  sizes <- term_sizes(problem)
  which_term <- findInterval(rows - 1, cumsum(sizes)) + 1L
  row <- as.integer(rows - (cumsum(sizes) - sizes)[which_term])
  name <- function(j) fill_names(problem[["names"]], j, problem$prefix)
  label <- character(length(rows))
  for (k in unique(which_term)) {
    label[which_term == k] <- term_labels(problem$terms[[k]], row[which_term == k], name)
  }
  data.frame(term = vapply(problem$terms, `[[`, "", "name")[which_term], row = row, label = label)
}
