# A problem that is solved at given values of rho, and not traced. Its class is "grid_problem"
# before those of its own engine. It has one piece, which holds each minimiser in one of two forms:
#
#   nodes    `rho` and `x`, from the solver for separable penalties (see engine-descent.R)
#   points   pieces from the problem's own engine, each of which covers a single rho
#
# Any other rho is solved when it is read, from the nearest of those.

as_grid_problem <- function(problem) `class<-`(problem, union("grid_problem", class(problem)))

without_grid <- function(problem) `class<-`(problem, setdiff(class(problem), "grid_problem"))

empty_grid_piece <- function() {
  list(
    range = numeric(), downward = TRUE, status = "complete", cause = "", sides = integer(),
    changes = list(rho = numeric(), row = integer(), from = integer(), to = integer()),
    nodes = no_nodes, points = list()
  )
}

point_rho <- function(piece) vapply(piece$points, function(point) point$range[2], numeric(1))

solved_rho <- function(piece) sort(c(piece$nodes$rho, point_rho(piece)))

# The piece with the minimisers at `rho` too, as far down as they could be found. Its `status` and
# `cause` say why it stopped, and its `counts` and `updates` are those of this call.
solve_on_grid <- function(problem, piece, rho, control, report = NULL) {
  settings <- run_settings(c(0, Inf), control, report)
  todo <- setdiff(rho, solved_rho(piece))
  piece[c("status", "cause")] <- list("complete", "")
  form <- if (any(todo < Inf)) separable_form(problem, settings)
  if (!is.null(form)) {
    task <- descent_task(form, todo[todo < Inf], piece$nodes)
    piece <- with_descent(piece, descend(list(task), run_settings(c(0, Inf), control, report))[[1]])
  }
  with_engine_points(problem, piece, rho, control, report)
}

with_descent <- function(piece, found) {
  piece$nodes <- found$nodes[c("rho", "x")]
  piece[c("status", "cause", "counts")] <- found[c("status", "cause", "counts")]
  piece
}

# The rest of `rho`, by the problem's own engine.
with_engine_points <- function(problem, piece, rho, control, report = NULL) {
  problem <- without_grid(problem)
  control[c("direction", "max_events")] <- list("down", Inf)
  for (at in sort(setdiff(rho, solved_rho(piece)), decreasing = TRUE)) {
    if (piece$status != "complete") break
    point <- engine_point(problem, piece, at, control, report)
    piece$counts <- c(unlist(piece[["counts"]]), unlist(point[["counts"]]))
    if (covers_rho(point, at)) {
      piece$updates <- point[["updates"]]
      point[c("updates", "counts")] <- NULL
      piece$points <- c(piece$points, list(point))
    } else if (point$status == "complete") {
      piece[c("status", "cause")] <- list("unbounded", "there is no minimiser at the next rho")
    } else {
      piece[c("status", "cause")] <- point[c("status", "cause")]
    }
  }
  held <- solved_rho(piece)
  piece$range <- if (length(held)) range(held) else numeric()
  piece
}

covers_rho <- function(piece, rho) isTRUE(piece$range[1] <= rho && rho <= piece$range[2])

# A piece that covers `rho` alone. One for rho = Inf is the path's tail, and starts further down.
engine_point <- function(problem, piece, rho, control, report) {
  held <- point_rho(piece)
  if (!is.null(report) && !report(rho, length(solved_rho(piece)))) {
    return(stopped_piece("it was interrupted"))
  }
  if (seconds_left(control) <= 0) {
    return(stopped_piece("it reached `max_seconds`"))
  }
  if (rho == Inf) {
    control$max_events <- 1
    return(with_core_errors(trace_piece(problem, run_settings(c(0, Inf), control))))
  }
  nearest <- if (length(held)) piece$points[[which.min(abs(held - rho))]]
  if (!isTRUE(nearest$range[2] < Inf)) nearest <- NULL
  with_core_errors(trace_piece(problem, run_settings(c(rho, rho), control), nearest))
}

# Calls read(point, k) for each engine's piece and the positions in `rho` that it serves, and
# read_nodes(x, k) for the rest. They give lists of matrices, whose columns are put in order.
read_grid <- function(problem, piece, rho, read, read_nodes) {
  piece <- solve_for_reading(problem, piece, rho)
  node <- match(rho, piece$nodes$rho)
  point <- ifelse(is.na(node), match(rho, point_rho(piece)), 0L)
  join_columns(split(seq_along(rho), point), function(k) {
    if (point[k[1]] > 0) {
      return(read(piece$points[[point[k[1]]]], k))
    }
    read_nodes(from_nodes(problem, piece$nodes, node[k]), k)
  })
}

solve_for_reading <- function(problem, piece, rho) {
  if (all(rho %in% solved_rho(piece))) {
    return(piece)
  }
  control <- do.call(path_control, c(piece$tolerances, progress = FALSE))
  piece <- solve_on_grid(problem, piece, rho, control)
  if (piece$status != "complete") {
    lost <- max(setdiff(rho, solved_rho(piece)))
    abort_input(
      "rho", c("No minimiser was found at rho = ", format_number(lost), ", as ", piece$cause, "."),
      "Ask for a larger `rho`.",
      class = "penaltypath_range_error"
    )
  }
  piece
}

#' @export
piece_point.grid_problem <- function(problem, piece, rho, multipliers) {
  read_grid(
    problem, piece, rho,
    function(point, k) piece_point(without_grid(problem), point, rho[k], multipliers),
    function(x, k) {
      c(list(x = x), if (multipliers) list(multipliers = separable_multipliers(problem, x, rho[k])))
    }
  )
}

grid_sides <- function(problem, piece, rho) {
  rows <- seq_len(row_count(problem))
  read_grid(
    problem, piece, rho,
    function(point, k) list(sides = piece_sides(point, rho[k])[rows, , drop = FALSE]),
    function(x, k) list(sides = separable_sides(problem, x))
  )$sides
}

#' @export
is_whole_piece.grid_problem <- function(piece, problem) {
  nodes <- piece$nodes
  changes <- piece$changes
  all(
    is_range(piece$range), is_string(piece$status), is.list(piece$tolerances),
    is_rising(changes$rho), has_integers(changes$row, 1, length(piece$sides), length(changes$rho)),
    is_rising(nodes$rho), is_whole_columns(nodes$x, parameter_count(problem), length(nodes$rho)),
    is.list(piece$points),
    vapply(piece$points, function(point) is_whole_piece(point, without_grid(problem)), NA),
    length(solved_rho(piece)) > 0
  )
}
