# Telling a whole fit from a damaged one, in one quick pass. check_fit() vouches for a fit's layout
# and indices; whether its real numbers are right is for certify().

# The layout of a saved fit. Raise it when the layout changes, and teach check_seal() to migrate.
format_version <- 1L

path_statuses <- c("complete", "limit", "interrupted", "infeasible", "unbounded", "numerical")

is_range <- function(x) is.double(x) && length(x) == 2 && is_rising(x) && x[1] < Inf

is_rising <- function(x) length(x) == 0 || isTRUE(x[1] >= 0 && !is.unsorted(x))

# The fields of a path that may change after a run, each with the test that it must pass.
open_fields <- list(
  title = function(x) is_string(x),
  call = function(x) is.null(x) || is.call(x),
  control = function(x) is.list(x) && all(lengths(x) == 1) && is_number(x[["max_memory"]]),
  asked = is_range,
  status = function(x) is_string(x) && x %in% path_statuses,
  cause = function(x) is_string(x)
)

# Notes a checksum of every other field of a path, a cross-validation or a factorisation. Whatever
# changes one of those must seal the fit again.
seal_fit <- function(fit, open = names(open_fields)) {
  fit$format <- format_version
  if (!is.null(fit[["control"]])) attr(fit$control, "started") <- NULL
  fields <- setdiff(names(fit), c(open, "seal"))
  fit$seal <- stats::setNames(core_checksums(.subset(fit, fields)), fields)
  fit
}

check_seal <- function(fit, arg) {
  format <- if (is.list(fit)) fit[["format"]]
  if (is_number(format) && format > format_version) {
    abort_input(
      arg, c("`", arg, "` has the format ", format, ", which a later version saved."),
      "Update penaltypath, or fit it again."
    )
  }
  check_whole(arg, format = identical(format, format_version))
  seal <- fit[["seal"]]
  check_whole(arg, seal = is.character(seal) && "format" %in% names(seal))
  check_whole(arg, seal == core_checksums(.subset(fit, names(seal))))
  fit
}

# `...` holds a verdict on each of some fields, under its name.
check_whole <- function(arg, ...) {
  whole <- c(...)
  bad <- match(FALSE, whole %in% TRUE)
  if (!is.na(bad)) {
    abort_input(
      arg, c("`", arg, "` is damaged: its field `", names(whole)[bad], "` is changed or lost."),
      "Fit it again, or load a copy that has not been edited.",
      class = "penaltypath_damaged_fit"
    )
  }
}

# Every method of a path opens with this.
check_fit <- function(fit, arg = "fit") {
  check_given(fit, arg)
  if (!inherits(fit, "penaltypath")) {
    remedy <- "Give a path, such as qp_path() or lasso_path() returns."
    if (inherits(fit, "cv_path")) remedy <- "Give its path, which is in the field `fit`."
    abort_input(arg, c("`", arg, "` is ", describe_object(fit), "."), remedy)
  }
  check_seal(fit, arg)
  ends <- as.double(from_pieces(fit, "range"))
  check_whole(
    arg, vapply(names(open_fields), function(field) open_fields[[field]](fit[[field]]), NA),
    pieces = is_rising(ends) && all(vapply(fit$pieces, is_ordered_piece, NA)),
    range = length(ends) == 0 || identical(fit$range, range(ends))
  )
  fit
}

# A term is the user's to edit, so only what every kind relies on is checked.
check_term <- function(term, arg) {
  whole <- is.list(term) && all(
    length(class(term)) > 1, is_string(term[["maker"]]), is_flag(term[["equality"]]),
    is.double(term[["rhs"]]) && all(is.finite(term$rhs)),
    is.double(term[["weights"]]) && isTRUE(all(term$weights >= 0))
  )
  if (!whole) abort_input(arg, c("`", arg, "` holds a damaged term."), "Make the term again.")
  term
}

# Some of a piece's real numbers are searched or serve as positions, so they must be in order.
is_ordered_piece <- function(piece) {
  is_ordered_part <- function(part) {
    is.null(part) || is_rising(part$start) && max(part$start) == length(part$value)
  }
  nodes <- piece$nodes
  is_range(piece$range) && is_rising(piece$changes$rho) && is_rising(nodes$rho) &&
    is_ordered_part(nodes$x) && is_ordered_part(nodes$multipliers)
}
