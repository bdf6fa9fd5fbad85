#' Euclidean penalties: groups, blocks of rows, and several responses together
#'
#' These terms price several rows together by their Euclidean norm, so that they reach zero and
#' leave it together. They serve with every family and every other term, and in [qp_path()] and
#' [convex_path()].
#'
#' * `pen_group()` adds \eqn{\rho \sum_g w_g \|x_g\|}{rho sum(w[g] ||x[g]||)}: the group lasso of
#'   Yuan and Lin (2006). Beside [pen_lasso()] it is the sparse group lasso.
#' * `pen_norm()` adds \eqn{\rho \sum_g w_g \|(Mx - a)_g\|}{rho sum(w[g] ||(M x - rhs)[g]||)}, as in
#'   section 5 of Zhou and Lange (2015).
#' * `pen_joint()` is for several responses or classes, to each of which a term otherwise applies
#'   separately. It prices each row of `term` by its norm across them. So `pen_joint(pen_lasso())`
#'   selects the same variables for all, `pen_joint(pen_fused())` finds change points that all
#'   channels share, and `pen_joint(pen_fused(graph))` is convex clustering; see
#'   [as.hclust.penaltypath()].
#'
#' The norm is never smoothed. A group at zero is exactly zero, and [path_events()] has one row for
#' each group that hits zero or escapes. Between knots the path is curved, even for squared error,
#' and each point that you read is solved afresh. [multipliers()] has a row for each member of a
#' group; together they are no longer than \eqn{\rho w_g}{rho w[g]}. Where groups overlap, or a
#' graph has cycles, they are not unique, several groups may hit or escape at once, and a cluster
#' may split. A group of one is an absolute value. Norms that cannot all be zero at once, as in a
#' Fermat-Weber problem, are like any priced rows that cannot: the path is traced whole, and has the
#' status `"infeasible"`.
#'
#' A group's columns are priced as they are, or as standardised; they are not made orthonormal. So
#' the fit for a factor depends on its contrasts.
#'
#' @section Cost: A few Newton steps between events, each with a product with the design and a solve
#'   in the nonzero coefficients, or in the observations if those are fewer. For change points
#'   shared by `k` channels of `n` points, with squared error, an event takes `O(n k)` time and the
#'   whole path stores `O(n k log n)` numbers. For a shared trend, another family or
#'   `direction = "up"` the solve is banded: an event takes `O(n k^3)` time, and stores `n k`
#'   numbers. Where the groups at zero are dependent, an event also takes a few sparse cone programs
#'   over those groups.
#' @param groups For `pen_group()`, a label for each coefficient but an intercept, with `NA` for one
#'   that the term leaves alone. Or a list of indices or names, one element for each group; these
#'   may overlap, and a coefficient is then zero if any of its groups is. With a formula, `NULL`
#'   makes a group of the columns of each of the model's terms.
#'
#'   For `pen_norm()`, a label for each row of `M`, with `NA` for a row that is left out. `NULL`
#'   makes them all one group.
#' @param weights One value, or one for each group. Groups are in the order of a list, of a factor's
#'   levels or of a model's terms, and otherwise of their sorted labels; named weights are matched
#'   by name, and may leave groups out. The default for `pen_group()` is the square root of each
#'   group's size. A weight of zero frees its group, and an infinite one holds it at zero.
#' @param M A matrix, dense or sparse, with a column for each parameter.
#' @param rhs One value, or one for each row of `M`.
#' @param term A term that prices absolute values or norms, such as [pen_lasso()], [pen_fused()],
#'   [pen_trend()] or [pen_matrix()]. Its weights are kept.
#' @param ... Must be empty.
#' @inherit con_eq return
#' @references Yuan, M. and Lin, Y. (2006). Model selection and estimation in regression with
#'   grouped variables. *Journal of the Royal Statistical Society B*, 68, 49-67.
#' @examples
#' fit <- reg_path(mpg ~ factor(cyl) + factor(gear) + wt, mtcars, pen_group())
#' path_events(fit)
#' coef(fit, rho = c(2, 12))
#'
#' # The point (3, 4) moves straight to the origin, and reaches it at rho = 5.
#' coef(qp_path(diag(2), c(-3, -4), pen_norm(diag(2))), rho = c(0, 2.5, 5))
#' @order 1
#' @export
pen_group <- function(groups = NULL, weights = NULL, ...) {
  check_no_dots(...)
  if (!is.null(weights)) weights <- as_price_input(weights, "weights")
  term <- new_term("pen_group", "group", TRUE, prices = weights)
  if (is.list(groups)) {
    term$members <- as_member_list(groups)
  } else if (!is.null(groups)) {
    term[c("members", "width")] <- list(members_by_label(groups), length(groups))
  }
  term
}

#' @rdname pen_group
#' @export
pen_norm <- function(M, rhs = 0, groups = NULL, weights = 1, ...) {
  check_no_dots(...)
  term <- matrix_term("pen_norm", M, "M", rhs, 1, equality = TRUE)
  rows <- nrow(term$matrix)
  members <- list(seq_len(rows))[rows > 0]
  if (!is.null(groups)) {
    members <- members_by_label(groups)
    if (length(groups) != rows) check_length(groups, "groups", rows, "row of `M`")
  }
  weights <- group_weights(as_price_input(weights, "weights"), members, rep(1, length(members)))
  kept <- sort(as.integer(unlist(members)))
  block <- rep(seq_along(members), lengths(members))[order(as.integer(unlist(members)))]
  term[c("matrix", "rhs", "weights", "numbers", "block_names")] <-
    list(term$matrix[kept, , drop = FALSE], term$rhs[kept], weights[block], kept, names(members))
  with_blocks(term, block)
}

# A matrix term whose rows are in these blocks, if any.
with_blocks <- function(term, block) {
  if (is.null(block)) {
    return(term)
  }
  term$block <- block
  `class<-`(term, c("norm_term", class(term)))
}

# The positions of each label, named by it.
members_by_label <- function(groups) {
  if (!is.atomic(groups) || is.complex(groups) || is.raw(groups) || sum(dim(groups) > 1) > 1) {
    abort_input(
      "groups", c("`groups` is ", describe_object(groups), "."),
      "Give a vector of labels, such as c(1, 1, 2, 2, NA)."
    )
  }
  labels <- sort(unique(c(groups)), method = "radix")
  members <- split(seq_along(groups), factor(match(groups, labels), seq_along(labels)))
  stats::setNames(members, as.character(labels))
}

as_member_list <- function(groups) {
  for (k in seq_along(groups)) {
    group <- groups[[k]]
    whole <- is.numeric(group) && all(is.finite(group) & group >= 1 & group == round(group))
    fault <- if (length(group) == 0) {
      "is empty"
    } else if (anyNA(group) || !whole && !is.character(group)) {
      "does not hold positive whole numbers or names"
    } else if (anyDuplicated(group)) {
      paste("holds", group[anyDuplicated(group)], "twice")
    }
    if (!is.null(fault)) {
      abort_input(
        "groups", c("Element ", k, " of `groups` ", fault, "."),
        "Give each group as the distinct positions, or names, of its coefficients."
      )
    }
  }
  stats::setNames(lapply(groups, as.vector), fill_names(names(groups), seq_along(groups), ""))
}

# One weight for each group. A group that named `weights` leave out has its `default`.
group_weights <- function(weights, members, default = sqrt(lengths(members, use.names = FALSE))) {
  if (is.null(weights)) {
    return(default)
  }
  if (is.null(names(weights)) || is.null(names(members))) {
    return(unname(check_length(weights, "weights", length(members), "group", recycle = TRUE)))
  }
  at <- match(names(weights), names(members))
  bad <- match(TRUE, is.na(at) | duplicated(at))
  if (!is.na(bad)) {
    fault <- if (is.na(at[bad])) ", which is not a group." else " twice."
    abort_input(
      "weights", c("`weights` names \"", names(weights)[bad], "\"", fault),
      c("Use names among ", format_list(dQuote(names(members), FALSE)), ", or no names.")
    )
  }
  replace(default, at, weights)
}

#' @export
name_term.group_term <- function(term, columns) {
  if (is.null(term[["members"]]) && !is.null(columns[["model_terms"]])) {
    term$members <- members_by_label(factor(columns$model_terms, unique(columns$model_terms)))
  }
  named <- which(vapply(term[["members"]], is.character, NA))
  names <- if (length(named)) fill_names(columns[["names"]], seq_len(columns$n), columns$prefix)
  for (k in named) {
    at <- match(term$members[[k]], names)
    if (anyNA(at)) {
      abort_input(
        "groups",
        c("`groups` names \"", term$members[[k]][is.na(at)][1], "\", which is not a coefficient."),
        "Use the row names of coef(), but for an intercept, or give positions."
      )
    }
    term$members[[k]] <- at
  }
  term
}

#' @export
size_term.group_term <- function(term, n) {
  members <- term[["members"]]
  if (is.null(members)) {
    abort_input(
      "groups", "`groups` is NULL, and there is no formula from which to take them.",
      "Give pen_group() a label for each coefficient."
    )
  }
  if (!is.null(term[["width"]])) check_term_width(term, term$width, "label", n)
  variable <- unlist(members, use.names = FALSE)
  if (any(variable > n)) {
    abort_input(
      "groups",
      c("`groups` holds ", max(variable), ", but there are ", format_count(n, "parameter"), "."),
      "Give positions among the coefficients, not counting an intercept."
    )
  }
  block <- rep(seq_along(members), lengths(members))
  sorted <- order(as.integer(variable))
  term[c("variable", "block", "block_names", "size")] <-
    list(as.integer(variable)[sorted], block[sorted], names(members), length(variable))
  term$weights <- group_weights(term[["prices"]], members)[term$block]
  term
}

#' @export
is_whole_term.group_term <- function(given, n) {
  term <- unclass(given)
  NextMethod() && has_integers(term[["variable"]], 1, n, term$size) &&
    has_integers(term[["block"]], 1, length(term[["block_names"]]), term$size)
}

#' @export
term_matrix.group_term <- function(term) {
  sparse_rows(seq_len(term$size), term$variable, 1, c(term$size, term$n))
}

#' @export
term_labels.group_term <- function(term, rows, name) {
  labels <- name(term$variable[rows])
  overlaps <- anyDuplicated(term$variable) > 0
  if (overlaps) paste(labels, "in", term$block_names[term$block[rows]]) else labels
}

#' @export
term_blocks.group_term <- function(term) term$block

#' @export
term_blocks.norm_term <- function(term) term$block

#' @export
block_labels.group_term <- function(term, blocks, name) term$block_names[blocks]

#' @export
block_labels.norm_term <- function(term, blocks, name) {
  if (is.null(term[["block_names"]])) rep(term$name, length(blocks)) else term$block_names[blocks]
}
