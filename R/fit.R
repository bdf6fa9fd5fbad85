# Traces a problem and returns the fit. Every front door ends here. `title` names the problem for
# print(), anything in `...` is kept as a field, and `grid` is as for reg_path().
fit_path <- function(problem, rho, control, class, title, call, ..., grid = NULL) {
  fit <- new_fit(problem, rho, control, class, title, call, ...)
  if (!is.null(grid)) {
    return(warn_if_unfinished(start_grid(fit, grid)))
  }
  warn_if_unfinished(extend_fit(fit, fit$asked, fit$control), !is.null(call[["rho"]]))
}

new_fit <- function(problem, rho, control, class, title, call, ...) {
  fit <- list(
    title = title, call = call, problem = problem, control = check_control(control),
    asked = check_range(rho), pieces = list(), ...
  )
  `class<-`(fit, c(class, "penaltypath"))
}

# Runs the engine over `rho`, a range that adjoins what the fit covers, and adds the piece.
extend_fit <- function(fit, rho, control, resume = NULL) {
  progress <- start_progress(control)
  on.exit(progress$finish())
  settings <- run_settings(rho, control, with_grid_hint(progress$report, fit))
  with_piece(fit, with_core_errors(trace_piece(fit$problem, settings, resume)))
}

with_piece <- function(fit, piece) {
  if (piece$status == "infeasible" && fit$problem$role == "penalty") {
    piece[c("status", "cause", "conflict")] <- list("complete", "", NULL)
  }
  fit <- with_updates(fit, piece)
  piece$updates <- NULL
  if (length(piece$range)) {
    pieces <- c(fit$pieces, list(piece))
    fit$pieces <- pieces[order(vapply(pieces, function(piece) sum(piece$range), numeric(1)))]
  }
  fit$range <- if (length(fit$pieces)) range(from_pieces(fit, "range")) else numeric()
  conflict <- from_pieces(fit, "conflict")
  if (length(conflict)) {
    fit$conflict <- `rownames<-`(unique(describe_blocks(fit$problem, conflict)), NULL)
    if (fit$status == "complete") fit[c("status", "cause")] <- top_piece(fit)[c("status", "cause")]
  }
  seal_fit(fit)
}

# The fit with what the latest run, which gave `piece`, has to say of the whole.
with_updates <- function(fit, piece) {
  fit[names(piece[["updates"]])] <- piece[["updates"]]
  fit[c("status", "cause", "downward")] <- piece[c("status", "cause", "downward")]
  counts <- c(fit[["counts"]], unlist(piece[["counts"]]))
  if (length(counts)) fit$counts <- vapply(split(counts, names(counts)), sum, numeric(1))
  fit
}

top_piece <- function(fit) fit$pieces[[length(fit$pieces)]]

format_range <- function(range) {
  paste("rho from", format_number(range[1]), "to", format_number(range[2]))
}

# One or two sentences on why a path that is not complete ended.
describe_ending <- function(fit) {
  conflict <- if (fit$status == "infeasible" && !is.null(fit[["conflict"]])) {
    c(" Rows in conflict: ", format_list(fit$conflict$label), ".")
  }
  paste(c("The path ended because ", fit$cause, ".", conflict), collapse = "")
}

# Whether a regression lacks only the neighbourhood of rho = 0, where it has no minimiser. That is
# the usual case for wide data. Grids of rho stop at 1e-4 of the largest knot, or above.
is_usable_to_zero <- function(fit) {
  inherits(fit, "reg_path") && fit$status == "unbounded" && length(fit$range) > 0 &&
    fit$range[2] == Inf &&
    fit$range[1] <= 1e-4 * max(0, top_piece(fit)$nodes$rho, top_piece(fit)$changes$rho)
}

# `ranged` says whether the user asked for the range, and so must hear of any part that is missing.
warn_if_unfinished <- function(fit, ranged = TRUE) {
  if (length(fit[["diverging"]])) {
    class <- c("penaltypath_diverging", "penaltypath_warning")
    text <- describe_limit(fit)
    warning(warningCondition(text, diverging = fit$diverging, class = class, call = user_call()))
  }
  if (fit$status != "complete" && (ranged || !is_usable_to_zero(fit))) {
    covered <- if (length(fit$range)) format_range(fit$range) else "no value of rho"
    text <- paste0(describe_ending(fit), "\nIts status is \"", fit$status, "\", and it covers ")
    warning(warningCondition(
      paste0(text, covered, "."),
      status = fit$status, class = c(paste0("penaltypath_", fit$status), "penaltypath_warning"),
      call = user_call()
    ))
  }
  fit
}

#' Carry a path on
#'
#' Extends a path that stopped at a limit, or that was traced over a shorter range. What is already
#' there is kept, and only the rest is traced. A [`grid`][reg_path()] is finished, and carried on at
#' its own spacing: to the largest knot for an end at `Inf`, and by one more value for an end at 0.
#'
#' @section Cost: That of the events that are added, and of setting the problem up again.
#' @param fit A path.
#' @param rho The range to cover, as well as what `fit` covers already. One number is a new end. The
#'   default is the range first asked for or, if that is covered, every `rho`.
#' @param control Settings from [path_control()]; limits count from now. The default is the fit's
#'   own settings without their limits on events and seconds.
#' @param ... Must be empty.
#' @return The longer path.
#' @examples
#' x <- as.matrix(mtcars[, -1])
#' start <- nnls_path(x, mtcars$mpg, rho = c(0, 1))
#' knots(start)
#' knots(continue_path(start, c(0, Inf)))
#' @export
continue_path <- function(fit, rho = NULL, control = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(fit)
  if (is.null(control)) control <- replace(fit$control, c("max_events", "max_seconds"), Inf)
  control <- check_control(control)
  if (is.null(rho)) rho <- if (fit$status == "complete") c(0, Inf) else fit$asked
  rho <- check_rho(rho)
  if (length(rho) == 1) rho <- range(rho, if (length(fit$range)) fit$range else fit$asked)
  if (is_grid(fit)) {
    return(warn_if_unfinished(continue_grid(fit, check_range(rho), control)))
  }
  fit$asked <- range(check_range(rho), fit$range)
  if (length(fit$range) == 0) {
    return(warn_if_unfinished(extend_fit(fit, fit$asked, control)))
  }
  if (fit$status != "infeasible") fit[c("status", "cause")] <- list("complete", "")
  if (fit$asked[1] < fit$range[1] && is.null(fit$pieces[[1]][["floor"]])) {
    control$direction <- "down"
    fit <- extend_fit(fit, c(fit$asked[1], fit$range[1]), control, fit$pieces[[1]])
  }
  if (fit$asked[2] > fit$range[2] && !fit$status %in% c("limit", "interrupted")) {
    below <- fit[c("status", "cause")]
    control$direction <- "up"
    fit <- extend_fit(fit, c(fit$range[2], fit$asked[2]), control, top_piece(fit))
    if (fit$status == "complete") fit[c("status", "cause")] <- below
  }
  warn_if_unfinished(fit)
}
