# A fit with `grid =`. Beside the usual fields it has `grid`, the values of rho that are solved, and
# `planned`, those that were asked for. Both increase. One that was stopped before it could space a
# number of values keeps that number as `unspaced`.

# Whether the fit holds the minimisers on a grid of rho, and so has no knots or events.
is_grid <- function(fit) !is.null(fit[["grid"]])

# A count, or two or more values within `range`.
check_grid <- function(grid, range) {
  if (is.numeric(grid) && length(grid) == 1) {
    if (!isTRUE(grid >= 2 && grid <= 1e6 && grid == round(grid))) {
      abort_input(
        "grid", c("`grid` is ", describe_object(grid), ", which is not a count from 2 to 1e6."),
        "Give the number of values of rho, or two or more of the values themselves."
      )
    }
    return(as.double(grid))
  }
  grid <- unname(as_vector_input(grid, "grid"))
  bad <- match(TRUE, grid < range[1] | grid > range[2])
  if (length(grid) < 2) abort_input("grid", "`grid` is empty.", "Give a count, or values of rho.")
  if (!is.na(bad)) {
    abort_input(
      "grid",
      c(
        "`grid` holds ", format_number(grid[bad]), " at position ", bad, ", outside ",
        format_range(range), "."
      ),
      if (grid[bad] < 0) "Give values of zero or more." else "Leave `rho` out, or widen it."
    )
  }
  grid
}

# Solves a fit that has no pieces yet on the `grid` that the user gave.
start_grid <- function(fit, grid, control = fit$control) {
  grid <- check_grid(grid, fit$asked)
  fit$problem <- as_grid_problem(fit$problem)
  fit$unspaced <- NULL
  if (length(grid) > 1) {
    return(extend_grid(fit, grid, control))
  }
  top <- if (fit$asked[2] == Inf) grid_top(fit, control) else 0
  if (is.na(top)) {
    fit[c("planned", "unspaced")] <- list(numeric(), grid)
    return(seal_fit(with_grid_piece(fit, attr(top, "stopped"))))
  }
  extend_grid(fit, spaced_grid(fit, grid, top), control)
}

log_spaced <- function(low, high, count) {
  inner <- exp(seq(log(low), log(high), length.out = count))
  replace(inner, c(1, count), c(low, high))
}

# `count` values across the range asked for. An end that is left open is glmnet's: the `top`, and
# 1e-4 of that or, with fewer rows than columns, 0.01.
spaced_grid <- function(fit, count, top) {
  range <- fit$asked
  x <- given_design(fit$problem)
  ratio <- if (NROW(x) < NCOL(x)) 0.01 else 1e-4
  if (range[2] == 0) {
    return(0)
  }
  if (range[2] < Inf && range[1] == 0) {
    return(c(0, log_spaced(ratio * range[2], range[2], count - 1)))
  }
  high <- if (range[2] < Inf) range[2] else top
  if (range[2] == Inf && high <= range[1]) high <- max(range[1] / ratio, if (high == 0) 1)
  log_spaced(if (range[1] > 0) range[1] else ratio * high, high, count)
}

# The rho above which the fit changes no more, or hardly; zero if it never does. It is NA if the
# search was stopped, with the piece that says why as the attribute "stopped".
grid_top <- function(fit, control,
                     form = separable_form(fit$problem, run_settings(c(0, Inf), control))) {
  fit$problem <- without_grid(fit$problem)
  top <- if (!is.null(form)) {
    task <- descent_task(form, numeric())
    with_core_errors(core_largest_knot(task, run_settings(c(0, Inf), control)))
  }
  if (length(top)) {
    return(top)
  }
  fit[c("pieces", "grid")] <- list(list(), NULL)
  control[c("direction", "max_events", "progress")] <- list("down", 1, FALSE)
  fit <- extend_fit(fit, c(0, Inf), control)
  if (fit$status == "interrupted" || seconds_left(control) <= 0) {
    why <- if (fit$status == "interrupted") fit$cause else "it reached `max_seconds`"
    return(structure(NA_real_, stopped = stopped_piece(why)))
  }
  if (length(fit$range) == 0) 0 else max(0, if (length(knots(fit))) knots(fit) else path_marks(fit))
}

extend_grid <- function(fit, rho, control) {
  progress <- start_progress(control, "Solving on the grid", describe_grid_progress)
  on.exit(progress$finish())
  fit$planned <- sort(unique(c(fit[["planned"]], rho)))
  fit$asked <- range(fit$planned)
  piece <- solve_on_grid(fit$problem, grid_piece(fit), fit$planned, control, progress$report)
  seal_fit(with_grid_piece(fit, piece))
}

# The fit's one piece, ready for more values of rho.
grid_piece <- function(fit) {
  piece <- if (length(fit$pieces)) fit$pieces[[1]] else empty_grid_piece()
  replace(piece, c("status", "cause"), list("complete", ""))
}

with_grid_piece <- function(fit, piece) {
  fit <- with_updates(fit, piece)
  piece[c("updates", "counts")] <- NULL
  kept <- c("tie_tol", "rank_tol", "drift_tol", "step_tol", "backend", "threads", "max_memory")
  piece$tolerances <- unclass(fit$control)[kept]
  fit$pieces <- if (length(piece$range)) list(piece) else list()
  fit$range <- piece$range
  fit$grid <- solved_rho(piece)
  fit
}

describe_grid_progress <- function(rho, count) {
  paste0(format_count(count, "value"), ", rho = ", signif(rho, 3))
}

# Finishes the grid, and carries it on to the ends of `range` at its own spacing. An end at zero is
# one more value, and one at Inf stands for the largest knot.
continue_grid <- function(fit, range, control) {
  if (!is.null(fit[["unspaced"]])) {
    return(start_grid(fit, fit$unspaced, control))
  }
  positive <- fit$planned[fit$planned > 0]
  if (length(positive) == 0) {
    return(extend_grid(fit, range[range < Inf], control))
  }
  ends <- range(positive)
  step <- if (length(positive) > 1) log(ends[2] / ends[1]) / (length(positive) - 1) else 0.1
  between <- function(low, high) {
    if (isTRUE(low < high)) log_spaced(low, high, min(ceiling(log(high / low) / step), 1000) + 1)
  }
  high <- if (range[2] < Inf) range[2] else grid_top(fit, control)
  below <- if (range[1] > 0) between(range[1], ends[1]) else 0
  extend_grid(fit, c(below, between(ends[2], high)), control)
}

# A grid fit as one with knots, which has the right sides at each of `rho` and changes them halfway
# between. It serves what depends only on those sides.
with_changes_around <- function(fit, rho) {
  rho <- sort(unique(rho))
  sides <- path_sides(fit, rho)
  from <- sides[, -length(rho), drop = FALSE]
  to <- sides[, -1, drop = FALSE]
  at <- which(from != to, arr.ind = TRUE)
  halfway <- rho[-length(rho)] + pmin(diff(rho) / 2, 1 + rho[-length(rho)])
  fit$pieces[[1]]$sides <- sides[, 1]
  fit$pieces[[1]]$changes <-
    list(rho = halfway[at[, 2]], row = unname(at[, 1]), from = from[at], to = to[at])
  fit$range <- fit$pieces[[1]]$range <- range(fit$range, rho)
  fit$grid <- NULL
  fit
}

abort_no_knots <- function(arg) {
  abort_input(
    arg, c("`", arg, "` was solved on a grid, which skips the knots and their events."),
    c(
      "To get them, fit it again without `grid`, giving `rho = c(low, high)` if a part of the ",
      "path will do. The grid's own values are in the field `grid`."
    ),
    class = "penaltypath_no_knots"
  )
}

is_whole_grid <- function(grid, fit) {
  solved <- if (length(fit$pieces)) solved_rho(fit$pieces[[1]]) else numeric()
  inherits(fit$problem, "grid_problem") && identical(grid, solved) && is_rising(fit$planned)
}
