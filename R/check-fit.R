# Telling a whole fit from a damaged one, at a cost well below that of reading it. check_fit()
# vouches for a fit's layout and indices; whether its real numbers are right is for certify().

path_statuses <- c("complete", "limit", "interrupted", "infeasible", "unbounded", "numerical")

is_range <- function(x) is.double(x) && length(x) == 2 && is_rising(x) && x[1] < Inf

is_rising <- function(x) length(x) == 0 || isTRUE(x[1] >= 0 && !is.unsorted(x))

# The fields that may change after a run, each with the test that it must pass.
open_fields <- list(
  title = function(x) is_string(x),
  call = function(x) is.null(x) || is.call(x),
  control = function(x) is.list(x) && is_number(x[["max_memory"]]),
  asked = is_range,
  status = function(x) is_string(x) && x %in% path_statuses,
  cause = function(x) is_string(x)
)

# Notes a checksum of every other field. Whatever changes one of those must seal the fit again.
seal_fit <- function(fit) {
  fields <- setdiff(names(fit), c(names(open_fields), "seal"))
  fit$seal <- stats::setNames(core_checksums(.subset(fit, fields)), fields)
  fit
}

# Every method opens with this.
check_fit <- function(fit, arg = "fit") {
  check_given(fit, arg)
  if (!inherits(fit, "penaltypath") || !is.list(fit)) {
    remedy <- "Give a path, such as qp_path() or lasso_path() returns."
    if (inherits(fit, "cv_path")) remedy <- "Give its path, which is in the field `fit`."
    abort_input(arg, c("`", arg, "` is ", describe_object(fit), "."), remedy)
  }
  check_format(fit, arg)
  field <- damaged_field(fit)
  if (!is.na(field)) abort_damaged(arg, field)
  fit
}

check_format <- function(fit, arg) {
  if (!identical(fit[["format"]], format_version)) {
    abort_input(
      arg, c("`", arg, "` has the format ", describe_object(fit[["format"]]), "."),
      "Update penaltypath if a later version saved it; otherwise fit it again.",
      class = "penaltypath_damaged_fit"
    )
  }
}

abort_damaged <- function(arg, field) {
  abort_input(
    arg, c("`", arg, "` is damaged: its field `", field, "` has been changed or lost."),
    "Fit it again, or load a copy that has not been edited.",
    class = "penaltypath_damaged_fit"
  )
}

# The name of the first field that is not whole, or NA.
damaged_field <- function(fit) {
  seal <- fit[["seal"]]
  if (!is.character(seal) || !all(c("problem", "pieces", "range") %in% names(seal))) {
    return("seal")
  }
  whole <- c(
    seal == core_checksums(.subset(fit, names(seal))),
    vapply(names(open_fields), function(field) open_fields[[field]](fit[[field]]), NA)
  )
  if (isTRUE(all(whole))) {
    ends <- as.double(from_pieces(fit, "range"))
    whole <- c(
      pieces = is_rising(ends) && all(vapply(fit$pieces, is_ordered_piece, NA)),
      range = length(ends) == 0 || identical(fit$range, range(ends))
    )
  }
  names(whole)[match(FALSE, whole %in% TRUE)]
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
