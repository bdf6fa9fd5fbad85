# A term for several responses whose rows are priced together across them; see responses.R.

#' @rdname pen_group
#' @export
pen_joint <- function(term, ...) {
  check_no_dots(...)
  check_given(term, "term")
  if (!inherits(term, "penaltypath_term")) {
    abort_input(
      "term", c("`term` is ", describe_object(term), ", which is not one term."),
      "Give a term such as pen_lasso(), and call pen_joint() once for each."
    )
  }
  term <- check_term(term, "term")
  if (!term$equality || !is_affine(term) || inherits(term, "ridge_term")) {
    abort_input(
      "term", c("`term` is a ", term$maker, "() term, which does not price absolute values."),
      "Give it without pen_joint(), and it applies to each response separately."
    )
  }
  kinds <- setdiff(class(term), c("priced_jointly", "penaltypath_term"))
  `class<-`(term, c(kinds, "priced_jointly", "penaltypath_term"))
}

# A resolved term for the coefficients of one response, as one for all the parameters.
spread_term <- function(term, layout) UseMethod("spread_term")

#' @export
spread_term.penaltypath_term <- function(term, layout) across_responses(term, layout)

#' @export
spread_term.priced_jointly <- function(term, layout) {
  each <- across_responses.penaltypath_term(term, layout)
  `class<-`(each, c("joint_term", class(each)))
}

# Those of the term for one response, where a row that is in no block is one by itself.
own_blocks <- function(term) {
  if (is.null(term_blocks(term))) seq_len(term$size) else term_blocks(term)
}

#' @export
term_blocks.joint_term <- function(term) rep(own_blocks(term$single), length(term$layout$names))

#' @export
block_labels.joint_term <- function(term, blocks, name) {
  label <- if (is.null(term_blocks(term$single))) term_labels else block_labels
  label(term$single, blocks, column_namer(term$layout))
}
